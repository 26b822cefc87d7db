"""The process that starts each worker, holds it to its limits, and always ends its whole tree.

It reads the folder of one run after another from its standard input. It is detached, so it outlives
a sweep that is killed, sees that input close, and cleans up. On Linux it imports the libraries once
and forks each worker, which saves half a second a run. It never loads a miner or any data itself,
so no run inherits anything from an earlier one.
"""

import gc
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import asdict
from importlib import import_module, invalidate_caches
from itertools import filterfalse
from pathlib import Path
from queue import SimpleQueue
from typing import NoReturn

import psutil

from . import platforms
from .run_folder import RunFolder, RunRequest, WatcherReport
from .usage import resident_mb

_WORKER = f"{__package__}.worker"
# Each look takes time from a run that uses every core, and a search for new processes most.
_POLL_SECONDS, _SURVEY_SECONDS, _REPORT_SECONDS = 0.05, 0.25, 1
_KILL_SECONDS = 10
_MARKER = "tkus-watcher-"  # While it makes a run, each watcher has a file of this name and its id.


class _Tree:
    """A worker and every process that comes of it, even one that detaches itself.

    The watcher starts nothing else meanwhile, so all its descendants belong.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._adopts, self._mark = platforms.adopt_orphans(), (platforms.RUN_MARK, folder.path.name)
        # What a killed worker leaves in its temporary files goes with the run's folder.
        variables = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder.path)) | dict([self._mark])
        self.worker = _start_worker(folder, variables)
        self.members: set[psutil.Process] = set()
        self.exit_code: int | None = None
        self.has_ended = threading.Event()
        threading.Thread(target=self._wait_for_worker, daemon=True).start()

    def _wait_for_worker(self) -> None:
        self.exit_code = self.worker.wait()
        self.has_ended.set()

    def find_members(self) -> None:
        self.members.update(psutil.Process().children(recursive=True))
        self.members = set(filter(_is_alive, self.members))

    def kill(self) -> None:
        self.find_members()
        platforms.kill_group(self.worker.pid)
        deadline = time.monotonic() + _KILL_SECONDS
        # A member may start another just before it is killed.
        while time.monotonic() < deadline:
            self.find_members()
            if not self._adopts:
                self.members.update(filter(_is_alive, platforms.marked(*self._mark)))
            if not self.members:
                break
            for member in self.members:
                with suppress(psutil.Error):
                    member.kill()
            time.sleep(0.005)
        self.has_ended.wait(_KILL_SECONDS)
        psutil.wait_procs(psutil.Process().children(), timeout=0)  # Leaves no zombies to init.


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _is_harness(process: psutil.Process) -> bool:
    """The worker and the meter are. A forked worker has the command line of the watcher."""
    ours = ("program_meter.py", _WORKER, f"{__package__}.watcher")
    try:
        return any(argument.endswith(ours) for argument in process.cmdline())
    except psutil.Error:
        return False


def _start_worker(folder: RunFolder, variables: dict[str, str]) -> psutil.Process:
    with folder.log.open("ab") as log:
        if not platforms.FORKS_WORKERS:
            return psutil.Popen(
                [sys.executable, "-P", "-m", _WORKER, str(folder.path)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | variables,
                **platforms.detached(),
            )
        # Python warns of a fork beside threads. Ours only wait, and hold no lock.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pid = os.fork()
        if pid == 0:
            _become_worker(folder, variables, log.fileno())
        return psutil.Process(pid)


def _become_worker(folder: RunFolder, variables: dict[str, str], log: int) -> NoReturn:
    """Give a fork what a new process would have. It must never return into the watcher's code."""
    code = 1
    try:
        os.setsid()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for stream, source in enumerate([os.open(os.devnull, os.O_RDONLY), log, log]):
            os.dup2(source, stream)
        os.environ.update(variables)
        tempfile.tempdir = None
        invalidate_caches()
        import_module(_WORKER).main(folder)
        code = 0
    finally:
        os._exit(code)


