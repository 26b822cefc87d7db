"""The process that starts a worker, watches it with psutil, and always ends its whole tree.

It has a session of its own, so it outlives a sweep that is killed, sees its standard input close,
and cleans up. It imports nothing heavy, because each run waits for it.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

# The files through which the sweep, the guard and the worker talk, in the run's folder.
ORDER, READY, MINED, MEASURED, LOG = "order.json", "ready", "mined", "measured.json", "log"
COMPILED_EXIT_CODE = 75
"""The worker had to compile, which inflates its memory, and asks for a fresh start."""

# Each look takes time from a run that uses every core.
_POLL_SECONDS, _TREE_SECONDS = 0.05, 0.25
_LEAST_WARM_UP_SECONDS = 600
_MB = 2**20


class _Tree:
    """A worker and every process that it was seen to start."""

    def __init__(self, folder: Path, may_restart: bool) -> None:
        command = [
            sys.executable,
            "-P",
            "-m",
            "experiments.process.measuring",
            str(folder),
            str(may_restart),
        ]
        # What a killed worker leaves in its temporary files goes with the run's folder.
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
        with (folder / LOG).open("wb") as log:
            self.worker = psutil.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | scratch,
                start_new_session=True,
            )
        self._members: set[psutil.Process] = {self.worker}

    def find_members(self) -> None:
        with suppress(psutil.Error):
            self._members.update(self.worker.children(recursive=True))
        self._members = set(filter(psutil.Process.is_running, self._members))

    def memory_mb(self) -> float:
        total = 0
        for member in self._members:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total / _MB

    def kill(self) -> None:
        self.find_members()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.worker.pid, signal.SIGKILL)
        for member in self._members:
            with suppress(psutil.Error):
                member.kill()
        self.worker.wait()


class _Presence:
    """A marker by which the guards on one machine notice each other."""

    def __init__(self) -> None:
        self._marker = Path(tempfile.gettempdir(), f"tkus-guard-{os.getpid()}")
        self._marker.touch()

    def has_company(self) -> bool:
        pids = (path.name.split("-")[-1] for path in self._marker.parent.glob("tkus-guard-*"))
        return any(
            p.isdigit() and int(p) != os.getpid() and psutil.pid_exists(int(p)) for p in pids
        )

    def leave(self) -> None:
        self._marker.unlink(missing_ok=True)


def _watch(tree: _Tree, folder: Path, presence: _Presence, stop: threading.Event) -> dict[str, Any]:
    order = json.loads((folder / ORDER).read_text())
    grace = max(order["timeout"], _LEAST_WARM_UP_SECONDS)
    deadline, next_survey = time.monotonic() + grace, 0.0
    status, peak, shared = None, 0.0, False
    stages = [(READY, order["timeout"]), (MINED, grace)]
    while not status and tree.worker.poll() is None and not stop.wait(_POLL_SECONDS):
        if (folder / MEASURED).exists():  # No need to wait for the interpreter to wind down.
            break
        now = time.monotonic()
        while stages and (folder / stages[0][0]).exists():
            deadline = now + stages.pop(0)[1]
        if now >= next_survey:
            tree.find_members()
            shared, next_survey = shared or presence.has_company(), now + _TREE_SECONDS
        memory = tree.memory_mb()
        if len(stages) == 1:
            peak = max(peak, memory)
        if memory > order["memory_limit_mb"]:
            status, peak = "out_of_memory", memory
        elif now > deadline:
            status = "timeout"
    return {
        "status": status,
        "exit_code": tree.worker.returncode,
        "peak_memory_mb": peak,
        "shared_machine": shared,
    }


def _wait_for_sweep_to_end(stop: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()


def main(folder: Path) -> None:
    stop, presence = threading.Event(), _Presence()
    threading.Thread(target=_wait_for_sweep_to_end, args=[stop], daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        for may_restart in (True, False):
            tree = _Tree(folder, may_restart)
            try:
                seen = _watch(tree, folder, presence, stop)
            finally:
                tree.kill()
            if seen["exit_code"] != COMPILED_EXIT_CODE:
                break
    finally:
        presence.leave()
    if stop.is_set():
        shutil.rmtree(folder, ignore_errors=True)
    else:
        print(json.dumps(seen))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
