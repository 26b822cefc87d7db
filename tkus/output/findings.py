"""Top items, order effects and comparisons, as tables for people and in the formats of files."""

import json
from collections.abc import Iterable
from typing import Any

from tkus.analysis.comparison import Comparison, Difference
from tkus.analysis.order.effects import Effect, OrderEffects
from tkus.analysis.statistics import TopItems
from tkus.core.database import Database
from tkus.core.plain_text import Numeral, counted, csv_text
from tkus.core.result import Pattern, Result
from tkus.core.values import Label, utility_text
from tkus.output.columns import titled
from tkus.output.display import even_decimals, formatted, pattern_lines, rough_span, shares
from tkus.output.formats import render, to_parquet
from tkus.output.saved_json import json_members, json_text, stored_measure

Columns = dict[str, list[str]]
_FACTS = (
    "max_wait tested explained_by_calendar explained_by_stage noticeable has_calendar has_times"
)
_MOST_DIFFERENCES = 25


def item_columns(items: TopItems, database: Database) -> tuple[Columns, Columns, Columns]:
    """The items that are worth most, that come together, and that come again."""

    def name(label: Label) -> str:
        return database.names.get(label, str(label))

    most, together, again, baselines = items
    return (
        {
            "Item": [name(row.item) for row in most],
            "Total": even_decimals([row.utility for row in most]),
            "Share": formatted(shares(most, database.total_utility), ".1%"),
            "Support": [f"{row.support:,}" for row in most],
            "Top share": formatted([row.top_share for row in most], ".1%"),
        },
        {
            "Item": [name(row.item) for row in together],
            "With": [name(row.other) for row in together],
            "Support": [f"{row.support:,}" for row in together],
            "Of the rarer": [f"{row.share:.0%}" for row in together],
            "Steps": [f"{row.itemsets:,}" for row in baselines],
            "By chance": [f"{row.by_chance:,.1f}" for row in baselines],
        },
        {
            "Item": [name(row.item) for row in again],
            "Support": [f"{row.support:,}" for row in again],
            "Of its holders": [f"{row.share:.0%}" for row in again],
            "Median first wait": [rough_span(row.median_wait) for row in again],
        },
    )


def items_text(items: TopItems, database: Database) -> str:
    titles = "Worth most", "Together in one step", "Again in a later step"
    lines = []
    for title, columns in zip(titles, item_columns(items, database), strict=True):
        table = titled(columns, 1 + ("With" in columns)) if columns["Item"] else ["None."]
        lines += ["", f"{title}:", *(f"  {line}" for line in table)]
    return "\n".join([*lines, ""])


def render_effects(found: OrderEffects, format: str) -> str | bytes:
    """An empty answer has no table, since its summary says all."""
    rows = list(map(_stored, found.effects))
    match format:
        case "table":
            table = [*titled(effect_columns(found.effects), 2), ""] if rows else []
            return "\n".join([*table, *found.summary(), ""])
        case "csv":
            exact = (row | {"utility": Numeral(utility_text(row["utility"]))} for row in rows)
            return csv_text([Effect._fields, *(row.values() for row in exact)])
        case "json":
            head: dict[str, Any] = {"format": "tkus-order-effects", "version": 2}
            head |= {name: getattr(found, name) for name in _FACTS.split()}
            head["group_by"] = found.split and found.split.group_by
            first = (json_members(row._asdict()) for row in found.comes_first)
            return json_text(head, comes_first=first, effects=map(json_members, rows))
    patterns = [Pattern(((e.first,), (e.then,)), e.utility, e.forward) for e in found.effects]
    return render(Result(patterns), format)


def effect_columns(effects: list[Effect]) -> Columns:
    return {
        "First": [effect.first_name for effect in effects],
        "Then": [effect.then_name for effect in effects],
        "Forward": [f"{effect.forward:,}" for effect in effects],
        "Backward": [f"{effect.backward:,}" for effect in effects],
        "Expected": [f"{effect.expected:,.1f}" for effect in effects],
        "Median wait": [rough_span(effect.median_wait) for effect in effects],
        "Utility": even_decimals([effect.utility for effect in effects]),
        "Adjusted p": _p_values(effects),
    }


def _stored(effect: Effect) -> dict[str, Any]:
    return effect._asdict() | {
        "expected": round(effect.expected, 2),
        "median_wait": stored_measure(effect.median_wait),
        "p_value": float(f"{effect.p_value:.3g}"),
    }


def render_comparison(found: Comparison, format: str) -> str | bytes:
    columns, patterns = found.columns(), [row.pattern for row in found.differences]
    rows = list(zip(*columns.values(), strict=True))
    match format:
        case "table":
            return _comparison_text(found) if rows else found.summary + "\n"
        case "csv":
            return csv_text([columns, *rows])
        case "parquet":
            return to_parquet(found.to_frame())
        case "json":
            differences = [
                dict(zip(columns, row, strict=True), itemsets=pattern.itemsets)
                for row, pattern in zip(rows, patterns, strict=True)
            ]
            head = {"format": "tkus-comparison", "version": 1, **found.facts()}
            return json.dumps(head | {"differences": differences}, indent=2) + "\n"
    return render(Result(patterns), format)


def _comparison_text(found: Comparison) -> str:
    shown, (inside, outside) = found.differences[:_MOST_DIFFERENCES], found.sides.titles
    lines = pattern_lines([row.pattern for row in shown], found.sides.database.names, 72, 1)
    columns = {
        "Pattern": [line for (line,) in lines],
        **{title: formatted(row[: len(shown)], ".1%") for title, row in found.shares().items()},
        f"Utility, {inside.lower()}": [f"{row.utility_in:,.2f}" for row in shown],
        f"Utility, {outside.lower()}": [f"{row.utility_out:,.2f}" for row in shown],
        "Adjusted p": _p_values(shown),
    }
    legend = "Shares are of each side's sequences, and utilities are per sequence."
    if more := len(found.differences) - len(shown):
        legend += f" --format csv has {counted(more, 'more row')}."
    return "\n".join([*titled(columns, 1), legend, "", found.summary, ""])


def _p_values(rows: Iterable[Effect | Difference]) -> list[str]:
    return ["<0.0001" if row.p_value < 0.0001 else f"{row.p_value:.4f}" for row in rows]
