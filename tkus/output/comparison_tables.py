"""A comparison as a table for people, and in each format that can be saved."""

import json

from tkus.analysis.comparison import Comparison
from tkus.core.plain_text import csv_text
from tkus.core.result import Result
from tkus.output.columns import titled
from tkus.output.display import formatted, pattern_lines
from tkus.output.formats import render, to_parquet

FORMAT, VERSION = "tkus-comparison", 1
_MOST_ROWS = 25


def comparison_content(found: Comparison, format: str) -> str | bytes:
    columns = found.columns()
    rows = list(zip(*columns.values(), strict=True))
    match format:
        case "table":
            return "\n".join([*_table(found), found.summary, ""])
        case "csv":
            return csv_text([columns, *rows])
        case "parquet":
            return to_parquet(found.to_frame())
        case "json":
            differences = [
                dict(zip(columns, row, strict=True), itemsets=difference.pattern.itemsets)
                for row, difference in zip(rows, found.differences, strict=True)
            ]
            content = {"format": FORMAT, "version": VERSION, **found.facts()}
            return json.dumps(content | {"differences": differences}, indent=2) + "\n"
    return render(Result([difference.pattern for difference in found.differences]), format)


def _table(found: Comparison) -> list[str]:
    """An empty answer has none, since its summary says all."""
    if not (shown := found.differences[:_MOST_ROWS]):
        return []
    patterns, *shares, utility_in, utility_out, p_values = zip(*shown, strict=True)
    inside, outside = found.sides.titles
    columns = {
        "Pattern": [line for (line,) in pattern_lines(patterns, found.sides.database.names, 72, 1)],
        inside: formatted(shares[0], ".1%"),
        outside: formatted(shares[1], ".1%"),
        f"{outside}, like size": formatted(shares[2], ".1%"),
        f"Utility, {inside.lower()}": formatted(utility_in, ",.2f"),
        f"Utility, {outside.lower()}": formatted(utility_out, ",.2f"),
        "Adjusted p": ["<0.0001" if p < 0.0001 else f"{p:.4f}" for p in p_values],
    }
    legend = "Shares are of each side's sequences, and utilities are per sequence."
    if more := len(found.differences) - len(shown):
        legend += f" --format csv has {more:,} more rows."
    return [*titled(columns, 1), legend, ""]
