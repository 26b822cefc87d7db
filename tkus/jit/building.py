"""Compiles a kernel that the cache lacks, stores it, and tells the user why they wait.

A child process compiles if it can. The fallback is to compile in this process, which is slower and
keeps Numba in memory, but needs no Python to start and none of Numba's private interfaces.
"""

import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tkus.core.limits import usable_cores
from tkus.jit import cache, fingerprints, restrictions
from tkus.jit.fingerprints import CompileRequest

_SAID: set[str] = set()
_LOCK = threading.Lock()
# Each compiler takes a core and up to 300 MB.
_COMPILERS = threading.Semaphore(min(usable_cores(), 4))


def build(request: CompileRequest, function: Callable[..., Any]) -> bytes:
    """The object code of `function`, which is the kernel that `request` describes."""
    restrictions.check(function)
    # The user's settings of Numba shape what the fallback makes, so they are part of its key.
    fallback_entry = cache.entry_for(request.to_json() + fingerprints.of_numba_settings())
    if code := cache.read(fallback_entry):
        return code
    _say_once("Compiling tkus for this machine. This takes some seconds, on first use only.")
    with _COMPILERS:
        entry, code = cache.entry_for(request.to_json()), _in_a_child(request)
        if not code:
            from tkus.jit.compiler.codegen import compile_kernel

            entry, code = fallback_entry, compile_kernel(function, request)
            if not request.describes(function):
                return code
    if not cache.write(entry, code):
        _say_once(
            f"warning: cannot write to {entry.parent}, so every start will compile. "
            "Set TKUS_CACHE_DIR to a folder with room."
        )
    return code


def _in_a_child(request: CompileRequest) -> bytes | None:
    """A child runs beside others, takes its memory with it, and has none of the user's settings.

    None if there is no Python to start, or if the child fails or finds that a source has changed.
    A fault in the kernel itself is raised, since the fallback would only meet it again.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each step again in each of its callers. We do it once, at the end.
    settings = {"NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"}
    if sys.dont_write_bytecode:
        settings["PYTHONDONTWRITEBYTECODE"] = "1"
    if sys.flags.optimize:
        settings["PYTHONOPTIMIZE"] = str(sys.flags.optimize)
    with suppress(OSError):
        folders = (str(Path(p).absolute()) for p in [str(Path(__file__).parents[2]), *sys.path])
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "tkus.jit.compiler", request.to_json()],
            cwd=Path(__file__).parent,  # Numba reads the working folder's .numba_config.yaml.
            env=inherited | settings | {"PYTHONPATH": os.pathsep.join(folders)},
            stdin=subprocess.PIPE,  # The child exits when this closes.
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as child:
            assert child.stdout
            # Start-up files of the user's may have printed lines before it.
            *_, answer = b"", *child.stdout.read().splitlines()
            if child.wait() == restrictions.EXIT_STATUS:
                raise restrictions.KernelError(*json.loads(answer))
            with suppress(ValueError):  # A program that embeds Python may print anything.
                return bytes.fromhex(answer.decode()) if child.wait() == 0 else None
    return None


def _say_once(message: str) -> None:
    with _LOCK:
        if message not in _SAID:
            _SAID.add(message)
            logging.getLogger("tkus").warning(message)
