"""Reads tables from CSV and TSV."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.formats.rows import BATCH_ROWS, HEADER_SEARCH_ROWS, Batch, table_of_rows
from tkus.io.logs.headers import header_rank
from tkus.io.logs.table import Table
from tkus.io.options import DELIMITERS, Options
from tkus.io.source import Source

_LONGEST_HEADER = 100_000


def read_delimited(source: Source, options: Options) -> Table:
    options.refuse(source.name, "a text file", "sheet")
    text = source.utf8(options.encoding)
    _refuse_long_lines(text, source.name)
    number, delimiter, header = _find_header(text, options)
    if options.no_header and not options.delimiter and len(header) == 1 and " " in header[0]:
        cause = f"{source.name}: no comma, semicolon, tab or bar separates cells"
        raise Unclear(cause, [{"delimiter": " "}])
    batches = partial(_batches, text, source.name, number - options.no_header, delimiter)
    # A file with commas between its cells writes 1.234 for a fraction. Others may mean thousands.
    likely_mark = "." if delimiter == "," else None
    return table_of_rows(source.name, header, batches, not options.no_header, likely_mark)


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
    """The line and delimiter that name the most roles, and of those the first.

    Without a header, it is the first line of the commonest shape.
    """
    candidates = [
        (number, delimiter, next(csv.reader([line[:_LONGEST_HEADER]], **_dialect(delimiter)), []))
        for number, line in enumerate(islice(_lines(text), HEADER_SEARCH_ROWS), start=1)
        for delimiter in options.delimiter or DELIMITERS
    ]
    shapes = Counter((delimiter, len(cells)) for _, delimiter, cells in candidates if cells[1:])

    def rank(candidate: tuple[int, str, list[str]]) -> tuple[int, ...]:
        _, delimiter, cells = candidate
        shape = shapes[delimiter, len(cells)], len(cells)
        roles, filled = (0, 0) if options.no_header else header_rank(cells, options)
        # One word, such as a page called Search, does not make a row of data the header.
        return (roles, filled) if roles > 1 else (0, *shape)

    return max(candidates, key=rank, default=(1, ",", []))


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": delimiter != " "}


def _batches(text: bytes, source: str, skipped: int, delimiter: str) -> Iterator[Batch]:
    """A row's number is that of the line on which it starts."""
    # A last, empty line is a row of its own, unless an open quote takes it in.
    reader = csv.reader(chain(islice(_lines(text), skipped, None), "\n"), **_dialect(delimiter))
    last_row, last_number = [], 0
    while True:
        first = skipped + reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error as error:
            number = first + sum(_height(row) for row in rows)
            raise InputError(f"{source}, row {number}: {error}. Is a quote left open?") from None
        if not rows:
            break
        numbers: range | list[int] = range(first, skipped + reader.line_num + 1)
        if len(numbers) != len(rows):
            numbers = list(_starts(rows, first, delimiter, source))
        last_row, last_number = rows[-1], numbers[-1]
        yield numbers, rows
    if last_row:
        raise InputError(
            f"{source}, row {last_number}: a quote is left open at the end. Is the file cut short?"
        )


def _height(row: list[str]) -> int:
    text = " ".join(row)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def _starts(rows: list[list[str]], number: int, delimiter: str, source: str) -> Iterator[int]:
    """A cell may span lines, but one that holds whole rows comes from a stray quote."""
    for row in rows:
        if (height := _height(row)) > 1:
            for cell in row:
                if cell.splitlines()[1:] and cell.count(delimiter) >= max(len(row) - 1, 3):
                    raise InputError(
                        f"{source}, row {number}: a quote is left open, and swallows the rows "
                        "after it"
                    )
        yield number
        number += height
