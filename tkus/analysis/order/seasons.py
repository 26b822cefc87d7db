"""How well an item was selling, to the other sequences, at the time of an itemset."""

from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, owners, running_total
from tkus.core.database import Database

_NARROWING = 3
_PRIOR = 0.7
"""A wider window counts like this many sales, times the root of the item's sales in all."""
_USUAL_SEQUENCES = 0.99


def has_calendar(database: Database) -> bool:
    """Whether the sequences share one line of time.

    Plain numbers at which most sequences start together are step numbers, or ages of a case.
    """
    if database.clock is None or database.clock.is_calendar:
        return database.clock is not None
    _, counts = np.unique(database.clock.ticks[database.sequence_starts[:-1]], return_counts=True)
    return bool(2 * counts.max() <= len(database))


class _Ledger(NamedTuple):
    """Weighted sales, sorted so that those of one item in one window lie side by side."""

    keys: Integers
    totals: Floats

    def between(self, low: Integers, high: Integers) -> Floats:
        return self.totals[self.keys.searchsorted(high)] - self.totals[self.keys.searchsorted(low)]


class _Window(NamedTuple):
    """A stretch of time around each itemset."""

    low: Integers
    high: Integers
    """The range of all itemsets, in the order of time, that lie in it."""
    own_low: Integers
    own_high: Integers
    """The range of the same sequence's itemsets that lie in it."""
    sales: Floats
    """The sales of all items to the other sequences."""


class Seasons:
    """Each item's share of the sales, in ever narrower windows around an itemset.

    The share in one window is the prior for the next. So the estimate follows a sharp launch as
    closely as the item's sales allow, and stays smooth for an item that seldom sells.
    """

    def __init__(self, database: Database, occurrences: Occurrences) -> None:
        assert database.clock is not None
        ticks, sequence_of = database.clock.ticks, occurrences.sequence_of
        self._itemsets = len(ticks)
        # A sequence far longer than the rest would be its own calendar, so it is scaled down.
        lengths = np.diff(database.sequence_starts)
        usual = np.quantile(lengths, _USUAL_SEQUENCES, method="lower")
        weights = np.minimum(1, usual / lengths)[sequence_of]
        by_time = np.argsort(ticks, kind="stable")
        items, sold = owners(occurrences.starts), weights[occurrences.itemsets]
        keys = items * len(ticks) + np.argsort(by_time)[occurrences.itemsets]
        order = np.argsort(keys)
        self._all = _Ledger(keys[order], running_total(sold[order]))
        self._own = _Ledger(occurrences.keys(), running_total(sold))
        self._sales = np.bincount(items, sold)

        # Time is counted in itemsets, so nights and holidays take no room.
        in_order = ticks[by_time]
        moments = in_order.searchsorted(ticks) + in_order.searchsorted(ticks, "right")
        own_moments = moments + sequence_of * 4 * len(ticks)  # No window spans two sequences.
        sizes = np.diff(database.itemset_starts) * weights
        all_sales, own_sales = running_total(sizes[by_time]), running_total(sizes)
        self._windows = []
        for level in range(1, 2 + int(np.log(self._sales.max() + 1) / np.log(_NARROWING))):
            radius = 2 * len(ticks) // _NARROWING**level
            low, high = (moments[by_time].searchsorted(moments + r) for r in (-radius, radius + 1))
            own = [own_moments.searchsorted(own_moments + r) for r in (-radius, radius + 1)]
            sales = all_sales[high] - all_sales[low] - own_sales[own[1]] + own_sales[own[0]]
            self._windows.append(_Window(low, high, own[0], own[1], np.maximum(sales, 0)))
        self._shares = self._sales / sizes.sum()

    def popularity(self, items: Integers, itemsets: Integers) -> Floats:
        """Each item's share of the sales at that itemset's time, over its share of all sales."""
        keys, repeated = np.unique(items * self._itemsets + itemsets, return_inverse=True)
        items, itemsets = np.divmod(keys, self._itemsets)
        base, share = items * self._itemsets, self._shares[items]
        prior = _PRIOR * np.sqrt(self._sales[items])
        for window in self._windows:
            at = _Window._make(column[itemsets] for column in window)
            sold = self._all.between(base + at.low, base + at.high)
            sold -= self._own.between(base + at.own_low, base + at.own_high)
            share = (np.maximum(sold, 0) + prior) / (at.sales + prior / share)
        return (share / self._shares[items])[repeated]
