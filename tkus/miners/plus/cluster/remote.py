"""The side of a distributed search that runs on the workers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from tkus.core.database import Database
from tkus.jit.compiling import Array, Records, records
from tkus.miners.common.positions import Positions, index_positions
from tkus.miners.plus.kernels.workspace import SIGNALS
from tkus.miners.plus.searcher import Searcher
from tkus.miners.plus.tasks import Outcome, Rules, Task

# A long slice hides the round trip. A short one soon returns work for idle workers.
_LONG_SLICE, _SHORT_SLICE = 80_000_000, 1_000_000
_LEAST_FINDINGS = 2000


class Cargo:
    """What goes to each worker once. The workspaces that it grows there are freed with it."""

    def __init__(self, database: Database, rules: Rules) -> None:
        anonymous = tuple(range(len(database.labels)))
        self.database = replace(database, labels=anonymous, sequence_ids=(), names={}, times=())
        self.rules = rules
        self.idle_searchers: list[Searcher] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Cargo, (self.database, self.rules)

    @cached_property
    def positions(self) -> Positions:
        return index_positions(self.database)


def spare_tasks(slots: int) -> int:
    """A worker cannot be interrupted to share its task, so some are kept in stock."""
    return slots + 1 if slots > 1 else 0


def slice_work(signals: Records) -> int:
    return _SHORT_SLICE if signals[0].hungry else _LONG_SLICE


def run_slice(
    cargo: Cargo, path: Array, nodes: Array | None, threshold: int, floor: int, work: int
) -> Outcome:
    try:
        searcher = cargo.idle_searchers.pop()
    except IndexError:
        searcher = Searcher(cargo.positions, cargo.rules)
    signals = records(SIGNALS, 1)
    signals.threshold, signals.floor = threshold, floor
    # Arrays off the wire may be read-only, which Numba would take for another type.
    task = Task(path.copy(), None if nodes is None else nodes.copy())
    outcome = searcher.run(task, signals, work, max(cargo.rules.k, _LEAST_FINDINGS))
    cargo.idle_searchers.append(searcher)
    return outcome
