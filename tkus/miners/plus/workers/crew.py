"""Who runs the tasks of a search: threads of this process, or the workers of a cluster."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from tkus.miners.plus.workers.agenda import Agenda, Runner


class Crew(Protocol):
    def staffing(self, agenda: Agenda) -> AbstractContextManager[None]:
        """Keep the agenda served within the block, and close it after.

        One crew can serve several agendas in turn, over the same database and rules.
        """


class ThreadCrew:
    """A thread for each runner."""

    def __init__(self, runners: Sequence[Runner]) -> None:
        self._runners = runners

    @contextmanager
    def staffing(self, agenda: Agenda) -> Iterator[None]:
        agenda.workers = len(self._runners)
        threads = [
            threading.Thread(target=agenda.serve, args=[run], daemon=True) for run in self._runners
        ]
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            agenda.close()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
