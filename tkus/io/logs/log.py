"""The rows of a table that the filters have kept."""

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import Column
from tkus.io.logs.order_lines import filled_down
from tkus.io.logs.table import Table


class Log:
    def __init__(self, table: Table, rows: NDArray[np.bool_] | None = None) -> None:
        self.table, self._rows = table, rows
        self._columns: dict[tuple[int, bool], Column] = {}

    def __len__(self) -> int:
        return self.table.length if self._rows is None else int(np.count_nonzero(self._rows))

    def __getitem__(self, index: int) -> Column:
        return self._column(index, False)

    def of_order(self, index: int) -> Column:
        """The column, with what an order has on its first line only given to all its lines."""
        return self._column(index, True)

    def only(self, keep: NDArray[np.bool_]) -> "Log":
        rows = np.ones(len(keep), np.bool_) if self._rows is None else self._rows.copy()
        rows[rows.copy()] = keep
        return Log(self.table, rows)

    def _column(self, index: int, is_filled: bool) -> Column:
        if (index, is_filled) not in self._columns:
            column = filled_down(self.table, index) if is_filled else self.table.column(index)
            if is_filled and column is self.table.column(index):
                column = self[index]
            elif self._rows is not None:
                column = column.only(self._rows)
            self._columns[index, is_filled] = column
        return self._columns[index, is_filled]
