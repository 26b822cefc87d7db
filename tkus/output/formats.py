"""The text formats of a result, by name."""

import os
from collections.abc import Callable
from pathlib import Path

from tkus.core.choices import FORMATS
from tkus.core.errors import InputError
from tkus.core.files import write_atomically
from tkus.core.notation import spmf_text
from tkus.core.result import Result
from tkus.core.values import utility_text
from tkus.output.display import table_text
from tkus.output.saved_json import to_json
from tkus.output.tabular import to_csv


def _to_spmf(result: Result) -> str:
    return "".join(f"{spmf_text(p.itemsets)} #UTIL: {utility_text(p.utility)}\n" for p in result)


_RENDERERS: dict[str, Callable[[Result], str]] = {
    "table": lambda result: table_text(result) + "\n",
    "spmf": _to_spmf,
    "csv": to_csv,
    "json": to_json,
}


def render(result: Result, format: str) -> str:
    if format not in FORMATS:
        raise InputError(f"format must be one of {FORMATS}, not {format!r}")
    return _RENDERERS[format](result)


def save(result: Result, path: str | os.PathLike[str], format: str | None) -> None:
    write_atomically(path, render(result, format or format_for(path, default="json")))


def format_for(path: str | os.PathLike[str], default: str) -> str:
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix in ("xlsx", "xls", "parquet", "gz", "png", "pdf", "svg"):
        raise InputError(f"{path}: results are written as text. Use .csv, .json, .spmf or .txt")
    return suffix if suffix in FORMATS else default
