"""Collects the rows under a header into columns, for CSV and workbooks alike."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, clean
from tkus.io.logs.table import Table, titles_of

HEADER_SEARCH_ROWS = 50
BATCH_ROWS = 500  # Few enough to die young, before the garbage collector walks them.

Row = Sequence[Any]
Batch = tuple[Sequence[int], Sequence[Row]]
"""The numbers of some rows, and the rows."""

# A code fence, and the count that database shells print.
_FRAMING = re.compile(r"```\w*|\(\d+ rows?(?: affected)?\)")
_RAGGED_ROWS_TO_LIST = 5


def table_of_rows(
    source: str,
    header: Row,
    batches: Callable[[], Iterator[Batch]],
    has_header: bool,
    likely_mark: str | None = None,
) -> Table:
    """`batches` gives the rows below the header, anew each time."""
    titles = titles_of(header, by_number=not has_header)

    @cache
    def first_rows() -> Sequence[Row]:
        with suppress(StopIteration):
            return [row for row in next(batches())[1] if row != header or not has_header]
        return []

    def sample(index: int) -> list[Any]:
        return [clean(row[index]) for row in first_rows() if index < len(row)]

    def read(indices: Collection[int]) -> dict[int, Column]:
        repeated = header if has_header else None
        rows = _data_rows(source, repeated, len(header), max(indices), batches())
        return _columns(source, titles, indices, rows)

    return Table(source=source, titles=titles, sample=sample, read=read, likely_mark=likely_mark)


def _columns(
    source: str, titles: list[str], indices: Collection[int], batches: Iterable[Batch]
) -> dict[int, Column]:
    numbers = array("I")
    codes = {index: array("I") for index in indices}
    distinct: dict[int, dict[Any, int]] = {i: defaultdict(count().__next__) for i in indices}
    for batch_numbers, rows in batches:
        numbers.extend(batch_numbers)
        for index in indices:
            codes[index].extend(map(distinct[index].__getitem__, map(itemgetter(index), rows)))

    def place(index: int) -> str:
        return f"{source}, row {numbers[index]}"

    return {
        i: Column(titles[i], place, np.asarray(codes[i]), list(map(clean, distinct[i])))
        for i in indices
    }


def _data_rows(
    source: str, header: Row | None, width: int, last_needed: int, batches: Iterable[Batch]
) -> Iterator[Batch]:
    """Without empty rows, and without the header where joined files repeat it."""
    ragged: list[tuple[int, int]] = []
    for numbers, rows in batches:
        is_regular = set(map(len, rows)) == {width} and header not in rows
        if is_regular and None not in map(clean, set(map(itemgetter(0), rows))):
            yield numbers, rows
            continue
        kept = []
        for number, row in zip(numbers, rows, strict=True):
            if len(row) == width and clean(row[0]) is not None and row != header:
                kept.append((number, row))
                continue
            filled = [index for index, cell in enumerate(row) if clean(cell) is not None]
            if not filled or row == header or (filled == [0] and _FRAMING.fullmatch(str(row[0]))):
                continue
            # An unquoted delimiter within a cell would move values into the wrong columns.
            if len(row) <= last_needed or filled[-1] >= width:
                ragged.append((number, len(row)))
            else:
                kept.append((number, row))
        yield [number for number, _ in kept], [row for _, row in kept]
    if ragged:
        (number, length), *others = ragged
        listed = ", ".join(str(other) for other, _ in others[:_RAGGED_ROWS_TO_LIST])
        more = f". Rows like this: {len(ragged):,}, the next at {listed}" if others else ""
        raise InputError(
            f"{source}, row {number}: the {'header' if header else 'first row'} has {width} "
            f"cells, but this row has {length}{more}"
        )
