"""Knows a file's format by its content, and loads the reader of that format alone."""

import re
from collections import Counter
from importlib import import_module
from itertools import pairwise
from typing import Any

from tkus.core.errors import InputError
from tkus.io.notes import doubt
from tkus.io.options import DELIMITERS, Options
from tkus.io.source import HEAD_BYTES, Source, marked_encoding

LAYOUT = ("delimiter", "sheet", "no_header", "sql")
# For each format of tables: what messages call it, its reader, and which of those options it takes.
_TABLES = {
    "delimited": ("a text file", "delimited.read_delimited", {"delimiter", "no_header"}),
    "xlsx": ("a workbook", "workbooks.read_xlsx", {"sheet", "no_header"}),
    "xls": ("a workbook", "workbooks.read_xls", {"sheet", "no_header"}),
    "parquet": ("a Parquet file", "parquet.read_parquet", {"no_header"}),
    "sqlite": ("a SQLite file", "sqlite.read_sqlite", {"sql"}),
    "json": ("a JSON file", "json_lines.read_json_lines", set()),
    "xes": ("an XES file", "xes.read_xes", set()),
    "access log": ("an access log", "text_logs.read_access_log", set()),
    "cspade": ("a file of cSPADE's rows", "text_logs.read_cspade", set()),
    "cspade without sizes": ("a file of cSPADE's rows", "text_logs.read_cspade", set()),
}
_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"SQLite format 3\0": "sqlite",
}
_REQUEST = r'(?:[^\s"]+ ){3,6}\[\d\d/\w{3}/\d{4}:[^\]]*\] "'
_XML = r"<(?:[?!]|log\b|html\b|table\b|[A-Za-z][\w:.-]*(?:\s+[\w:]+=|>(?:\n\s*)?<))"
_JSON = r'(?:(?://|```).*\s*)*(?:\[\s*)*\{\s*"|\[\s*\['
_LINES_TO_JUDGE = 200
_ENOUGH_LINES = 10  # For a layout to be no accident.

# Formats that would pass for words, plain sequences or CSV. The first are known by how they start.
_AS_CSV = "Save its data as CSV, with a header"
_AS_SPMF = "Write each sequence as SPMF does: 1 2 -1 3 -1 -2, or 1[5] 2[3] -1 3[4] -1 -2"
_OTHER_STARTS = {
    r"(?:\s*%.*\n)*+\s*(?i:@relation)\s": f"an ARFF file. {_AS_CSV}",
    r"\s*@(?:NAME|ATTRIBUTEDEF)=": "SPMF's time series or instances, which hold no items",
    r"%%MatrixMarket|%PDF-|\{\\rtf": f"a matrix or a document. {_AS_CSV}",
    r"%YAML|---\n+(?:-|\w+:)\s|(?:\w+:\n+ *)?- +\w+: ": f"YAML. {_AS_CSV}",
    r"(?:(?:--|/\*).*\n+)*+(?:CREATE TABLE|INSERT INTO|PRAGMA|BEGIN TRAN)": f"SQL. {_AS_CSV}",
    r"[>@].*\n+[A-Z]{10,}\n": f"FASTA or FASTQ. {_AS_SPMF}",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
}
# These are known by most of their lines, in which one space stands for any white space.
_NUMBER = r"-?\d[\d.]*"
_PAIRS = f"pairs of an item and a number, as in LIBSVM or SPMF's transactions. {_AS_SPMF}"
_BRACKETS = f"lists in brackets. {_AS_SPMF}"
_OTHER_LINES = {
    rf"\w+ ?: ?{_NUMBER} ?: ?{_NUMBER}(?::.*)?|\w+ [\w ]+: ?{_NUMBER} ?: ?{_NUMBER} [-\d. :]+": (
        "SPMF's utility transactions, items:total:utilities, which have no customer and no order"
    ),
    r".*#(?:SUP|UTIL)\w*:.*|[\d, ]+ ==> .*": "the patterns that a miner found, and not its input",
    rf"[-+]?\d[\d.,]*(?: qid:\d+)?(?: \d+:{_NUMBER})+|\d+,\d+(?: \d+,\d+)+": _PAIRS,
    rf"(?:[-<>\d ]* )?\d+\({_NUMBER}\)[-<>().\d ]*": f"SPMF's items with values. {_AS_SPMF}",
    r"[\w* ]+ -3 .* -2": "SPMF's multi-dimensional sequences. Remove each line's start, up to -3",
    r"\d+(?: \d+)+\|\d+": "SPMF's transactions with times, items|time, which have no customer",
    r"t # \d.*|v \d+ \d+|e \d+ \d+ \d+": "a database of graphs, as gSpan takes",
    r"(?:\w+:? )?(?:<[^<>({]*[({][^<>]*>|(?:[\[({][^\])}]*[\])}]+[-, ]*)+)": _BRACKETS,
    r"(?!.* -1)[^,;|]+? (?:-{0,2}>|=>|→) [^,;|]+": "steps between arrows. Put only spaces there",
    r'(?!.* -1)(\w+)=(?:"[^"]*"|\S+) (?!\1=)\w+=.*': f"a log of key=value pairs. {_AS_CSV}",
}
# These may just as well be words, such as the verses 1:1 1:2 or the steps [home] [cart].
_PERHAPS_OTHER_LINES = {
    rf"(?:\d+:{_NUMBER}(?: -[12])*(?: |$))+": _PAIRS,
    r"(?:[\[({][\w./:-]+[\])}](?: |$))+": _BRACKETS,
}


