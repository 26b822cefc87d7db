"""Joins several columns into one label, and splits one cell into several items."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import BadCell, Column, joint_codes
from tkus.io.cells.labels import to_label

_SEPARATORS = (",", ";", "|", "+")
_CELLS_TO_JUDGE = 1000


def as_one_column(columns: Sequence[Column]) -> Column:
    """The cells joined by a vertical bar, as in `view|home`."""
    if len(columns) == 1:
        return columns[0]
    parts = [replace(c, cells=["" if x is None else x for x in c.cells]) for c in columns]
    texts = [[str(label) for label in part.parsed(to_label)] for part in parts]
    codes = joint_codes([column.codes for column in columns])
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    by_column = (np.array(t, object)[c.codes[first]] for t, c in zip(texts, columns, strict=True))
    rows = list(zip(*by_column, strict=True))
    cells = list(map("|".join, rows))
    if len(set(cells)) < len(set(rows)):  # Bars within the cells would merge different labels.
        cells = ["|".join(x.replace("\\", "\\\\").replace("|", "\\|") for x in row) for row in rows]
    return Column(" + ".join(c.title for c in columns), columns[0].place, codes, cells)


def split(column: Column, separator: str) -> tuple[NDArray[np.intp], Column]:
    """A column with a row for each listed item, and the row that each came from."""
    numbers: dict[str | None, int] = defaultdict(count().__next__)
    lists = [
        [numbers[item] for item in _listed(cell, separator)] or [numbers[None]]
        for cell in column.cells
    ]
    lengths = np.array(list(map(len, lists)))
    sizes, starts = lengths[column.codes], (np.cumsum(lengths) - lengths)[column.codes]
    rows = np.repeat(np.arange(len(sizes)), sizes)
    offsets = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
    codes = np.array([code for listed in lists for code in listed])[starts[rows] + offsets]
    return rows, Column(
        column.title, lambda row: column.place(int(rows[row])), codes, list(numbers)
    )


def likely_separator(labels: Sequence[object]) -> str | None:
    """What separates the items, if the labels are lists.

    The parts of a name such as "Tea, green" keep their places, and the items of a list do not.
    """
    texts = [label for label in labels[:_CELLS_TO_JUDGE] if isinstance(label, str)]
    for separator in _SEPARATORS:
        if sum(separator in text for text in texts) <= len(texts) / 4:
            continue
        lists = [_listed(text, separator) for text in texts]
        places = defaultdict(set)
        for items in lists:
            for place, item in enumerate(items):
                places[item].add(place)
        moving = sum(len(places[item]) > 1 for items in lists for item in items)
        if moving > sum(map(len, lists)) / 4:
            return separator
    return None


def _listed(cell: object, separator: str) -> Sequence[str]:
    """Programs write a list as `['tea', 'jam']`, whose brackets and quotes are no part of it."""
    try:
        text = "" if cell is None else str(to_label(cell))
    except BadCell:
        text = str(cell)
    is_bracketed = text[:1] + text[-1:] in ("[]", "{}")
    items = [item.strip() for item in (text[1:-1] if is_bracketed else text).split(separator)]
    if is_bracketed:
        items = [item[1:-1] if item[:1] + item[-1:] in ("''", '""') else item for item in items]
    return list(filter(None, items))
