"""The memory, the CPU time and the code that a run's processes use."""

import gc
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import psutil

from . import platforms
from .run_folder import Journal

# See https://docs.python.org/3/library/audit_events.html.
_EVENTS = frozenset(
    ("exec", "import", "ctypes.dlopen", "subprocess.Popen", "os.system", "os.posix_spawn")
)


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


def trace_code(journal: Journal) -> None:
    """Note the code that this process loads and the programs that it starts, as that happens.

    What has been imported so far is the harness's own, and is left out.
    """
    own = [folder + os.sep for folder in _package_folders()]
    seen: set[tuple[str, str]] = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            for kind, name in _uses(event, arguments):
                if (kind, name) not in seen and not name.startswith(("<", *own)):
                    seen.add((kind, name))
                    journal.add(kind=kind, name=name, time=time.time())

    sys.addaudithook(hook)


def _package_folders() -> Iterator[str]:
    for name, module in list(sys.modules.items()):
        if "." not in name:
            yield from getattr(module, "__dict__", {}).get("__path__", ())


def _uses(event: str, arguments: tuple[Any, ...]) -> Iterator[tuple[str, str]]:
    kind, names = "command", []
    match event:
        case "exec":
            kind, names = "file", [getattr(arguments[0], "co_filename", None)]
        case "import":  # It has a file only for an extension module.
            kind, names = "file", [arguments[1]]
        case "ctypes.dlopen":
            kind, names = "file", [arguments[0]]
        case "os.system":
            names = [arguments[0]]
        case _:
            words = arguments[1] if isinstance(arguments[1], list | tuple) else [arguments[1]]
            # Our compiler's arguments hold words, such as "size", that also name programs.
            names = [] if "tkus.jit.compiler" in words else [arguments[0], *words]
    for name in names:
        if isinstance(name, str | bytes | os.PathLike):
            yield kind, os.fsdecode(name)
