"""A table, and its forms as CSV, Markdown and LaTeX. Every cell stays plain text in each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from tkus.core.plain_text import csv_text, printable
from tkus.core.values import utility_text

_ROWS_PER_PAGE, _PROSE_ROWS_PER_PAGE, _PROSE_LENGTH = 54, 18, 56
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
            low, high = show(cell.low), show(cell.high)
            return show(cell.median) + (f" ({low}–{high})" if low != high else "")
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

    def without_empty(self, *optional: str) -> "Table":
        """Without those of the named columns that hold nothing."""
        kept = [
            index
            for index, name in enumerate(self.columns)
            if name not in optional or any(row[index] is not None for row in self.rows)
        ]
        columns, *rows = ([row[index] for index in kept] for row in (self.columns, *self.rows))
        return Table(self.name, self.caption, [*map(str, columns)], rows)

    def csv(self) -> str:
        values = ([c.median if isinstance(c, Spread) else c for c in row] for row in self.rows)
        return csv_text([self.columns, *values])

    def markdown(self) -> str:
        rule = ["--:" if numeric else "---" for numeric in self.numeric]
        header, *body = ([markdown_text(show(c)) for c in r] for r in (self.columns, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))

    def captioned_markdown(self) -> str:
        return f"{markdown_text(show(self.caption))}\n\n{self.markdown()}"

    def latex(self) -> str:
        """It needs booktabs. With graphicx too, a table that is too wide shrinks to fit."""
        header, *body = (
            " & ".join(_latex_text(show(cell)) for cell in row) + r" \\"
            for row in (self.columns, *self.rows)
        )
        alignment = "".join(
            "r" if numeric else "p{22em}" if self._is_prose(index) else "l"
            for index, numeric in enumerate(self.numeric)
        )
        caption = [rf"\caption{{{_latex_text(show(self.caption))}}}", rf"\label{{tab:{self.name}}}"]
        # A float cannot break across pages, so a long table is several.
        rows = _PROSE_ROWS_PER_PAGE if "p" in alignment else _ROWS_PER_PAGE
        lines = []
        for start in range(0, len(body), rows):
            lines += [
                r"\begin{table}[htbp]",
                r"\centering\small",
                *(
                    [rf"\caption{{Table~\ref{{tab:{self.name}}}, continued.}}"]
                    if start
                    else caption
                ),
                r"\providecommand{\resizebox}[3]{#3}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{alignment}}}",
                *(r"\toprule", header, r"\midrule", *body[start : start + rows], r"\bottomrule"),
                r"\end{tabular}}",
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def _is_prose(self, column: int) -> bool:
        return any(len(show(row[column])) > _PROSE_LENGTH for row in self.rows)


def latex_document(tables: Sequence[Table]) -> str:
    """It takes each table from the file of that name beside it."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage[margin=15mm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        *(rf"\input{{{table.name}}}" for table in tables),
        r"\end{document}",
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
