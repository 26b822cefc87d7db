"""Runs one miner on one file in a process of its own, under a timeout and a memory limit."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from experiments.process import launcher_cleanup, watching
from experiments.process.measurement import Measurement


@dataclass(frozen=True, kw_only=True)
class Order:
    algorithm: dict[str, Any]
    """A `_target_` and its arguments."""
    path: str
    read: dict[str, Any] = field(default_factory=dict)
    k: int
    timeout: float
    memory_limit_mb: float


def import_path() -> list[str]:
    """Where miners are looked for: the current folder comes last, so it hides no package."""
    return [*filter(None, sys.path), str(Path(__file__).parents[2]), str(Path.cwd())]


def run_isolated(order: Order) -> Measurement:
    with tempfile.TemporaryDirectory(prefix="tkus-run-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / watching.ORDER).write_text(json.dumps(asdict(order)))
        # Leaving this block closes the guard's input, which makes it kill the worker.
        # The reaper must leave the guard alive to do so.
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "experiments.process.watching", name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(import_path()), launcher_cleanup.MARK: ""},
            start_new_session=True,
        ) as process:
            report = process.stdout.read() if process.stdout else b""
        if not report:
            return Measurement(status="error", error="the process that watched the run was killed")
        return _combine(json.loads(report), folder, order)


def _combine(seen: dict[str, Any], folder: Path, order: Order) -> Measurement:
    if seen["status"]:
        measured = {"status": seen["status"]}
    elif (folder / watching.MEASURED).exists():
        measured = json.loads((folder / watching.MEASURED).read_text())
    else:
        said = (folder / watching.LOG).read_text(errors="replace").strip()[-500:]
        message = f"the run's process ended with code {seen['exit_code']}. {said}".strip()
        measured = {"status": "error", "error": message}

    # The guard's samples include child processes, and the worker's own peak misses no moment.
    peak = max(seen["peak_memory_mb"], measured.pop("peak_memory_mb", 0))
    ready = folder / watching.READY
    baseline = float(ready.read_text() or 0) if ready.exists() else None
    if measured["status"] == "ok":  # A limit can be passed between two samples.
        if measured["load_s"] + measured["mine_s"] > order.timeout:
            measured = {"status": "timeout"}
        elif peak > order.memory_limit_mb:
            measured = {"status": "out_of_memory"}
    return Measurement(
        **measured,
        peak_memory_mb=peak or None,
        memory_growth_mb=max(peak - baseline, 0) if peak and baseline else None,
        shared_machine=seen["shared_machine"],
    )
