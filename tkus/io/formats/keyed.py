"""Collects records, whose keys may differ from one to the next, into columns."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache
from itertools import count, islice
from typing import Any

import numpy as np

from tkus.io.cells.column import Column, clean, cleaned_column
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
            """Of a key that the first rows lack, the first cells that there are."""
            cells = self._cells[titles[index]]
            first = list(map(clean, islice(cells.distinct, SAMPLE_ROWS)))
            by_row = dict(zip(cells.rows[:SAMPLE_ROWS], cells.codes, strict=False))
            rows = range(min(len(self), SAMPLE_ROWS)) if cells.rows[0] < SAMPLE_ROWS else by_row
            return [first[by_row[row]] if row in by_row else None for row in rows]

        def load(indices: Collection[int]) -> dict[int, Column]:
            return {index: self.column(titles[index]) for index in indices}

        return Table(
            source=self._source,
            titles=titles,
            sample=cache(sample),
            load=load,
            likely_mark=".",
            **traits,
        )

    def column(self, key: str) -> Column:
        cells = self._cells[key]
        codes = np.full(len(self), len(cells.distinct), np.uint32)
        codes[np.asarray(cells.rows)] = cells.codes
        raw = [*cells.distinct, *[None] * (len(cells.rows) < len(self))]
        return cleaned_column(
            key, lambda row: f"{self._source}, line {self._lines[row]}", codes, raw
        )
