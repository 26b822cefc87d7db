"""Reads event logs from CSV and TSV."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.formats.rows import HEADER_SEARCH_ROWS, NumberedRow, collect
from tkus.io.logs.event_log import Log
from tkus.io.logs.headers import header_rank
from tkus.io.logs.roles import choose_columns
from tkus.io.options import Options

DELIMITERS = ",;\t|"
_LONGEST_HEADER = 100_000


def read_delimited(text: bytes, source: str, options: Options, has_prices: bool) -> Log:
    options.refuse(source, "a text file", "sheet")
    _refuse_long_lines(text, source)
    start, delimiter, header = _find_header(text, options)
    chosen = choose_columns(header, options, source, has_prices)
    columns = collect(source, header, chosen, _rows(text, source, start, delimiter))
    # A file with commas between its cells writes 1.234 for a fraction. Others may mean thousands.
    return Log(source, columns, likely_mark="." if delimiter == "," else None)


def _lines(text: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")


def _refuse_long_lines(text: bytes, source: str) -> None:
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        window = start, start + limits.MAX_LINE_BYTES + 1
        end = max(text.rfind(b"\n", *window), text.rfind(b"\r", *window))
        if end < 0:
            raise InputError(
                f"{source}, row {len(text[:start].splitlines()) + 1}: the line is longer than "
                f"the limit of {limits.MAX_LINE_BYTES:,} bytes"
            )
        start = end + 1


def _find_header(text: bytes, options: Options) -> tuple[int, str, list[str]]:
    """The line and delimiter that name the most roles, and of those the first."""
    candidates = [
        (number, delimiter, next(csv.reader([line[:_LONGEST_HEADER]], **_dialect(delimiter)), []))
        for number, line in enumerate(islice(_lines(text), HEADER_SEARCH_ROWS), start=1)
        for delimiter in options.delimiter or DELIMITERS
    ]
    return max(candidates, key=lambda c: header_rank(c[2], options), default=(0, ",", []))


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": delimiter != " "}


def _rows(text: bytes, source: str, start: int, delimiter: str) -> Iterator[NumberedRow]:
    """A row's number is that of the line on which it starts."""
    reader = csv.reader(islice(_lines(text), start, None), **_dialect(delimiter))
    number = start + 1
    try:
        for row in reader:
            if start + reader.line_num > number:
                _refuse_runaway_quote(row, delimiter, f"{source}, row {number}")
            yield number, row
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {number}: {error}. Is a quote left open?") from None


def _refuse_runaway_quote(row: list[str], delimiter: str, place: str) -> None:
    """A cell may span lines, but one that holds whole rows comes from a stray quote."""
    for cell in row:
        _, *later_lines = cell.splitlines() or [""]
        if later_lines and cell.count(delimiter) >= max(len(row) - 1, 3):
            raise InputError(f"{place}: a quote is left open, and swallows the rows after it")
