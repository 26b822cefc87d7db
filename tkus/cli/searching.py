"""Chooses the miner of a command, and compiles kernels while the file is being read."""

import threading
from collections.abc import Callable, Iterator, Mapping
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
    """Prepare the kernels that this question needs while the block reads the file."""
    stand_in = tiny_database()  # For the file, which has not been read yet.
    if signed:
        stand_in = replace(stand_in, utilities=-stand_in.utilities)
    targets = dict.fromkeys(question.keys() & TARGETS, stand_in.labels[0])
    # Thresholds choose no kernel, and a share would need the file.
    query = to_query({**question, **targets, "min_support": None, "min_utility": 1})
    with in_background(lambda: miner.warm_up_for(stand_in, query)):
        yield


def warm_up_measures() -> None:
    from tkus.analysis.measuring import measure

    stand_in = tiny_database()
    measure(stand_in, [tkus.Pattern((stand_in.labels[:1],), 0, 0)])


def warm_up_report() -> None:
    from tkus.analysis.order.effects import find_order_effects
    from tkus.jit import in_parallel

    stand_in = tiny_database()
    in_parallel(
        lambda: tkus.mine(stand_in, 1, min_steps=2),
        lambda: find_order_effects(stand_in),
        warm_up_measures,
    )


@contextmanager
def in_background(warm_up: Callable[[], object]) -> Iterator[None]:
    """Load or compile kernels during the block. An error in the block does not wait for that."""

    def attempt() -> None:
        with suppress(Exception):  # The real call will fail in the same way, and report it.
            warm_up()

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    yield
    thread.join()
