"""Reads sequences given in Python: `[[{"a": 5, "b": 2}, {"c": 1}], ...]`, or with pairs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.labels import to_label
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.options import Options

_SOURCE = "the list"
_ITEMSET = "{item: utility} or a list of (item, utility)"


def list_events(sequences: Iterable[Any], options: Options) -> Events:
    places: list[tuple[int, int]] = []  # Of each itemset.
    itemsets, items, cells = [], [], []
    labels: dict[Label, int] = {}
    for number, sequence in enumerate(sequences):
        for position, itemset in enumerate(_parts(sequence, f"[{number}]", "a list of itemsets")):
            where = f"[{number}][{position}]"
            pairs = (
                itemset.items()
                if isinstance(itemset, Mapping)
                else _parts(itemset, where, _ITEMSET)
            )
            for pair in pairs:
                label, utility = _pair(pair, where)
                itemsets.append(len(places))
                items.append(labels.setdefault(label, len(labels)))
                cells.append(utility)
            places.append((number, position))

    def place(index: int) -> str:
        return "{}, at [{}][{}]".format(_SOURCE, *places[itemsets[index]])

    column = Column("utility", place, np.arange(len(cells)), cells)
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


def _parts(value: object, where: str, expected: str) -> Iterable[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{_SOURCE}, at {where}: expected {expected}, not {str(value)[:60]!r}")
    return value


def _pair(pair: object, where: str) -> tuple[Label, object]:
    if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] is None:
        raise InputError(
            f"{_SOURCE}, at {where}: expected {_ITEMSET}, but found {str(pair)[:60]!r}"
        )
    try:
        return to_label(pair[0]), pair[1]
    except BadCell as cause:
        raise InputError(f"{_SOURCE}, at {where}: {pair[0]!r} {cause}") from None
