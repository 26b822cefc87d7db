"""Digests of everything that decides a kernel's machine code. The cache's keys are made of them."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numpy as np

from tkus.jit.arguments import ArgumentType
from tkus.jit.decorators import INLINING, Feature, has_steps
from tkus.jit.machine import processor

_CONSTANTS = int, float, str, bytes, tuple, Enum, Feature, np.generic, np.dtype


class CompileRequest(NamedTuple):
    """What to compile, for another process. Equal requests give equal code, so it is the key."""

    module: str
    name: str
    features: list[str]
    checks_bounds: bool
    arguments: ArgumentType
    kernel_fingerprint: str
    toolchain_fingerprint: str

    def to_json(self) -> str:
        return json.dumps(self)

    def describes(self, function: Callable[..., Any]) -> bool:
        """Whether compiling this function, here and now, gives the code that was asked for."""
        return (
            self.kernel_fingerprint == of_kernel(function)
            and self.toolchain_fingerprint == TOOLCHAIN == of_toolchain()
        )


def of_kernel(function: Callable[..., Any]) -> str:
    """Covers the bytecode of a kernel, of each step that it calls, and the constants that they use.

    It is taken from memory and not from the source files, which may have changed since the import.
    """
    return _digest(list(_parts(function, (), {})))


def _parts(value: Any, names: tuple[str, ...], seen: dict[object, int]) -> Iterator[object]:
    """`names` are all that the calling code mentions, which includes a module's attributes."""
    if isinstance(value, FunctionType) and value in INLINING:
        is_new = value not in seen
        yield seen.setdefault(value, len(seen))
        if is_new:
            yield INLINING[value], _bytecode(value.__code__)
            yield from _members(value.__globals__, _names(value.__code__), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if has_steps(value) or value.__name__.startswith("tkus."):
            members = {n: v for n, v in vars(value).items() if not isinstance(v, ModuleType)}
            yield from _members(members, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, _CONSTANTS):
        yield value
    else:
        yield getattr(value, "__qualname__", type(value).__name__), getattr(value, "_fields", ())


def _members(
    namespace: dict[str, Any], names: tuple[str, ...], seen: dict[object, int]
) -> Iterator[object]:
    for name in filter(namespace.__contains__, names):
        yield name
        yield from _parts(namespace[name], names, seen)


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(map(_names, inner), code.co_names)


def _bytecode(code: CodeType) -> object:
    constants = [_bytecode(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return code.co_argcount, code.co_code, code.co_names, code.co_varnames, constants


def of_toolchain() -> str:
    """Covers our compiler, Python, Numba, llvmlite and the processor, as they are now."""
    folder = Path(__file__).parent
    paths = [folder / "machine.py", *sorted(folder.glob("compiler/*.py"))]
    sources, numba = [path.read_bytes() for path in paths if path.is_file()], numba_version()
    parts = [sources, numba, llvmlite.__version__, sys.version_info[:2], processor()]
    if not (sources and numba):  # A frozen program hides both, but they change only with its file.
        with suppress(OSError):
            program = Path(sys.executable).stat()
            parts.append((program.st_size, program.st_mtime_ns))
    return _digest(parts)


def numba_version() -> str | None:
    """Importing Numba, or even `importlib.metadata`, would take longer than many searches."""
    for folder in sys.path:
        with suppress(OSError):
            for name in os.listdir(folder or "."):  # noqa: PTH208
                if name.startswith("numba-") and name.endswith((".dist-info", ".egg-info")):
                    return name
    return None


def of_numba_settings() -> str:
    """Covers the user's own settings of Numba, which hold when we compile in their process."""
    settings = sorted(pair for pair in os.environ.items() if pair[0].startswith("NUMBA_"))
    with suppress(OSError):
        return _digest([settings, Path(".numba_config.yaml").read_bytes()])
    return _digest(settings)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


TOOLCHAIN = of_toolchain()
"""As this process found it. Nothing compiled after an upgrade or an edit is stored under it."""
