"""A result as a table for people: in a terminal, and in Jupyter."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

from tkus.core.plain_text import counted, isolated
from tkus.core.result import Pattern, Result
from tkus.core.values import Utility, utility_text
from tkus.core.waits import wait_text
from tkus.output.columns import aligned_columns
from tkus.output.tabular import MeasureRows, shares
from tkus.output.wrapping import pattern_lines

_WIDTH, _MOST_LINES = 64, 6
_NOTEBOOK_ROWS = 50
_NO_VALUE = "-"
_SECONDS = {"d": 86_400, "h": 3_600, "min": 60}


def even_decimals(utilities: Sequence[Utility]) -> list[str]:
    """Write utilities exactly, with as many decimals each, so that a column lines up."""
    distinct = set(utilities)
    places = max((len(utility_text(u).partition(".")[2]) for u in distinct), default=0)
    texts = {u: format(Decimal(u), f",.{places and max(places, 2)}f") for u in distinct}
    return list(map(texts.__getitem__, utilities))


def utilities_with_support(patterns: Sequence[Pattern]) -> list[str]:
    utilities = even_decimals([pattern.utility for pattern in patterns])
    supports = (counted(pattern.support, "sequence") for pattern in patterns)
    return [f"{utility} in {support}" for utility, support in zip(utilities, supports, strict=True)]


def question_text(result: Result) -> str:
    """What was asked besides k, with items by their display names."""

    def shown(value: object) -> str:
        if isinstance(value, tuple):
            return "[" + ", ".join(isolated(result.names.get(x, x)) for x in value) + "]"
        return wait_text(value) if isinstance(value, timedelta) else str(value)

    asked = result.question.items()
    return ", ".join(f"{name}={shown(value)}" for name, value in asked if name != "k")


def partial_notice(result: Result) -> str:
    state = "these are the best patterns so far" if result.patterns else "has no pattern to show"
    notice = f"PARTIAL: the search stopped early, and {state}."
    if result.upper_bound is not None:
        notice += f" No other pattern is worth more than {utility_text(result.upper_bound, True)}."
    if result.exact_length:
        notice += (
            f" The search is exact for patterns of up to {counted(result.exact_length, 'item')}:"
            " --proven, or .only_proven() in Python, gives that list."
        )
    return notice


def table_text(result: Result, measures: MeasureRows = None) -> str:
    wrapped = pattern_lines(result.patterns, result.names, _WIDTH, _MOST_LINES)
    columns = _columns(result, result.patterns, [lines[0] for lines in wrapped])
    if measures is not None:
        columns |= _measure_columns(measures)
    cells = [[header, *column] for header, column in columns.items()]
    cells[1][0] = cells[1][0].ljust(max(max(map(len, lines)) for lines in [[""], *wrapped]))
    header, *rows = aligned_columns(cells, [name != "Pattern" for name in columns])
    indent = "\n" + " " * header.index("Pattern")
    rows = [indent.join([row, *lines[1:]]) for row, lines in zip(rows, wrapped, strict=True)]
    return "\n".join([header, *rows, *([] if result.complete else [partial_notice(result)])])


def table_html(result: Result) -> str:
    from html import escape

    shown = result.patterns[:_NOTEBOOK_ROWS]
    wrapped = pattern_lines(shown, result.names, _WIDTH, _MOST_LINES)
    columns = _columns(result, shown, list(map(" ".join, wrapped)))

    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if name == "Pattern" else "right" for name in columns)
        inner = "".join(
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{inner}</tr>"

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    question = question_text(result)
    caption = f"{len(shown):,} of {counted(len(result), 'pattern')}"
    caption += f", with {question}." if question else "."
    if not result.complete:
        caption += f" {partial_notice(result)}"
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{row('th', list(columns))}</thead><tbody>{body}</tbody></table>"
    )


def _columns(result: Result, patterns: list[Pattern], texts: list[str]) -> dict[str, list[str]]:
    return {
        "Rank": list(map(str, range(1, len(patterns) + 1))),
        "Pattern": texts,
        "Utility": even_decimals([pattern.utility for pattern in patterns]),
        "Share": formatted(shares(result, patterns), ".2%"),
        "Support": [f"{pattern.support:,}" for pattern in patterns],
    }


def _measure_columns(measures: Sequence[Sequence[object]]) -> dict[str, list[str]]:
    confidence, lift, top_share, median_time = ([row[n] for row in measures] for n in range(4))
    return {
        "Confidence": formatted(confidence, ".1%"),
        "Lift": formatted(lift, ",.2f"),
        "Top share": formatted(top_share, ".1%"),
        "Median time": list(map(rough_span, median_time)),
    }


def formatted(values: Sequence[object], form: str) -> list[str]:
    return [_NO_VALUE if value is None else format(value, form) for value in values]


def rough_span(span: object) -> str:
    if not isinstance(span, timedelta):
        return _NO_VALUE if span is None else f"{span:,.12g}"
    seconds = span.total_seconds()
    unit = next((unit for unit, size in _SECONDS.items() if seconds >= size), None)
    return f"{seconds / _SECONDS[unit]:,.1f} {unit}" if unit else f"{seconds:.3g} s"
