"""Reads tables from pandas DataFrames."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, cleaned_column
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.options import Options

_SOURCE = "the DataFrame"


def read_frame(frame: pd.DataFrame, options: Options) -> Table:
    options.refuse(_SOURCE, "already a table", "delimiter", "sheet", "sql")
    titles = titles_of(list(frame.columns), options.no_header)
    nested: set[int] = set()

    def place(row: int) -> str:
        return f"{_SOURCE}, row with index {frame.index[row]}"

    def column(index: int, rows: slice) -> Column:
        values = frame.iloc[rows, index]
        try:
            codes, distinct = _factorized(values)
        except (TypeError, NotImplementedError):
            nested.add(index)
            codes, distinct = pd.factorize(values.map(str))
        # NumPy's own floats, because a float32 made into a Python float gains false digits.
        cells = list(np.asarray(distinct) if pd.api.types.is_float_dtype(distinct) else distinct)
        if (codes < 0).any():
            codes, cells = np.where(codes < 0, len(cells), codes), [*cells, None]
        return cleaned_column(titles[index], place, codes, cells)

    @cache
    def sample(index: int) -> list[Any]:
        first = column(index, slice(SAMPLE_ROWS))
        return [first.cells[code] for code in first.codes]

    def check(indices: Collection[int]) -> None:
        for index in nested.intersection(indices):
            raise InputError(f"{_SOURCE}: column {titles[index]!r} must hold one value per row")

    return Table(
        source=_SOURCE,
        titles=titles,
        sample=sample,
        load=lambda indices: {index: column(index, slice(None)) for index in indices},
        check=check,
        labels_are_text=False,
        likely_mark=".",
    )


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
