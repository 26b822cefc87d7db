"""Reads tables from Parquet files."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from tkus.core import limits
from tkus.core.errors import InputError, missing_extra
from tkus.io.cells.column import Column
from tkus.io.formats.frames import first_cells, to_column
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.options import Options
from tkus.io.source import Source


def read_parquet(source: Source, options: Options) -> Table:
    options.refuse(source.name, "a Parquet file", "delimiter", "sheet")
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", f"Reading {source.name}") from None

    @contextmanager
    def explaining_damage() -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise InputError(f"{source.name}: not a readable Parquet file ({error})") from None

    with explaining_damage():
        file = pyarrow.parquet.ParquetFile(io.BytesIO(source.content))
        names = file.schema_arrow.names
    if file.metadata.num_rows > limits.MAX_OCCURRENCES:
        raise InputError(f"{source.name}: over the limit of {limits.MAX_OCCURRENCES:,} rows")

    def series(part: Any, index: int) -> Any:
        # As objects, because whole numbers with gaps would otherwise be rounded to floats.
        return part.to_pandas(integer_object_nulls=True, ignore_metadata=True)[names[index]]

    def sample(index: int) -> list[Any]:
        with explaining_damage():
            first = next(file.iter_batches(SAMPLE_ROWS, columns=[names[index]]), None)
            return [] if first is None else first_cells(series(first, index))

    def place(index: int) -> str:
        return f"{source.name}, row {index + 1}"

    def read(indices: Collection[int]) -> dict[int, Column]:
        with explaining_damage():
            parts = {index: series(file.read([names[index]]), index) for index in indices}
        return {index: to_column(values, source.name, place) for index, values in parts.items()}

    return Table(
        source=source.name,
        titles=titles_of(names, options.no_header),
        sample=sample,
        read=read,
        labels_are_text=False,
        likely_mark=".",
    )
