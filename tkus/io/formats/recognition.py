"""Knows a file's format by its content, and loads only that format's reader."""

import re
from enum import Enum, auto
from typing import TYPE_CHECKING

from tkus.io.decoding import marked_encoding
from tkus.io.options import DELIMITERS, Options
from tkus.io.source import Source

if TYPE_CHECKING:
    from tkus.io.logs.table import Table


class Format(Enum):
    SPMF = auto()
    PLAIN_SPMF = auto()
    WORDS = auto()
    DELIMITED = auto()
    ACCESS_LOG = auto()
    SQLITE = auto()
    JSON = auto()
    PARQUET = auto()
    XES = auto()
    XLS = auto()
    XLSX = auto()


_SIGNATURES = {b"PK\x03\x04": Format.XLSX, b"PAR1": Format.PARQUET, b"\xd0\xcf\x11\xe0": Format.XLS}
_REQUEST = re.compile(r'(?:[^\s"]+ ){3,6}\[\d\d/\w{3}/\d{4}:[^\]]*\] "')


def recognise(source: Source, options: Options) -> Format:
    if kind := _SIGNATURES.get(source.head[:4]):
        return kind
    if source.head.startswith(b"SQLite format 3\0"):
        return Format.SQLITE
    start = _data_lines(source.head, options)
    if not start:  # Names of items may fill the head, and much more.
        start = _data_lines(source.utf8(options.encoding), Options())
    first = start.partition("\n")[0].strip()
    if re.match(r"\d+\s*\[\d+\][ \t]+[-\d]", first):
        return Format.SPMF
    if re.match(r"<(?:[?!]|log\b|html\b|table\b)", start):
        return Format.XES
    if re.match(r'(?:(?://|```).*\s*)*(?:\[\s*)*\{\s*"|\[\s*\[', start):
        return Format.JSON
    if not (options.delimiter or options.no_header) and _REQUEST.match(first):
        return Format.ACCESS_LOG
    is_header = any(delimiter in first for delimiter in ",;|")
    if re.search(r"\]\s*-[12](?:\s|$)", first if is_header else start) or re.match(
        r"\d+\s*\[", start
    ):
        return Format.SPMF
    if not (options.delimiter or options.no_header) and _is_plain(first, start):
        return Format.PLAIN_SPMF
    if options.no_header or _has_cells(start, options.delimiter or DELIMITERS):
        return Format.DELIMITED
    is_spmf = not first or re.search(r"\[\s*[-+]?\d[^\]]*\]|\0|(?<!\S)-[12](?!\S)", start)
    return Format.SPMF if is_spmf else Format.WORDS


def open_table(source: Source, kind: Format, options: Options) -> "Table | None":
    """None for the formats that hold sequences, and no table."""
    if kind in (Format.SPMF, Format.PLAIN_SPMF, Format.WORDS):
        return None
    if kind is not Format.SQLITE:
        options.refuse(source.name, "not a SQLite file", "sql")
    if kind is Format.XLSX:
        from tkus.io.formats.xlsx import read_xlsx as read
    elif kind is Format.XLS:
        from tkus.io.formats.xls import read_xls as read
    elif kind is Format.PARQUET:
        from tkus.io.formats.parquet import read_parquet as read
    elif kind is Format.XES:
        from tkus.io.formats.xes import read_xes as read
    elif kind is Format.JSON:
        from tkus.io.formats.json_lines import read_json_lines as read
    elif kind is Format.SQLITE:
        from tkus.io.formats.sqlite import read_sqlite as read
    elif kind is Format.ACCESS_LOG:
        from tkus.io.formats.access_log import read_access_log as read
    else:
        from tkus.io.formats.delimited import read_delimited as read
    return read(source, options)


def _data_lines(content: bytes, options: Options) -> str:
    """The first of them, roughly decoded."""
    try:
        text = content.decode(options.encoding or marked_encoding(content) or "utf-8", "replace")
    except (LookupError, ValueError):
        return ""
    text = text.lstrip("\ufeff").replace("\r", "\n")
    if any(mark in text for mark in "#%@"):
        text = re.sub(r"(?m)^[ \t]*[#%@].*", "", text)
    return text.lstrip()[: 2**14]


def _is_plain(first: str, start: str) -> bool:
    if re.search(r"\s-1\s+-2$|^[^,;|\t]* -[12](?: |$)", first):
        return True
    if not re.fullmatch(r"[-\d\s]*", start.rstrip("\x1a")) or re.search(r"\d-", start):
        return False
    # Numbers between tabs, as many on every line, are a table.
    widths = {line.count("\t") for line in start.splitlines()[:-1] if line}
    return bool(first) and (len(widths) != 1 or widths == {0})


def _has_cells(start: str, delimiters: str) -> bool:
    """A comma here and there, among lines of words, makes no table."""
    split = [any(mark in line for mark in delimiters) for line in start.splitlines() if line]
    return any(split) and (split[0] or '"' in start or sum(split) >= len(split) / 10)
