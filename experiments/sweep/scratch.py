"""The folder that a sweep keeps while it runs, for generated data and for its launcher."""

import os
import shutil
import socket
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tkus import InputError


def make_scratch(results_dir: Path) -> Path:
    """Its name lets later sweeps tell whether this one is still alive, and clear up if not."""
    name = f"{socket.gethostname()}_{os.getpid()}_{time.time_ns()}"
    folder = results_dir.absolute() / ".sweeps" / name
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{results_dir}: cannot write: {error.strerror}") from None
    for leftover in folder.parent.iterdir():
        if _owner_is_gone(leftover.name):
            shutil.rmtree(leftover, ignore_errors=True)
    return folder


def _owner_is_gone(name: str) -> bool:
    host, _, pid = name.rpartition("_")[0].rpartition("_")
    if host != socket.gethostname() or not pid.isdigit():
        return False
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True
