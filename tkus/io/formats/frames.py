"""Reads event logs from pandas DataFrames, and from Parquet files through them."""

import io
from typing import Any

import numpy as np
import pandas as pd

from tkus.core import limits
from tkus.core.errors import InputError, missing_extra
from tkus.io.amounts import Place
from tkus.io.cells.column import Column, clean
from tkus.io.logs.event_log import Log
from tkus.io.logs.roles import choose_columns
from tkus.io.options import Options
from tkus.io.source import Source


def read_frame(frame: pd.DataFrame, options: Options, has_prices: bool) -> Log:
    source = "the DataFrame"
    options.refuse(source, "already a table", "delimiter", "sheet")
    chosen = choose_columns(list(frame.columns), options, source, has_prices)
    series = {role: frame.iloc[:, index] for role, index in chosen.items()}
    return _log(source, series, lambda index: f"{source}, row with index {frame.index[index]}")


def read_parquet(source: Source, options: Options, has_prices: bool) -> Log:
    options.refuse(source.name, "a Parquet file", "delimiter", "sheet")
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"Reading {source.name}") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(source.content))
        if file.metadata.num_rows > limits.MAX_OCCURRENCES:
            raise InputError(f"{source.name}: over the limit of {limits.MAX_OCCURRENCES:,} rows")
        titles = file.schema_arrow.names
        chosen = choose_columns(titles, options, source.name, has_prices)
        table = file.read(sorted({titles[index] for index in chosen.values()}))
        # As objects, because whole numbers with gaps would otherwise be rounded to floats.
        frame = table.to_pandas(integer_object_nulls=True, ignore_metadata=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{source.name}: not a readable Parquet file ({error})") from None
    series = {role: frame[titles[index]] for role, index in chosen.items()}
    return _log(source.name, series, lambda index: f"{source.name}, row {index + 1}")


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


def _log(source: str, series: "dict[str, pd.Series[Any]]", place: Place) -> Log:
    columns = {}
    for role, values in series.items():
        try:
            codes, distinct = _factorized(values)
        except (TypeError, NotImplementedError):
            raise InputError(
                f"{source}: column {values.name!r} must hold one value per row"
            ) from None
        # NumPy's own floats, because a float32 made into a Python float gains false digits.
        is_float = pd.api.types.is_float_dtype(distinct)
        cells = list(map(clean, np.asarray(distinct) if is_float else distinct))
        if (codes < 0).any():
            codes, cells = np.where(codes < 0, len(cells), codes), [*cells, None]
        columns[role] = Column(str(values.name).strip(), place, codes, cells)
    return Log(source, columns, labels_are_text=False, likely_mark=".")
