"""Reads tables from pandas DataFrames."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from tkus.core.errors import InputError
from tkus.io.amounts import Place
from tkus.io.cells.column import Column, clean
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.options import Options


def read_frame(frame: pd.DataFrame, options: Options) -> Table:
    source = "the DataFrame"
    options.refuse(source, "already a table", "delimiter", "sheet")

    def place(index: int) -> str:
        return f"{source}, row with index {frame.index[index]}"

    def read(indices: Collection[int]) -> dict[int, Column]:
        return {index: to_column(frame.iloc[:, index], source, place) for index in indices}

    return Table(
        source=source,
        titles=titles_of(list(frame.columns), options.no_header),
        sample=lambda index: first_cells(frame.iloc[:, index]),
        read=read,
        labels_are_text=False,
        likely_mark=".",
    )


def first_cells(values: "pd.Series[Any]") -> list[Any]:
    return list(map(_cell, values.iloc[:SAMPLE_ROWS].dropna()))


def to_column(values: "pd.Series[Any]", source: str, place: Place) -> Column:
    try:
        codes, distinct = _factorized(values)
    except (TypeError, NotImplementedError):
        raise InputError(f"{source}: column {values.name!r} must hold one value per row") from None
    # NumPy's own floats, because a float32 made into a Python float gains false digits.
    is_float = pd.api.types.is_float_dtype(distinct)
    cells = list(map(_cell, np.asarray(distinct) if is_float else distinct))
    if (codes < 0).any():
        codes, cells = np.where(codes < 0, len(cells), codes), [*cells, None]
    return Column(str(values.name).strip(), place, codes, cells)


def _cell(value: object) -> object:
    if isinstance(value, bytes):
        try:
            return clean(value.decode())
        except UnicodeDecodeError:
            return value.hex()
    # Arrow tells NaN from null, and to a log both are missing.
    return None if isinstance(value, float | np.floating) and np.isnan(value) else clean(value)


def _factorized(values: "pd.Series[Any]") -> tuple[Any, Any]:
    codes, distinct = pd.factorize(values)
    if values.dtype == object and any(map(_is_zoned, distinct)):
        # Python calls two times of one zone equal if their clocks agree, even an hour apart.
        keys = [(cell, cell.utcoffset()) if _is_zoned(cell) else cell for cell in values]
        codes, distinct = pd.factorize(pd.Series(keys, dtype=object))
        distinct = pd.Index([k[0] if isinstance(k, tuple) else k for k in distinct], dtype=object)
    return codes, distinct


def _is_zoned(cell: object) -> bool:
    return getattr(cell, "tzinfo", None) is not None
