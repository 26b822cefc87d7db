"""An explanation as a table and as CSV."""

from tkus.analysis.explanation import Explanation, Match
from tkus.core.plain_text import Numeral, counted, csv_text, isolated, printable
from tkus.core.values import utility_text
from tkus.core.waits import wait_text
from tkus.output.columns import aligned
from tkus.output.display import even_decimals
from tkus.output.wrapping import shown_writer


def _where(match: Match) -> list[str]:
    return [", ".join(map(str, match.positions)), " -> ".join(match.times)]


def headline(explanation: Explanation) -> str:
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


def explanation_text(explanation: Explanation) -> str:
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


def explanation_csv(explanation: Explanation) -> str:
    rows = ([m.sequence, Numeral(utility_text(m.utility)), *_where(m)] for m in explanation.matches)
    return csv_text([["sequence", "utility", "positions", "times"], *rows])
