"""A result as rows: for CSV and for a DataFrame."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from tkus.core.choices import MEASURES
from tkus.core.notation import pattern_writer
from tkus.core.plain_text import csv_text
from tkus.core.result import Pattern, Result
from tkus.core.values import for_pandas, utility_text

if TYPE_CHECKING:
    import pandas as pd

MeasureRows = Sequence[Sequence[Any]] | None
"""The `MEASURES` of each pattern, if they were asked for."""


def shares(result: Result, patterns: list[Pattern]) -> list[float | None]:
    """Each utility over that of the whole database. None if losses leave no total to share."""
    total = float(result.total_utility or 0)
    return [float(pattern.utility) / total if total > 0 else None for pattern in patterns]


def stored_measure(value: float | timedelta | None) -> float | str | None:
    """A measure as CSV and JSON hold it. A time is written as `pandas.to_timedelta` reads it."""
    if not isinstance(value, timedelta):
        return value
    clock = (datetime.min + value % timedelta(days=1)).time()
    return f"{value.days} days {clock}"


def _columns(result: Result) -> dict[str, list[Any]]:
    itemsets = [pattern.itemsets for pattern in result]
    columns: dict[str, list[Any]] = {
        "rank": list(range(1, len(result) + 1)),
        "pattern": list(map(pattern_writer(), itemsets)),
        "utility": [pattern.utility for pattern in result],
        "share": shares(result, result.patterns),
        "support": [pattern.support for pattern in result],
        "length": [pattern.length for pattern in result],
    }
    if result.names:
        columns["names"] = list(map(pattern_writer(result.names), itemsets))
    return columns


def to_csv(result: Result, measures: MeasureRows = None) -> str:
    columns = _columns(result)
    columns["utility"] = list(map(utility_text, columns["utility"]))
    if measures is not None:
        for index, name in enumerate(MEASURES):
            columns[name] = [stored_measure(row[index]) for row in measures]
    return csv_text([columns, *zip(*columns.values(), strict=True)])


def to_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    columns = _columns(result)
    columns["utility"] = list(map(for_pandas, columns["utility"]))
    columns["share"] = [float("nan") if share is None else share for share in columns["share"]]
    return pd.DataFrame(columns | {"itemsets": [pattern.itemsets for pattern in result]})
