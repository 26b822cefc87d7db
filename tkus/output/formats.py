"""A result in each format that can be saved, and as a DataFrame."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tkus.core.choices import FORMATS
from tkus.core.errors import InputError
from tkus.core.files import write_atomically
from tkus.core.notation import pattern_writer, spmf_writer
from tkus.core.plain_text import csv_text
from tkus.core.result import Result
from tkus.core.values import for_pandas, utility_text
from tkus.output.display import Measures, shares, table_text
from tkus.output.saved_json import stored_measure, to_json

if TYPE_CHECKING:
    import pandas as pd


def render(result: Result, format: str, measures: Measures | None = None) -> str | bytes:
    """Only Parquet is not text. SPMF's format leaves `measures` out."""
    measures = measures or {}
    match format:
        case "table":
            return table_text(result, measures) + "\n"
        case "csv":
            columns = _columns(result) | {"utility": [utility_text(p.utility) for p in result]}
            columns |= {name: list(map(stored_measure, measures[name])) for name in measures}
            return csv_text([columns, *zip(*columns.values(), strict=True)])
        case "json":
            return to_json(result, measures)
        case "spmf":
            write = spmf_writer()
            return "".join(
                f"{write(p.itemsets)} #UTIL: {utility_text(p.utility)}\n" for p in result
            )
        case "parquet":  # Without the itemsets, which may mix numbers and text.
            return to_parquet(to_frame(result).drop(columns="itemsets").assign(**measures))
    raise InputError(f"format must be parquet or one of {FORMATS}, not {format!r}")


def save(result: Result, path: str | os.PathLike[str], format: str | None) -> None:
    write_atomically(path, render(result, format or format_for(path, default="json")))


def format_for(path: str | os.PathLike[str], default: str) -> str:
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix in ("xlsx", "xls", "gz", "png", "pdf", "svg"):
        raise InputError(f"{path}: results are written as .csv, .json, .parquet, .spmf or .txt")
    return suffix if suffix in (*FORMATS, "parquet") else default


def _columns(result: Result) -> dict[str, list[Any]]:
    itemsets = [pattern.itemsets for pattern in result]
    columns: dict[str, list[Any]] = {
        "rank": list(range(1, len(result) + 1)),
        "pattern": list(map(pattern_writer(), itemsets)),
        "utility": [pattern.utility for pattern in result],
        "share": shares(result, result.total_utility),
        "support": [pattern.support for pattern in result],
        "length": [pattern.length for pattern in result],
    }
    if result.names:
        columns["names"] = list(map(pattern_writer(result.names), itemsets))
    return columns


def to_parquet(frame: "pd.DataFrame") -> bytes:
    frame.attrs |= {"format": "tkus-table", "version": 1}
    return frame.to_parquet(index=False)


def to_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    columns = _columns(result)
    columns["utility"] = list(map(for_pandas, columns["utility"]))
    columns["share"] = [float("nan") if share is None else share for share in columns["share"]]
    return pd.DataFrame(columns | {"itemsets": [pattern.itemsets for pattern in result]})
