"""Opens each input of one call of `tkus.read` once, however often it is read.

What only logs need is imported where it is needed, so that an SPMF file does not wait for it.
"""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.events import Events
from tkus.io.formats.recognition import Format, open_table, recognise
from tkus.io.formats.spmf import read_spmf
from tkus.io.options import LOG_ONLY, Options
from tkus.io.source import Source, open_source

if TYPE_CHECKING:
    from tkus.io.logs.table import Table

_LAYOUT = ("delimiter", "encoding", "sheet", "no_header", "sql")


class Inputs:
    """A pipe can be read only once, and trying the answers to a question reads it again."""

    def __init__(self) -> None:
        self._opened: dict[object, Any] = {}
        self._tables: dict[object, Table | None] = {}

    def opened(self, given: Any) -> Any:
        """A `Source` for a file, a list for other iterables, and anything else as it is."""
        key = given if isinstance(given, str) else id(given)
        if key not in self._opened:
            self._opened[key] = _opened(given)
        return self._opened[key]

    def table(self, given: Any, options: Options) -> "Table | None":
        """None if the input is not a table, but sequences or pairs."""
        found = self.opened(given)
        key = id(found), *(getattr(options, option) for option in _LAYOUT)
        if key not in self._tables:
            self._tables[key] = _table(found, options)
        return self._tables[key]

    def sequences(self, given: Any, options: Options, has_prices: bool) -> Events | Database:
        """Read an input that is not a table. A Database needs no further step."""
        return _sequences(self.opened(given), options, has_prices)


def _sequences(found: Any, options: Options, has_prices: bool) -> Events | Database:
    refused = [option for option in LOG_ONLY if not (has_prices and option in ("price", "name"))]
    if isinstance(found, list):
        from tkus.io.formats.nested_lists import list_events

        options.refuse("the input", "a list", *refused)
        return list_events(found, options, has_prices)
    if not isinstance(found, Source):
        raise not_readable(found)

    kind, text = recognise(found, options), found.utf8(options.encoding)
    if not text or text.isspace():
        raise InputError(f"{found.name}: the database is empty: the file holds no data")
    if kind is Format.WORDS:
        from tkus.io.formats.words import read_words

        return read_words(text, found.name, options, has_prices, refused)
    options.refuse(found.name, "an SPMF file", *refused)
    if kind is Format.SPMF:
        return read_spmf(text, found.name, are_final=not (has_prices or options.count))
    from tkus.io.formats.plain_spmf import read_plain_spmf

    return read_plain_spmf(text, found.name, options, has_prices)


def _opened(given: Any) -> Any:
    if _is_pandas(given) or isinstance(given, Mapping):
        return given
    if isinstance(given, str | os.PathLike) and _is_folder(given):
        from tkus.io.formats.parquet import open_folder

        return open_folder(os.fspath(given))
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        return open_source(given)
    if hasattr(given, "__arrow_c_stream__") and getattr(given, "ndim", 2) == 2:
        from tkus.io.formats.arrow_tables import from_stream

        if (columns := from_stream(given)) is not None:
            return columns
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise not_readable(given)
    return list(given)


def not_readable(given: object) -> InputError:
    name = type(given).__name__
    advice = ". Call its collect() first" if hasattr(given, "collect") else ""
    return InputError(
        f"read() takes a path, a file, a DataFrame or nested lists, not {name}{advice}"
    )


def _table(found: Any, options: Options) -> "Table | None":
    if isinstance(found, list | Mapping):
        return None
    if isinstance(found, Source):
        return open_table(found, recognise(found, options), options)
    if _is_pandas(found):
        from tkus.io.formats.frames import read_frame

        return read_frame(found, options)
    from tkus.io.formats.arrow_tables import read_arrow

    return read_arrow(found, options)


def _is_folder(path: Any) -> bool:
    return path != "-" and os.path.isdir(os.path.expanduser(path))  # noqa: PTH111, PTH112


def _is_pandas(given: object) -> bool:
    # A DataFrame can exist only if pandas is loaded, and loading it here would cost every reader.
    return "pandas" in sys.modules and isinstance(given, sys.modules["pandas"].DataFrame)
