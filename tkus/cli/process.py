"""Starts and ends the `tkus` process, with shortcuts that would be wrong in a user's program."""

import atexit
import gc
import os
import sys
from contextlib import suppress

_ALLOCATIONS_PER_COLLECTION = 5_000_000


def run() -> None:
    _reopen_closed_streams()
    # NumPy would start a thread for each core, for linear algebra that tkus never does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    codes: list[int] = []
    atexit.register(_skip_teardown, codes)  # The first to be registered is the last to run.

    from tkus.cli.commands import main

    try:
        main()
        codes.append(0)
    except SystemExit as exit:
        if isinstance(exit.code, int):
            codes.append(exit.code)
        raise


def _reopen_closed_streams() -> None:
    """Python sets a stream closed by `2>&-` to None, and a file could then take its number.

    Messages then go nowhere. Reading standard input gives nothing, and writing results fails.
    """
    for name, flags in ("stdin", os.O_RDONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, flags)  # The lowest free one, which is the stream's.
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))


def _skip_teardown(codes: list[int]) -> None:
    """Exit at once. The system frees the memory faster than Python would, object by object."""
    if codes:
        for stream in sys.stdout, sys.stderr:
            with suppress(OSError):
                stream.flush()
        os._exit(codes[0])
