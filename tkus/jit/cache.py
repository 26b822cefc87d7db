"""Object code on disk. Whatever goes wrong here costs only a compile."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType

from tkus.core.errors import InputError
from tkus.core.files import cache_folder, write_atomically
from tkus.jit.machine import processor
from tkus.jit.marks import INLINING

_DIGEST_BYTES = 32


def entry_for(module: str, request: str) -> Path:
    """The file for a request to compile a kernel of this module, on this processor."""
    key = hashlib.sha256(repr((request, processor())).encode())
    key.update(_compiler_digest())
    for name in sorted(_reached_from(module, set())):
        key.update(_source_digest(name))
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    return folder / f"{key.hexdigest()[:32]}.kernel"


def read(entry: Path) -> bytes | None:
    with suppress(OSError):
        content = entry.read_bytes()
        code = content[_DIGEST_BYTES:]
        if content[:_DIGEST_BYTES] == _seal(entry, code):
            return code
    return None


def write(entry: Path, code: bytes) -> bool:
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, _seal(entry, code) + code)
    except (OSError, InputError):
        return False
    return True


def _seal(entry: Path, code: bytes) -> bytes:
    """Damaged code would crash the process, and so would another kernel's."""
    return hashlib.sha256(entry.name.encode() + code).digest()


def _reached_from(name: str, seen: set[str]) -> set[str]:
    """A module, and all whose steps or constants its kernels can use."""
    seen.add(name)
    for other in _used_by(sys.modules[name]):
        if other not in seen:
            _reached_from(other, seen)
    return seen


def _used_by(module: ModuleType) -> Iterator[str]:
    package = module.__name__.partition(".")[0]
    for value in vars(module).values():
        if isinstance(value, FunctionType) and value in INLINING:
            yield value.__module__
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{package}."):
            yield value.__name__


@cache
def _source_digest(name: str) -> bytes:
    """Constants are compiled in, wherever they were imported from."""
    module = sys.modules[name]
    constants = [(n, v) for n, v in vars(module).items() if isinstance(v, int | float)]
    source = module.__loader__.get_data(module.__file__)  # type: ignore[union-attr]
    return hashlib.sha256(source + repr(constants).encode()).digest()


@cache
def _compiler_digest() -> bytes:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
