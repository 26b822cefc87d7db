"""Collects records, whose keys may differ from one to the next, into columns."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

import numpy as np

from tkus.io.cells.column import Column, clean
from tkus.io.logs.table import SAMPLE_ROWS, Table


class _Cells:
    """Those of one key, and the rows that have them."""

    def __init__(self) -> None:
        self.rows, self.codes = array("I"), array("I")
        self.distinct: dict[Any, int] = defaultdict(count().__next__)


class KeyedRows:
    def __init__(self, source: str) -> None:
        self._source, self._lines = source, array("I")
        self._cells: dict[str, _Cells] = defaultdict(_Cells)

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, record: Mapping[str, Any]) -> None:
        row = len(self._lines)
        self._lines.append(line)
        for key, cell in record.items():
            cells = self._cells[key]
            cells.rows.append(row)
            cells.codes.append(cells.distinct[cell])

    def table(self, **traits: Any) -> Table:
        titles = list(self._cells)

        def sample(index: int) -> list[Any]:
            cells = self._cells[titles[index]]
            first = [cell for cell, _ in zip(cells.distinct, range(SAMPLE_ROWS), strict=False)]
            return [clean(first[code]) for code in cells.codes[:SAMPLE_ROWS]]

        def read(indices: Collection[int]) -> dict[int, Column]:
            return {index: self._column(titles[index]) for index in indices}

        return Table(
            source=self._source, titles=titles, sample=sample, read=read, likely_mark=".", **traits
        )

    def _column(self, key: str) -> Column:
        cells = self._cells[key]
        codes = np.full(len(self), len(cells.distinct), np.uint32)
        codes[np.asarray(cells.rows)] = cells.codes
        distinct = [*map(clean, cells.distinct), *[None] * (len(cells.rows) < len(self))]
        return Column(key, lambda row: f"{self._source}, line {self._lines[row]}", codes, distinct)
