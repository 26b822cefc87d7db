"""Turns what any reader found into a Database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError, warn
from tkus.core.values import Label, label_order
from tkus.io.amounts import Amounts, Place


@dataclass(frozen=True, kw_only=True)
class Events:
    """An array element for each time that an item occurs, in any order."""

    source: str
    place: Place
    sequences: NDArray[np.integer]
    """Indices into `sequence_ids`."""
    sequence_ids: Sequence[Label]
    itemsets: NDArray[np.integer]
    """Numbers that are equal within an itemset and rise with time, then with the sequence."""
    times: Sequence[str] = ()
    """By those numbers, if the source has times."""
    items: NDArray[np.integer]
    """Indices into `labels`."""
    labels: Sequence[Label]
    """Distinct, in any order."""
    amounts: Amounts
    names: Mapping[Label, str] = field(default_factory=dict)

    def only(self, keep: NDArray[np.bool_]) -> "Events":
        rows = np.flatnonzero(keep)
        return replace(
            self,
            place=lambda index: self.place(int(rows[index])),
            sequences=self.sequences[rows],
            itemsets=self.itemsets[rows],
            items=self.items[rows],
            amounts=self.amounts[rows],
        )


def assemble(events: Events, *, strict: bool = False) -> Database:
    """Sort the events, add up an item's repeats within an itemset, and drop zero utilities."""
    events = _without_zeros(events, strict)
    if not len(events.items):
        raise InputError(f"{events.source}: the database is empty: no item has a positive utility")
    if len(events.items) > limits.MAX_OCCURRENCES:
        raise InputError(f"{events.source}: over the limit of {limits.MAX_OCCURRENCES:,} items")
    utilities, decimals = events.amounts.in_common_units(events.place)
    items, labels = _in_label_order(events.items, events.labels)
    itemsets, sequences = events.itemsets, events.sequences

    keys = itemsets.astype(np.int64) * len(labels) + items
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys, kind="stable")
        distinct = _run_starts(keys[order])[:-1]
        utilities = np.add.reduceat(utilities[order], distinct)
        order = order[distinct]
        items, itemsets, sequences = items[order], itemsets[order], sequences[order]

    itemset_starts = _run_starts(itemsets)
    timed = itemsets[itemset_starts[:-1]].tolist() if events.times else []
    sequences = sequences[itemset_starts[:-1]]
    sequence_starts = _run_starts(sequences)
    sequences = sequences[sequence_starts[:-1]]
    lengths = np.diff(itemset_starts[sequence_starts])
    if lengths.max() > limits.MAX_SEQUENCE_ITEMS:
        first = int(np.argmax(events.sequences == sequences[lengths.argmax()]))
        raise InputError(
            f"{events.place(first)}: this sequence has {lengths.max():,} items, "
            f"and the limit is {limits.MAX_SEQUENCE_ITEMS:,}"
        )
    return Database(
        items=items,
        utilities=utilities,
        itemset_starts=itemset_starts,
        sequence_starts=sequence_starts,
        labels=labels,
        sequence_ids=tuple(map(events.sequence_ids.__getitem__, sequences.tolist())),
        times=tuple(map(events.times.__getitem__, timed)),
        decimals=decimals,
        names={label: events.names[label] for label in events.names.keys() & labels},
    )


def _without_zeros(events: Events, strict: bool) -> Events:
    zeros = np.flatnonzero(events.amounts.digits == 0)
    if not len(zeros):
        return events
    first = events.place(int(zeros[0]))
    if strict:
        raise InputError(f"{first}: a zero utility, which --strict refuses")
    warn(f"{first}: dropped an item with zero utility ({len(zeros):,} in all)")
    return events.only(events.amounts.digits != 0)


def _in_label_order(
    items: NDArray[np.integer], labels: Sequence[Label]
) -> tuple[NDArray[np.uint32], tuple[Label, ...]]:
    used = np.flatnonzero(np.bincount(items)).tolist()
    if not isinstance(labels, range):
        used.sort(key=lambda index: label_order(labels[index]))
    ranks = np.zeros(len(labels), np.uint32)
    ranks[used] = np.arange(len(used))
    return ranks[items], tuple(map(labels.__getitem__, used))


def _run_starts(values: NDArray[np.integer]) -> NDArray[np.uint32]:
    """Where each run of equal values starts, and then the length."""
    changes = np.ones(len(values) + 1, np.bool_)
    np.not_equal(values[1:], values[:-1], out=changes[1:-1])
    return np.flatnonzero(changes).astype(np.uint32)
