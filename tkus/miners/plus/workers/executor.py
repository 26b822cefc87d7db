"""An executor runs the tasks of a queue: on threads of this process, or on a cluster."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from tkus.miners.plus.workers.task_queue import Runner, TaskQueue


class Executor(Protocol):
    def serving(self, task_queue: TaskQueue) -> AbstractContextManager[None]:
        """Run the queue's tasks for as long as the `with` block lasts, and then close the queue.

        One executor can serve several task queues in turn, over the same database and rules.
        """


class ThreadExecutor:
    """Gives each runner, which is a function that runs one slice, a thread of its own."""

    def __init__(self, runners: Sequence[Runner]) -> None:
        self._runners = runners

    @contextmanager
    def serving(self, task_queue: TaskQueue) -> Iterator[None]:
        task_queue.workers = len(self._runners)
        threads = [
            threading.Thread(target=task_queue.serve, args=[run], name="tkus-search", daemon=True)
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
