"""Turns the cells of an id column into labels, without changing what was typed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from tkus.core.values import Label
from tkus.io.cells.blanks import ERRORS
from tkus.io.cells.column import BadCell, Column
from tkus.io.notes import doubt
from tkus.io.spellings import composed

_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d\d")
_WITH_FRACTION = re.compile(r"-?\d+\.\d+")
_MOST_DIGITS = 100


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


def spelled(cell: object) -> str:
    """One text for the ways in which files store one value. `007` is still not `7`."""
    if cell is None:
        return ""
    with suppress(BadCell):
        cell = cell if isinstance(cell, str) else to_label(cell)
    text = composed(str(cell))
    if _WITH_FRACTION.fullmatch(text):
        return text.rstrip("0").rstrip(".")
    if text.lower() in ("true", "false"):
        return text.lower()
    return re.sub(r"^(\d{4}-\d\d-\d\d)[T ]", r"\1 ", text).removesuffix(" 00:00:00")


def read_labels(column: Column, as_text: bool) -> tuple[NDArray[np.integer], list[Label]]:
    """Each row's index into the labels, and the labels. A number and its text are one, as text."""
    labels = column.parsed(to_label)
    texts = {label for label in labels if isinstance(label, str)}
    labels = [str(label) if as_text or str(label) in texts else label for label in labels]
    for index, label in enumerate(labels):
        if isinstance(label, str) and _ROUNDED_BY_A_SPREADSHEET.fullmatch(label):
            doubt(f"{column.cite(index)} looks like a long id that a spreadsheet has rounded")
            break
    indices: dict[Label, int] = {}
    by_cell = np.array([indices.setdefault(label, len(indices)) for label in labels], np.int32)
    return column.codes if len(indices) == len(labels) else by_cell[column.codes], list(indices)


def of_one_type(labels: Sequence[Label], codes: NDArray[np.integer]) -> Sequence[Label]:
    """All as text, unless those in use are all numbers."""
    if len(set(map(type, labels))) == 1:
        return labels
    used = np.flatnonzero(np.bincount(codes)).tolist()
    return list(map(str, labels)) if any(isinstance(labels[i], str) for i in used) else labels


def commonest_names(
    column: Column, items: NDArray[np.integer], labels: Sequence[Label]
) -> dict[Label, str]:
    """Each item's most frequent name. Of equally frequent ones, the last in text order."""
    keys = items.astype(np.int64) * len(column.cells) + column.codes
    pairs, counts = np.unique(keys, return_counts=True)
    ranked = sorted(
        (count, str(name), pair // len(column.cells))
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True)
        if (name := column.cells[pair % len(column.cells)]) is not None and name not in ERRORS
    )
    return {labels[item]: name for _, name, item in ranked}
