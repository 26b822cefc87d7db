"""Reads blocks of CSV lines with Arrow, where Python's `csv` module would read just the same."""

import csv
import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tkus.io.amounts import Codes
from tkus.io.formats.rows import Encoded

_LF, _CR, _SPACE, _QUOTE = b'\n\r "'
_MOST_THREADS = 4
_PIECE_BYTES = 2**19  # Few enough to stay in the cache while they are compared.
_TEXT_BY_NUMBER = pa.dictionary(pa.int32(), pa.string())
# A line without letters or digits, or one that starts as a code fence or a count of rows does.
_MAYBE_NO_ROW = re.compile(rb'(?<![^\r\n])(?:[^0-9A-Za-z\r\n]+(?![^\r\n])|[ "]*[(`])')


def arrow_blocks(
    blocks: Iterator[bytes], delimiter: str, header: Sequence[str], indices: Collection[int]
) -> Iterator[tuple[bytes, Any]]:
    """Each block with its Arrow table, or with None if it is not plain. A few are read at once."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    ahead: deque[tuple[bytes, Future[Any]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for block in blocks:
            ahead.append((block, pool.submit(_table, block, delimiter, header, indices)))
            if len(ahead) > threads:
                block, table = ahead.popleft()
                yield block, table.result()
        yield from ((block, table.result()) for block, table in ahead)


def encoded(tables: list[Any], lines_above: int) -> Encoded:
    """The rows of the tables of consecutive blocks. The list is emptied, to free their memory."""
    numbers = range(lines_above + 1, lines_above + sum(map(len, tables)) + 1)

    def distinct(name: str) -> tuple[list[str], Codes]:
        column = pa.chunked_array([table[name].chunk(0) for table in tables]).combine_chunks()
        codes = np.frombuffer(column.indices.buffers()[1], np.int32, len(column))
        return column.dictionary.to_pylist(), codes

    names = tables[0].column_names
    with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as pool:
        columns = dict(zip(map(int, names), pool.map(distinct, names), strict=True))
    tables.clear()
    pa.default_memory_pool().release_unused()
    return Encoded(numbers, columns)


def _table(block: bytes, delimiter: str, header: Sequence[str], indices: Collection[int]) -> Any:
    """None unless every line is one whole row of data, with as many cells as the header."""
    if not (delimiter.isascii() and (lines := _count_plain_lines(block, delimiter))):
        return None
    names = list(map(str, range(len(header))))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=len(block) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                include_columns=[names[index] for index in indices],
                column_types=dict.fromkeys(names, _TEXT_BY_NUMBER),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines or table[0].num_chunks != 1:
        return None
    cells = {index: table[names[index]].chunk(0).dictionary for index in indices}
    fewest_first = sorted(indices, key=lambda index: len(cells[index]))

    def holds(index: int, text: str) -> bool:
        return text.strip() in map(str.strip, cells[index].to_pylist())

    may_repeat_header = all(holds(index, header[index]) for index in fewest_first)
    may_have_no_row = all(holds(index, "") for index in fewest_first if index)
    return None if may_repeat_header or (may_have_no_row and _MAYBE_NO_ROW.search(block)) else table


def _count_plain_lines(block: bytes, delimiter: str) -> int:
    """0 if a line may be too long for a cell, or a quote stands where the two readers differ."""
    text, step = np.frombuffer(block, np.uint8), min(csv.field_size_limit() // 2, _PIECE_BYTES)
    for start in range(0, len(block) - step, step):
        if block.find(b"\n", start, start + step) < 0 > block.find(b"\r", start, start + step):
            return 0
    has_returns, has_quotes = b"\r" in block, b'"' in block and delimiter != " "
    lines = 1
    for start in range(0, len(text) - 1, _PIECE_BYTES):
        piece = text[start : start + _PIECE_BYTES + 1]
        these, following = piece[:-1], piece[1:]
        lines += int(np.count_nonzero(these == _LF))
        if has_returns:
            lines += int(np.count_nonzero((these == _CR) & (following != _LF)))
        if has_quotes:
            before_quotes = start + np.flatnonzero(following == _QUOTE)
            if _begin_a_cell(text, before_quotes[text[before_quotes] == _SPACE], delimiter):
                return 0
    # Arrow closes a quote that is still open at the end.
    last = [line.decode(errors="replace") for line in block[-2 * step :].splitlines(True)[-1:]]
    return lines if len(list(csv.reader([*last, "\n"], delimiter=delimiter))) == 2 else 0


def _begin_a_cell(text: NDArray[np.uint8], spaces: Codes, delimiter: str) -> bool:
    """Python skips the spaces at the start of a cell, and so takes a quote there as opening it."""
    while len(spaces):
        before = text[spaces - 1]
        if spaces[0] == 0 or not {ord(delimiter), _LF, _CR}.isdisjoint(before.tolist()):
            return True
        spaces = spaces[before == _SPACE] - 1
    return False
