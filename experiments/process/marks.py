"""Finds processes by a mark that they inherit in their environment, wherever they have gone."""

from collections.abc import Iterator
from contextlib import suppress

import psutil

SWEEP, RUN = "TKUS_SWEEP", "TKUS_RUN"


def marked(variable: str, value: str) -> Iterator[psutil.Process]:
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(variable) == value:
                yield process
