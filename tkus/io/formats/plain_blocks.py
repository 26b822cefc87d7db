"""Reads a block of CSV lines with Arrow, if Python's `csv` module would read it just the same."""

import csv
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from tkus.io.formats.rows import Encoded

_LF, _CR, _SPACE, _QUOTE = b'\n\r "'
_TEXT_BY_NUMBER = pa.dictionary(pa.int32(), pa.string())
# A line without letters or digits, or one that starts as a code fence or a count of rows does.
_MAYBE_NO_ROW = re.compile(rb'(?<![^\r\n])(?:[^0-9A-Za-z\r\n]+(?![^\r\n])|[ "]*[(`])')


def encode(
    block: bytes, lines_above: int, delimiter: str, header: Sequence[str], indices: Collection[int]
) -> Encoded | None:
    """None unless every line is one whole row of data, with as many cells as the header."""
    if not (delimiter.isascii() and (lines := _count_plain_lines(block, delimiter))):
        return None
    names = list(map(str, range(len(header))))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(block) // 2 + 2**17),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                include_columns=[names[index] for index in indices],
                column_types=dict.fromkeys(names, _TEXT_BY_NUMBER),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines:
        return None
    columns = {index: _encoded(table[names[index]]) for index in indices}
    stripped = {index: set(map(str.strip, cells)) for index, (cells, _) in columns.items()}
    if all(header[index].strip() in cells for index, cells in stripped.items()):
        return None
    if all("" in cells for index, cells in stripped.items() if index) and _MAYBE_NO_ROW.search(
        block
    ):
        return None
    return Encoded(range(lines_above + 1, lines_above + lines + 1), columns)


def _count_plain_lines(block: bytes, delimiter: str) -> int:
    """0 if a line is too long for a cell, or a quote stands where the two readers differ."""
    text = np.frombuffer(block, np.uint8)
    is_end = text == _LF
    if b"\r" in block:
        is_end |= (text == _CR) & ~np.append(is_end[1:], False)
    is_end[-1:] = True
    ends = np.flatnonzero(is_end)
    if not len(ends) or np.diff(ends, prepend=-1).max() > csv.field_size_limit():
        return 0
    if b'"' in block:
        quotes = np.flatnonzero(text == _QUOTE)
        if _has_spaces_before_a_quote(text, quotes, delimiter):
            return 0
        # Arrow cuts the block at a line's end, and closes any quote that is open there.
        odd = np.flatnonzero(np.bincount(np.searchsorted(ends, quotes)) % 2)
        starts = np.append(0, ends + 1)
        lines = [block[starts[n] : starts[n + 1]].decode() for n in {*odd.tolist(), len(ends) - 1}]
        if not all(_is_whole_row(line, delimiter) for line in lines):
            return 0
    return len(ends)


def _has_spaces_before_a_quote(
    text: NDArray[np.uint8], quotes: NDArray[np.intp], delimiter: str
) -> bool:
    """Python skips the spaces at the start of a cell, and so takes such a quote as opening it."""
    places = quotes[quotes > 0] - 1
    places = places[text[places] == _SPACE] if delimiter != " " else places[:0]
    while len(places):
        if places[0] == 0 or np.isin(text[places - 1], [ord(delimiter), _LF, _CR]).any():
            return True
        places = places[text[places - 1] == _SPACE] - 1
    return False


def _is_whole_row(line: str, delimiter: str) -> bool:
    return len(list(csv.reader([line, "\n"], delimiter=delimiter))) == 2


def _encoded(column: Any) -> tuple[list[str], NDArray[np.integer]]:
    whole = column.unify_dictionaries().combine_chunks()
    codes = np.frombuffer(whole.indices.buffers()[1], np.int32, len(whole))
    return whole.dictionary.to_pylist(), codes
