"""Reads sequences given in Python: `[[{"a": 5, "b": 2}, {"c": 1}], ...]`, or without utilities."""

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.labels import to_label
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.notes import tell
from tkus.io.options import Options

_SOURCE = "the list"
_ITEMSET = "{item: utility}, a list of (item, utility), a list of items, or one item"


def list_events(sequences: Iterable[Any], options: Options, has_prices: bool) -> Events:
    places: list[tuple[int, int]] = []  # Of each itemset.
    itemsets, items, cells = [], [], []
    labels: dict[Label, int] = {}
    is_plain = None
    for number, sequence in enumerate(sequences):
        if not _is_collection(sequence) or isinstance(sequence, Mapping):
            raise _unexpected(f"[{number}]", "a list of itemsets", sequence)
        for position, itemset in enumerate(sequence):
            where = f"[{number}][{position}]"
            for entry in _entries(itemset, where):
                is_plain = not _is_collection(entry) if is_plain is None else is_plain
                label, utility = _pair(entry, is_plain, where)
                itemsets.append(len(places))
                items.append(labels.setdefault(label, len(labels)))
                cells.append(utility)
            places.append((number, position))
    if is_plain and not (options.count or has_prices):
        tell("The list has no utilities, so each item is worth 1.")

    def place(index: int) -> str:
        return "{}, at [{}][{}]".format(_SOURCE, *places[itemsets[index]])

    codes = np.zeros(len(cells), np.int64) if is_plain else np.arange(len(cells))
    column = Column("utility", place, codes, [1] if is_plain else cells)
    (values,) = read_numbers([column], options.decimal, likely_mark=".")
    amounts = to_amounts(column, values, options.strict)
    return Events(
        source=_SOURCE,
        place=place,
        sequences=np.array([places[itemset][0] for itemset in itemsets], np.int64),
        sequence_ids=range(places[-1][0] + 1 if places else 0),
        itemsets=np.array(itemsets, np.int64),
        items=np.array(items, np.int64),
        labels=list(labels),
        amounts=amounts,
    )


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _entries(itemset: Any, where: str) -> Iterable[Any]:
    if isinstance(itemset, Mapping):
        return itemset.items()
    if not _is_collection(itemset):
        return [itemset]
    match itemset:
        case [str(), Number()] | [Number(), float()] if not isinstance(itemset[0], float):
            # As two plain items, the utility would become a label.
            raise _unexpected(where, "an itemset, such as [(item, utility)]", itemset)
    return itemset


def _pair(entry: Any, is_plain: bool, where: str) -> tuple[Label, object]:
    if is_plain == _is_collection(entry):
        raise _unexpected(
            where, f"{'no' if is_plain else 'a'} utility, as in the first item", entry
        )
    pair = (entry, 1) if is_plain else entry
    if (
        not isinstance(pair, tuple | list)
        or len(pair) != 2
        or pair[0] is None
        or pair[0] != pair[0]
    ):
        raise _unexpected(where, _ITEMSET, entry)
    try:
        return to_label(pair[0]), pair[1]
    except BadCell as cause:
        raise InputError(f"{_SOURCE}, at {where}: {pair[0]!r} {cause}") from None


def _unexpected(where: str, expected: str, found: object) -> InputError:
    return InputError(f"{_SOURCE}, at {where}: expected {expected}, not {str(found)[:60]!r}")
