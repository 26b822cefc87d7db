"""Runs a miner in a process of its own, under time and memory limits."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from tkus import InputError

from . import marks, platforms
from .measurement import Measurement
from .run_folder import RunFolder, RunRequest
from .watcher import WatcherReport

__all__ = ["Measurement", "Outcome", "RunRequest", "execute", "run_isolated"]
_FULL_BYTES = 2**16


@dataclass(frozen=True)
class Outcome:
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


def run_isolated(request: RunRequest) -> Measurement:
    return execute(request).measurement()


def execute(request: RunRequest, on_progress: Callable[[int], None] = lambda _: None) -> Outcome:
    """Wait for the run. `on_progress` hears how many cases a conformance check has passed."""
    with tempfile.TemporaryDirectory(prefix="tkus-run-", ignore_cleanup_errors=True) as name:
        folder = RunFolder(Path(name))
        _require_room(folder)
        folder.write_request(request)
        report = _watched(folder, on_progress)
        seen, printed = WatcherReport(**json.loads(report or "{}")), folder.printed()
        killed = {"status": "killed", "error": "the process that watched the run was killed"}
        answer = _answer(folder, request, seen, printed) if report else killed
        if answer["status"] == "error":
            _require_room(folder)
        return Outcome(request, answer, seen, printed, folder.used_code.news())


def _watched(folder: RunFolder, on_progress: Callable[[int], None]) -> bytes:
    """The watcher's report, which is empty if the watcher was killed."""
    # It lacks the sweep's mark, since it must outlive the launcher's processes to end the run.
    with subprocess.Popen(
        module_command(f"{__package__}.watcher", str(folder.path)),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=with_import_path() | {marks.SWEEP: ""},
        **platforms.detached(),
    ) as watcher:
        assert watcher.stdout
        try:
            while (line := watcher.stdout.readline()).strip().isdigit():
                on_progress(int(line))
            return line
        finally:
            # This closes its input, which makes it end the worker. Until then it needs the folder.
            watcher.communicate()


def _answer(
    folder: RunFolder, request: RunRequest, seen: WatcherReport, printed: bytes
) -> dict[str, Any]:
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
