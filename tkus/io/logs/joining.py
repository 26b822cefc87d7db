"""Adds the columns of another table to a log, by the key column that both have."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.io.cells.column import Column, combined
from tkus.io.cells.labels import spelled
from tkus.io.logs.headers import column_list, fits, letters
from tkus.io.logs.log import Log
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of
from tkus.io.notes import leave_out, tell
from tkus.io.options import Options

_Cells = tuple[str, ...]
Key = tuple[int, int]
"""A column of the log, and the column of the other table that matches it."""


def joined(log: Table, other: Table, options: Options) -> Table:
    """The log's rows that have a partner in the other table, each with its partner's cells."""
    name = PurePath(other.source.partition(", sheet ")[0]).name.partition(".")[0]
    other.columns([index for index in other if other.titles[index]])
    keys, by_key = _rows_by_key(log, other, shared_keys(log.titles, other.titles, name))
    other.check([right for _, right in keys])
    filled = Log(log, options)
    own = combined([filled.of_order(left).mapped(spelled) for left, _ in keys])
    partners = np.array([by_key.get(key, -1) for key in own.cells], np.intp)[own.codes]
    key_names = " and ".join(log.name(left) for left, _ in keys)
    if (partners < 0).all():
        raise InputError(f"{log.source}: no row's {key_names} is in {other.source}")
    tell(f"Joined {other.source} by {key_names}.")
    leave_out(log.source, own.place, partners < 0, f"no partner in {other.source}", options.strict)
    rows = np.flatnonzero(partners >= 0)
    partners = partners[rows]

    added = [i for i in other if other.titles[i] and i not in {right for _, right in keys}]
    known, width = set(map(letters, log.titles)), len(log.titles)
    titles = [other.titles[index] for index in added]
    titles = [f"{name}.{title}" if letters(title) in known else title for title in titles]

    def load(indices: Sequence[int]) -> list[Column]:
        own = log.columns([i for i in indices if i < width]).values()
        theirs = [other.column(added[i - width]) for i in indices if i >= width]
        return [c.only(rows) for c in own] + [c.only(partners) for c in theirs]

    def sample(index: int) -> Sequence[Any]:
        if index < width and (rows[:SAMPLE_ROWS] < SAMPLE_ROWS).all():
            return [log.sample(index)[row] for row in rows[:SAMPLE_ROWS]]
        if index < width:
            return log.columns(list(log))[index].at(rows[:SAMPLE_ROWS])
        return other.column(added[index - width]).at(partners[:SAMPLE_ROWS])

    def check(indices: Collection[int]) -> None:
        log.check([index for index in indices if index < width])
        other.check([added[index - width] for index in indices if index >= width])

    mark = log.likely_mark if log.likely_mark == other.likely_mark else None
    table = replace(log, titles=titles_of([*log.titles, *titles]), likely_mark=mark)
    return replace(table, sample=sample, load=load, check=check, loads_all=False)


def shared_keys(titles: Sequence[str], others: Sequence[str], name: str) -> list[Key]:
    """The columns that have one title. `order_id` also matches the `id` of a table of orders."""
    own = {letters(title): index for index, title in enumerate(titles) if letters(title)}
    theirs = {letters(title): index for index, title in enumerate(others)}
    for reference in (letters(name), re.sub("s$", "", letters(name))):
        if "id" in theirs and f"{reference}id" in own.keys() - theirs.keys():
            return [(own[f"{reference}id"], theirs["id"])]
    shared = [title for title in own if title in theirs]
    # Each table numbers its own rows with `id`, so any other key is the likelier.
    ids = [title for title in shared if fits(title, "key") and title != "id"]
    return [(own[title], theirs[title]) for title in ids or shared]


def _rows_by_key(log: Table, other: Table, keys: list[Key]) -> tuple[list[Key], dict[_Cells, int]]:
    """One key that tells the other table's rows apart, or else all of them together."""
    if not keys:
        raise InputError(
            f"{other.source}: --join needs a column that {log.source} has too, and no title is in "
            f"both. {column_list(other.titles)}"
        )
    for choice in [*([key] for key in keys), keys]:
        columns = [other.column(right) for _, right in choice]
        rows: dict[_Cells, int] = {}
        for row, key in enumerate(zip(*(c.mapped(spelled).at() for c in columns), strict=True)):
            if all(key) and rows.setdefault(key, row) != row:
                break
        else:
            return choice, rows
    cells = " and ".join(f"{c.title} {str(c.cells[c.codes[row]])!r}" for c in columns)
    raise InputError(
        f"{columns[0].place(row)}: {cells} is in an earlier row too, but --join needs a key that "
        "is unique. Give the table of lines as the log, and the table of orders to --join"
    )
