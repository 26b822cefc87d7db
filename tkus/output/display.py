"""A result as a table for people: in a terminal, and in Jupyter."""

import html
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Decimal

from tkus.core.notation import pattern_text
from tkus.core.plain_text import printable
from tkus.core.result import Pattern, Result
from tkus.core.values import Utility, utility_text
from tkus.output.columns import aligned
from tkus.output.tabular import share

_HEADER = ["Rank", "Pattern", "Utility", "Share", "Support"]
_TO_THE_RIGHT = [True, False, True, True, True]
_WIDTH, _MOST_LINES = 64, 6
_NOTEBOOK_ROWS = 50


def pattern_lines(result: Result, pattern: Pattern, width: int, most_lines: int) -> list[str]:
    """The pattern by its display names, wrapped, and cut with a count if it is too long."""
    room = width * most_lines
    text = printable(pattern_text(pattern.itemsets[: room // 4], result.names)[: 2 * room])
    if len(text) <= width:
        return [text]
    return textwrap.wrap(
        text,
        width,
        max_lines=most_lines,
        placeholder=f" ... ({pattern.length:,} items)",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )


def even_decimals(utilities: Sequence[Utility]) -> list[str]:
    """Exact, and all with the same decimals, so that a column lines up. Money gets two or more."""
    places = max((len(utility_text(u).partition(".")[2]) for u in utilities), default=0)
    return [format(Decimal(u), f",.{places and max(places, 2)}f") for u in utilities]


def partial_notice(result: Result) -> str:
    bound = result.upper_bound
    limit = (
        ""
        if bound is None
        else f" No other pattern is worth more than {utility_text(bound, True)}."
    )
    return f"PARTIAL: the search stopped early, and these are the best patterns so far.{limit}"


def _rows(result: Result, patterns: list[Pattern]) -> Iterator[tuple[str, list[str], list[str]]]:
    utilities = even_decimals([pattern.utility for pattern in patterns])
    for rank, (pattern, utility) in enumerate(zip(patterns, utilities, strict=True), start=1):
        numbers = [utility, f"{share(result, pattern):.2%}", f"{pattern.support:,}"]
        yield str(rank), pattern_lines(result, pattern, _WIDTH, _MOST_LINES), numbers


def table_text(result: Result) -> str:
    rows = [_HEADER]
    for rank, (first, *later), numbers in _rows(result, result.patterns):
        rows += [[rank, first, *numbers], *(["", line, "", "", ""] for line in later)]
    table = aligned(rows, _TO_THE_RIGHT)
    return table if result.complete else f"{table}\n{partial_notice(result)}"


def table_html(result: Result) -> str:
    def row(tag: str, cells: list[str]) -> str:
        sides = ("right" if right else "left" for right in _TO_THE_RIGHT)
        inner = "".join(
            f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{inner}</tr>"

    shown = result.patterns[:_NOTEBOOK_ROWS]
    body = (row("td", [rank, " ".join(lines), *rest]) for rank, lines, rest in _rows(result, shown))
    caption = f"{len(shown):,} of {len(result):,} patterns."
    if not result.complete:
        caption += f" {partial_notice(result)}"
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>'
        f"<thead>{row('th', _HEADER)}</thead><tbody>{''.join(body)}</tbody></table>"
    )
