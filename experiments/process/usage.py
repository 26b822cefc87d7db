"""The memory, the CPU time and the code that a run's processes use."""

import gc
import os
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from typing import Any

import psutil

from . import platforms
from .run_folder import Journal

# See https://docs.python.org/3/library/audit_events.html.
_KINDS = dict.fromkeys(("exec", "import", "ctypes.dlopen"), "file")
_KINDS |= dict.fromkeys(("subprocess.Popen", "os.system", "os.posix_spawn"), "command")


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


class Meter:
    """What the worker, and every process that comes of it, uses from the moment when it is made.

    To look for the other processes takes CPU time, which the order of the readings leaves out.
    """

    def __init__(self) -> None:
        gc.collect()
        gc.freeze()  # Or the run would pay for a collection of all that the imports left behind.
        self._worker = worker = psutil.Process()
        self._children_mb = resident_mb(worker.children(recursive=True), worker.pid)
        platforms.forget_peak()
        self._earlier_peak_mb = platforms.own_peak_mb()
        self._earlier_child_mb, ended_seconds = platforms.ended_children()
        self._forked = threading.Event()
        platforms.on_fork(self._forked.set)
        self.baseline_mb = resident_mb([worker], worker.pid) + self._children_mb
        self._earlier_seconds = ended_seconds + others_cpu_seconds() + time.process_time()

    def cpu_seconds(self) -> float:
        """User and system time."""
        total = time.process_time() + platforms.ended_children()[1] + others_cpu_seconds()
        return max(total - self._earlier_seconds, 0)

    def peak_mb(self) -> float:
        """It misses no moment, unless the system still remembers a higher peak from before."""
        peak, worker = platforms.own_peak_mb(), self._worker
        own = peak if peak > self._earlier_peak_mb else resident_mb([worker], worker.pid)
        # A child's peak is never below its parent's size, and a fork's includes what they share.
        child, _ = platforms.ended_children()
        if child <= max(peak + 1, self._earlier_child_mb) or self._forked.is_set():
            child = 0
        return max(own + self._children_mb, self.baseline_mb + child)


def others_cpu_seconds() -> float:
    """Of the processes that nobody has waited for: those that run on, or have detached.

    On Linux the watcher adopts the detached ones, so they are found among its descendants.
    """
    worker, total = psutil.Process(), 0.0
    for process in set((worker.parent() or worker).children(recursive=True)) - {worker}:
        with suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def trace_code(journal: Journal) -> None:
    """Note the code that this process loads and the programs that it starts, as that happens.

    What has been imported so far is the harness's own, and is left out.
    """
    packages = [module for name, module in list(sys.modules.items()) if "." not in name]
    folders = (getattr(package, "__dict__", {}).get("__path__", ()) for package in packages)
    left_out = ("<", *(folder + os.sep for each in folders for folder in each))
    seen: set[tuple[str, str]] = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if kind := _KINDS.get(event):
            paths = (n for n in _names(event, arguments) if isinstance(n, str | bytes | PathLike))
            for name in map(os.fsdecode, paths):
                if (kind, name) not in seen and not name.startswith(left_out):
                    seen.add((kind, name))
                    journal.add(kind=kind, name=name, time=time.time())

    sys.addaudithook(hook)


def _names(event: str, arguments: tuple[Any, ...]) -> list[object]:
    if event == "exec":
        return [getattr(arguments[0], "co_filename", None)]
    if event == "import":  # It has a file only for an extension module.
        return [arguments[1]]
    if event in ("ctypes.dlopen", "os.system"):
        return [arguments[0]]
    words = arguments[1] if isinstance(arguments[1], list | tuple) else [arguments[1]]
    # Our compiler's arguments hold words, such as "size", that also name programs.
    return [] if "tkus.jit.compiler" in words else [arguments[0], *words]
