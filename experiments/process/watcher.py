"""The process that starts a worker, holds it to its limits, and always ends its whole tree.

It is detached, so it outlives a sweep that is killed, sees its standard input close, and cleans
up. It imports nothing heavy, because each run waits for it.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import psutil

from .run_folder import RunFolder
from .tree import Tree

# Each look takes time from a run that uses every core, and a search for new processes most.
_POLL_SECONDS, _SURVEY_SECONDS = 0.05, 0.25


@dataclass
class WatcherReport:
    """What the watcher tells the sweep."""

    passed: str | None = None
    """The key of the limit that the run passed."""
    exit_code: int | None = None
    stage: dict[str, Any] = field(default_factory=lambda: {"stage": "warm_up"})
    """The worker's last entry."""
    peak_mb: float = 0
    """Of the samples in the timed stage."""
    shared_machine: bool = False


@contextmanager
def _presence() -> Iterator[Callable[[], bool]]:
    """Leave a marker by which the watchers on one machine notice each other."""
    marker = Path(tempfile.gettempdir(), f"tkus-watcher-{os.getpid()}")

    def has_company() -> bool:
        pids = (path.name.split("-")[-1] for path in marker.parent.glob("tkus-watcher-*"))
        return any(
            p.isdigit() and int(p) != os.getpid() and psutil.pid_exists(int(p)) for p in pids
        )

    with suppress(OSError):
        marker.touch()
    try:
        yield has_company
    finally:
        marker.unlink(missing_ok=True)


def _watch(
    tree: Tree, folder: RunFolder, has_company: Callable[[], bool], stop: threading.Event
) -> WatcherReport:
    request, seen, sample = folder.read_request(), WatcherReport(), 0.0
    limits = {
        "warm_up": ("warm_up_timeout", request.warm_up_timeout),
        "timed": ("timeout", request.timeout),
        "wind_down": ("timeout", max(request.timeout, 600)),
    }
    since, next_survey = time.monotonic(), 0.0
    while not seen.passed and not stop.wait(_POLL_SECONDS):
        # With the answer there, no need to wait for the interpreter to exit.
        has_ended = tree.worker.poll() is not None or folder.answer.exists()
        now = time.monotonic()
        if not (entries := folder.stages.news()) and seen.stage["stage"] == "timed":
            seen.peak_mb = max(seen.peak_mb, sample)  # Only now is it known to be of this stage.
        for seen.stage in entries:
            since = now
            seen.peak_mb *= seen.stage["stage"] != "timed"
        if entries and "progress" in seen.stage:
            _tell_sweep(seen.stage["progress"])
        if has_ended:
            break
        if now >= next_survey or len(tree.members) > 1:
            tree.find_members()
            seen.shared_machine = seen.shared_machine or has_company()
            next_survey = now + _SURVEY_SECONDS
        memory = tree.memory_mb()
        sample = tree.program_mb() if seen.stage.get("is_program") else memory
        key, seconds = limits[seen.stage["stage"]]
        if memory > request.memory_limit_mb:
            seen.passed, seen.peak_mb = "memory_limit_mb", sample
        elif now > since + seconds:
            seen.passed = key
    seen.exit_code = tree.worker.returncode
    return seen


def _tell_sweep(message: object) -> None:
    """Unbuffered, so that nothing is left to fail at exit if the sweep has gone."""
    line = f"{json.dumps(message)}\n".encode()
    with suppress(OSError):
        while line:
            line = line[os.write(sys.stdout.fileno(), line) :]


def _wait_for_sweep_to_end(stop: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()


def main(folder: RunFolder) -> None:
    stop = threading.Event()
    threading.Thread(target=_wait_for_sweep_to_end, args=[stop], daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    # After a second Ctrl-C, the sweep removes the folder without waiting for this process.
    with suppress(FileNotFoundError), _presence() as has_company:
        tree = Tree(folder)
        try:
            seen = _watch(tree, folder, has_company, stop)
        finally:
            tree.kill()
        if stop.is_set():
            shutil.rmtree(folder.path, ignore_errors=True)
        else:
            _tell_sweep(asdict(seen))


if __name__ == "__main__":
    main(RunFolder(Path(sys.argv[1])))
