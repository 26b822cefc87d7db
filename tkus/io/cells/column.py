"""A column of a log, stored as its distinct cells, so that each is parsed once."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tkus.core.errors import InputError
from tkus.io.amounts import Codes, Mask, Place, Rows, code_type, place_among
from tkus.io.asking import Unclear

# R, SQL, pandas and Excel. As an item, such a word is still a label.
GAP_WORDS = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None"]
)
# These mean nothing only where a number or a time belongs.
NO_NUMBER = GAP_WORDS | {"NaT", "-", "–", "\u2014", "0000-00-00", "0000-00-00 00:00:00"}

UNCOMPUTED = "a formula with no stored value"
# A spreadsheet's failed formulas, which keep their spelling in CSV and vary with its language.
ERRORS = frozenset(
    [
        *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
        *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#ERROR!"),
        *("#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#N/D", "#N/B", "#VALEUR!", "#NOM?", "#WAARDE!"),
        *("#VALOR!", "#¡VALOR!", "#¡REF!", "#¡DIV/0!", "#VALORE!", "#RIF!", "#\u041d/\u0414"),
        UNCOMPUTED,
    ]
)

# Analytics tools and forms write these too. They are only evidence that a column is empty.
_NO_VALUE = ("not set", "not available", "not applicable", "not provided", "unknown", "none", "?")
_SPELLINGS = (str.lower, str.upper, str.title, str.capitalize, "({})".format)
BLANKS = NO_NUMBER | ERRORS | {None, *(spell(words) for words in _NO_VALUE for spell in _SPELLINGS)}

_Parsed = TypeVar("_Parsed")
_EXAMPLES_PER_COLUMN = 5


class BadCell(ValueError):
    """Why a cell cannot be read, as words that follow the cell in a message."""


class BadCells(InputError):
    """How many cells cannot be read, with the first few, each cited with its cause."""

    def __init__(self, count: int, examples: Sequence[str]) -> None:
        super().__init__(count, examples)
        self.count, self.examples = count, examples

    def __str__(self) -> str:
        first, *others = self.examples
        if self.count == 1:
            return first
        source, found, _ = first.partition(", row ")
        others = [other.removeprefix(f"{source}, ") if found else other for other in others]
        if more := self.count - len(self.examples):
            others.append(f"and {more:,} more")
        return f"{self.count:,} cells cannot be read: {'; '.join([first, *others])}"


@dataclass(frozen=True)
class Column:
    title: str
    place: Place
    codes: Codes
    """For each row, an index into `cells`."""
    cells: list[Any]
    """In the order of their first rows. Text is stripped, and an empty cell is None."""
    others: list[Any] | None = None
    """The cells before rows were left out. They may show how to read a date or a number."""
    likely_mark: str | None = None
    """The decimal mark to assume in a number such as 1.234."""

    @classmethod
    def of(cls, cells: list[Any], likely_mark: str | None = None) -> "Column":
        """With a row for each cell, where no message has to cite one."""
        return cls("", str, np.arange(len(cells)), cells, likely_mark=likely_mark)

    @property
    def all_cells(self) -> list[Any]:
        return self.cells if self.others is None else self.others

    def at(self, rows: Rows | slice = slice(None)) -> list[Any]:
        """The cell of each of these rows."""
        return list(map(self.cells.__getitem__, self.codes[rows].tolist()))

    def mapped(self, change: Callable[[Any], Any]) -> "Column":
        return replace(self, cells=list(map(change, self.cells)))

    def where(self, holds: Callable[[Any], bool]) -> Mask:
        """For each row, whether its cell passes a test."""
        passes = np.fromiter(map(holds, self.cells), np.bool_, len(self.cells))
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), np.bool_)

    def is_empty(self) -> Mask:
        return self.among([None])

    def among(self, cells: Collection[Any]) -> Mask:
        """For each row, whether its cell is one of these."""
        return self.where(frozenset(cells).__contains__)

    def only(self, rows: Rows) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        return replace(
            self,
            place=place_among(self.place, rows),
            codes=codes if used.all() else (np.cumsum(used, dtype=codes.dtype) - 1)[codes],
            cells=list(map(self.cells.__getitem__, np.flatnonzero(used).tolist())),
            others=self.all_cells,
        )

    def parsed(self, parse: Callable[[Any], _Parsed]) -> list[_Parsed]:
        values, causes = [], {}
        for index, cell in enumerate(self.cells):
            try:
                if cell is None:
                    raise BadCell("is empty")
                values.append(parse(cell))
            except BadCell as cause:
                causes[index] = str(cause)
        if causes:
            first = list(causes)[:_EXAMPLES_PER_COLUMN]
            count = int(np.isin(self.codes, list(causes)).sum())
            raise BadCells(count, [f"{self.cite(index)} {causes[index]}" for index in first])
        return values

    def error(self, index: int, cause: str) -> BadCells:
        return BadCells(1, [f"{self.cite(index)} {cause}"])

    def cite(self, index: int) -> str:
        """Where a distinct cell first stands, and what it says."""
        cell = self.cells[index]
        shown = "the cell" if cell is None else repr(str(cell)[:60])
        return f"{self.place(int(np.argmax(self.codes == index)))}, column {self.title!r}: {shown}"


def tried(parse: Callable[[Any], _Parsed], cell: object) -> _Parsed | None:
    """None if the cell cannot be read."""
    try:
        return parse(cell)
    except BadCell:
        return None


def clean(cell: object) -> object:
    """Text without the spaces around it, and None for an empty cell."""
    if isinstance(cell, str):
        return cell.strip() or None
    if isinstance(cell, bytes):
        try:
            return clean(cell.decode())
        except UnicodeDecodeError:
            return cell.hex()
    return None if isinstance(cell, float | np.floating) and np.isnan(cell) else cell


def cleaned_column(title: str, place: Place, codes: Codes, raw: Iterable[Any]) -> Column:
    """`codes` index the raw cells. Those that differ only in the spaces around them become one."""
    cells = list(map(clean, raw))
    # Other cells may be equal and yet differ, as two times do in the night when clocks go back.
    keys = [c if c is None or isinstance(c, str) else index for index, c in enumerate(cells)]
    if len(distinct := dict(zip(keys, cells, strict=True))) < len(cells):
        numbers = {key: number for number, key in enumerate(distinct)}
        codes = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))[codes]
    return Column(title, place, codes.astype(code_type(len(cells))), list(distinct.values()))


def joint_codes(parts: Sequence[Codes]) -> Codes:
    """Small numbers that are equal in the rows in which all the parts are."""
    codes = parts[0]
    for part in parts[1:]:
        keys = codes.astype(np.int64) * (int(part.max(initial=0)) + 1) + part
        codes = np.unique(keys, return_inverse=True)[1]
    return codes


def combined(columns: Sequence[Column]) -> Column:
    """Columns as one, whose cells are tuples of theirs."""
    codes = joint_codes([column.codes for column in columns])
    examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(len(codes))
    title = " + ".join(column.title for column in columns)
    cells = list(zip(*(column.at(examples) for column in columns), strict=True))
    return replace(columns[0], title=title, codes=codes, cells=cells, others=None)


def together(*steps: Callable[[], Any]) -> list[Any]:
    """Take every step, so that one message has all the bad cells. Questions come after those."""
    results: list[Any] = []
    faults: list[BadCells] = []
    questions: list[Unclear] = []
    for step in steps:
        try:
            results.append(step())
        except BadCells as fault:
            faults.append(fault)
        except Unclear as question:
            questions.append(question)
    if faults:
        raise BadCells(sum(f.count for f in faults), [x for f in faults for x in f.examples])
    if questions:
        raise questions[0]
    return results
