"""The miner of `tkus mine`: on this machine's threads, or on a cluster."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import tkus


@contextmanager
def chosen_miner(threads: int | None, scheduler: str | None) -> Iterator[tkus.Miner]:
    if scheduler is None:
        yield tkus.TKUSPlus(threads)
    elif threads is not None:
        raise tkus.InputError("--threads does not go with --scheduler: the workers' threads count")
    else:
        from tkus.miners.plus.cluster.dask_miner import DaskMiner, connect

        with connect(scheduler) as client:
            yield DaskMiner(client)


@contextmanager
def warming_up(miner: tkus.Miner) -> Iterator[None]:
    """Load or compile the miner's kernels during the block. An error in it waits for nothing."""

    def warm_up() -> None:
        with suppress(Exception):  # `tkus.mine` warms up again, and reports the failure.
            miner.warm_up()

    thread = threading.Thread(target=warm_up, daemon=True)
    thread.start()
    yield
    thread.join()
