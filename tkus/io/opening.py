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
from tkus.io.formats.readers import LAYOUT, open_table
from tkus.io.formats.recognition import recognise
from tkus.io.formats.spmf import read_plain_spmf, read_spmf
from tkus.io.notes import tell
from tkus.io.options import LOG_ONLY, Options
from tkus.io.source import Source, open_source

if TYPE_CHECKING:
    from tkus.io.formats.sequences import Lists
    from tkus.io.logs.table import Table


class Inputs:
    """A pipe can be read only once, and trying the answers to a question reads it again."""

    def __init__(self) -> None:
        self._opened: dict[object, Any] = {}
        self._contents: dict[object, Any] = {}

    def opened(self, given: Any) -> Any:
        """A `Source` for a file, a list for other iterables, and anything else as it is."""
        key = given if isinstance(given, str) else id(given)
        if key not in self._opened:
            self._opened[key] = _opened(given)
        return self._opened[key]

    def table(self, given: Any, options: Options) -> "Table | None":
        """None if the input is not a table, but sequences or pairs."""
        found = self._content(given, options)
        return found if hasattr(found, "titles") else None

    def sequences(self, given: Any, options: Options, has_prices: bool) -> Events | Database:
        """Read an input that is not a table. A Database needs no further step."""
        found = self._content(given, options)
        usable = ("price", "name") if has_prices else ()
        refused = [option for option in LOG_ONLY if option not in usable]
        if isinstance(found, Source):
            return _from_text(found, options, has_prices, refused)
        if isinstance(found, Mapping):
            raise _not_readable(found)
        from tkus.io.formats.sequences import given_lists, list_events

        if isinstance(found, list):
            options.refuse("the input", "a list", *refused)
            found = given_lists(found, options)
        unused = [option for option in refused if option not in ("sequence", "item")]
        options.refuse(found.source, "a column of sequences", *unused)
        return list_events(found, options, has_prices)

    def _content(self, given: Any, options: Options) -> Any:
        """The input's `Table` or `Lists`, or the opened input if it has neither."""
        found = self.opened(given)
        if isinstance(found, list | Mapping):
            return found
        key = id(found), options.encoding, *(getattr(options, option) for option in LAYOUT)
        if key not in self._contents:
            self._contents[key] = _table(found, options) or found
        return self._contents[key]


def _opened(given: Any) -> Any:
    if isinstance(given, Mapping) or _is_frame(given):
        return given
    if _is_folder(given):
        from tkus.io.formats.parquet import open_folder

        return open_folder(os.fspath(given))
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        return open_source(given)
    if hasattr(given, "__arrow_c_stream__") and not hasattr(given, "to_list"):  # Not a Series.
        from tkus.io.formats.frames import from_stream

        return from_stream(given)
    is_one_value = isinstance(given, bytes) or getattr(given, "ndim", 1) == 0
    if is_one_value or not isinstance(given, Iterable):
        raise _not_readable(given)
    return given.to_pylist() if hasattr(given, "to_pylist") else list(given)


def _not_readable(given: object) -> InputError:
    name = type(given).__name__
    advice = ". Call its collect() first" if hasattr(given, "collect") else ""
    return InputError(
        f"read() takes a path, a file, a DataFrame or nested lists, not {name}{advice}"
    )


def _table(found: Any, options: Options) -> "Table | Lists | None":
    if isinstance(found, Source):
        return open_table(found, recognise(found, options), options)
    from tkus.io.formats.frames import read_frame

    return read_frame(found, options)


def _from_text(
    source: Source, options: Options, has_prices: bool, refused: list[str]
) -> Events | Database:
    kind, text = recognise(source, options), source.utf8(options.encoding)
    if not text or text.isspace():
        raise InputError(f"{source.name}: the database is empty: the file holds no data")
    is_valued_otherwise = has_prices or options.count
    if kind == "words":
        from tkus.io.formats.sequences import read_words

        events = read_words(text, source.name, options)
        options.refuse(source.name, "a text of words", *refused)
    else:
        options.refuse(source.name, "an SPMF file", *refused)
        if kind == "spmf":
            return read_spmf(text, source.name, are_final=not is_valued_otherwise)
        events = read_plain_spmf(text, source.name, has_commas=kind == "comma spmf")
    if not is_valued_otherwise:
        tell("The file has no utilities, so each item is worth 1.")
    return events


def _is_folder(given: Any) -> bool:
    is_path = isinstance(given, str | os.PathLike) and given != "-"
    return is_path and os.path.isdir(os.path.expanduser(given))  # noqa: PTH111, PTH112


def _is_frame(given: object) -> bool:
    # A DataFrame can exist only if its library is loaded, and loading that would cost every reader.
    libraries = [sys.modules.get(name) for name in ("pandas", "polars")]
    return any(library and isinstance(given, library.DataFrame) for library in libraries)
