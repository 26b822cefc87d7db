"""The miner of `tkus mine`: on this machine's threads, or on a cluster."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import tkus
from tkus.core.arguments import to_query
from tkus.core.query import TARGETS
from tkus.miners.common.warm_up import tiny_database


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
def warming_up(miner: tkus.Miner, question: Mapping[str, Any], signed: bool) -> Iterator[None]:
    """Load or compile the question's kernels during the block. An error in it waits for nothing."""
    stand_in = tiny_database()  # For the file, which has not been read yet.
    if signed:
        stand_in = replace(stand_in, utilities=-stand_in.utilities)
    targets = dict.fromkeys(question.keys() & TARGETS, stand_in.labels[0])
    # Thresholds choose no kernel, and a share would need the file.
    query = to_query({**question, **targets, "min_support": None, "min_utility": 1})

    def warm_up() -> None:
        with suppress(Exception):  # `tkus.mine` warms up again, and reports the failure.
            miner.warm_up_for(stand_in, query)

    thread = threading.Thread(target=warm_up, daemon=True)
    thread.start()
    yield
    thread.join()
