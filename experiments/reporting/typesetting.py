"""A table, and its forms as CSV, Markdown and LaTeX. Every cell stays plain text in each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from tkus.core.plain_text import csv_text, printable
from tkus.core.values import utility_text

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    "–": "--",
    "²": r"$^2$",
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # Special after a line break.
}


class Share(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class Spread:
    """The median of repeated measurements, with their range."""

    median: float
    low: float
    high: float


Cell = str | int | float | Decimal | Spread | None


def show(cell: Cell) -> str:
    match cell:
        case None:
            return ""
        case Share():
            return f"{cell:.2%}"
        case Spread():
            spread = f" ({show(cell.low)}–{show(cell.high)})" if cell.low != cell.high else ""
            return show(cell.median) + spread
        case int() | Decimal():
            return utility_text(cell, grouped=True)
        case float() if math.isfinite(cell):
            places = 0 if abs(cell) >= 100 else 1 if abs(cell) >= 10 else 2 if abs(cell) >= 1 else 3
            return f"{cell:,.{places}f}"
    return printable(str(cell))


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds a number, and so aligns right."""
        return [
            any(not isinstance(row[index], str | None) for row in self.rows)
            for index in range(len(self.columns))
        ]

    def csv(self) -> str:
        values = ([c.median if isinstance(c, Spread) else c for c in row] for row in self.rows)
        return csv_text([self.columns, *values])

    def markdown(self) -> str:
        rule = ["--:" if numeric else "---" for numeric in self.numeric]
        header, *body = ([markdown_text(show(c)) for c in r] for r in (self.columns, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))

    def latex(self) -> str:
        header, *body = (
            " & ".join(_latex_text(show(cell)) for cell in row) + r" \\"
            for row in (self.columns, *self.rows)
        )
        alignment = "".join("r" if numeric else "l" for numeric in self.numeric)
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{_latex_text(self.caption)}}}",
            rf"\label{{tab:{self.name}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def markdown_text(text: str) -> str:
    # An underscore within a word starts no emphasis, and names are full of them.
    return re.sub(r"[\\`*\[\]<>|~&$]|(?<!\w)_|_(?![^\W_])", lambda match: "\\" + match[0], text)


def _latex_text(text: str) -> str:
    """pdfLaTeX stops at characters beyond Latin-1's letters, so those are given by number."""
    return "".join(
        _LATEX.get(c) or (c if c.isascii() or "À" <= c <= "ÿ" else f"(U+{ord(c):04X})")
        for c in text
    )
