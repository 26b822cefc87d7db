"""The rows of a table that are in use, with the cells of an order's first line filled down."""

import re
from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from tkus.io.amounts import Codes, Mask
from tkus.io.cells.column import Column, joint_codes
from tkus.io.logs.headers import columns_called, letters, titled
from tkus.io.logs.table import Table
from tkus.io.notes import tell
from tkus.io.options import Options

_ENOUGH_ORDERS = 5
_EXCEPTIONS = 0.05
_ROWS_OF_A_SAMPLE, _SEQUENCES_OF_A_SAMPLE = 10_000, 20


class Log:
    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.rows: Codes | None = None
        """Those of the table that are in use, unless all are."""
        named_order = columns_called(options.order, table.titles) if options.order else []
        self.whole = cache(lambda index: _filled_down(table, index, named_order))
        """As `of_order`, in all the table's rows."""
        self._is_sample = False
        self._in_use: dict[int, Column] = {}

    def __len__(self) -> int:
        return self.table.length if self.rows is None else len(self.rows)

    def __getitem__(self, index: int) -> Column:
        return self._rows_in_use(self.table.column(index))

    def of_order(self, index: int) -> Column:
        """The column, with what an order has on its first line only given to all its lines."""
        return self._rows_in_use(self.whole(index))

    def codes(self, columns: Sequence[int]) -> Codes:
        """Numbers that are equal in the rows that agree in these columns."""
        parts = [self.of_order(index).codes for index in columns]
        return joint_codes(parts or [np.zeros(len(self), np.int8)])

    def only(self, keep: Mask) -> "Log":
        log = copy(self)
        log.rows, log._in_use = np.flatnonzero(keep) if self.rows is None else self.rows[keep], {}
        return log

    def sample(self, sequence: Sequence[int], size: int = _ROWS_OF_A_SAMPLE) -> "Log":
        """Of a long log, some whole sequences with about so many rows."""
        if len(self) <= 2 * size:
            return self
        keep = np.ones(len(self), np.bool_)
        if sequence:
            column = self.of_order(sequence[0])
            step = min(len(self) // size, len(column.cells) // _SEQUENCES_OF_A_SAMPLE + 1)
            keep = (np.arange(len(column.cells)) % step == 0)[column.codes]
            keep[column.is_empty()] = False
            keep[::step] |= column.is_empty()[::step]  # These rows are no one sequence.
        keep[np.flatnonzero(keep)[2 * size :]] = False
        log = self.only(keep)
        log._is_sample = True
        return log

    def _rows_in_use(self, column: Column) -> Column:
        if self.rows is None:
            return column
        if id(column) not in self._in_use:
            part = column.only(self.rows)
            self._in_use[id(column)] = replace(part, others=None) if self._is_sample else part
        return self._in_use[id(column)]


def _filled_down(table: Table, index: int, named_order: Sequence[int]) -> Column:
    """The column as it is, unless it is empty on all lines of an order but the first."""
    column = table.column(index)
    if None not in column.cells:
        return column
    is_filled, rows = ~column.is_empty(), np.arange(len(column.codes))
    for key in named_order or titled("order key", table.titles):
        if not named_order and _first_lines_only(table, index, key) is False:
            continue
        first = _first_lines(table, key, is_named=bool(named_order))
        heads, exceptions = np.unique(first[first != rows]), is_filled & (first != rows)
        if named_order:  # Some of the later lines may repeat the cell.
            exceptions &= column.codes != column.codes[first]
        count = np.count_nonzero(is_filled[heads])
        if not (is_filled[first] > is_filled).any() or exceptions.sum() > _EXCEPTIONS * count:
            continue
        # A cell that few orders have, such as a coupon, could be on first lines by chance.
        is_of_a_line = re.match("line|item|product", letters(column.title))
        has_company = any(_first_lines_only(table, other, key) for other in table if other != index)
        if count >= min(_ENOUGH_ORDERS, len(heads) / 2) or (has_company and not is_of_a_line):
            tell(
                f"{table.name(index)!r} stands on the first line of each order only, and is "
                "filled down to its other lines."
            )
            codes = np.where(is_filled, column.codes, column.codes[first])
            return replace(column, codes=codes).only(rows)  # No row may be empty any more.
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


def _first_lines(table: Table, key: int, is_named: bool) -> Codes:
    """For each row, the first row of its order."""
    column = table.column(key)
    rows, has_no_key = np.arange(len(column.codes)), column.is_empty()
    # The order's number may itself be on its first line only, and then a date is too.
    gaps = [cell is None for cell in table.sample(key)]
    dates = (table.sample(index) for index in table if table.is_dated(index))
    if any(gaps) and (is_named or any(gaps == [c is None for c in cells] for cells in dates)):
        return np.maximum.accumulate(np.where(has_no_key, 0, rows))
    _, first, orders = np.unique(column.codes, return_index=True, return_inverse=True)
    return np.where(has_no_key, rows, first[orders])