def open_table(source: Source, kind: str, options: Options) -> Any:
    """A `Table` or `Lists`. None for the formats that hold sequences, and no table."""
    if kind not in _TABLES:
        return None
    called, reader, taken = _TABLES[kind]
    options.refuse(source.name, called, *(option for option in LAYOUT if option not in taken))
    module, function = reader.split(".")
    return getattr(import_module(f"tkus.io.formats.{module}"), function)(source, options)


def recognise(source: Source, options: Options, may_be_pairs: bool = False) -> str:
    """Refuses the formats that are known but not read, unless a list of prices is expected."""
    for signature, kind in _SIGNATURES.items():
        if source.head.startswith(signature):
            return kind
    head = _roughly_decoded(source.head, options.encoding)
    # Names of items may fill the head, and much more.
    start = _data_lines(head) or _data_lines(_roughly_decoded(source.utf8(options.encoding)))
    first = start.partition("\n")[0].strip()
    if re.match(r"\d+\s*\[\d+\][ \t]+[-\d]", first):
        return "spmf"
    if first.startswith("<") and re.match(_XML, start):
        return "xes"
    if re.match(_JSON, start):
        return "json"
    may_guess = not (options.delimiter or options.no_header)
    if may_guess and re.match(_REQUEST, first):
        return "access log"
    is_header = any(delimiter in first for delimiter in ",;|")
    if re.search(r"^\d+\s*\[|\]\s*-[12](?:\s|$)", first if is_header else start):
        return "spmf"
    is_table = options.no_header or _has_cells(start, options.delimiter or DELIMITERS)
    if may_guess and not may_be_pairs:
        lines = [line.strip() for line in start.rstrip("\x1a").split("\n") if line.strip()]
        if len(source.head) == HEAD_BYTES and lines[1:]:
            lines.pop()  # It may be cut short.
        del lines[_LINES_TO_JUDGE:]
        _refuse_other_formats(source.name, head, lines, is_table)
        if cspade := _as_cspade(lines):
            return cspade
        if _are_comma_sequences(lines):
            return "comma spmf"
    if may_guess and _is_plain(first, start):
        return "plain spmf"
    if is_table:
        return "delimited"
    is_spmf = not first or re.search(r"\[\s*[-+]?\d[^\]]*\]|\0|(?<!\S)-[12](?!\S)", start)
    return "spmf" if is_spmf else "words"


