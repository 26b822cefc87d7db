"""Ends a launcher's processes when the sweep ends, since they do not notice that it was killed."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from . import platforms
from .starting import module_command, with_import_path


@contextmanager
def ending_with(sweep_name: str) -> Iterator[None]:
    """What this process starts within the block ends with the block, or with this process."""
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
