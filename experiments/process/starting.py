"""Runs a miner in a process of its own, under time and memory limits."""

import atexit
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from subprocess import PIPE, Popen
from typing import Any

import msgspec
import psutil

from tkus import InputError

from . import platforms
from .measurement import Measurement
from .run_folder import RunFolder, RunRequest, WatcherReport

Listener = Callable[[WatcherReport], None]
_FULL_BYTES = 2**16


@dataclass(frozen=True)
class WorkerOutcome:
    """All that a worker and its watcher left behind."""

    request: RunRequest
    answer: dict[str, Any]
    """It always has a `status`, and with `error` a message."""
    seen: WatcherReport
    printed: bytes
    used_code: list[dict[str, Any]]

    def measurement(self) -> Measurement:
        answer, stage = dict(self.answer), self.seen.stage
        # The watcher's samples add up the processes, and the worker's peak misses no moment.
        peak = max(self.seen.peak_mb, answer.pop("peak_mb", 0))
        baseline = 0 if stage.get("is_program") else stage.get("baseline_mb")
        if answer["status"] == "ok":  # A limit can be passed between two samples.
            if answer["load_s"] + answer["mine_s"] > self.request.timeout:
                answer = {"status": "timeout"}
            elif peak > self.request.memory_limit_mb:
                answer = {"status": "out_of_memory"}
        answer |= {
            "peak_memory_mb": peak or None,
            "memory_growth_mb": max(peak - baseline, 0) if peak and baseline is not None else None,
            "memory_kind": "whole" if stage.get("is_program") else "growth",
            "shared_machine": self.seen.shared_machine,
        }
        try:
            return msgspec.convert(answer, Measurement)
        except msgspec.ValidationError as error:
            return Measurement(status="error", error=f"the miner's result is malformed: {error}")


def import_path() -> list[str]:
    """Where miners are looked for: the current folder comes last, so it hides no package."""
    return [*filter(None, sys.path), str(Path.cwd())]


def module_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def execute(request: RunRequest, listener: Listener = lambda _: None) -> WorkerOutcome:
    """Wait for the run. The listener hears about once a second how it is going."""
    with tempfile.TemporaryDirectory(prefix="tkus-run-", ignore_cleanup_errors=True) as name:
        folder = RunFolder(Path(name))
        _require_room(folder)
        folder.request.write_text(json.dumps(asdict(request)))
        with ready_watcher() as watcher:
            seen = watcher.watch(folder, listener)
        printed = folder.printed()
        answer = seen.verdict or _answer(folder, seen, printed)
        if answer["status"] == "error":
            _require_room(folder)
        return WorkerOutcome(request, answer, seen, printed, folder.used_code.unread())


class _Watcher(Popen[bytes]):
    """The sweep's end of a watcher process. `communicate` makes it end its worker, and exit."""

    def __init__(self) -> None:
        self.surroundings = _, variables = _surroundings()
        command = module_command(f"{__package__}.watcher")
        super().__init__(command, stdin=PIPE, stdout=PIPE, env=variables, **platforms.detached())

    def watch(self, folder: RunFolder, listener: Listener) -> WatcherReport:
        assert self.stdin and self.stdout
        with suppress(BrokenPipeError):
            os.write(self.stdin.fileno(), json.dumps(str(folder.path)).encode())
        for line in self.stdout:
            listener(seen := WatcherReport(**json.loads(line)))
            if seen.is_over:
                return seen
        self.wait()
        error = "the process that watched the run was killed"
        return WatcherReport(verdict={"status": "killed", "error": error})


_IDLE_WATCHERS: SimpleQueue[_Watcher] = SimpleQueue()


def _surroundings() -> tuple[Path, dict[str, str]]:
    """The folder and the environment that a run is to have."""
    variables = {
        platforms.SWEEP_MARK: "",  # A watcher must outlive a launcher's processes, to end its run.
        "PYTHONUNBUFFERED": "1",  # What a worker prints must outlast its being killed.
        "PYTHONIOENCODING": "utf-8",
        "PYTHONPATH": os.pathsep.join(import_path()),
    }
    return Path.cwd(), os.environ | variables


@contextmanager
def ready_watcher() -> Iterator[_Watcher]:
    """An idle watcher, or else a new one. Afterwards it is kept for the next run."""
    try:
        watcher = _IDLE_WATCHERS.get_nowait()
        while watcher.poll() is not None or watcher.surroundings != _surroundings():
            watcher.communicate()
            watcher = _IDLE_WATCHERS.get_nowait()
    except Empty:
        watcher = _Watcher()
    try:
        yield watcher
    except BaseException:
        watcher.communicate()
        raise
    _IDLE_WATCHERS.put(watcher)


@atexit.register
def dismiss_watchers() -> None:
    while not _IDLE_WATCHERS.empty():
        _IDLE_WATCHERS.get().communicate()


def _answer(folder: RunFolder, seen: WatcherReport, printed: bytes) -> dict[str, Any]:
    if folder.answer.exists():
        return dict(json.loads(folder.answer.read_bytes()))
    last_line = printed.decode(errors="replace").strip().rpartition("\n")[2][-300:]
    ending = platforms.ending_text(seen.exit_code or 0)
    return {"status": "error", "error": f"the run's process {ending}. {last_line}".strip()}


def _require_room(folder: RunFolder) -> None:
    """A run that fails for this is not the miner's failure."""
    if shutil.disk_usage(folder.path).free < _FULL_BYTES:
        raise InputError(
            f"{folder.path.parent}: no space is left for a run's temporary files. "
            "Free some, or set TMPDIR to another folder"
        )


@contextmanager
def ending_with(sweep_name: str) -> Iterator[None]:
    """What this process starts within the block ends with the block, or with this process.

    A launcher's processes do not notice that the sweep was killed, so this module is run to wait.
    """
    command, (_, variables) = [*module_command(__name__), sweep_name], _surroundings()
    with Popen(command, stdin=PIPE, env=variables, **platforms.detached()):
        os.environ[platforms.SWEEP_MARK] = sweep_name
        yield


if __name__ == "__main__":
    sys.stdin.read()  # The sweep writes nothing, so this returns when it closes the pipe or dies.
    for process in platforms.marked(platforms.SWEEP_MARK, sys.argv[1]):
        with suppress(psutil.Error):
            # joblib's tracker frees what the others leave, and then ends by itself.
            if "resource_tracker" not in " ".join(process.cmdline()):
                process.kill()
