"""The state that all workers of one search share: open tasks, the top k and the threshold.

An executor runs the tasks of a queue: on threads of this process, or on a cluster.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import chain, islice
from typing import Protocol

import numpy as np

from tkus.core.limits import MAX_TOTAL_UTILITY
from tkus.jit import Array
from tkus.miners.common.codes import Scored
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.dominance import MARK_RANGE
from tkus.miners.plus.kernels.signals import Signals, count_anew, new_signals
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.tasks import Outcome, Task, whole_tree

Runner = Callable[[Task, Signals], Outcome]
"""Runs one slice of a task under the given signals, here or elsewhere."""


class TaskQueue:
    """Each worker thread calls `serve`. The thread that called `mine` calls the rest."""

    def __init__(self, top: TopK, scope: Rules) -> None:
        self.top, self._scope = top, scope
        self.nodes = self.work = 0
        self.marked: Array | None = None
        """By mark (see `kernels.dominance`): whether it was left. None until one is."""
        self._signals = new_signals()
        self._signal = np.asarray(self._signals.flags)[0]
        self._part_left = 1.0
        self._lock = threading.Lock()
        self._task_ready = threading.Condition(self._lock)
        self._pass_over = threading.Condition(self._lock)
        self._waiting: list[Task] = []
        self._running: dict[int, Task] = {}  # By thread.
        self._idle = 0
        self._paused = False
        self._resumed = threading.Condition(self._lock)
        self._failure: BaseException | None = None

    def start_pass(self, threshold: int, single_items: Sequence[Scored] = ()) -> None:
        """Queue the whole tree, to be searched for patterns worth at least `threshold`."""
        with self._lock:
            utilities = np.array([utility for _, utility, _ in single_items], np.int64)
            count_anew(self._signals, self.top.k, utilities)
            self._signal["threshold"] = threshold
            self._offer(())
            self._part_left = 1.0
            self._waiting = [whole_tree(self._scope)]
            self._task_ready.notify()

    def wait(self, seconds: float) -> bool:
        """Return whether the pass ended in that time. A worker's failure is raised here."""
        with self._lock:
            over = self._pass_over.wait_for(self._is_over, seconds)
            if self._failure:
                raise self._failure
            return over

    def share_left(self) -> float:
        with self._lock:
            tasks = [*self._waiting, *self._running.values()]
            return self._part_left * sum(task.share for task in tasks)

    def offer(self, patterns: Iterable[Scored]) -> None:
        with self._lock:
            self._offer(patterns)

    def best(self, count: float) -> list[Scored]:
        """So many of the best patterns, if there are that many."""
        with self._lock:
            if count >= len(self.top):
                return self.top.scored()
            return list(islice(chain.from_iterable(self.top.batches()), int(count)))

    def close(self) -> None:
        """Make the workers return as soon as they can."""
        with self._lock:
            self._signal["closed"] = self._signal["wants_task"] = True
            self._task_ready.notify_all()
            self._resumed.notify_all()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """No slice starts within the block. Those under way end soon, and open tasks are kept."""
        with self._lock:
            self._paused = self._signal["wants_task"] = True
        try:
            yield
        finally:
            with self._lock:
                self._paused = False
                self._signal_idleness()
                self._resumed.notify_all()

    def may_go_on(self) -> bool:
        """Wait while the queue is paused. Return False if it is closed."""
        with self._lock:
            self._resumed.wait_for(lambda: self._closed or not self._paused)
            return not self._closed

    def serve(self, run: Runner) -> None:
        """Run slices on this thread until the queue is closed."""
        task: Task | None = None
        try:
            while (task := self._next(task)) and self.may_go_on():
                task = self._record(run(task, self._signals))
        except BaseException as failure:
            with self._lock:
                self._failure = None if self._closed else failure
                self._pass_over.notify()

    def record_part(self, outcome: Outcome, share_left: float) -> None:
        """Record one slice of a pass that a runner, such as a cluster, shares out by itself."""
        self._record(outcome)
        self._part_left = share_left

    def _next(self, remainder: Task | None) -> Task | None:
        """The worker's own remainder, whose levels it still has, or else any waiting task."""
        with self._lock:
            if remainder is None:
                self._running.pop(threading.get_ident(), None)
                self._pass_over.notify()
                self._idle += 1
                self._signal_idleness()
                self._task_ready.wait_for(lambda: self._waiting or self._closed)
                self._idle -= 1
            if self._closed:
                return None
            task = self._waiting.pop() if remainder is None else self._share_out(remainder)
            self._running[threading.get_ident()] = task
            self._signal_idleness()
            return task

    def _share_out(self, task: Task) -> Task:
        wanted = max(0, self._idle - len(self._waiting))
        own, *others = task.split_near_root(1 + wanted)
        self._waiting += others
        self._task_ready.notify(len(others))
        return own

    def _record(self, outcome: Outcome) -> Task | None:
        with self._lock:
            self.nodes += outcome.nodes
            if len(outcome.marks):
                self.marked = np.zeros(MARK_RANGE, np.bool_) if self.marked is None else self.marked
                self.marked[outcome.marks] = True
            self.work += outcome.work
            self._offer(outcome.found)
        return outcome.remainder

    def _offer(self, patterns: Iterable[Scored]) -> None:
        self.top.offer(patterns)
        self._signal["floor"] = floor = min(self.top.threshold, MAX_TOTAL_UTILITY)
        self._signal["threshold"] = max(self._signal["threshold"], floor)

    def _signal_idleness(self) -> None:
        self._signal["wants_task"] = self._closed or self._paused or self._idle > len(self._waiting)

    @property
    def _closed(self) -> bool:
        return bool(self._signal["closed"])

    def _is_over(self) -> bool:
        return bool(self._failure) or not (self._waiting or self._running)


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
