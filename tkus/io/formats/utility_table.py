"""Reads the paper's table of external utilities, and prices quantities with it."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, clean
from tkus.io.cells.labels import to_label
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.options import Options
from tkus.io.source import Location, open_source

UtilityTable = Location | Mapping[Any, Any]

# A comma comes after the others, because it may be a decimal mark.
_SEPARATORS = ":\t;=|, "
_COMMENT = re.compile(r"\s*(?:[#%@]|//)|[\s,;\"]*$")


def priced(events: Events, table: UtilityTable, options: Options, encoding: str | None) -> Events:
    """Multiply each quantity by its item's external utility."""
    likely_mark: str | None
    if isinstance(table, Mapping):
        name, likely_mark = "the utility table", "."
        entries = [(f"item {item!r}", str(to_label(item)), value) for item, value in table.items()]
    else:
        source = open_source(table)
        lines = source.utf8(encoding).decode().splitlines()
        name, separator = source.name, _separator(lines)
        entries = list(_entries(lines, name, separator))
        likely_mark = None if separator in ";\t" else "."

    cells = [clean(value) for _, _, value in entries]
    column = Column("utility", lambda i: f"{name}, {entries[i][0]}", np.arange(len(cells)), cells)
    (values,) = read_numbers([column], options.decimal, likely_mark)
    rows: dict[str, int] = {}
    for index, (_, item, _) in enumerate(entries):
        if values[index] < 0 and options.negatives is None:
            raise column.error(index, "is a negative utility. To count it, add --negatives keep")
        if values[first := rows.setdefault(item, index)] != values[index]:
            raise column.error(index, f"differs from what {entries[first][0]} gives for {item!r}")

    by_event = np.array([rows.get(str(label), -1) for label in events.labels], np.int64)[
        events.items
    ]
    if (by_event < 0).any():
        index = int(np.argmax(by_event < 0))
        raise InputError(
            f"{events.place(index)}: item {events.labels[events.items[index]]!r} is missing from "
            f"{name} (missing items: {len(np.unique(events.items[by_event < 0])):,})"
        )
    prices = to_amounts(column, values, options.strict)[by_event]
    return replace(events, amounts=events.amounts.times(prices, events.place))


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
