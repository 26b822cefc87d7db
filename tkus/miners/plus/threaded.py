"""TKUS+ on the threads of this process."""

import os
from functools import cache
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.errors import require_count
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.jit.compiling import Records
from tkus.miners.common.positions import Positions, index_positions
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.plus.agenda import Agenda, Runner
from tkus.miners.plus.crew import ThreadCrew
from tkus.miners.plus.recovery import Recovery
from tkus.miners.plus.searcher import Searcher
from tkus.miners.plus.steering import OPTIONS, Steering, rules_for
from tkus.miners.plus.tasks import Outcome, Rules, Task

_MOST_THREADS = 1024
_SLICE_WORK = 10_000_000


class TKUSPlus(Miner):
    """The fast exact miner, and the default of `tkus.mine`.

    `threads` defaults to the cores that the process may use. It does not affect the patterns.
    """

    options: ClassVar[frozenset[str]] = OPTIONS

    def __init__(self, threads: int | None = None) -> None:
        self.threads = (
            _usable_cores() if threads is None else require_count("threads", threads, _MOST_THREADS)
        )

    def warm_up(self) -> None:
        load_kernels()

    def search(self, database: Database, query: Query) -> Result:
        positions = index_positions(database)
        rules = rules_for(positions, query)
        runners = [_runner(positions, rules) for _ in range(self.threads)]
        return Steering(database, positions, query).search(ThreadCrew(runners))


@cache
def load_kernels() -> None:
    """Compile the kernels, or load them from the cache, in the calling thread."""
    database = tiny_database()
    positions = index_positions(database)
    rules = rules_for(positions, Query(k=1))
    Searcher(positions, rules).call_every_kernel()
    Recovery(database, positions, rules, Agenda(rules.k)).call_every_kernel()


def _runner(positions: Positions, rules: Rules) -> Runner:
    # A thread that never gets a task needs no workspace.
    searcher = cache(lambda: Searcher(positions, rules))
    # Reporting this often keeps the shared threshold close to the k-th best.
    findings = max(rules.k // 2, 64)

    def run(task: Task, signals: Records) -> Outcome:
        return searcher().run(task, signals, _SLICE_WORK, findings)

    return run


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
