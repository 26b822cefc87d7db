"""The one place that opens input: paths, standard input, gzip and text encodings."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from tkus.core import limits
from tkus.core.errors import InputError

Location = str | os.PathLike[str] | IO[Any]

_CHUNK = 2**24
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_ARCHIVES = {b"BZh9": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


@dataclass(frozen=True)
class Source:
    """An input's decompressed bytes, and what to call it in messages."""

    name: str
    content: bytes

    def utf8(self, encoding: str | None = None) -> bytes:
        """The text as UTF-8, without a byte-order mark."""
        if encoding is None and self.content.isascii() and b"\0" not in self.content:
            return self.content.rstrip(b"\x1a")  # Old Windows tools end a file with Ctrl-Z.
        text = self._decode(encoding or self._detect_encoding())
        if "\0" in text:
            raise InputError(
                f"{self.name}, line {_last_line(text[: text.index(chr(0))])}: "
                "a NUL character, so this is not a text file"
            )
        # Joined files hold a mark in the middle.
        return text.replace("\ufeff", "").rstrip("\x1a").encode()

    def _detect_encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if self.content.startswith(mark):
                return encoding
        head = self.content[:4096]
        if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
            return "utf-16-le"
        if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
            return "utf-16-be"
        try:
            self.content.decode()
        except UnicodeDecodeError:
            # Western text has accents here and there. Other scripts have long runs of high bytes,
            # and a damaged UTF-8 file has valid sequences too. Neither is guessed at.
            if not re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80", self.content):
                return "windows-1252"
        return "utf-8"

    def _decode(self, encoding: str) -> str:
        try:
            return self.content.decode(encoding)
        except LookupError:
            raise InputError(f"{self.name}: there is no text encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            before = self.content[: error.start].decode(encoding, "replace")
            raise InputError(
                f"{self.name}, line {_last_line(before)}: the byte "
                f"0x{self.content[error.start]:02x} is not {encoding} text. "
                "Name the file's encoding with --encoding, such as --encoding cp1251"
            ) from None


def open_source(location: Location) -> Source:
    """Read a path, `-` for standard input, or an open file. Gzip is known by its content."""
    if isinstance(location, str) and location == "-":
        name, content = "standard input", _read_limited(sys.stdin.buffer, "standard input")
    elif isinstance(location, str | os.PathLike):
        name = os.fspath(location)
        try:
            with Path(name).expanduser().open("rb") as file:
                content = _read_limited(file, name)
        except OSError as error:
            raise InputError(f"{name}: cannot read: {error.strerror}") from None
    else:
        name = str(getattr(location, "name", "the input"))
        content = _read_limited(location, name)

    if content.startswith(b"\x1f\x8b"):
        content = _decompress(content, name)
    for magic, kind in _OTHER_ARCHIVES.items():
        if content.startswith(magic):
            raise InputError(f"{name}: {kind} files are not read. Unpack it, or use gzip")
    return Source(name, content)


def _decompress(content: bytes, name: str) -> bytes:
    try:
        # Deflate packs at most 1,032 to 1. Whatever could pass the limit is measured first,
        # so that it is refused without being held in memory.
        if 1032 * len(content) > limits.MAX_FILE_BYTES and _packs_tightly(content):
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
                _check_size(file.seek(limits.MAX_FILE_BYTES + 1), name)
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return _read_limited(file, name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip data is damaged or cut short ({error})") from None


def _packs_tightly(content: bytes) -> bool:
    """Whether the start of a gzip stream expands more than real data does."""
    sample = content[: 2**16]
    return len(zlib.decompressobj(wbits=31).decompress(sample)) > 50 * len(sample)


def _read_limited(file: IO[Any] | io.BufferedIOBase, name: str) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunk)
        _check_size(size, name)
    return b"".join(chunks)


def _check_size(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"{name}: over the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked")


def _last_line(text: str) -> int:
    return len(re.findall(r"\r\n|\r|\n", text)) + 1
