"""Shares a pass out over a cluster. A *slot* is one thread of one worker.

This module decides which slot runs which task, and for how long. It knows nothing of Dask: it
talks to the workers through a `Link`, which is a `WorkerPool` or a simulation.

How many slots a pass uses, and how long their slices are, affects its time and never its result.
"""

import math
import threading
from collections import Counter
from collections.abc import Hashable
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

from tkus.core.errors import InputError
from tkus.miners.plus.cluster.remote import SliceRequest
from tkus.miners.plus.kernels.signals import Signals
from tkus.miners.plus.workers.task_queue import TaskQueue, ThreadExecutor
from tkus.miners.plus.workers.tasks import Outcome, Task

# A slot costs a pass about this much, in messages and in levels that it has to rebuild. With W
# seconds of work, n slots take W / n + n * _SLOT_SECONDS, which is least at the square root.
_SLOT_SECONDS = 0.002
# Shares are rough, so the work left is taken to be within these multiples of the work done.
_LEAST_LEFT, _MOST_LEFT = 0.02, 20
# Taking on a worker keeps the scheduler from the slices of the others. This pace did best in the
# projection: 12 slots after 0.1 s of work, 48 after 10 s, and 217 after 1000 s.
_JOINING_SECONDS = 0.0001
# The scheduler relays a slice and its report in less than this.
_MESSAGE_SECONDS = 0.0015
# A pass that reported more seldom would look stalled, and a timeout would lose more of it.
_SHORTEST_SLICE, _LONGEST_SLICE = 0.005, 0.2


def useful_slots(worked: float, share_left: float) -> int:
    """More than this many would only slow the pass. `worked` is in seconds, over all slots."""
    return 2 + math.isqrt(int(worked * _left_per_done(share_left) / _SLOT_SECONDS))


def affordable_slots(worked: float) -> int:
    """How many a search should have taken on, so that a short one never pays for many."""
    return 2 + int(math.cbrt(worked / _JOINING_SECONDS))


def slice_seconds(elapsed: float, share_left: float, busy_slots: int) -> float:
    """Short near both ends of a pass, where idle slots wait for a report to get their share."""
    seconds = elapsed * min(max(_left_per_done(share_left), 1 / 2), 1) / 8
    return max(min(seconds, _LONGEST_SLICE), _SHORTEST_SLICE, _MESSAGE_SECONDS * busy_slots)


def _left_per_done(share_left: float) -> float:
    return min(max(share_left / max(1 - share_left, 1e-9), _LEAST_LEFT), _MOST_LEFT)


Slot = Hashable
"""One thread of one worker."""

_ATTEMPTS = 4


class SlotReport(NamedTuple):
    """News of a slot: it has joined, it has run a slice with this outcome, or it has left."""

    slot: Slot
    outcome: Outcome | None = None
    left: bool = False


class Link(Protocol):
    """The way to the workers, which come and go."""

    def now(self) -> float: ...

    def ask_for(self, slots: int, worked: float) -> None:
        """Take on workers up to that many slots, for a search that has cost `worked` seconds."""

    def send(self, slot: Slot, request: SliceRequest) -> None: ...

    def receive(self) -> SlotReport | None:
        """The next report, or None after a short wait."""


@dataclass(eq=False)
class _Pass:
    signals: Signals
    start: float
    waiting: list[Task]
    running: dict[Slot, Task] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)
    """Those that the task queue has yet to see."""
    losses: Counter[int] = field(default_factory=Counter)
    """By the id of a task, how many slots were lost with it."""

    @property
    def share_left(self) -> float:
        return sum(task.share for task in [*self.waiting, *self.running.values()])

    def request(self, task: Task, seconds: float) -> SliceRequest:
        return SliceRequest(
            task, int(self.signals.flags[0].threshold), int(self.signals.flags[0].floor), seconds
        )


class ClusterExecutor:
    """Runs each pass to its end on many slots. The task queue sees it as one runner."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._turn = threading.Lock()  # Each task queue has a thread here, and one may be paused.
        self._idle: list[Slot] = []  # The last one has the freshest levels.
        self._busy: dict[Slot, _Pass] = {}
        self._worked = 0.0

    def serving(self, task_queue: TaskQueue) -> AbstractContextManager[None]:
        return ThreadExecutor([partial(self._run_pass, task_queue)]).serving(task_queue)

    def _run_pass(self, task_queue: TaskQueue, whole: Task, signals: Signals) -> Outcome:
        job = _Pass(signals, self._link.now(), [whole])
        while task_queue.may_go_on():
            with self._turn:
                while job.outcomes:
                    outcome = job.outcomes.pop()
                    if not (job.outcomes or job.waiting or job.running):
                        return outcome
                    task_queue.record_part(outcome, job.share_left)
                self._hand_out(job)
                self._await_report(job)
        raise CancelledError

    def _hand_out(self, job: _Pass) -> None:
        while self._idle and job.waiting:
            slot, task = self._idle.pop(), job.waiting.pop()
            job.running[slot], self._busy[slot] = task, job
            elapsed = self._link.now() - job.start
            seconds = slice_seconds(elapsed, job.share_left, len(self._busy))
            self._link.send(slot, job.request(task, seconds))

    def _await_report(self, current: _Pass) -> None:
        link, since = self._link, self._link.now()
        link.ask_for(affordable_slots(self._worked), self._worked)
        report = link.receive()
        self._worked += len(self._busy) * (link.now() - since)
        if report is None:
            return
        if not (report.left or report.outcome) and current.running:
            self._warm_up(report.slot, current)
        elif not report.left:
            self._idle.append(report.slot)
        elif report.slot in self._idle:
            self._idle.remove(report.slot)
        if job := self._busy.pop(report.slot, None):
            task = job.running.pop(report.slot)
            if report.outcome is None:
                _take_back(job, task)
            else:
                job.losses.pop(id(task), None)
                job.outcomes.append(report.outcome)
                if report.outcome.remainder:
                    self._share_out(job, report.outcome.remainder)

    def _warm_up(self, slot: Slot, job: _Pass) -> None:
        """A new slot is slow until it has built its first levels, so let no task wait for that."""
        model = max(job.running.values(), key=lambda task: task.share)
        self._link.send(slot, job.request(model.emptied(), seconds=0))

    def _share_out(self, job: _Pass, remainder: Task) -> None:
        """Split a remainder that is over one slot's fair share, for the idle slots and one more."""
        left = job.share_left + remainder.share
        slots = min(len(self._idle) + len(self._busy), useful_slots(self._worked, left))
        unfed = slots + (slots > 1) - len(job.running) - len(job.waiting)
        dues = int(slots * remainder.share / left) if left else slots
        own, *others = remainder.split_near_root(min(unfed, 1 + dues))
        # The largest go out first, after the reporting slot's own, whose levels it still has.
        job.waiting = [*sorted(job.waiting + others, key=lambda task: task.share), own]


def _take_back(job: _Pass, task: Task) -> None:
    job.waiting.append(task)
    job.losses[id(task)] += 1
    if job.losses[id(task)] == _ATTEMPTS:
        raise InputError(
            f"{_ATTEMPTS} Dask workers in turn were lost on the same part of the search. "
            "Their logs may say why: each needs memory for the whole database"
        )
