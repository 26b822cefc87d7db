"""A result or a comparison in each format that can be saved, and a result as a DataFrame."""

import json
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
from tkus.output.display import MEASURES, MeasureRows, comparison_text, shares, table_text
from tkus.output.saved_json import stored_measure, to_json

if TYPE_CHECKING:
    import pandas as pd

    from tkus.analysis.comparison import Comparison

_COMPARISON = {"format": "tkus-comparison", "version": 1}


def render(result: Result, format: str, measures: MeasureRows = None) -> str:
    """The result in one of the formats that are text. SPMF's format leaves `measures` out."""
    match format:
        case "table":
            return table_text(result, measures) + "\n"
        case "csv":
            return to_csv(result, measures)
        case "json":
            return to_json(result, measures)
        case "spmf":
            write = spmf_writer()
            return "".join(
                f"{write(p.itemsets)} #UTIL: {utility_text(p.utility)}\n" for p in result
            )
    raise InputError(f"format must be parquet or one of {FORMATS}, not {format!r}")


def file_content(result: Result, format: str, measures: MeasureRows = None) -> str | bytes:
    if format != "parquet":
        return render(result, format, measures)
    frame = to_frame(result).drop(columns="itemsets")  # They may mix numbers and text.
    if measures is not None:
        for index, name in enumerate(MEASURES):
            frame[name] = [row[index] for row in measures]
    return to_parquet(frame)


def save(result: Result, path: str | os.PathLike[str], format: str | None) -> None:
    write_atomically(path, file_content(result, format or format_for(path, default="json")))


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


def comparison_content(found: "Comparison", format: str) -> str | bytes:
    columns = found.columns()
    rows = list(zip(*columns.values(), strict=True))
    match format:
        case "table":
            return comparison_text(found)
        case "csv":
            return csv_text([columns, *rows])
        case "parquet":
            return to_parquet(found.to_frame())
        case "json":
            differences = [
                dict(zip(columns, row, strict=True), itemsets=difference.pattern.itemsets)
                for row, difference in zip(rows, found.differences, strict=True)
            ]
            content = {**_COMPARISON, **found.facts()}
            return json.dumps(content | {"differences": differences}, indent=2) + "\n"
    return render(Result([difference.pattern for difference in found.differences]), format)


def to_parquet(frame: "pd.DataFrame") -> bytes:
    frame.attrs |= {"format": "tkus-table", "version": 1}
    return frame.to_parquet(index=False)


def to_frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    columns = _columns(result)
    columns["utility"] = list(map(for_pandas, columns["utility"]))
    columns["share"] = [float("nan") if share is None else share for share in columns["share"]]
    return pd.DataFrame(columns | {"itemsets": [pattern.itemsets for pattern in result]})
