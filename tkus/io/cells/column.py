"""A column of a log, stored as its distinct cells, so that each is parsed once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tkus.core.errors import InputError
from tkus.io.amounts import Place

_Parsed = TypeVar("_Parsed")


class BadCell(ValueError):
    """Why a cell cannot be read, as words that follow the cell in a message."""


@dataclass(frozen=True)
class Column:
    title: str
    place: Place
    codes: NDArray[np.integer]
    """For each row, an index into `cells`."""
    cells: list[Any]
    """In the order of their first rows. Text is stripped, and an empty cell is None."""
    others: list[Any] | None = None
    """The cells before rows were left out. They may show how to read a date or a number."""

    @property
    def all_cells(self) -> list[Any]:
        return self.cells if self.others is None else self.others

    def is_empty(self) -> NDArray[np.bool_]:
        return np.array([cell is None for cell in self.cells], np.bool_)[self.codes]

    def only(self, rows: NDArray[np.integer]) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        return replace(
            self,
            place=lambda index: self.place(int(rows[index])),
            others=self.all_cells,
            codes=(np.cumsum(used) - 1)[codes],
            cells=[
                cell for cell, is_used in zip(self.cells, used.tolist(), strict=True) if is_used
            ],
        )

    def parsed(self, parse: Callable[[Any], _Parsed]) -> list[_Parsed]:
        values = []
        for index, cell in enumerate(self.cells):
            try:
                if cell is None:
                    raise BadCell("is empty")
                values.append(parse(cell))
            except BadCell as cause:
                raise self.error(index, str(cause)) from None
        return values

    def error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.cite(index)} {cause}")

    def cite(self, index: int) -> str:
        """Where a distinct cell first stands, and what it says."""
        cell = self.cells[index]
        shown = "the cell" if cell is None else repr(str(cell)[:60])
        return f"{self.place(int(np.argmax(self.codes == index)))}, column {self.title!r}: {shown}"


def clean(cell: object) -> object:
    return (cell.strip() or None) if isinstance(cell, str) else cell
