"""`tkus.describe`: the size of a database, and its top items, pairs and repeats."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from tkus.analysis.occurrences import Occurrences
from tkus.analysis.times import median_span, ticks_between, with_positions_as_times
from tkus.core.database import Database
from tkus.core.errors import require_count
from tkus.core.values import Label, Utility

_LEAST_SEQUENCES = 3


class ItemTotal(NamedTuple):
    item: Label
    utility: Utility
    """Of all its occurrences. As a pattern, an item counts only its best one in each sequence."""
    support: int
    top_share: float | None
    """The share of the utility that the largest sequence supplies."""


class Together(NamedTuple):
    item: Label
    other: Label
    support: int
    """The sequences that have both in one itemset."""
    share: float
    """Their share of the sequences that hold the rarer item."""


class Baseline(NamedTuple):
    """Whether a pair is together more often than two unrelated items would be."""

    itemsets: int
    """The itemsets that hold both."""
    by_chance: float


class Repeat(NamedTuple):
    item: Label
    support: int
    """The sequences that have it in two itemsets or more."""
    share: float
    """Their share of the sequences that hold it."""
    median_wait: timedelta | float | None
    """From its first itemset to its second."""


class TopItems(NamedTuple):
    worth_most: list[ItemTotal]
    together: list[Together]
    again: list[Repeat]
    baselines: list[Baseline]
    """One for each row of `together`."""


def describe(database: Database, *, top: int | None = None) -> dict[str, Any]:
    """Count a database's sequences, items and itemsets, and give their averages.

    An occurrence is one item in one itemset. A sequence's length is its number of occurrences.

    With `top`, there are three lists of up to that many named tuples: the items that are
    `worth_most` in total, the pairs that most sequences have `together` in one itemset, and the
    items that most sequences have `again`. `baselines` has a row for each pair: how many itemsets
    hold it, and how many would `by_chance`.

    >>> tkus.describe(tkus.read([[{"a": 5, "b": 2}, {"a": 1}]]))["occurrences"]
    3
    """
    sequences, occurrences = len(database), len(database.items)
    itemsets = len(database.itemset_starts) - 1
    lengths = np.diff(database.itemset_starts[database.sequence_starts])
    figures = {
        "sequences": sequences,
        "distinct_items": len(database.labels),
        "itemsets": itemsets,
        "occurrences": occurrences,
        "items_per_sequence": occurrences / sequences,
        "longest_sequence": int(lengths.max()),
        "itemsets_per_sequence": itemsets / sequences,
        "items_per_itemset": occurrences / itemsets,
        "total_utility": database.total_utility,
    }
    if top is None:
        return figures
    return figures | top_items(database, require_count("top", top))._asdict()


def top_items(database: Database, top: int) -> TopItems:
    occurrences = Occurrences(database)
    together = _together(occurrences, top)
    baselines = [_baseline(occurrences, pair) for pair in together]
    return TopItems(_worth_most(occurrences, top), together, _again(occurrences, top), baselines)


def _worth_most(occurrences: Occurrences, top: int) -> list[ItemTotal]:
    database, firsts = occurrences.database, occurrences.item_runs
    by_holder = np.add.reduceat(occurrences.utilities, occurrences.runs[:-1])
    totals = np.add.reduceat(by_holder, firsts[:-1])
    rows = []
    for item in np.argsort(-totals, kind="stable")[:top].tolist():
        parts, units = by_holder[firsts[item] : firsts[item + 1]], int(totals[item])
        share = int(parts.max()) / units if units > 0 else None
        rows.append(ItemTotal(database.labels[item], database.to_utility(units), len(parts), share))
    return rows


def _together(occurrences: Occurrences, top: int) -> list[Together]:
    """The pairs that the most sequences have in one itemset."""
    from tkus.miners.mining import mine  # It is slow to import, and only `top` needs it.

    database = occurrences.database
    if np.diff(database.itemset_starts).max() < 2:
        return []
    # Where each item is worth 1, a pair's utility is twice its support. No wait means one step.
    ones = replace(database, utilities=np.ones_like(database.utilities), decimals=0)
    question: dict[str, Any] = {"min_length": 2, "max_length": 2, "max_wait": 0, "ties": "cut"}
    result = mine(with_positions_as_times(ones), top, min_support=_LEAST_SEQUENCES, **question)
    if not result.complete:
        raise KeyboardInterrupt  # `mine` takes Ctrl-C as the end of its search alone.
    supports = dict(zip(database.labels, occurrences.supports.tolist(), strict=True))
    return [
        Together(a, b, pattern.support, pattern.support / min(supports[a], supports[b]))
        for pattern in result
        for a, b in pattern.itemsets
    ]


def _baseline(occurrences: Occurrences, pair: Together) -> Baseline:
    """Any two items meet in large itemsets, so chance is also counted size by size."""
    starts, sizes = occurrences.starts, np.diff(occurrences.database.itemset_starts)
    items = map(occurrences.database.labels.index, (pair.item, pair.other))
    a, b = (occurrences.itemsets[starts[item] : starts[item + 1]] for item in items)
    all_of, a_of, b_of = (np.bincount(sizes[x], minlength=sizes.max() + 1) for x in (..., a, b))
    size = np.flatnonzero(all_of)
    # One of an itemset's places is taken by the first item.
    by_size = np.sum(a_of[size] * b_of[size] / all_of[size] * (size - 1) / size)
    return Baseline(len(np.intersect1d(a, b)), max(float(by_size), len(a) * len(b) / len(sizes)))


def _again(occurrences: Occurrences, top: int) -> list[Repeat]:
    """The items that the most sequences have more than once."""
    database, runs, supports = occurrences.database, occurrences.runs, occurrences.supports
    repeated = runs[:-1][np.diff(runs) > 1]
    items, clock = occurrences.items[repeated], database.clock
    counts = np.bincount(items, minlength=len(supports))
    rows = []
    for item in np.argsort(-counts, kind="stable")[:top].tolist():
        if (count := int(counts[item])) < _LEAST_SEQUENCES:
            break
        first, second = (occurrences.itemsets[repeated[items == item] + n] for n in (0, 1))
        wait = median_span(ticks_between(clock, first, second), clock) if clock else None
        rows.append(Repeat(database.labels[item], count, count / int(supports[item]), wait))
    return rows
