"""Ends a launcher's processes when the sweep ends, since they do not notice that it was killed.

They inherit a mark in their environment, so even one that is idle or has just started is found.
"""

import os
import subprocess
import sys
from contextlib import suppress

import psutil

MARK = "TKUS_SWEEP"
_reapers: list[subprocess.Popen[bytes]] = []  # Holds their input open until this process ends.


def start(sweep_name: str) -> None:
    """Mark the processes that this one starts from now on, and have them end with it."""
    command = [sys.executable, "-P", __file__, sweep_name]
    _reapers.append(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))
    os.environ[MARK] = sweep_name


def _reap(sweep_name: str) -> None:
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(MARK) == sweep_name:
                process.kill()


if __name__ == "__main__":
    sys.stdin.read()  # The sweep writes nothing, so this returns when it ends.
    _reap(sys.argv[1])
