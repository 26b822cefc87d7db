"""Turns cells into labels, as they were typed. Several may form one, and one may list several."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import count
from numbers import Integral

import numpy as np

from tkus.core.values import Label
from tkus.io.amounts import Codes, place_among
from tkus.io.cells.column import ERRORS, BadCell, Column, combined, tried
from tkus.io.notes import doubt
from tkus.io.spellings import composed, merged

_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d\d")
_WITH_FRACTION = re.compile(r"-?\d+\.\d+")
_MOST_DIGITS = 100
_SEPARATORS = (",", ";", "|", "+")
_CELLS_TO_JUDGE = 1000


def to_label(cell: object) -> Label:
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, Integral) and not isinstance(cell, bool):
        return int(cell)
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        # pandas stores whole numbers as floats once a column has a gap.
        if abs(np.spacing(cell)) > 1:
            raise BadCell("is a float too large to be an exact id. Read that column as text")
        return int(cell)
    if isinstance(cell, Decimal) and cell.is_finite() and cell.adjusted() < _MOST_DIGITS:
        return int(cell) if cell == cell.to_integral_value() else str(cell)
    return str(cell)


def to_text(cell: object) -> str:
    return str(to_label(cell))


def spelled(cell: object) -> str:
    """One text for the ways in which files store one value. `007` is still not `7`."""
    if cell is None:
        return ""
    text = composed(cell if isinstance(cell, str) else tried(to_text, cell) or str(cell))
    if _WITH_FRACTION.fullmatch(text):
        return text.rstrip("0").rstrip(".")
    if text.lower() in ("true", "false"):
        return text.lower()
    return re.sub(r"^(\d{4}-\d\d-\d\d)[T ]", r"\1 ", text).removesuffix(" 00:00:00")


def read_labels(column: Column, as_text: bool) -> tuple[Codes, list[Label]]:
    """Each row's index into the labels, and the labels. A number and its text are one, as text."""
    labels = column.parsed(to_label)
    texts = {label for label in labels if isinstance(label, str)}
    labels = [str(label) if as_text or str(label) in texts else label for label in labels]
    for index, label in enumerate(labels):
        if isinstance(label, str) and _ROUNDED_BY_A_SPREADSHEET.fullmatch(label):
            doubt(f"{column.cite(index)} looks like a long id that a spreadsheet has rounded")
            break
    return merged(column.codes, labels)


def of_one_type(labels: Sequence[Label], codes: Codes) -> Sequence[Label]:
    """All as text, unless those in use are all numbers."""
    if len(set(map(type, labels))) == 1:
        return labels
    used = np.flatnonzero(np.bincount(codes)).tolist()
    return list(map(str, labels)) if any(isinstance(labels[i], str) for i in used) else labels


def commonest_names(column: Column, items: Codes, labels: Sequence[Label]) -> dict[Label, str]:
    """Each item's most frequent name. Of equally frequent ones, the last in text order."""
    keys = items.astype(np.int64) * len(column.cells) + column.codes
    pairs, counts = np.unique(keys, return_counts=True)
    ranked = sorted(
        (count, str(name), pair // len(column.cells))
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True)
        if (name := column.cells[pair % len(column.cells)]) is not None and name not in ERRORS
    )
    return {labels[item]: name for _, name, item in ranked}


def as_one_column(columns: Sequence[Column]) -> Column:
    """The cells joined by a vertical bar, as in `view|home`."""
    if len(columns) == 1:
        return columns[0]
    parts = [column.mapped(lambda cell: "" if cell is None else cell) for column in columns]
    whole = combined([replace(part, cells=part.parsed(to_text)) for part in parts])
    rows = whole.cells
    cells = list(map("|".join, rows))
    if len(set(cells)) < len(set(rows)):  # Bars within the cells would merge different labels.
        cells = ["|".join(x.replace("\\", "\\\\").replace("|", "\\|") for x in row) for row in rows]
    return replace(whole, cells=cells)


def split(column: Column, separator: str) -> tuple[Codes, Column]:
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
    return rows, Column(column.title, place_among(column.place, rows), codes, list(numbers))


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
    text = "" if cell is None else tried(to_text, cell) or str(cell)
    is_bracketed = text[:1] + text[-1:] in ("[]", "{}")
    items = [item.strip() for item in (text[1:-1] if is_bracketed else text).split(separator)]
    if is_bracketed:
        items = [item[1:-1] if item[:1] + item[-1:] in ("''", '""') else item for item in items]
    return list(filter(None, items))
