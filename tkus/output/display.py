"""Results and explanations as tables for people, in a terminal or in Jupyter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from tkus.core.notation import pattern_text, step_joiner
from tkus.core.plain_text import Numeral, counted, csv_text, isolated, isolated_by_line, printable
from tkus.core.result import Pattern, Result
from tkus.core.values import Itemsets, Label, Utility, utility_text
from tkus.core.waits import wait_text
from tkus.output.columns import aligned, aligned_columns

if TYPE_CHECKING:
    from tkus.analysis.explanation import Explanation, Match

Measures = Mapping[str, list[Any]]
"""A column for each measure of a result's patterns."""

_WIDTH, _MOST_LINES, _NOTEBOOK_ROWS = 64, 6, 50
_NO_VALUE = "-"
_SECONDS = {"d": 86_400, "h": 3_600, "min": 60}
_INDENT = "  "
_SHORTEST_STEP = len("{a} -> ")


def shares(rows: Iterable[Any], total: Utility | None) -> list[float | None]:
    """Each row's utility over that of the whole database. None if losses leave none to share."""
    whole = float(total or 0)
    return [float(row.utility) / whole if whole > 0 else None for row in rows]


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


def table_text(result: Result, measures: Measures | None = None) -> str:
    wrapped = pattern_lines(result.patterns, result.names, _WIDTH, _MOST_LINES)
    columns = _columns(result, result.patterns, [lines[0] for lines in wrapped])
    if measures:
        columns["Confidence"] = formatted(measures["confidence"], ".1%")
        columns["Adjusted lift"] = formatted(measures["adjusted_lift"], ",.2f")
        columns["Top share"] = formatted(measures["top_share"], ".1%")
        columns["Median time"] = list(map(rough_span, measures["median_time"]))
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
    sides = ["left" if name == "Pattern" else "right" for name in columns]

    def row(tag: str, cells: Iterable[str]) -> str:
        form = f'<{tag} style="text-align: {{}}">{{}}</{tag}>'
        return f"<tr>{''.join(map(form.format, sides, map(escape, cells)))}</tr>"

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    question = question_text(result)
    caption = f"{len(shown):,} of {counted(len(result), 'pattern')}"
    caption += f", with {question}." if question else "."
    if not result.complete:
        caption += f" {partial_notice(result)}"
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"
    )


def _columns(result: Result, patterns: list[Pattern], texts: list[str]) -> dict[str, list[str]]:
    return {
        "Rank": list(map(str, range(1, len(patterns) + 1))),
        "Pattern": texts,
        "Utility": even_decimals([pattern.utility for pattern in patterns]),
        "Share": formatted(shares(patterns, result.total_utility), ".2%"),
        "Support": [f"{pattern.support:,}" for pattern in patterns],
    }


def formatted(values: Sequence[object], form: str) -> list[str]:
    return [_NO_VALUE if value is None else format(value, form) for value in values]


def rough_span(span: object) -> str:
    if not isinstance(span, timedelta):
        return _NO_VALUE if span is None else f"{span:,.12g}"
    seconds = span.total_seconds()
    unit = next((unit for unit, size in _SECONDS.items() if seconds >= size), None)
    return f"{seconds / _SECONDS[unit]:,.1f} {unit}" if unit else f"{seconds:.3g} s"


def shown_writer(names: Mapping[Label, str]) -> Callable[[Itemsets], str]:
    """Writes patterns for people: by their display names, with each name's direction isolated."""

    def step_text(step: tuple[Label, ...]) -> str:
        shown = tuple(isolated(names.get(label, label)) for label in step)
        return printable(pattern_text((shown,)))

    return step_joiner(" -> ", step_text)


def pattern_lines(
    patterns: Iterable[Pattern], names: Mapping[Label, str], width: int, most_lines: int
) -> list[list[str]]:
    """The lines of each pattern. One that is too long is cut, and ends with its number of items."""
    write, room = shown_writer(names), width * most_lines
    steps = room // _SHORTEST_STEP + 2
    return [
        _wrapped(write(pattern.itemsets[:steps])[: 2 * room], pattern, width, most_lines)
        for pattern in patterns
    ]


def _wrapped(text: str, pattern: Pattern, width: int, most_lines: int) -> list[str]:
    """Break text into lines. textwrap would take 20 times as long, on up to 100,000 patterns."""
    lines: list[str] = []
    while len(text) > width:
        if len(lines) == most_lines - 1:
            ending = f" ... ({pattern.length:,} items)"
            *lines, last = isolated_by_line([*lines, text[: _line_end(text, width - len(ending))]])
            return [*lines, last + ending]
        end = _line_end(text, width)
        lines.append(text[:end])
        text = _INDENT + text[end:].lstrip(" ")
    lines.append(text)
    return lines if all(map(str.isascii, lines)) else isolated_by_line(lines)


def _line_end(text: str, width: int) -> int:
    space = text.rfind(" ", len(_INDENT), width + 1)
    return width if space < 0 else space


def _where(match: "Match") -> list[str]:
    return [", ".join(map(str, match.positions)), " -> ".join(match.times)]


def headline(explanation: "Explanation") -> str:
    pattern, gap, wait = explanation.pattern, explanation.max_gap, explanation.max_wait
    shown = shown_writer({})(pattern.itemsets)
    if explanation.unknown:
        items = " or ".join(isolated(repr(item)) for item in explanation.unknown)
        return printable(f"{shown} never occurs: the database has no item {items}.")
    limits = [] if gap is None else [counted(gap, "itemset")]
    limits += [] if wait is None else [wait_text(wait)]
    within = f" with its steps at most {' and '.join(limits)} apart" if limits else ""
    if explanation.min_wait:
        within += " and" if within else " with its steps"
        within += f" at least {wait_text(explanation.min_wait)} apart"
    if explanation.max_span is not None:
        within += f"{',' if within else ''} within {wait_text(explanation.max_span)} in all"
    where = f"is in {counted(pattern.support, 'sequence')}" if pattern.support else "never occurs"
    return printable(f"{shown} {where}{within}.")


def explanation_text(explanation: "Explanation") -> str:
    pattern, matches = explanation.pattern, explanation.matches
    if not matches:
        return headline(explanation) + "\n"
    *utilities, total = even_decimals([*(match.utility for match in matches), pattern.utility])
    rows = [
        ["Sequence", "Utility", "Itemsets", "Times" if any(m.times for m in matches) else ""],
        *([str(m.sequence), u, *_where(m)] for m, u in zip(matches, utilities, strict=True)),
        ["Total", total, "", ""],
    ]
    return f"{headline(explanation)}\n{aligned(rows, [False, True, False, False])}\n"


def explanation_csv(explanation: "Explanation") -> str:
    rows = ([m.sequence, Numeral(utility_text(m.utility)), *_where(m)] for m in explanation.matches)
    return csv_text([["sequence", "utility", "positions", "times"], *rows])
