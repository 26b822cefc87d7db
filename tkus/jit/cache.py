"""The kernel cache: object code on disk. Whatever goes wrong here costs only a compile."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from tkus.core.errors import InputError
from tkus.core.files import cache_folder, write_atomically

_DIGEST_BYTES = 32
_KEPT_SECONDS = 30 * 24 * 60 * 60  # After an entry's last use.


def entry_for(key: str) -> Path:
    """The file for a key. NUMBA_CACHE_DIR counts only where TKUS_CACHE_DIR is not set."""
    numbas = not os.environ.get("TKUS_CACHE_DIR") and os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(numbas or cache_folder() / "kernels")
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def read(entry: Path) -> bytes | None:
    """None if the entry is absent or damaged."""
    with suppress(OSError):
        content = entry.read_bytes()
        code = content[_DIGEST_BYTES:]
        if content[:_DIGEST_BYTES] == _checksum(entry, code):
            with suppress(OSError):  # The cache may be read-only.
                os.utime(entry)
            return code
    return None


def write(entry: Path, code: bytes) -> bool:
    """Return whether the code could be stored."""
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(entry, _checksum(entry, code) + code)
    except (OSError, InputError):
        return False
    _delete_unused(entry.parent)
    return True


def _delete_unused(folder: Path) -> None:
    for entry in folder.glob("*.kernel"):
        with suppress(OSError):  # Another process may have been quicker.
            if entry.stat().st_mtime < time.time() - _KEPT_SECONDS:
                entry.unlink()


def _checksum(entry: Path, code: bytes) -> bytes:
    """Damaged code would crash the process, and so would another kernel's: the name counts too."""
    return hashlib.sha256(entry.name.encode() + code).digest()