def _roughly_decoded(content: bytes, encoding: str | None = None) -> str:
    try:
        text = content.decode(encoding or marked_encoding(content) or "utf-8", "replace")
    except (LookupError, ValueError):
        return ""
    return text.lstrip("\ufeff").replace("\r", "\n")


def _data_lines(text: str) -> str:
    """The first of them."""
    if any(mark in text for mark in "#%@"):
        text = re.sub(r"(?m)^[ \t]*[#%@].*", "", text)
    return text.lstrip()[:HEAD_BYTES]


def _refuse_other_formats(source: str, head: str, lines: list[str], is_table: bool) -> None:
    def fits(pattern: str) -> bool:
        matches = (bool(re.fullmatch(pattern, " ".join(line.split()))) for line in lines)
        first = next(matches, False)
        # A table's cells may hold anything, but then its header does not match.
        return (first or not is_table) and first + sum(matches) > len(lines) / 2

    found = [kind for pattern, kind in _OTHER_STARTS.items() if re.match(pattern, head)]
    if not found and (perhaps := next(filter(fits, _PERHAPS_OTHER_LINES), None)):
        doubt(f"{source}: each word is an item, but they may be {_PERHAPS_OTHER_LINES[perhaps]}")
    elif found := found or [kind for pattern, kind in _OTHER_LINES.items() if fits(pattern)]:
        raise InputError(f"{source}: this format is not read. It is {found[0]}")


def cspade_cells(line: str) -> list[str]:
    """What follows the first cell separates them all."""
    mark = re.match(r"[^\s,;]+([,;])", line := line.replace('"', "").strip(" \t,;"))
    return [cell.strip() for cell in line.split(mark[1])] if mark else line.split()


def _as_cspade(lines: list[str]) -> str | None:
    """Each of its lines is a sequence, a time, perhaps a size, and that many items."""
    rows = [cspade_cells(line) for line in lines if not line.startswith("sequenceID")]
    timed = [row for row in rows if len(row) > 2 and re.fullmatch(r"\d{1,19}(\.\d+)?", row[1])]
    is_ragged = len(set(map(len, timed))) > 1
    is_delimited = any(mark in line for line in lines[:1] for mark in DELIMITERS)
    if any("-1" in row or "-2" in row for row in rows) or (is_delimited and not is_ragged):
        return None
    rises = [float(a[1]) < float(b[1]) for a, b in pairwise(timed) if a[0] == b[0]]
    is_ordered = bool(rises) and all(rises)
    sizes = [row[2] for row in timed if row[2] == str(len(row) - 3)]
    # A few lines may fit by chance. Among many, those that do not fit are faults.
    do_fit = len(sizes) == len(rows) or len(sizes) > max(len(rows) / 2, 3)
    if do_fit and (is_ordered or (len(sizes) > 2 and len(set(sizes)) > 1)):
        return "cspade"
    is_numbered = len(timed) == len(rows) and all(row[0].isdigit() for row in rows)
    is_clear = len(rises) >= _ENOUGH_LINES or not any(row[2].isdigit() for row in timed)
    if is_numbered and is_ordered and is_ragged and is_clear and not is_delimited:
        return "cspade without sizes"
    return None


def _are_comma_sequences(lines: list[str]) -> bool:
    """Whole numbers, on lines that differ in length too often to be a table with a few faults."""
    if not lines or not all(re.fullmatch(r"\d+(?: ?, ?\d+)*", line) for line in lines):
        return False
    return max(Counter(line.count(",") for line in lines).values()) <= 2 / 3 * len(lines)


def _is_plain(first: str, start: str) -> bool:
    if re.search(r"^<\d+> |\s-1\s+-2$|^[^,;|\t]* -[12](?: |$)", first):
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
