"""Reads tables from JSON Lines, or from one JSON array of objects.

A nested object gives columns such as `user.id`. A list of objects, such as an order's lines,
gives a row for each.
"""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Any

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.formats.rows import KeyedRows
from tkus.io.formats.sequences import Lists, column_of_lists
from tkus.io.logs.headers import fits
from tkus.io.logs.shapes import object_centric
from tkus.io.logs.table import SAMPLE_ROWS, Table
from tkus.io.options import Options
from tkus.io.source import Source

_Keyed = dict[str, Any]
_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=str, strict=False)
_BETWEEN_OBJECTS = re.compile(r"(?:[\s,\x1e]+|(?://|#|```).*)*+")
_TRAILING_COMMA = re.compile(r",(?=\s*\}[\s,]*$)")


def read_json_lines(source: Source, options: Options) -> Table | Lists:
    text = source.utf8(options.encoding).decode().replace("\r\n", "\n").replace("\r", "\n")
    first = list(islice(_objects(text, source.name), SAMPLE_ROWS))
    keys = list(dict.fromkeys(key for _, record in first for key in record))
    whole = cache(lambda: list(_objects(text, source.name)))

    def values(index: int, is_whole: bool) -> list[Any]:
        return [record.get(keys[index]) for _, record in (whole() if is_whole else first)]

    def line_of(row: int) -> str:
        return f"{source.name}, line {whole()[row][0]}"

    if sequences := column_of_lists(source.name, keys, values, line_of, options):
        return sequences
    whole.cache_clear()
    rows = KeyedRows(source.name)
    for line, record in _objects(text, source.name):
        if "ocel:events" in record or {"events", "objects", "objectTypes"} <= record.keys():
            raise object_centric(source.name)
        place = f"{source.name}, line {line}"
        cells, lists = _flattened(record, place)
        if key := _list_of_lines(lists, options):
            for entry in lists[key]:
                rows.add(line, cells | _flattened({key: entry}, place)[0])
        else:
            rows.add(line, cells)
    if not (table := rows.table(labels_are_text=False)).titles:
        cause = "its records hold only lists, and none of items. Name that one with --item"
        raise InputError(f"{source.name}: {cause if len(rows) else 'the database is empty'}")
    return table


def _objects(text: str, source: str) -> Iterator[tuple[int, dict[str, Any]]]:
    line, counted, offset, in_array = 1, 0, 0, False
    while (offset := _BETWEEN_OBJECTS.match(text, offset).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, offset), offset
        if text[offset] == ("]" if in_array else "["):
            offset, in_array = offset + 1, not in_array
            continue
        # An array may well be one long line, and then the limit is on each of its objects.
        if not in_array:
            _refuse_long_line(text, offset, len(text), f"{source}, line {line}")
        try:
            record, offset = _decoded(text, offset)
        except json.JSONDecodeError as error:
            raise InputError(f"{source}, line {line}: not JSON: {error.msg}") from None
        except (RecursionError, ValueError, ArithmeticError):
            raise InputError(f"{source}, line {line}: nested too deep, or a huge number") from None
        if not isinstance(record, dict):
            raise InputError(
                f"{source}, line {line}: expected an object, such as "
                '{"sequence": [[1, 2], [3]]}, or one with a key for each column of a log'
            )
        if in_array:
            _refuse_long_line(text, counted, offset, f"{source}, line {line}")
        yield line, record
    if in_array:
        raise InputError(f"{source}, line {line}: the array is not closed. Is the file cut short?")


def _refuse_long_line(text: str, start: int, end: int, place: str) -> None:
    most = limits.MAX_LINE_BYTES
    if end - start > most and text.find("\n", start, start + most + 1) < 0:
        raise InputError(f"{place}: the line is longer than the limit of {most:,} bytes")


def _decoded(text: str, offset: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, offset)
    except json.JSONDecodeError:
        if (end := text.find("\n", offset)) < 0:
            end = len(text)
        if not _TRAILING_COMMA.search(text, offset, end):
            raise
        return _DECODER.decode(_TRAILING_COMMA.sub("", text[offset:end]).rstrip(", \t")), end


def _flattened(record: _Keyed, place: str, path: str = "", depth: int = 0) -> tuple[_Keyed, _Keyed]:
    """Its cells and its lists, by keys such as `user.id`."""
    if depth > limits.MAX_NESTING:
        raise InputError(f"{place}: nested over {limits.MAX_NESTING} deep")
    cells: _Keyed = {}
    lists: _Keyed = {}
    for key, value in record.items():
        if isinstance(value, dict):
            inner_cells, inner_lists = _flattened(value, place, f"{path}{key}.", depth + 1)
            cells |= inner_cells
            lists |= inner_lists
        elif isinstance(value, list):
            lists[path + key] = value
        else:
            cells[path + key] = str(value).lower() if isinstance(value, bool) else value
    return cells, lists


def _list_of_lines(lists: dict[str, list[Any]], options: Options) -> str | None:
    """The list that holds the items, if one does. Others, such as tags, would multiply the rows."""
    for key, entries in lists.items():
        first = next(iter(entries), None)
        titles = [f"{key}.{inner}" for inner in first] if isinstance(first, dict) else [key]
        if entries and any(t in options.item if options.item else fits(t, "item") for t in titles):
            return key
    return None
