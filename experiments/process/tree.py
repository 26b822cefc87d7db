"""A worker and every process that comes of it, even one that detaches itself."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from . import marks, platforms
from .memory import resident_mb
from .run_folder import RunFolder

_WORKER = f"{__package__}.worker"
_KILL_SECONDS = 10


class Tree:
    """Made by a process that starts nothing else, so that all its descendants belong."""

    def __init__(self, folder: RunFolder) -> None:
        self._adopts, self._mark = platforms.adopt_orphans(), folder.path.name
        # What a killed worker leaves in its temporary files goes with the run's folder.
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder.path))
        with folder.log.open("ab") as log:
            self.worker = subprocess.Popen(
                # Unbuffered, so that what it prints outlasts its being killed.
                [sys.executable, "-P", "-u", "-m", _WORKER, str(folder.path)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | scratch | {marks.RUN: self._mark, "PYTHONIOENCODING": "utf-8"},
                **platforms.detached(),
            )
        self.members: set[psutil.Process] = set()

    def find_members(self) -> None:
        self.members.update(psutil.Process().children(recursive=True))
        self.members = set(filter(_is_alive, self.members))

    def memory_mb(self) -> float:
        return resident_mb(self.members)

    def program_mb(self) -> float:
        """Without the worker and the meter, which are the harness's own."""
        return resident_mb(m for m in self.members if not _is_harness(m))

    def kill(self) -> None:
        self.find_members()
        platforms.kill_group(self.worker.pid)
        deadline = time.monotonic() + _KILL_SECONDS
        # A member may start another just before it is killed.
        while time.monotonic() < deadline:
            self.find_members()
            if not self._adopts:
                self.members.update(filter(_is_alive, marks.marked(marks.RUN, self._mark)))
            if not self.members:
                break
            for member in self.members:
                with suppress(psutil.Error):
                    member.kill()
            time.sleep(0.005)
        self.worker.wait()
        psutil.wait_procs(psutil.Process().children(), timeout=0)  # Leaves no zombies to init.


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _is_harness(process: psutil.Process) -> bool:
    try:
        return any(
            argument.endswith(("program_meter.py", _WORKER)) for argument in process.cmdline()
        )
    except psutil.Error:
        return False
