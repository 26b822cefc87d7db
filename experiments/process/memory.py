"""How much memory a group of processes holds, and how much more this one holds than before."""

import gc
import threading
from collections.abc import Iterable
from contextlib import suppress

import psutil

from . import platforms


def resident_mb(processes: Iterable[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += _resident(process)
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


class Baseline:
    """What this process and its children hold at the moment when it is made."""

    def __init__(self) -> None:
        gc.collect()
        gc.freeze()  # Or the run would pay for a collection of all that the imports left behind.
        this = psutil.Process()
        self._children_mb = resident_mb(this.children(recursive=True))
        platforms.forget_peak()
        self._earlier_peak_mb = platforms.own_peak_mb()
        self._earlier_child_mb = platforms.children_peak_mb()
        self._forked = threading.Event()
        platforms.on_fork(self._forked.set)
        self.mb = resident_mb([this]) + self._children_mb

    def peak_mb(self) -> float:
        """It misses no moment, unless the system still remembers a higher peak from before."""
        peak = platforms.own_peak_mb()
        own = peak if peak > self._earlier_peak_mb else resident_mb([psutil.Process()])
        # A child's peak is never below its parent's size, and a fork's includes what they share.
        child = platforms.children_peak_mb()
        is_its_own = child > max(peak + 1, self._earlier_child_mb) and not self._forked.is_set()
        return max(own + self._children_mb, self.mb + child * is_its_own)
