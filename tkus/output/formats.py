"""The text formats of a result, by name."""

import os
from pathlib import Path

from tkus.core.choices import FORMATS
from tkus.core.errors import InputError
from tkus.core.files import write_atomically
from tkus.core.notation import spmf_writer
from tkus.core.result import Result
from tkus.core.values import utility_text
from tkus.output.display import table_text
from tkus.output.saved_json import to_json
from tkus.output.tabular import MeasureRows, to_csv


def render(result: Result, format: str, measures: MeasureRows = None) -> str:
    """The result as text in one of `FORMATS`. SPMF's format leaves `measures` out."""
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
    raise InputError(f"format must be one of {FORMATS}, not {format!r}")


def save(result: Result, path: str | os.PathLike[str], format: str | None) -> None:
    write_atomically(path, render(result, format or format_for(path, default="json")))


def format_for(path: str | os.PathLike[str], default: str) -> str:
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix in ("xlsx", "xls", "parquet", "gz", "png", "pdf", "svg"):
        raise InputError(f"{path}: results are written as text. Use .csv, .json, .spmf or .txt")
    return suffix if suffix in FORMATS else default
