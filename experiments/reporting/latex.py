"""Sets tables in LaTeX, for an article of one column or two. They need only booktabs."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from .typesetting import Cell, ReportTable, is_winner, show, show_parts

_LINES_PER_FLOAT = 40
# In characters of the table's font. A longer cell is prose, which is wrapped.
_COLUMN_WIDTH, _PAGE_WIDTH, _PROSE_LENGTH, _HEADING_LENGTH = 66, 90, 36, 10
_ESCAPES = {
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
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=20mm]{geometry}
\usepackage{booktabs,graphicx}
"""
_Row = tuple[int, list[Cell]]


def latex_document(tables: Sequence[ReportTable]) -> str:
    """An article that takes each table from the file of that name beside it."""
    inputs = "".join(f"\\input{{{table.name}}}\n" for table in tables)
    return f"{_PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n"


def latex_table(table: ReportTable) -> str:
    """A table that is wider than a column spans two. With graphicx, it then shrinks to fit."""
    columns = [_LatexColumn(table, index) for index in range(len(table.columns))]
    if sum(column.width for column in columns if not column.is_prose) > _PAGE_WIDTH:
        columns = [_LatexColumn(table, index, stacks=True) for index in range(len(columns))]
    prose = [column for column in columns if column.is_prose]
    room = _PAGE_WIDTH - sum(column.width for column in columns if not column.is_prose)
    weights = [math.sqrt(column.width) for column in prose]
    for column, weight in zip(prose, weights, strict=True):
        column.width = max(_PROSE_LENGTH // 2, int(room * weight / sum(weights)))
    kind = "table*" if sum(column.width for column in columns) > _COLUMN_WIDTH else "table"

    caption = [rf"\caption{{{_text(show(table.caption))}}}", rf"\label{{tab:{table.name}}}"]
    lines = []
    for rows in _floats(table, columns):
        lines += [
            rf"\begin{{{kind}}}[tp]",
            r"\centering",
            *caption,
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{''.join(column.alignment for column in columns)}}}",
            r"\toprule",
            " & ".join(column.heading for column in columns) + r" \\",
            r"\midrule",
            *_body(rows, columns, table.depth),
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\end{{{kind}}}",
        ]
        caption = [r"\addtocounter{table}{-1}\caption{Continued.}"]
    return "\n".join(lines) + "\n"


class _LatexColumn:
    """One column's layout. So that values line up, ranges get a column of their own beside them.

    If the table would be too wide, the column `stacks` each range under its value instead.
    """

    def __init__(self, table: ReportTable, index: int, stacks: bool = False) -> None:
        values, ranges = zip(("", ""), *(show_parts(row[index]) for row in table.rows), strict=True)
        self._is_numeric, self._is_double = table.numeric[index], any(ranges) and not stacks
        widths = max(map(len, values)), int(0.8 * max(map(len, ranges)))
        cells = sum(widths) if self._is_double else max(widths)
        self.is_prose = not self._is_numeric and cells > _PROSE_LENGTH
        title, room = show(table.columns[index]), max(cells, _HEADING_LENGTH)
        lines = textwrap.wrap(title, room, break_long_words=False, break_on_hyphens=False)
        self.width = 2 + max([cells, *map(len, lines)])
        lines = ["$k$" if line == "k" else _text(line) for line in lines]
        self._side = "r" if self._is_numeric else "l"
        self.heading = _stacked(lines, "b", self._side)
        if self._is_double:
            self.heading = rf"\multicolumn{{2}}{{c}}{{{_stacked(lines, 'b', 'c')}}}"

    @property
    def alignment(self) -> str:
        if self.is_prose:
            return f"p{{{0.48 * self.width:.1f}em}}"
        return "r@{~}l" if self._is_double else self._side

    def lines(self, cell: Cell) -> int:
        if self.is_prose:
            return len(textwrap.wrap(show(cell), self.width))
        return 2 if show_parts(cell)[1] and not self._is_double else 1

    def cell(self, cell: Cell) -> str:
        value, spread = map(_text, show_parts(cell))
        if self._is_numeric and value.startswith("-"):
            value = f"$-${value[1:]}"
        if is_winner(cell):
            value = rf"\textbf{{{value}}}"
        if self.is_prose:
            return rf"\raggedright {value}"
        spread = spread and rf"{{\scriptsize {spread}}}"
        return f"{value} & {spread}" if self._is_double else _stacked([value, spread], "t", "r")


def _stacked(lines: list[str], anchor: str, side: str) -> str:
    text = r"\\".join(filter(None, lines))
    if sum(map(bool, lines)) < 2:
        return text
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _floats(table: ReportTable, columns: list[_LatexColumn]) -> Iterator[list[_Row]]:
    """A float cannot break across pages, so a long table is several, cut between groups."""
    printed = [*table.printed_rows()]
    heights = [max(map(_LatexColumn.lines, columns, row)) for row in table.rows]
    start = 0
    while start < len(printed):
        end = start + 1
        while end < len(printed) and sum(heights[start : end + 1]) <= _LINES_PER_FLOAT:
            end += 1
        if end < len(printed):
            end = min(range(end, (start + end) // 2, -1), key=lambda cut: printed[cut][0])
        yield [(0, list(table.rows[start])), *printed[start + 1 : end]]
        start = end


def _body(rows: list[_Row], columns: list[_LatexColumn], depth: int) -> Iterator[str]:
    """A rule sets off each outermost group of several rows, and a gap each inner one.

    Where cells take several lines, every row gets that gap.
    """
    continues = [*(same > 0 for same, _ in rows), False]
    labelled = [index for index in range(1, depth) if any(same > index for same, _ in rows)]
    is_tall = any(max(map(_LatexColumn.lines, columns, row)) > 1 for _, row in rows)
    for number, (same, row) in enumerate(rows):
        if number and not same and (continues[number - 1] or continues[number + 1]):
            yield r"\midrule"
        elif number and (is_tall or 0 < same <= max(labelled, default=0)):
            yield r"\addlinespace[2pt]"
        # After \raggedright, \\ would only end a line of its cell.
        end = r" \tabularnewline" if columns[-1].is_prose else r" \\"
        yield " & ".join(map(_LatexColumn.cell, columns, row)) + end


def _text(text: str) -> str:
    """pdfLaTeX stops at characters beyond Latin-1's letters, so those are given by number."""
    return "".join(
        _ESCAPES.get(c) or (c if c.isascii() or "À" <= c <= "ÿ" else f"(U+{ord(c):04X})")
        for c in text
    )
