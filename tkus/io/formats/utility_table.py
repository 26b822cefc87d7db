"""Reads the paper's table of external utilities, or a table of products."""

import csv
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, clean
from tkus.io.cells.labels import to_label
from tkus.io.formats.readers import open_table
from tkus.io.formats.recognition import recognise
from tkus.io.logs.headers import header_rank, tier
from tkus.io.logs.prices import Products, table_products
from tkus.io.logs.table import Table
from tkus.io.options import Options
from tkus.io.source import Source

# A comma comes after the others, because it may be a decimal mark.
_SEPARATORS = ":\t;=|, "
_COMMENT = re.compile(r"\s*(?:[#%@]|//)|[\s,;\"]*$")


def read_products(
    given: Source | Mapping[Any, Any] | Table, options: Options, log: Table | None
) -> tuple[Products, Options]:
    """The options that come back are without those that named a column of the table."""
    if isinstance(given, Table):
        return table_products(given, options, log)
    if isinstance(given, Mapping):
        entries = [(f"item {item!r}", str(to_label(item)), value) for item, value in given.items()]
        return _listed("the utility table", entries, "."), options

    source, plain = given, Options(encoding=options.encoding)
    kind = recognise(source, plain, may_be_pairs=True)
    table = open_table(source, kind, plain)
    if isinstance(table, Table) and (kind != "delimited" or _has_named_columns(table, options)):
        return table_products(table, options, log)
    lines = source.utf8(options.encoding).decode().splitlines()
    separator = _separator(lines)
    entries = list(_entries(lines, source.name, separator))
    return _listed(source.name, entries, None if separator in ";\t" else "."), options


def _has_named_columns(table: Table, options: Options) -> bool:
    """Whether it is more than pairs of an item and a price, under a header or a title."""
    filled = [i for i, title in enumerate(table.titles) if title and any(table.sample(i))]
    if len(filled) == 2:
        return tier("name", table.titles[filled[1]]) is not None
    is_header = not any(re.fullmatch(r"[\d.,]+", title) for title in table.titles)
    return len(filled) > 2 and (is_header or header_rank(table.titles, options)[0] > 1)


def _listed(source: str, entries: list[tuple[str, str, Any]], likely_mark: str | None) -> Products:
    """Each entry is a place, an item and its price."""
    cells = [clean(price) for _, _, price in entries]
    prices = Column("utility", lambda i: f"{source}, {entries[i][0]}", np.arange(len(cells)), cells)
    items = [item for _, item, _ in entries]
    return Products(source=source, items=items, prices=prices, likely_mark=likely_mark)


def _separator(lines: list[str]) -> str:
    last = next((line.strip() for line in reversed(lines) if not _COMMENT.match(line)), "")
    return next((separator for separator in _SEPARATORS if separator in last), ":")


def _entries(lines: list[str], name: str, separator: str) -> Iterator[tuple[str, str, Any]]:
    has_begun = False
    for number, line in enumerate(lines, start=1):
        if _COMMENT.match(line):
            continue
        cells = next(
            csv.reader([line.strip()[:10_000]], delimiter=separator, skipinitialspace=True)
        )
        cells = [cell.strip() for cell in cells if cell.strip()]
        if len(cells) == 2 and re.search(r"\d", cells[1]):
            has_begun = True
            yield f"line {number}", cells[0], cells[1]
        elif has_begun or (cells and cells[0].isdigit()):  # Titles and a header may come first.
            raise InputError(
                f"{name}, line {number}: expected item{separator}utility, not {line.strip()[:60]!r}"
            )
