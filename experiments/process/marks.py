"""Finds the processes of a sweep or a run by an environment variable that they all inherit."""

from collections.abc import Iterator
from contextlib import suppress

import psutil

SWEEP, RUN = "TKUS_SWEEP", "TKUS_RUN"


def marked(variable: str, value: str) -> Iterator[psutil.Process]:
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(variable) == value:
                yield process
