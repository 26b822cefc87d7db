"""Reads tables from Arrow: Parquet, Polars, and any frame with the Arrow stream interface."""

import json
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.amounts import Place
from tkus.io.cells.column import Column, cleaned_column
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.options import Options


class ArrowColumns(NamedTuple):
    name: str
    schema: Any
    rows: int
    fetch: Callable[[int, bool], Any]
    """Gives the column at an index as an Arrow array: whole, or else at least its first rows."""
    first_row: int = 1
    """The number by which messages call the first row."""


def from_stream(frame: Any) -> ArrowColumns | None:
    """None if the stream is of one column, such as a Polars Series."""
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
    except pa.ArrowInvalid:
        return None
    try:
        table = reader.read_all()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the {type(frame).__name__}: cannot read: {error}") from None
    name = f"the {type(frame).__name__}"
    return ArrowColumns(name, table.schema, len(table), lambda index, _: table[index], first_row=0)


def read_arrow(found: ArrowColumns, options: Options) -> Table:
    options.refuse(found.name, "already a table", "delimiter", "sheet", "sql")
    if found.rows > limits.MAX_OCCURRENCES:
        raise InputError(f"{found.name}: over the limit of {limits.MAX_OCCURRENCES:,} rows")
    titles = titles_of(found.schema.names, options.no_header)

    def place(row: int) -> str:
        return f"{found.name}, row {row + found.first_row}"

    def column(index: int, values: Any) -> Column:
        try:
            return _column(titles[index], place, found.schema.field(index), values)
        except (pa.ArrowException, ValueError, OverflowError) as error:
            raise InputError(
                f"{found.name}: column {titles[index]!r} cannot be read ({error})"
            ) from None

    @cache
    def sample(index: int) -> list[Any]:
        first = column(index, found.fetch(index, False)[:SAMPLE_ROWS])
        return [first.cells[code] for code in first.codes]

    def load(indices: Collection[int]) -> dict[int, Column]:
        return {index: column(index, found.fetch(index, True)) for index in indices}

    def check(indices: Collection[int]) -> None:
        for index in indices:
            if pa.types.is_nested(found.schema.field(index).type):
                raise InputError(
                    f"{found.name}: column {titles[index]!r} must hold one value per row. Explode "
                    "its lists into rows, or unnest its fields into columns"
                )

    return Table(
        source=found.name,
        titles=titles,
        sample=sample,
        load=load,
        check=check,
        labels_are_text=False,
        likely_mark=".",
    )


def _column(title: str, place: Place, field: Any, values: Any) -> Column:
    values = pa.chunked_array([values]) if isinstance(values, pa.Array) else values
    if pa.types.is_nested(values.type) or pa.types.is_null(values.type) or not len(values):
        cell = None if pa.types.is_null(values.type) else "[...]"
        return Column(title, place, np.zeros(len(values), np.int32), [cell][: len(values)])
    frequency = _period_frequency(field)
    chunks = [_plain(chunk) for chunk in values.chunks]
    encoded = pa.chunked_array(chunks).combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary
    cells = distinct.to_pylist()
    if frequency:
        import pandas as pd

        cells = [None if n is None else pd.Period(ordinal=n, freq=frequency) for n in cells]
    elif distinct.type == pa.float32():  # As a Python float it would gain false digits.
        cells = [None if cell is None else np.float32(cell) for cell in cells]
    codes = np.frombuffer(encoded.indices.buffers()[1], np.int32, len(encoded))
    return cleaned_column(title, place, codes, cells)


def _plain(values: Any) -> Any:
    """The same values, in a type that Arrow can find the distinct ones of."""
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    if pa.types.is_dictionary(values.type):
        return _plain(values.dictionary).take(values.indices)
    if values.type in (pa.string(), pa.string_view()):
        return values.cast(pa.large_string())
    if values.type == pa.binary_view():
        return values.cast(pa.large_binary())
    return values.cast(pa.float32()) if values.type == pa.float16() else values


def _period_frequency(field: Any) -> str | None:
    """pandas stores a Period as a count of periods, and says beside it which period that is."""
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return getattr(field.type, "freq", None)
