"""A table, and its forms as CSV and Markdown. Every cell stays plain text in each."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import compress
from typing import NamedTuple

from tkus.core.plain_text import csv_text, printable
from tkus.core.values import utility_text


class Share(float):
    """A fraction that is shown as a percentage."""


class Spread(NamedTuple):
    """A value with a range: that of repeated measurements around their median, or an interval."""

    median: float
    low: float
    high: float
    places: int | None = None
    """The decimals to show. By default, enough for three digits."""
    is_winner: bool = False


class Titled(NamedTuple):
    """A name, which CSV keeps, and the title that a reader sees in its place."""

    name: str
    title: str


class NoResult(NamedTuple):
    """How a point without measures is shown."""

    cell: str
    letter: str
    meaning: str


FAILURES = {
    "timeout": NoResult("/", "T", "timeout"),
    "out_of_memory": NoResult("out of memory", "M", "memory limit"),
    "error": NoResult("error", "E", "error or crash"),
    "killed": NoResult("killed", "K", "killed by the launcher"),
    "refused": NoResult("n/a", "N", "query not supported"),
    "wrong": NoResult("wrong", "W", "wrong patterns"),
    "disputed": NoResult("disputed", "?", "disputed patterns"),
}


class IfFilled(str):
    """The title of a column that is left out if it holds nothing."""


class CsvOnly(str):
    """The title of a column that a program needs, and a reader does not."""


Cell = str | int | float | Decimal | Spread | Titled | None
Rows = Sequence[Sequence[Cell]]


def show(cell: Cell) -> str:
    """The cell as a reader sees it."""
    return " ".join(filter(None, show_parts(cell)))


def show_parts(cell: Cell) -> tuple[str, str]:
    """The cell's value, and its range in brackets if it has one."""
    match cell:
        case None:
            return "", ""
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


def is_winner(cell: Cell) -> bool:
    """The winner of a row is set in bold."""
    return isinstance(cell, Spread) and cell.is_winner


class ReportTable:
    """`name` is that of its files. The first `groups` columns are printed once for each group."""

    def __init__(
        self, name: str, caption: str, columns: Sequence[str], rows: Rows, groups: int = 0
    ) -> None:
        self.name, self.caption = name, caption
        kept = [
            not isinstance(title, IfFilled) or any(cell is not None for cell in cells)
            for title, *cells in zip(columns, *rows, strict=True)
        ]
        self.csv_rows: Rows = [[*compress(row, kept)] for row in (columns, *rows)]
        """With the titles. A table may put another layout here."""
        shown = [keep and not isinstance(c, CsvOnly) for keep, c in zip(kept, columns, strict=True)]
        self.columns = [*compress(columns, shown)]
        self.rows = [[*compress(row, shown)] for row in rows]
        self.depth = sum(shown[:groups])
        self.numeric = [
            any(not isinstance(row[index], str | Titled | None) for row in self.rows)
            for index in range(len(self.columns))
        ]
        """For each column, whether it holds a number, and so aligns right."""

    def printed_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """How many labels each row shares with the row above, and the row with those left blank."""
        above: Sequence[Cell] = ()
        for row in self.rows:
            same = 0
            while same < min(self.depth, len(above)) and row[same] == above[same]:
                same += 1
            yield same, [*[None] * same, *row[same:]]
            above = row

    def csv(self) -> str:
        def plain(cell: Cell) -> Cell:
            return cell[0] if isinstance(cell, Spread | Titled) else cell  # The median, or the name

        return csv_text(map(plain, row) for row in self.csv_rows)

    def markdown(self) -> str:
        def text(cell: Cell) -> str:
            value, spread = map(markdown_text, show_parts(cell))
            return f"{f'**{value}**' if is_winner(cell) else value} {spread}".rstrip()

        rule = ["--:" if numeric else "---" for numeric in self.numeric]
        header, body = map(text, self.columns), (map(text, row) for row in self.rows)
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))

    def captioned_markdown(self) -> str:
        return f"{markdown_text(show(self.caption))}\n\n{self.markdown()}"


def markdown_text(text: str) -> str:
    """Escape whatever Markdown would act on."""
    # An underscore within a word starts no emphasis, and names are full of them.
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<!\w)_|_(?![^\W_])", lambda match: "\\" + match[0], text)


def listed(names: Iterable[str]) -> str:
    """As in `a, b and c`, with each name once."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in the text as they are."""
    return text[:1].upper() + text[1:]
