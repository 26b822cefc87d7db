"""Timeouts, Ctrl-C and progress reports.

A kernel cannot be interrupted, so a search calls it for a short time, and looks at its `Watch`
between the calls.
"""

import math
import signal
import threading
import time
from types import FrameType, TracebackType
from typing import Self

from tkus.core.database import Database
from tkus.core.miner import Progress, Query

_REPORT_SECONDS = 0.1
# What a search that has to stop may still spend on building its result.
GRACE_SECONDS = 0.5


class Watch:
    """The clock of one search. Inside `with watch:`, Ctrl-C acts as a timeout that has just passed.

    A second Ctrl-C also cuts short the building of the result. A third raises KeyboardInterrupt.
    """

    def __init__(self, database: Database, query: Query) -> None:
        self._database = database
        self._callback = query.progress
        self._start = time.monotonic()
        self._deadline = math.inf if query.timeout is None else self._start + query.timeout
        self._timeout_end = self._deadline
        self._next_report = self._start + _REPORT_SECONDS
        self._interrupts = 0
        self._done = 0.0

    def __enter__(self) -> Self:
        self._handles_signal = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handles_signal:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        if self._handles_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if isinstance(error, KeyboardInterrupt):
            self._deadline = min(self._deadline, time.monotonic())
        return isinstance(error, KeyboardInterrupt)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self._interrupts == 2:
            raise KeyboardInterrupt
        self._deadline = min(self._deadline, time.monotonic() - self._interrupts * GRACE_SECONDS)
        self._interrupts += 1

    def keep_back(self, seconds: float) -> None:
        """Bring the deadline this far before the timeout, for work that cannot be cut short."""
        self._deadline = min(self._deadline, self._timeout_end - seconds)

    @property
    def expired(self) -> bool:
        """Whether the search must stop."""
        return time.monotonic() >= self._deadline

    @property
    def overdue(self) -> bool:
        """Whether the time for building the result has run out too."""
        return time.monotonic() >= self._deadline + GRACE_SECONDS

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def time_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def report_due(self) -> bool:
        return self._callback is not None and time.monotonic() >= self._next_report

    def report(self, nodes: int, threshold: int, done: float) -> None:
        if self._callback is None:
            return
        now = time.monotonic()
        self._next_report = now + _REPORT_SECONDS
        self._done = max(self._done, done)
        self._callback(
            Progress(
                elapsed=now - self._start,
                nodes=nodes,
                threshold=self._database.to_utility(threshold),
                done=self._done,
            )
        )
