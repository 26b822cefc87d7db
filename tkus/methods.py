"""Implements `core.bindings.Methods`. Each imports on use, which keeps `import tkus` instant."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from tkus.analysis.explanation import Explanation
    from tkus.core.database import Database
    from tkus.core.result import Result

_Path = str | os.PathLike[str]


def read(source: Any, **options: Any) -> "Database":
    from tkus.io import reading

    return reading.read(source, **options)


def load(path: _Path) -> "Result":
    from tkus.output import saved_json

    return saved_json.load(path)


def save(result: "Result", path: _Path, format: str | None) -> None:
    from tkus.output import formats

    formats.save(result, path, format)


def to_frame(result: "Result") -> "pd.DataFrame":
    from tkus.output import tabular

    return tabular.to_frame(result)


def draw(
    result: "Result", path: _Path | None, top: int, kind: str, database: "Database | None"
) -> "Figure":
    from tkus.output.charts import drawing

    return drawing.draw(result, path, top, kind, database)


def table_text(result: "Result") -> str:
    from tkus.output import display

    return display.table_text(result)


def table_html(result: "Result") -> str:
    from tkus.output import display

    return display.table_html(result)


def explanation_text(explanation: "Explanation") -> str:
    from tkus.output import explanations

    return explanations.explanation_text(explanation)
