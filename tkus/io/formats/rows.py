"""Collects the rows under a header into columns, for CSV and xlsx alike."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from operator import itemgetter
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, clean

HEADER_SEARCH_ROWS = 50
_BATCH_ROWS = 500  # Few enough to die young, before the garbage collector walks them.

NumberedRow = tuple[int, Sequence[Any]]


def collect(
    source: str, header: Sequence[Any], chosen: dict[str, int], rows: Iterable[NumberedRow]
) -> dict[str, Column]:
    numbers = array("I")
    codes = {role: array("I") for role in chosen}
    distinct: dict[str, dict[Any, int]] = {role: defaultdict(count().__next__) for role in chosen}
    data_rows = _data_rows(source, header, max(chosen.values()), rows)
    while batch := list(islice(data_rows, _BATCH_ROWS)):
        batch_numbers, cells = zip(*batch, strict=True)
        numbers.extend(batch_numbers)
        for role, index in chosen.items():
            codes[role].extend(map(distinct[role].__getitem__, map(itemgetter(index), cells)))

    def place(index: int) -> str:
        return f"{source}, row {numbers[index]}"

    return {
        role: Column(
            title=str(header[index]).strip(),
            place=place,
            codes=np.asarray(codes[role]),
            cells=list(map(clean, distinct[role])),
        )
        for role, index in chosen.items()
    }


def _data_rows(
    source: str, header: Sequence[Any], last_needed: int, rows: Iterable[NumberedRow]
) -> Iterator[NumberedRow]:
    """Without empty rows, and without the header where joined files repeat it."""
    width = len(header)
    for number, row in rows:
        if not (len(row) == width and clean(row[0]) is not None):
            if all(clean(cell) is None for cell in row):
                continue
            # An unquoted delimiter within a cell would move values into the wrong columns.
            if len(row) <= last_needed or any(clean(cell) is not None for cell in row[width:]):
                raise InputError(
                    f"{source}, row {number}: the header has {width} cells, but this row has "
                    f"{len(row)}"
                )
        if row != header:
            yield number, row
