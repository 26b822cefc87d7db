"""A result as rows: for CSV and for a DataFrame."""

from typing import TYPE_CHECKING, Any

from tkus.core.notation import pattern_text
from tkus.core.plain_text import csv_text
from tkus.core.result import Pattern, Result
from tkus.core.values import for_pandas, utility_text

if TYPE_CHECKING:
    import pandas as pd


def share(result: Result, pattern: Pattern) -> float:
    """The pattern's utility over that of the whole database."""
    return float(pattern.utility) / float(result.total_utility or "nan")


def _columns(result: Result) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {
        "rank": list(range(1, len(result) + 1)),
        "pattern": list(map(str, result)),
        "utility": [pattern.utility for pattern in result],
        "share": [share(result, pattern) for pattern in result],
        "support": [pattern.support for pattern in result],
        "length": [pattern.length for pattern in result],
    }
    if result.names:
        columns["names"] = [pattern_text(pattern.itemsets, result.names) for pattern in result]
    return columns


def to_csv(result: Result) -> str:
    columns = _columns(result)
    columns["utility"] = list(map(utility_text, columns["utility"]))
    return csv_text([columns, *zip(*columns.values(), strict=True)])


def to_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    columns = _columns(result)
    columns["utility"] = list(map(for_pandas, columns["utility"]))
    return pd.DataFrame(columns | {"itemsets": [pattern.itemsets for pattern in result]})
