"""An explanation as a table and as CSV."""

from tkus.analysis.explanation import Explanation, Match
from tkus.core.plain_text import csv_text, printable
from tkus.core.values import utility_text
from tkus.output.columns import aligned
from tkus.output.display import even_decimals


def _where(match: Match) -> list[str]:
    return [", ".join(map(str, match.positions)), " -> ".join(match.times)]


def explanation_text(explanation: Explanation) -> str:
    pattern, matches = explanation.pattern, explanation.matches
    *utilities, total = even_decimals([*(match.utility for match in matches), pattern.utility])
    rows = [
        ["Sequence", "Utility", "Itemsets", "Times" if any(m.times for m in matches) else ""],
        *([str(m.sequence), u, *_where(m)] for m, u in zip(matches, utilities, strict=True)),
        ["Total", total, "", ""],
    ]
    heading = printable(f"{pattern} is in {pattern.support:,} sequences.")
    return f"{heading}\n{aligned(rows, [False, True, False, False])}\n"


def explanation_csv(explanation: Explanation) -> str:
    rows = ([m.sequence, utility_text(m.utility), *_where(m)] for m in explanation.matches)
    return csv_text([["sequence", "utility", "positions", "times"], *rows])
