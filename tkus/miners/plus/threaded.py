"""TKUS+ on the threads of this process."""

import threading
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.errors import require_count
from tkus.core.limits import usable_cores
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.miners.plus.driver import Driver
from tkus.miners.plus.kernels.signals import Signals
from tkus.miners.plus.loading import load_for, load_kernels
from tkus.miners.plus.rules import OPTIONS, rules_for
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.root import Roots
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.task_queue import Runner, ThreadExecutor
from tkus.miners.plus.workers.tasks import Outcome, Task

_MOST_THREADS = 1024
_SLICE_WORK, _LEAST_FINDINGS = 10_000_000, 1000


class TKUSPlus(Miner):
    """TKUS+, the default miner of `tkus.mine`. It is exact, and answers every kind of question.

    `threads` defaults to the cores that the process may use. It does not affect the patterns.

    >>> db = tkus.read([[{"tea": 3}, {"cake": 5}], [{"tea": 4}, {"cake": 6}]])
    >>> [(str(p), p.utility) for p in tkus.mine(db, 1, miner=tkus.TKUSPlus(threads=2))]
    [('{tea} -> {cake}', 18)]
    """

    options: ClassVar[frozenset[str]] = OPTIONS
    sorts_patterns: ClassVar[bool] = True

    def __init__(self, threads: int | None = None) -> None:
        self.threads = (
            usable_cores() if threads is None else require_count("threads", threads, _MOST_THREADS)
        )

    def warm_up(self) -> None:
        load_kernels(frozenset())

    def warm_up_for(self, database: Database, query: Query) -> None:
        load_for(rules_for(database, query), query)

    def search(self, database: Database, query: Query) -> Result:
        indexer = Indexer(database, self.threads)
        roots = Roots(indexer)
        runners = [_runner(roots) for _ in range(self.threads)]
        return Driver(indexer, query).search(ThreadExecutor(runners))


def _runner(roots: Roots) -> Runner:
    searchers: list[Searcher] = []  # A thread that never gets a task needs no workspace.
    turn = threading.Lock()  # A paused task queue's last slice may still be running.

    def run(task: Task, signals: Signals) -> Outcome:
        with turn:
            if not searchers:
                searchers.append(Searcher(roots, task.scope))
            return searchers[0].run(task, signals, _SLICE_WORK, max(task.scope.k, _LEAST_FINDINGS))

    return run
