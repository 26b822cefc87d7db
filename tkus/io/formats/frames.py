"""Reads tables from frames: pandas, Polars, and any with the Arrow stream interface."""

import json
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.cells.column import Column, cleaned_column
from tkus.io.formats.sequences import Lists, column_of_lists
from tkus.io.logs.headers import ROLES, best, columns_called
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.options import Options
from tkus.io.source import explaining

_UNREAD = "[...]"  # Stands for each cell of a column that is nested, or cannot be read.
_PLAIN_TYPES = {
    pa.string(): pa.large_string(),
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.float16(): pa.float32(),
}


class Frame(NamedTuple):
    name: str
    header: Sequence[object]
    row_names: Sequence[object]
    fetch: Callable[[int, bool], Any]
    """Gives a column, whole or at least its first rows: an Arrow table, a Series or a list."""


def read_frame(given: Any, options: Options) -> Table | Lists:
    frame = _frame(given, options)
    options.refuse(frame.name, "already a table", "delimiter", "sheet", "sql")
    if len(frame.row_names) > limits.MAX_OCCURRENCES:
        raise InputError(f"{frame.name}: over the limit of {limits.MAX_OCCURRENCES:,} rows")
    if not frame.header:
        raise InputError(f"{frame.name}: the database is empty: there are no columns")
    titles = titles_of(frame.header, options.no_header)
    row_word = "row" if isinstance(frame.row_names, range) else "row with index"

    def place(row: int) -> str:
        return f"{frame.name}, {row_word} {frame.row_names[row]}"

    def converted(convert: Callable[[Any], Any], index: int, is_whole: bool) -> Any:
        try:
            values = frame.fetch(index, is_whole)
            return convert(values if is_whole else getattr(values, "iloc", values)[:SAMPLE_ROWS])
        except (pa.ArrowException, OSError, KeyError, ValueError, OverflowError) as error:
            if not is_whole:  # The column may never be used.
                return convert([_UNREAD] * len(frame.row_names[:SAMPLE_ROWS]))
            cause = f"column {titles[index]!r} cannot be read ({error})"
            raise InputError(f"{frame.name}: {cause}") from None

    @cache
    def column(index: int, is_whole: bool) -> Column:
        return cleaned_column(titles[index], place, *converted(_encoded, index, is_whole))

    def check(indices: Collection[int]) -> None:
        if nested := [index for index in indices if column(index, True).cells == [_UNREAD]]:
            raise InputError(
                f"{frame.name}: column {titles[min(nested)]!r} must hold one value per row. "
                "Explode its lists into rows, or unnest its fields into columns"
            )

    load = partial(map, lambda index: column(index, True))
    sample = cache(lambda index: column(index, False).at())
    table = Table(frame.name, titles, sample, load, check, labels_are_text=False, likely_mark=".")
    return column_of_lists(frame.name, titles, partial(converted, as_list), place, options) or table


def _frame(given: Any, options: Options) -> Frame:
    name = f"the {type(given).__name__}"
    if isinstance(given, Frame):
        return given
    if hasattr(given, "iloc"):
        columns = [*given.items(), *_index_columns(given, options)]
        return Frame(name, [title for title, _ in columns], given.index, lambda i, _: columns[i][1])
    if "polars" in sys.modules and isinstance(given, sys.modules["polars"].DataFrame):
        return Frame(name, given.columns, range(len(given)), lambda i, _: _polars(given[:, i]))
    return Frame(name, given.column_names, range(len(given)), lambda i, _: given.select([i]))


def from_stream(given: Any) -> Any:
    """An Arrow table, since a stream can be read only once. A list, if it is of one column."""
    with explaining(f"the {type(given).__name__}: cannot read"):
        values = pa.chunked_array(given)
        if not pa.types.is_struct(values.type):
            return values.to_pylist()
        return pa.table(values.flatten(), schema=pa.schema(values.type))


def _polars(series: Any) -> Any:
    """Arrow has no 128-bit integers, and would get the addresses of Python objects."""
    if series.dtype != sys.modules["polars"].Object:
        with suppress(pa.ArrowInvalid):
            return series.to_frame().to_arrow()
    return series.to_list()


