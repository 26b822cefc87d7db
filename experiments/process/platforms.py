"""All that the harness does differently on Linux, macOS and Windows."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

if sys.platform != "win32":
    import resource

MB = 2**20
SWEEP_MARK, RUN_MARK = "TKUS_SWEEP", "TKUS_RUN"
"""Environment variables that all the processes of a sweep, or of a run, inherit."""
FORKS_WORKERS = sys.platform == "linux"
"""Windows has no fork, and macOS's own libraries do not survive one."""
_PR_SET_CHILD_SUBREAPER = 36


def detached() -> dict[str, Any]:
    """The arguments of `Popen` for a child that a Ctrl-C in the terminal does not reach."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def adopt_orphans() -> bool:
    """Become the parent of each descendant whose own parent ends. Only Linux can."""
    if sys.platform != "linux":
        return False
    return ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0) == 0


def marked(variable: str, value: str) -> Iterator[psutil.Process]:
    """The processes whose environment has this mark, whoever their parent is by now."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(variable) == value:
                yield process


def kill_group(leader: int) -> None:
    """End at one stroke the group of a `detached` child. Windows has no such call."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def ending_text(code: int) -> str:
    """A return code in words. On Windows, a crash is a large code that is known in hex."""
    if sys.platform == "win32":
        return f"ended with code {code:#x}" if abs(code) > 255 else f"ended with code {code}"
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-code).name}"
    return f"ended with code {code}"


def flush_c_streams() -> None:
    """Write out what a C library has printed. On Windows each may have its own runtime."""
    if sys.platform != "win32":
        ctypes.CDLL(None).fflush(None)


def forget_peak() -> None:
    """Give freed memory back, and start this process's peak afresh. Only Linux can."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # musl lacks it.
            ctypes.CDLL(None).malloc_trim(0)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")


def own_peak_mb() -> float:
    """The most that this process has had resident, as the system counts it."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / MB
    # getrusage would also count the process that this one was before its exec.
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return int(found[1]) * 1024 / MB
    return maxrss_mb(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def ended_children() -> tuple[float, float]:
    """Of the descendants that were waited for: the largest peak in MB, and their CPU seconds."""
    if sys.platform == "win32":  # It keeps neither.
        return 0, 0
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return maxrss_mb(usage.ru_maxrss), usage.ru_utime + usage.ru_stime


def on_fork(callback: Callable[[], None]) -> None:
    if sys.platform != "win32":
        os.register_at_fork(after_in_parent=callback)


def maxrss_mb(maxrss: int) -> float:
    """macOS counts it in bytes, and the others in kilobytes."""
    return maxrss * (1 if sys.platform == "darwin" else 1024) / MB


def metered(report: Path) -> list[str]:
    """What to put before a command to have its time and peak written to `report`.

    Windows has no fork, so there the program's memory is only sampled.
    """
    if sys.platform == "win32":
        return []
    meter = Path(__file__).with_name("program_meter.py")
    return [sys.executable, "-I", "-S", str(meter), str(report)]
