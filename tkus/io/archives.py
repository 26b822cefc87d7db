"""Opens gzip files, and the one data file of a zip file."""

import gzip
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.notes import tell

# What packers add, and what comes with a data set but is not its data.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|Thumbs\.db$|desktop\.ini$)")
_DOCUMENTS = re.compile(
    r"(?i)\.(md|pdf|docx?|html?|png|jpe?g|names)$|"
    r"(?<![a-z])read[-_ ]?me(?![a-z])(?!.*\.(csv|tsv|xlsx?|jsonl?|parquet|xes)$)|"
    r"^(licen[cs]e|notice|copying)s?([-_ .](mit|apache|bsd|l?gpl|cc).*)?(\.(txt|rst|rtf))?$"
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (
    *(zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, struct.error),
    *(EOFError, NotImplementedError, OverflowError, ValueError),
)


@contextmanager
def _explaining_damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name}: {kind} is damaged or cut short ({error})") from None


@contextmanager
def gunzip(open_packed: Callable[[], Any], name: str) -> Iterator[Any]:
    with _explaining_damage(name, "the gzip data"), open_packed() as packed:
        yield gzip.GzipFile(fileobj=packed, mode="rb")


@contextmanager
def unzip(content: bytes, member: zipfile.ZipInfo, name: str) -> Iterator[Any]:
    if member.flag_bits & 1:
        raise InputError(f"{name}: the zip file has a password. Unpack it first")
    # With the other methods, zipfile unpacks a block of any size at once.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: the zip file uses an unusual method. Unpack it first")
    with _explaining_damage(name, "the zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        yield archive.open(member)


def _members(content: bytes, name: str) -> list[zipfile.ZipInfo]:
    with _explaining_damage(name, "not a readable xlsx or zip file: it"):
        listed = zipfile.ZipFile(io.BytesIO(content)).infolist()
    return [member for member in listed if not member.filename.endswith("/")]


def choose_member(content: bytes, name: str, wanted: str | None) -> zipfile.ZipInfo | None:
    """The file to read: the wanted one, or the only one of data. None for a workbook."""
    files = {member.filename: member for member in _members(content, name)}
    if wanted in files:
        return files[str(wanted)]
    if wanted is None and _WORKBOOK_PARTS & files.keys():
        return None
    real = [path for path in files if not _CLUTTER.search(path)]
    data = [path for path in real if not _DOCUMENTS.search(PurePosixPath(path).name)] or real
    if not data:
        raise InputError(f"{name}: the zip file is empty")
    if wanted is None and len(data) == 1:
        if len(real) > 1:
            tell(f"Reading {data[0]} from the zip file.")
        return files[data[0]]
    data.sort(key=lambda path: -files[path].file_size)
    cause = "holds several files" if wanted is None else f"holds no {wanted!r}"
    answers = [{"source": f"{name}/{path}"} for path in data] if Path(name).is_file() else []
    raise Unclear(f"{name}: the zip file {cause}. It has {', '.join(data[:20])}", answers)
