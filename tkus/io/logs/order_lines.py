"""Fills in the cells that a shop writes on an order's first line only, such as its status."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import Column
from tkus.io.logs.headers import ranked
from tkus.io.logs.table import Table
from tkus.io.logs.vocabulary import letters
from tkus.io.notes import tell

_ENOUGH_ORDERS = 5
_EXCEPTIONS = 0.05


def filled_down(table: Table, index: int) -> Column:
    """The column as it is, unless it is empty on all lines of an order but the first."""
    column = table.column(index)
    if None not in column.cells:
        return column
    is_filled = ~column.is_empty()
    for key in (key for group in ranked("order key", table.titles) for key in group):
        if _first_lines_only(table, index, key) is False:
            continue
        first = _first_lines(table, key)
        is_later = first != np.arange(len(first))
        heads = np.unique(first[is_later])
        count = np.count_nonzero(is_filled[heads])
        if not count or np.count_nonzero(is_filled[is_later]) > _EXCEPTIONS * count:
            continue
        # A cell that few orders have, such as a coupon, could be on first lines by chance.
        is_of_a_line = re.match("line|item|product", letters(column.title))
        has_company = any(_first_lines_only(table, other, key) for other in table if other != index)
        if count >= min(_ENOUGH_ORDERS, len(heads) / 2) or (has_company and not is_of_a_line):
            tell(
                f"{table.name(index)!r} stands on the first line of each order only, and is "
                "filled down to its other lines."
            )
            return replace(column, codes=np.where(is_filled, column.codes, column.codes[first]))
    return column


def _first_lines_only(table: Table, index: int, key: int) -> bool | None:
    """What the first rows say, which can save a pass over the file. None if they cannot tell."""
    seen, counts = set(), Counter[tuple[bool, bool]]()
    for order, cell in zip(table.sample(key), table.sample(index), strict=False):
        counts[order is None or order in seen, cell is not None] += 1
        seen.add(order)
    if counts[True, True] > counts[True, False]:
        return False
    return (counts[True, False] > 0 == counts[True, True] and counts[False, True] > 1) or None


def _heads_its_lines(table: Table, key: int) -> bool:
    """Whether the order's number is itself on its first line only, and a date with it."""
    gaps = [cell is None for cell in table.sample(key)]
    dates = (table.sample(index) for index in table if table.is_dated(index))
    return any(gaps) and any(gaps == [cell is None for cell in cells] for cells in dates)


def _first_lines(table: Table, key: int) -> NDArray[np.intp]:
    """For each row, the first row of its order."""
    column = table.column(key)
    rows, has_no_key = np.arange(len(column.codes)), column.is_empty()
    if _heads_its_lines(table, key):
        return np.maximum.accumulate(np.where(has_no_key, 0, rows))
    _, first, orders = np.unique(column.codes, return_index=True, return_inverse=True)
    return np.where(has_no_key, rows, first[orders])