def _has_company() -> bool:
    """Whether another watcher on this machine is making a run."""
    markers = Path(tempfile.gettempdir()).glob(f"{_MARKER}*")
    pids = {int(pid) for path in markers if (pid := path.name.split("-")[-1]).isdigit()}
    return any(map(psutil.pid_exists, pids - {os.getpid()}))


def _watch(tree: _Tree, folder: RunFolder, stop: threading.Event) -> WatcherReport:
    request = RunRequest(**json.loads(folder.request.read_text()))
    seen, sample = WatcherReport(), 0.0
    limits = {
        "warm_up": request.warm_up_timeout,
        "timed": request.timeout,
        "wind_down": max(request.timeout, 600),
    }
    since = next_survey = time.monotonic()
    next_report = since + _REPORT_SECONDS
    while not seen.verdict and not stop.is_set():
        # With the answer there, no need to wait for the interpreter to exit.
        has_ended = tree.has_ended.wait(_POLL_SECONDS) or folder.answer.exists()
        now = time.monotonic()
        if not (entries := folder.stages.unread()) and seen.stage["stage"] == "timed":
            seen.peak_mb = max(seen.peak_mb, sample)  # Only now is it known to be of this stage.
        for entry in entries:
            seen.stage, since = entry, now
            if entry["stage"] == "timed":
                seen.peak_mb = 0
        for entry in folder.news.unread():
            seen.news |= entry
        if now >= next_survey or len(tree.members) > 1:
            tree.find_members()
            seen.shared_machine = seen.shared_machine or _has_company()
            next_survey = now + _SURVEY_SECONDS
        if has_ended:
            break
        if now >= next_report:
            _tell_sweep(seen)
            next_report = now + _REPORT_SECONDS
        sample = memory = resident_mb(tree.members, tree.worker.pid)
        if seen.stage.get("is_program"):
            sample = resident_mb(filterfalse(_is_harness, tree.members), tree.worker.pid)
        is_late = now - since > (limit := limits[seen.stage["stage"]])
        if memory > request.memory_limit_mb:
            seen.verdict, seen.peak_mb = {"status": "out_of_memory"}, sample
        elif is_late and seen.stage["stage"] == "warm_up":
            error = f"the warm-up did not end within warm_up_timeout={limit:g} seconds"
            seen.verdict = {"status": "error", "error": error}
        elif is_late:
            seen.verdict = {"status": "timeout"}
    seen.is_over, seen.exit_code = True, tree.exit_code
    return seen


def _tell_sweep(seen: WatcherReport) -> None:
    """Unbuffered, so that nothing is left to fail at exit if the sweep has gone."""
    line = f"{json.dumps(asdict(seen))}\n".encode()
    with suppress(OSError):
        while line:
            line = line[os.write(sys.stdout.fileno(), line) :]


def _run(folder: RunFolder, stop: threading.Event) -> None:
    marker = Path(tempfile.gettempdir(), f"{_MARKER}{os.getpid()}")
    # After a second Ctrl-C, the sweep removes the folder without waiting for this process.
    with suppress(FileNotFoundError):
        tree = _Tree(folder)
        try:
            with suppress(OSError):
                marker.touch()
            seen = _watch(tree, folder, stop)
        finally:
            tree.kill()
            marker.unlink(missing_ok=True)
        if stop.is_set():
            shutil.rmtree(folder.path, ignore_errors=True)
        else:
            _tell_sweep(seen)


def _listen(folders: SimpleQueue[RunFolder | None], stop: threading.Event) -> None:
    """Past `sys.stdin`, whose lock a fork would inherit. Each request comes in one write."""
    while request := os.read(sys.stdin.fileno(), 2**16):
        folders.put(RunFolder(Path(json.loads(request))))
    stop.set()
    folders.put(None)


def main() -> None:
    folders: SimpleQueue[RunFolder | None] = SimpleQueue()
    stop = threading.Event()
    threading.Thread(target=_listen, args=[folders, stop], daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if platforms.FORKS_WORKERS:
        import_module(_WORKER)
        gc.freeze()  # A collection in a fork would copy every page that holds an object.
    while folder := folders.get():
        _run(folder, stop)
    os._exit(0)  # The sweep waits for this, and nothing is left to tidy.


if __name__ == "__main__":
    main()
