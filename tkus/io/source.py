"""Gives the bytes of a path, standard input or an open file, unpacked, and their text."""

import codecs
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.notes import tell

Location = str | os.PathLike[str] | IO[Any]

HEAD_BYTES = 2**14
_CHUNK_BYTES = 2**22
_TRUSTED_BYTES = 2**26
_TRUSTED_EXPANSION = 30
_MOST_LAYERS = 3
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_ARCHIVES = {
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb"(?s).{257}ustar *\0",
}
# What packers add, and what comes with a data set but is not its data.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|Thumbs\.db$|desktop\.ini$)")
_DOCUMENTS = re.compile(
    r"(?i)\.(md|pdf|docx?|html?|png|jpe?g|names)$|"
    r"(?<![a-z])read[-_ ]?me(?![a-z])(?!.*\.(csv|tsv|xlsx?|jsonl?|parquet|xes)$)|"
    r"^(licen[cs]e|notice|copying)s?([-_ .](mit|apache|bsd|l?gpl|cc).*)?(\.(txt|rst|rtf))?$"
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
# Signs that bytes are not all Windows-1252: a run of high bytes, or a common sign in UTF-8.
_NOT_WESTERN = rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80"
# A byte that Windows-1252 defines, between ASCII. UTF-8 has no such byte.
_LONE_LETTER = rb"(?<![\x80-\xff])[^\0-\x7f\x81\x8d\x8f\x90\x9d](?![\x80-\xff])"


@dataclass(frozen=True)
class Source:
    """An input's unpacked bytes, and what to call it in messages."""

    name: str
    open: Callable[[], Any]
    """Gives the bytes from their start, each time."""
    stored_size: int
    """Before any unpacking."""
    path: Path | None = None
    """Where the bytes are, if they are a file as they stand."""
    _texts: dict[str | None, bytes] = field(default_factory=dict)

    @cached_property
    def head(self) -> bytes:
        with closing(self._pieces(HEAD_BYTES)) as pieces:
            return next(pieces, b"")

    @cached_property
    def content(self) -> bytes:
        # A file that is read in one piece needs no copy to join it.
        pieces = self._pieces(self.stored_size or _CHUNK_BYTES) if self.path else self.chunks()
        return b"".join(pieces)

    def utf8(self, encoding: str | None = None) -> bytes:
        """The text as UTF-8, without a byte-order mark."""
        if encoding not in self._texts:
            self._texts[encoding] = _to_utf8(self.content, encoding, self.name)
        return self._texts[encoding]

    def blocks(self, encoding: str | None = None) -> Generator[bytes, None, None]:
        """That text in blocks of whole lines. UTF-8 is streamed, and never held whole."""
        done = 0
        if encoding is None or encoding.lower() in ("utf-8", "utf8", "utf-8-sig"):
            for block in _whole_lines(self.chunks()):
                if not _is_utf8(block):
                    break
                done += len(block)
                yield _without_marks(block)
            else:
                return
        text = self.utf8(encoding)  # If it cannot be decoded, this says in which line.
        rest = io.BytesIO(_to_utf8(self.content[done:], encoding, self.name) if done else text)
        yield from _whole_lines(iter(partial(rest.read, _CHUNK_BYTES), b""))

    def chunks(self) -> Iterator[bytes]:
        """The bytes in pieces. A file that unpacks to far more than real data does is measured
        first, so that one over the limit is refused before it fills the memory.
        """
        size, trusted = 0, max(_TRUSTED_BYTES, _TRUSTED_EXPANSION * self.stored_size)
        # A reader that streams would spend long on such data before it reached that size.
        if not self.path and _TRUSTED_EXPANSION * len(zlib.compress(self.head)) < len(self.head):
            trusted = 0
        for chunk in self._pieces(_CHUNK_BYTES):
            if size <= trusted < (size := size + len(chunk)):
                sum(map(len, self._pieces(_CHUNK_BYTES)))
            yield chunk

    def _pieces(self, length: int) -> Generator[bytes, None, None]:
        size, cause = 0, "cannot read" if self.path else "the packed data is damaged or cut short"
        with explaining(f"{self.name}: {cause}"), self.open() as file:
            while piece := file.read(length):
                check_size(size := size + len(piece), self.name)
                yield piece


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Moves each cut between full chunks to the end of a line, unless that is over the limit."""
    rest = b""
    for chunk in chunks:
        # A last carriage return may be the first half of a line's end.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if len(chunk) < _CHUNK_BYTES or (not end and len(rest) > limits.MAX_LINE_BYTES):
            end = len(chunk)
        if end:
            yield b"".join([rest, memoryview(chunk)[:end]])
        rest = chunk[end:] if end else rest + chunk
    if rest:
        yield rest


def open_source(location: Location) -> Source:
    """A path, `-` for standard input, or an open file. Packing is known by the content."""
    member = None
    if isinstance(location, str) and location == "-":
        source = _held("standard input", sys.stdin.buffer)
    elif isinstance(location, str | os.PathLike):
        source, member = _at_path(os.fspath(location))
    else:
        source = _held(str(getattr(location, "name", "the input")), location)
    check_size(source.stored_size, source.name)
    for _ in range(_MOST_LAYERS + 1):
        if source.head.startswith(_GZIP):
            source = Source(source.name, partial(_gunzip, source), source.stored_size)
        elif source.head.startswith(_ZIP) and (inner := _unzipped(source, member)):
            source, member = inner, None
        else:
            break
    else:
        raise InputError(f"{source.name}: packed more than {_MOST_LAYERS} times over. Unpack it")
    for kind, signature in _OTHER_ARCHIVES.items():
        if re.match(signature, source.head):
            raise InputError(f"{source.name}: {kind} files are not read. Unpack it, or use zip")
    return source


def check_size(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"{name}: over the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked")


@contextmanager
def explaining(cause: str, errors: type[Exception] = Exception) -> Iterator[None]:
    """Makes a library's error ours. Given damaged bytes, most raise whatever those lead to."""
    try:
        yield
    except errors as error:
        if isinstance(error, InputError) or type(error) is MemoryError:
            raise
        raise InputError(f"{cause}: {getattr(error, 'strerror', None) or error}") from None


def _at_path(name: str) -> tuple[Source, str | None]:
    """The file, and the rest of a path that goes on inside a zip file."""
    with explaining(f"{name}: cannot read", OSError):
        path = Path(name).expanduser()
        if path.is_file():
            return Source(name, partial(path.open, "rb"), path.stat().st_size, path), None
        if archive := next((parent for parent in path.parents if parent.is_file()), None):
            source, _ = _at_path(str(archive))
            if source.head.startswith(_ZIP):
                return source, path.relative_to(archive).as_posix()
        with path.open("rb") as file:  # A pipe can be read only once.
            return _held(name, file), None


def _held(name: str, file: IO[Any]) -> Source:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        check_size(size := size + len(chunk), name)
    return Source(name, partial(io.BytesIO, b"".join(chunks)), size)


def _gunzip(packed: Source) -> Any:
    import gzip

    return gzip.open(packed.path or packed.open())


def _unzipped(source: Source, wanted: str | None) -> Source | None:
    """The wanted file, or the only one of data. None for a workbook."""
    import zipfile

    with explaining(f"{source.name}: not a readable xlsx or zip file: it is damaged or cut short"):
        archive = zipfile.ZipFile(io.BytesIO(source.content))
    sizes = {x.filename: x.file_size for x in archive.infolist() if not x.filename.endswith("/")}
    if wanted is None and _WORKBOOK_PARTS & sizes.keys():
        return None
    member = archive.getinfo(wanted if wanted in sizes else _data_file(sizes, source.name, wanted))
    name = f"{source.name}/{member.filename}"
    check_size(member.file_size, name)
    if member.flag_bits & 1:
        raise InputError(f"{name}: the zip file has a password. Unpack it first")
    # With the other methods, zipfile unpacks a block of any size at once.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: the zip file uses an unusual method. Unpack it first")
    return Source(name, partial(archive.open, member), source.stored_size)


def _data_file(sizes: dict[str, int], name: str, wanted: str | None) -> str:
    real = [path for path in sizes if not _CLUTTER.search(path)]
    data = [path for path in real if not _DOCUMENTS.search(PurePosixPath(path).name)] or real
    if not data:
        raise InputError(f"{name}: the zip file is empty")
    if wanted is None and len(data) == 1:
        if len(real) > 1:
            tell(f"Reading {data[0]} from the zip file.")
        return data[0]
    data.sort(key=lambda path: -sizes[path])
    cause = "holds several files" if wanted is None else f"holds no {wanted!r}"
    answers = [{"source": f"{name}/{path}"} for path in data] if Path(name).is_file() else []
    raise Unclear(f"{name}: the zip file {cause}. It has {', '.join(data[:20])}", answers)


def marked_encoding(content: bytes) -> str | None:
    """The one that a byte-order mark shows, or the NULs of UTF-16."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _to_utf8(content: bytes, encoding: str | None, source: str) -> bytes:
    """Besides UTF-8, only what Windows saves is read unasked: UTF-16, UTF-32 and Windows-1252."""
    if encoding is None and _is_utf8(content):
        return _without_marks(content)
    encoding = encoding or marked_encoding(content)
    codec = encoding or "latin-1"  # Enough to find the line of a NUL.
    if is_western := not encoding and b"\0" not in content:
        codec = "cp1252"
        if re.search(_NOT_WESTERN, content):  # Then it can only be single letters among UTF-8.
            codec = "utf-8"
            content = re.sub(_LONE_LETTER, lambda x: x[0].decode("cp1252").encode(), content)
    try:
        text = content.decode(codec)
    except UnicodeDecodeError as error:
        line = _last_line(error.object[: error.start].decode(encoding or "utf-8", "replace"))
        raise InputError(
            f"{source}, line {line}: the byte 0x{error.object[error.start]:02x} is not "
            f"{encoding or 'utf-8'} text. Name the file's encoding with --encoding, such as "
            "cp1250 (Polish, Czech), cp1251 (Cyrillic), gb18030 (Chinese) or cp932 (Japanese)"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{source}: there is no text encoding {encoding!r}") from None
    if "\0" in text:
        line = _last_line(text.partition("\0")[0])
        raise InputError(f"{source}, line {line}: a NUL character, so this is not a text file")
    if is_western:
        tell("The text is not all UTF-8, so it is read as Windows-1252. --encoding changes that.")
    return _without_marks(text.encode(errors="replace"))


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return b"\0" not in content
    # In pieces, since one accent makes Python copy all the text into wider characters.
    pieces = iter(partial(io.BytesIO(content).read, 2**14), b"")
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return b"\0" not in content


def _without_marks(text: bytes) -> bytes:
    """Joined files hold a byte-order mark in the middle, and old Windows files end with Ctrl-Z."""
    return (text.replace(codecs.BOM_UTF8, b"") if b"\xef" in text else text).rstrip(b"\x1a")


def _last_line(text: str) -> int:
    return len(re.findall(r"\r\n|\r|\n", text)) + 1
