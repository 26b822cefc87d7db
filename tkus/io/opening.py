"""Opens each input of one call of `tkus.read` once, however often it is read.

What only logs need is imported where it is needed, so that an SPMF file does not wait for it.
"""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from tkus.core.errors import InputError
from tkus.io.formats.recognition import LAYOUT, open_table, recognise
from tkus.io.options import Options
from tkus.io.source import Source, open_source


class Text(NamedTuple):
    """A file that holds no table."""

    source: Source
    kind: str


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

    def content(self, given: Any, options: Options) -> Any:
        """A `Table`, `Lists` or `Text`, or else the list or mapping that was given."""
        found = self.opened(given)
        if isinstance(found, list | Mapping):
            return found
        key = id(found), options.encoding, *(getattr(options, option) for option in LAYOUT)
        if key in self._contents:
            return self._contents[key]
        if isinstance(found, Source):
            kind = recognise(found, options)
            self._contents[key] = open_table(found, kind, options) or Text(found, kind)
        else:
            from tkus.io.formats.frames import read_frame

            self._contents[key] = read_frame(found, options)
        return self._contents[key]

    def side_table(self, given: Any, options: Options, flag: str) -> Any:
        if is_table(table := self.content(given, Options(encoding=options.encoding))):
            return table
        name = getattr(self.opened(given), "name", f"a {type(given).__name__}")
        raise InputError(f"{name} is not a table with titles, which {flag} needs")


def is_table(content: object) -> bool:
    return hasattr(content, "titles")


def _opened(given: Any) -> Any:
    # A DataFrame can exist only if its library is loaded, and loading that would cost every reader.
    libraries = filter(None, map(sys.modules.get, ("pandas", "polars")))
    if isinstance(given, (Mapping, *(library.DataFrame for library in libraries))):
        return given
    is_path = isinstance(given, str | os.PathLike)
    if is_path and given != "-" and os.path.isdir(os.path.expanduser(given)):  # noqa: PTH111, PTH112
        from tkus.io.formats.parquet import open_folder

        return open_folder(os.fspath(given))
    if is_path or hasattr(given, "read"):
        return open_source(given)
    if hasattr(given, "__arrow_c_stream__") and not hasattr(given, "to_list"):  # Not a Series.
        from tkus.io.formats.frames import from_stream

        return from_stream(given)
    is_one_value = isinstance(given, bytes) or getattr(given, "ndim", 1) == 0
    if is_one_value or not isinstance(given, Iterable):
        raise not_readable(given)
    return given.to_pylist() if hasattr(given, "to_pylist") else list(given)


def not_readable(given: object) -> InputError:
    advice = ". Call its collect() first" if hasattr(given, "collect") else ""
    takes = "a path, a file, a DataFrame or nested lists"
    return InputError(f"read() takes {takes}, not {type(given).__name__}{advice}")
