"""How kernels are compiled and cached.

Kernels allocate nothing. Their arrays come from Python, and a kernel that runs out of room
returns and is called again with larger ones. That lets them do without Numba's reference counts,
whose atomic updates are slow and make threads contend.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import DTypeLike, NDArray

from tkus.core.files import cache_folder

Array = NDArray[Any]
Records = Any
"""A record array. Its fields are attributes of each element, compiled or not."""
Function = TypeVar("Function", bound=Callable[..., Any])

_PADDING = 128

# An unsigned index spares Numba's test for a negative one. A constant that is passed as `i64(0)`
# spares it a second compilation of the callee, for that literal value.
u32 = cast(Callable[[Any], int], np.uint32)
i64 = cast(Callable[[Any], int], np.int64)


def record(**fields: DTypeLike) -> np.dtype[Any]:
    # With the JIT off, NumPy's own attribute, such as `item`, would hide the field.
    assert not any(hasattr(np.record, name) for name in fields)
    return np.dtype(list(fields.items()), align=True)


def zeros(layout: DTypeLike, size: int) -> Array:
    """Zeros that share no cache line with any other array, and so with no other thread."""
    return np.zeros(size + 2 * _PADDING, layout)[_PADDING:-_PADDING]


def records(layout: np.dtype[Any], size: int) -> Records:
    return zeros(layout, size).view(np.recarray)


def arena(layout: np.dtype[Any], size: int) -> Records:
    """Records that are written before they are read. Only the pages touched take memory."""
    return np.empty(size, layout).view(np.recarray)


def enlarged(array: Records, size: int) -> Records:
    """`array` itself if it holds `size` elements, or else a copy at least twice as long."""
    if size <= len(array):
        return array
    larger = np.empty(max(size, 2 * len(array)), array.dtype).view(type(array))
    larger[: len(array)] = array
    return larger


def _kernel_cache() -> str:
    # Numba notices a change to a kernel's own file, but not to the files of those that it calls.
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    root = Path(__file__).parents[1]
    for source in sorted([*root.glob("**/kernels/*.py"), *root.glob("miners/common/*.py")]):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    return str(root / digest.hexdigest()[:16])


_CACHE = _kernel_cache()
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    others, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable, so every process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = others


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function of an inner loop into its callers."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compiled(function))


class _CompilationNotice(event.Listener):
    """Explains the wait, the first time that one of our kernels is missing from the cache."""

    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("tkus.") and not self.given:
            self.given = True
            logging.getLogger("tkus").warning(
                "Compiling tkus for this machine. This takes some seconds, on first use only."
            )

    def on_end(self, compilation: Any) -> None:
        pass


_NOTICE = _CompilationNotice()
event.register("numba:compile", _NOTICE)


def has_compiled() -> bool:
    """Whether this process had to compile a kernel, which leaves it larger."""
    return _NOTICE.given