def _index_columns(frame: Any, options: Options) -> list[tuple[str, Any]]:
    """The levels of a pandas index that a flag names, or that give what no column does."""
    titles, found = list(map(str, frame.columns)), []
    named = [name for role in (*ROLES, "name") for name in options.columns_for(role)]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        is_time = values.inferred_type in ("datetime64", "datetime", "date", "period")
        title = str(name) if name is not None else "timestamp" if is_time else ""
        lacking = [role for role in ROLES[:3] if not best(role, titles)]
        is_needed = (
            any(columns_called(asked, [title]) for asked in named)
            or any(title and test.startswith(title) for test in options.where or ())
            or any(best(role, [title]) for role in lacking)
            or (is_time and best("time", [*titles, title]) in ([], [len(titles)]))
        )
        if is_needed and title not in titles:
            found.append((title, values.to_series()))
    return found


def as_list(values: Any) -> list[Any]:
    if isinstance(values, pa.Table):
        return list(values[0].to_pylist())
    if isinstance(values, list):
        return values
    return list(values.astype(object).where(values.notna(), None))


def _encoded(values: Any) -> tuple[Any, list[Any]]:
    """Each row's index into the distinct cells, and those."""
    if isinstance(values, pa.Table):
        return _arrow_encoded(values)
    import pandas as pd

    if isinstance(values, list):
        values = pd.Series(values, dtype=object)
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # The cells are nested.
        return _all_alike(len(values), _UNREAD)
    if values.dtype == object and any(map(_is_zoned, distinct)):
        # Python calls two times of one zone equal if their clocks agree, even an hour apart.
        keys = [(cell, cell.utcoffset()) if _is_zoned(cell) else cell for cell in values]
        codes, distinct = pd.factorize(pd.Series(keys, dtype=object))
        distinct = pd.Index([k[0] if isinstance(k, tuple) else k for k in distinct], dtype=object)
    # NumPy's own floats, because a float32 made into a Python float gains false digits.
    cells = list(np.asarray(distinct) if pd.api.types.is_float_dtype(distinct) else distinct)
    if (codes < 0).any():
        return np.where(codes < 0, len(cells), codes), [*cells, None]
    return codes, cells


def _all_alike(rows: int, cell: object) -> tuple[Any, list[Any]]:
    return np.zeros(rows, np.int32), [cell] if rows else []


def _is_zoned(cell: object) -> bool:
    return getattr(cell, "tzinfo", None) is not None


def _arrow_encoded(table: Any) -> tuple[Any, list[Any]]:
    if pa.types.is_nested(table[0].type):
        return _all_alike(len(table), _UNREAD)
    if pa.types.is_null(table[0].type) or not len(table):
        return _all_alike(len(table), None)
    chunks = [_plain(chunk) for chunk in table[0].chunks]
    encoded = pa.chunked_array(chunks).combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary
    cells = distinct.to_pylist()
    # pandas stores a Period as a count of periods, and says beside it which period that is.
    frequency, metadata = getattr(table[0].type, "freq", None), table.field(0).metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    if frequency:
        import pandas as pd

        cells = [None if n is None else pd.Period(ordinal=n, freq=frequency) for n in cells]
    elif distinct.type == pa.float32():  # As a Python float it would gain false digits.
        cells = [None if cell is None else np.float32(cell) for cell in cells]
    return np.frombuffer(encoded.indices.buffers()[1], np.int32, len(encoded)), cells


def _plain(values: Any) -> Any:
    """The same values, in a type that Arrow can find the distinct ones of."""
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    if pa.types.is_dictionary(values.type):
        return _plain(values.dictionary).take(values.indices)
    try:
        return values.cast(_PLAIN_TYPES.get(values.type, values.type))
    except pa.ArrowNotImplementedError:  # pyarrow before 18 cannot cast a view.
        return pa.array(values.to_pylist(), _PLAIN_TYPES[values.type])
