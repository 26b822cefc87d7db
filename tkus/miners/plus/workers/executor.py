"""Who runs the tasks of a search: threads of this process, or the workers of a cluster."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from tkus.miners.plus.workers.task_queue import Runner, TaskQueue


class Executor(Protocol):
    def serving(self, task_queue: TaskQueue) -> AbstractContextManager[None]:
        """Keep the task queue served within the block, and close it after.

        One executor can serve several task queues in turn, over the same database and rules.
        """


class ThreadExecutor:
    """A thread for each runner."""

    def __init__(self, runners: Sequence[Runner]) -> None:
        self._runners = runners

    @contextmanager
    def serving(self, task_queue: TaskQueue) -> Iterator[None]:
        task_queue.workers = len(self._runners)
        threads = [
            threading.Thread(target=task_queue.serve, args=[run], daemon=True)
            for run in self._runners
        ]
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            task_queue.close()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
