"""Runs a miner in a process of its own, under time and memory limits."""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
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


def with_import_path() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(import_path())}


def module_command(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-P", "-m", module, *arguments]


def execute(request: RunRequest, listener: Listener = lambda _: None) -> WorkerOutcome:
    """Wait for the run. The listener hears about once a second how it is going."""
    with tempfile.TemporaryDirectory(prefix="tkus-run-", ignore_cleanup_errors=True) as name:
        folder = RunFolder(Path(name))
        _require_room(folder)
        folder.write_request(request)
        with ready_watcher() as watcher:
            seen = watcher.watch(folder, listener)
        printed = folder.printed()
        answer = _answer(folder, request, seen, printed)
        if answer["status"] == "error":
            _require_room(folder)
        return WorkerOutcome(request, answer, seen, printed, folder.used_code.unread())


class _Watcher:
    """The sweep's end of a watcher process, which makes one run at a time."""

    def __init__(self) -> None:
        self._surroundings = _surroundings()
        self._process = subprocess.Popen(
            module_command(f"{__package__}.watcher"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._surroundings[1],
            **platforms.detached(),
        )

    @property
    def is_usable(self) -> bool:
        return self._process.poll() is None and self._surroundings == _surroundings()

    def watch(self, folder: RunFolder, listener: Listener) -> WatcherReport:
        """The last report, which is not `is_over` if the watcher was killed."""
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            os.write(self._process.stdin.fileno(), json.dumps(str(folder.path)).encode())
        for line in self._process.stdout:
            listener(seen := WatcherReport(**json.loads(line)))
            if seen.is_over:
                return seen
        self._process.wait()
        return WatcherReport()

    def dismiss(self) -> None:
        """Close its input, which makes it end its worker, and wait for that."""
        self._process.communicate()


_IDLE_WATCHERS: SimpleQueue[_Watcher] = SimpleQueue()


def _surroundings() -> tuple[Path, dict[str, str]]:
    """The folder and the environment that a run is to have."""
    variables = {
        platforms.SWEEP_MARK: "",  # A watcher must outlive a launcher's processes, to end its run.
        "PYTHONUNBUFFERED": "1",  # What a worker prints must outlast its being killed.
        "PYTHONIOENCODING": "utf-8",
    }
    return Path.cwd(), with_import_path() | variables


@contextmanager
def ready_watcher() -> Iterator[_Watcher]:
    """An idle watcher, or else a new one. Afterwards it is kept for the next run."""
    try:
        while not (watcher := _IDLE_WATCHERS.get_nowait()).is_usable:
            watcher.dismiss()
    except Empty:
        watcher = _Watcher()
    try:
        yield watcher
    except BaseException:
        watcher.dismiss()
        raise
    _IDLE_WATCHERS.put(watcher)


@atexit.register
def dismiss_watchers() -> None:
    while not _IDLE_WATCHERS.empty():
        _IDLE_WATCHERS.get().dismiss()


def _answer(
    folder: RunFolder, request: RunRequest, seen: WatcherReport, printed: bytes
) -> dict[str, Any]:
    if not seen.is_over:
        return {"status": "killed", "error": "the process that watched the run was killed"}
    if seen.passed == "warm_up_timeout":
        limit = f"warm_up_timeout={request.warm_up_timeout:g}"
        return {"status": "error", "error": f"the warm-up did not end within {limit} seconds"}
    if seen.passed:
        return {"status": "timeout" if seen.passed == "timeout" else "out_of_memory"}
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
    with subprocess.Popen(
        module_command(__name__, sweep_name),
        stdin=subprocess.PIPE,
        env=with_import_path(),
        **platforms.detached(),
    ):
        os.environ[platforms.SWEEP_MARK] = sweep_name
        try:
            yield
        finally:
            del os.environ[platforms.SWEEP_MARK]


if __name__ == "__main__":
    sys.stdin.read()  # The sweep writes nothing, so this returns when it closes the pipe or dies.
    for process in platforms.marked(platforms.SWEEP_MARK, sys.argv[1]):
        with suppress(psutil.Error):
            # joblib's tracker frees what the others leave, and then ends by itself.
            if "resource_tracker" not in " ".join(process.cmdline()):
                process.kill()
