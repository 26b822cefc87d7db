"""What every format of log becomes: titles, and columns that are read when they are chosen."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import Column
from tkus.io.cells.kinds import Kind, kind_of

SAMPLE_ROWS = 500


@dataclass(frozen=True, kw_only=True)
class Table:
    source: str
    titles: Sequence[str]
    sample: Callable[[int], Sequence[Any]]
    """The first cells of a column."""
    read: Callable[[Collection[int]], dict[int, Column]]
    labels_are_text: bool = True
    likely_mark: str | None = None
    """The decimal mark to assume in a number such as 1.234."""
    is_ordered: bool = False
    """Whether the format promises that rows come in the order in which they happened."""
    _kinds: dict[int, Kind] = field(default_factory=dict, init=False)

    def kind(self, index: int) -> Kind:
        if index not in self._kinds:
            self._kinds[index] = kind_of(self.sample(index))
        return self._kinds[index]

    def has_fractions(self, index: int) -> bool:
        """Of a column of numbers: whether they look like money, rather than counts or ids."""
        texts = (str(cell).removesuffix(".0") for cell in self.sample(index) if cell is not None)
        return any(re.search(r"\d", text) and not text.lstrip("-").isdigit() for text in texts)

    def name(self, index: int) -> str:
        """The title on one line, as a flag would give it."""
        return " ".join(self.titles[index].split())


@dataclass(frozen=True)
class Log:
    """The rows of a table that are still in, in the columns that were read."""

    table: Table
    columns: dict[int, Column]

    def __getitem__(self, index: int) -> Column:
        return self.columns[index]

    def only(self, keep: NDArray[np.bool_]) -> "Log":
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        return replace(self, columns={i: column.only(rows) for i, column in self.columns.items()})


def titles_of(header: Sequence[object], by_number: bool) -> list[str]:
    if by_number:
        return [str(number) for number in range(1, len(header) + 1)]
    return ["" if title is None else str(title).strip() for title in header]
