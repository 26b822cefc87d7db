"""The `tkus` process. It is short-lived and ours alone, so it can skip what a library may not."""

import atexit
import gc
import os
import sys
from contextlib import suppress

_ALLOCATIONS_PER_COLLECTION = 5_000_000


def run() -> None:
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


def _skip_teardown(codes: list[int]) -> None:
    """The system frees every module and object faster than Python would."""
    if codes:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
        os._exit(codes[0])
