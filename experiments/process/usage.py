"""The memory and the CPU time that a run's processes use."""

import gc
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

import psutil

from . import platforms


def resident_mb(processes: Iterable[psutil.Process], worker: int) -> float:
    """`worker` is the id of the run's first process, which counts whole."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss if process.pid == worker else _resident(process)
    return total / platforms.MB


def _resident(process: psutil.Process) -> int:
    """A fork shares its parent's pages, so only those that are its own count."""
    parent = psutil.Process(process.ppid()) if psutil.pid_exists(process.ppid()) else None
    with suppress(psutil.AccessDenied):
        if parent and parent.cmdline() == process.cmdline():
            if parent.memory_info() == process.memory_info():  # A vfork has none of its own.
                return 0
            return process.memory_full_info().uss
    return process.memory_info().rss


def _own_mb() -> float:
    return psutil.Process().memory_info().rss / platforms.MB


class MemoryBaseline:
    """What this process and its children hold at the moment when it is made."""

    def __init__(self) -> None:
        gc.collect()
        gc.freeze()  # Or the run would pay for a collection of all that the imports left behind.
        this = psutil.Process()
        self._children_mb = resident_mb(this.children(recursive=True), this.pid)
        platforms.forget_peak()
        self._earlier_peak_mb = platforms.own_peak_mb()
        self._earlier_child_mb = platforms.children_peak_mb()
        self._forked = threading.Event()
        platforms.on_fork(self._forked.set)
        self.mb = _own_mb() + self._children_mb

    def peak_mb(self) -> float:
        """It misses no moment, unless the system still remembers a higher peak from before."""
        peak = platforms.own_peak_mb()
        own = peak if peak > self._earlier_peak_mb else _own_mb()
        # A child's peak is never below its parent's size, and a fork's includes what they share.
        child = platforms.children_peak_mb()
        if child <= max(peak + 1, self._earlier_child_mb) or self._forked.is_set():
            child = 0
        return max(own + self._children_mb, self.mb + child)


def cpu_seconds(own_last: bool = False) -> float:
    """User and system time so far, of the worker and of every process that came of it.

    To look for the others takes time. With `own_last` at the start of a stretch, and without it
    at the end, that time is left out of the stretch.
    """
    own = time.process_time()
    others = platforms.ended_children_cpu_seconds() + others_cpu_seconds()
    return others + (time.process_time() if own_last else own)


def others_cpu_seconds() -> float:
    """Of the processes that nobody has waited for: those that run on, or have detached.

    On Linux the watcher adopts the detached ones, so they are found among its descendants.
    """
    worker = psutil.Process()
    return _cpu_seconds_of(set((worker.parent() or worker).children(recursive=True)) - {worker})


def _cpu_seconds_of(processes: Iterable[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total
