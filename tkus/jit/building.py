"""Gets a kernel compiled, and tells the user why they wait."""

import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from tkus.jit import cache

_SAID: set[str] = set()
_LOCK = threading.Lock()
# Each compiler takes a core and up to 300 MB.
_COMPILERS = threading.Semaphore(min(os.cpu_count() or 1, 4))


def build(request: str, entry: Path) -> bytes:
    _say_once("Compiling tkus for this machine. This can take 20 s, on first use only.")
    with _COMPILERS:
        code = _in_a_child(request) or _in_this_process(request)
    if not cache.write(entry, code):
        _say_once(
            f"warning: cannot write to {entry.parent}, so every start will compile. "
            "Set TKUS_CACHE_DIR to a folder with room."
        )
    return code


def _in_a_child(request: str) -> bytes | None:
    """A child runs beside others, takes its memory with it, and ignores the user's Numba."""
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each step again in each of its callers. We do it once, at the end.
    settings = {"NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"}
    if sys.dont_write_bytecode:
        settings["PYTHONDONTWRITEBYTECODE"] = "1"
    path = os.pathsep.join([str(Path(__file__).parents[2]), *(str(p) or "." for p in sys.path)])
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-P", "-m", "tkus.jit.compiler", request],
            env=inherited | settings | {"PYTHONPATH": path},
            stdin=subprocess.PIPE,  # The child exits when this closes.
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as child,
    ):
        assert child.stdout
        # Start-up files of the user's may have printed lines before it.
        *_, code = b"", *child.stdout.read().splitlines()
        return bytes.fromhex(code.decode()) if child.wait() == 0 else None
    return None


def _in_this_process(request: str) -> bytes:
    from tkus.jit.compiler.translating import compile_request

    return compile_request(request)


def _say_once(message: str) -> None:
    with _LOCK:
        if message not in _SAID:
            _SAID.add(message)
            logging.getLogger("tkus").warning(message)
