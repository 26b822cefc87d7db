"""Order effects as a table for people, and as CSV, JSON and SPMF."""

import json
from collections.abc import Iterable
from typing import Any

from tkus.analysis.order.effects import Effect, OrderEffects
from tkus.core.plain_text import Numeral, csv_text
from tkus.core.result import Pattern, Result
from tkus.core.values import utility_text
from tkus.output.columns import titled
from tkus.output.display import even_decimals, rough_span
from tkus.output.formats import render
from tkus.output.saved_json import json_value, stored_measure

FORMAT, VERSION = "tkus-order-effects", 2
_FACTS = (
    "max_wait tested explained_by_calendar explained_by_stage noticeable has_calendar has_times"
)
_SMALLEST_P_VALUE = 0.0001


def render_effects(found: OrderEffects, format: str) -> str:
    """An empty answer has no table, since its summary says all."""
    match format:
        case "table":
            table = [*titled(effect_columns(found.effects), 2), ""] if found.effects else []
            return "\n".join([*table, *found.summary(), ""])
        case "csv":
            rows = (
                _stored(e) | {"utility": Numeral(utility_text(e.utility))} for e in found.effects
            )
            return csv_text([Effect._fields, *(row.values() for row in rows)])
        case "json":
            facts = {name: getattr(found, name) for name in _FACTS.split()}
            facts["group_by"] = found.split and found.split.group_by
            head = _members({"format": FORMAT, "version": VERSION, **facts}, ",\n  ")
            first = _array(row._asdict() for row in found.comes_first)
            effects = _array(map(_stored, found.effects))
            return f'{{\n  {head},\n  "comes_first": {first},\n  "effects": {effects}\n}}\n'
    patterns = [Pattern(((e.first,), (e.then,)), e.utility, e.forward) for e in found.effects]
    return render(Result(patterns), format)


def effect_columns(effects: list[Effect]) -> dict[str, list[str]]:
    return {
        "First": [effect.first_name for effect in effects],
        "Then": [effect.then_name for effect in effects],
        "Forward": [f"{effect.forward:,}" for effect in effects],
        "Backward": [f"{effect.backward:,}" for effect in effects],
        "Expected": [f"{effect.expected:,.1f}" for effect in effects],
        "Median wait": [rough_span(effect.median_wait) for effect in effects],
        "Utility": even_decimals([effect.utility for effect in effects]),
        "Adjusted p": [_p_text(effect.p_value) for effect in effects],
    }


def _p_text(value: float) -> str:
    return f"<{_SMALLEST_P_VALUE}" if value < _SMALLEST_P_VALUE else f"{value:.4f}"


def _stored(effect: Effect) -> dict[str, Any]:
    return effect._asdict() | {
        "expected": round(effect.expected, 2),
        "median_wait": stored_measure(effect.median_wait),
        "p_value": float(f"{effect.p_value:.3g}"),
    }


def _array(rows: Iterable[dict[str, Any]]) -> str:
    return "[" + ",".join(f"\n    {{{_members(row, ', ')}}}" for row in rows) + "\n  ]"


def _members(values: dict[str, Any], separator: str) -> str:
    return separator.join(f"{json.dumps(name)}: {json_value(v)}" for name, v in values.items())
