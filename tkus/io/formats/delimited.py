"""Reads tables from CSV and TSV.

Python's `csv` module defines what a file means. In a long file, each block of lines that is plain
enough goes through Arrow's reader instead, which gives the same cells much faster.
"""

import csv
import io
from collections import Counter
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, suppress
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.formats.rows import BATCH_ROWS, HEADER_SEARCH_ROWS, Batch, Encoded, table_of_rows
from tkus.io.logs.headers import header_rank
from tkus.io.logs.table import Table
from tkus.io.options import DELIMITERS, Options
from tkus.io.source import Source

_LONGEST_HEADER = 100_000
_TALLEST_HEADER = 20
_WORTH_IMPORTING_ARROW = 7 * 2**20  # Bytes, below which that import costs more than it saves.


class _Header(NamedTuple):
    lines_above: int
    height: int
    delimiter: str
    cells: list[str]


def read_delimited(source: Source, options: Options) -> Table:
    with closing(source.blocks(options.encoding)) as blocks:
        _refuse_long_lines(first := next(blocks, b""), 0, source.name)
        size = source.stored_size
        if size < _WORTH_IMPORTING_ARROW:  # It may be packed.
            size = len(first) + len(next(blocks, b""))
    header = _find_header(first, options)
    is_one_cell = len(header.cells) == 1
    if options.no_header and not options.delimiter and is_one_cell and " " in header.cells[0]:
        cause = f"{source.name}: no comma, semicolon, tab or bar separates cells"
        raise Unclear(cause, [{"delimiter": " "}])
    lines_above = header.lines_above + (0 if options.no_header else header.height)
    offset = sum(len(line.encode()) for line in islice(_lines(first), lines_above))

    def batches(indices: Collection[int]) -> Iterator[Batch | Encoded]:
        with closing(source.blocks(options.encoding)) as blocks:
            # The first rows are often all that is wanted, and then nothing is unpacked again.
            body = chain([first[offset:]], islice(blocks, 1, None))
            by_arrow = indices if size >= _WORTH_IMPORTING_ARROW else ()
            yield from _batches(source.name, body, lines_above, header, by_arrow)

    # A file with commas between its cells writes 1.234 for a fraction. Others may mean thousands.
    mark, has_header = "." if header.delimiter == "," else None, not options.no_header
    return table_of_rows(source.name, header.cells, batches, has_header, likely_mark=mark)


def _lines(text: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")


def _refuse_long_lines(block: bytes, lines_above: int, source: str) -> None:
    start = 0
    while len(block) - start > limits.MAX_LINE_BYTES:
        window = start, start + limits.MAX_LINE_BYTES + 1
        end = max(block.rfind(b"\n", *window), block.rfind(b"\r", *window))
        if end < 0:
            raise InputError(
                f"{source}, row {lines_above + len(block[:start].splitlines()) + 1}: the line is "
                f"longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
            )
        start = end + 1


def _find_header(block: bytes, options: Options) -> _Header:
    """The row and delimiter that name the most roles, and of those the first.

    Without a header, it is the first row of the commonest shape.
    """
    lines = [line[:_LONGEST_HEADER] for line in islice(_lines(block), HEADER_SEARCH_ROWS)]
    candidates = [
        _row_at(lines, start, delimiter)
        for start in range(len(lines))
        for delimiter in options.delimiter or DELIMITERS
    ]
    shapes = Counter((row.delimiter, len(row.cells)) for row in candidates if row.cells[1:])

    def rank(row: _Header) -> tuple[int, ...]:
        roles, filled = (0, 0) if options.no_header else header_rank(row.cells, options)
        # One word, such as a page called Search, does not make a row of data the header.
        shape = shapes[row.delimiter, len(row.cells)], len(row.cells)
        return (roles, filled) if roles > 1 else (0, *shape)

    return max(candidates, key=rank, default=_Header(0, 1, ",", []))


def _row_at(lines: list[str], start: int, delimiter: str) -> _Header:
    """A title may wrap within its quotes. A quote that is not closed properly ends at its line."""
    with suppress(csv.Error):
        reader = csv.reader(lines[start:][:_TALLEST_HEADER], strict=True, **_dialect(delimiter))
        cells = next(reader)
        return _Header(start, reader.line_num, delimiter, cells)
    return _Header(start, 1, delimiter, next(csv.reader([lines[start]], **_dialect(delimiter))))


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": delimiter != " "}


def _batches(
    source: str, body: Iterator[bytes], lines_above: int, header: _Header, indices: Collection[int]
) -> Iterator[Batch | Encoded]:
    """A row's number is that of the line on which it starts. Arrow may read these columns."""
    unfinished = b""
    read: Iterator[tuple[bytes, Any]] = zip(body, repeat(None))
    if indices:
        from tkus.io.formats import plain_blocks

        read = plain_blocks.arrow_blocks(body, header.delimiter, header.cells, indices)
    tables: list[Any] = []
    for block, table in chain(read, [(b"", None)]):
        if table is not None and not unfinished:
            tables.append(table)
            continue
        if tables:
            yield (batch := plain_blocks.encoded(tables, lines_above))
            lines_above += len(batch.numbers)
        if block:
            _refuse_long_lines(block := unfinished + block, lines_above, source)
            parsed = _parsed(block, lines_above, header.delimiter, source)
            lines_above, unfinished = yield from parsed
    if unfinished:
        cause = "a quote is left open at the end. Is the file cut short?"
        raise InputError(f"{source}, row {lines_above + 1}: {cause}")


def _parsed(
    block: bytes, lines_above: int, delimiter: str, source: str
) -> Generator[Batch, None, tuple[int, bytes]]:
    """Returns the number of lines done, and the last row's text if a quote in it is still open."""
    # A last, empty line is a row of its own, unless an open quote takes it in.
    reader = csv.reader(chain(_lines(block), "\n"), **_dialect(delimiter))
    held = Batch([], [])
    while True:
        first = lines_above + reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error as error:
            number = first + sum(_height(row) for row in rows)
            raise InputError(f"{source}, row {number}: {error}. Is a quote left open?") from None
        if not rows:
            break
        yield held
        numbers: range | list[int] = range(first, lines_above + reader.line_num + 1)
        if len(numbers) != len(rows):
            numbers = list(_starts(rows, first, delimiter, source))
        held = Batch(numbers, rows)
    yield Batch(held.numbers[:-1], held.rows[:-1])
    done = held.numbers[-1] - 1
    unfinished = islice(_lines(block), done - lines_above, None) if held.rows[-1] else ()
    return done, "".join(unfinished).encode()


def _height(row: list[str]) -> int:
    text = " ".join(row)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def _starts(rows: list[list[str]], number: int, delimiter: str, source: str) -> Iterator[int]:
    """A cell may span lines, but one that holds whole rows comes from a stray quote."""
    for row in rows:
        height, least = _height(row), max(len(row) - 1, 3)
        if height > 1 and any(c.splitlines()[1:] and c.count(delimiter) >= least for c in row):
            cause = "a quote is left open, and swallows the rows after it"
            raise InputError(f"{source}, row {number}: {cause}")
        yield number
        number += height
