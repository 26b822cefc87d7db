"""A table, and its forms as CSV and Markdown. Every cell stays plain text in each."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from tkus.core.plain_text import csv_text, printable
from tkus.core.values import utility_text


class Share(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class Spread:
    """A value with a range: that of repeated measurements around their median, or an interval."""

    median: float
    low: float
    high: float
    places: int | None = None
    """The decimals to show. By default, enough for three digits."""


@dataclass(frozen=True)
class Titled:
    """A name, which CSV keeps, and the title that a reader sees in its place."""

    name: str
    title: str


@dataclass(frozen=True)
class Winner:
    """The winner of its row, which is set in bold."""

    value: Spread


Cell = str | int | float | Decimal | Spread | Titled | Winner | None


def show(cell: Cell) -> str:
    """The cell as a reader sees it."""
    return " ".join(filter(None, show_parts(cell)))


def show_parts(cell: Cell) -> tuple[str, str]:
    """The cell's value, and its range in brackets if it has one."""
    match cell:
        case None:
            return "", ""
        case Winner():
            return show_parts(cell.value)
        case Titled():
            return printable(cell.title), ""
        case Share():
            return f"{cell:.2%}", ""
        case Spread():
            middle, low, high = (
                show(value) if cell.places is None else f"{value:,.{cell.places}f}"
                for value in (cell.median, cell.low, cell.high)
            )
            return middle, f"({low}–{high})" if low != high else ""
        case int() | Decimal():
            return utility_text(cell, grouped=True), ""
        case float() if math.isfinite(cell):
            places = 0 if abs(cell) >= 100 else 1 if abs(cell) >= 10 else 2 if abs(cell) >= 1 else 3
            return f"{cell:,.{places}f}", ""
    return printable(str(cell)), ""


def _plain(cell: Cell) -> object:
    match cell:
        case Winner():
            return cell.value.median
        case Spread():
            return cell.median
        case Titled():
            return cell.name
    return cell


@dataclass(frozen=True)
class ReportTable:
    """`name` is that of its files. `latex.py` sets it in LaTeX."""

    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    grouped_by: Sequence[str] = ()
    """The leading columns whose value is printed once for each group of rows."""
    as_csv: "ReportTable | None" = None
    """What the CSV holds, where a program needs more than a reader does, or another layout."""

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds a number, and so aligns right."""
        return [
            any(not isinstance(row[index], str | Titled | None) for row in self.rows)
            for index in range(len(self.columns))
        ]

    def without_empty(self, *optional: str) -> "ReportTable":
        """Without those of the named columns that hold nothing."""
        empty = [
            index
            for index, name in enumerate(self.columns)
            if name in optional and all(row[index] is None for row in self.rows)
        ]
        as_csv = self.as_csv and self.as_csv.without_empty(*optional)
        return replace(self._without(empty), as_csv=as_csv)

    def only_in_csv(self, *names: str) -> "ReportTable":
        """The same table, with these columns left out of every form but CSV."""
        hidden = [index for index, name in enumerate(self.columns) if name in names]
        return replace(self._without(hidden), as_csv=self)

    def _without(self, indices: list[int]) -> "ReportTable":
        kept = [index for index in range(len(self.columns)) if index not in indices]
        rows = [[row[index] for index in kept] for row in self.rows]
        return replace(self, columns=[self.columns[index] for index in kept], rows=rows)

    @property
    def depth(self) -> int:
        """How many of its columns group the rows."""
        is_group = [name in self.grouped_by for name in self.columns]
        return [*is_group, False].index(False)

    def printed_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each row, with its group's labels left blank unless it is the group's first.

        Beside it comes the number of cells that were blanked, which is 0 where an outermost
        group starts.
        """
        above: Sequence[Cell] = ()
        for row in self.rows:
            same = 0
            while same < min(self.depth, len(above)) and row[same] == above[same]:
                same += 1
            yield same, [*[None] * same, *row[same:]]
            above = row

    def csv(self) -> str:
        table = self.as_csv or self
        return csv_text([table.columns, *(map(_plain, row) for row in table.rows)])

    def markdown(self) -> str:
        def text(cell: Cell) -> str:
            value, spread = map(markdown_text, show_parts(cell))
            return f"{f'**{value}**' if isinstance(cell, Winner) else value} {spread}".rstrip()

        rule = ["--:" if numeric else "---" for numeric in self.numeric]
        header, *body = ([*map(text, row)] for row in (self.columns, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))

    def captioned_markdown(self) -> str:
        return f"{markdown_text(show(self.caption))}\n\n{self.markdown()}"


def markdown_text(text: str) -> str:
    """Escape whatever Markdown would act on."""
    # An underscore within a word starts no emphasis, and names are full of them.
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<!\w)_|_(?![^\W_])", lambda match: "\\" + match[0], text)


def counted(count: int, noun: str) -> str:
    """As in `1 case` and `2 cases`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Iterable[str]) -> str:
    """As in `a, b and c`, with each name once."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in the text as they are."""
    return text[:1].upper() + text[1:]
