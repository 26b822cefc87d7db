"""The CPU time of a run's processes, as its worker can read it."""

import time
from collections.abc import Iterable
from contextlib import suppress

import psutil

from . import platforms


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
    return _total(set((worker.parent() or worker).children(recursive=True)) - {worker})


def _total(processes: Iterable[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total
