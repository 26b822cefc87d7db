"""How well an item was selling, to the other sequences, at the time of an itemset."""

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, running_total

_NARROWING = 3
_PRIOR = 0.7
"""A wider window counts like this many sales, times the root of the item's sales in all."""
_USUAL_SEQUENCES = 0.99


class Seasons:
    """Each item's share of the sales, in ever narrower windows around an itemset.

    The share in one window is the prior for the next. So the estimate follows a sharp launch as
    closely as the item's sales allow, and stays smooth for an item that seldom sells.
    """

    def __init__(self, occurrences: Occurrences) -> None:
        database, sequence_of = occurrences.database, occurrences.sequence_of
        assert database.clock is not None
        ticks = database.clock.ticks
        # A sequence far longer than the rest would be its own calendar, so it is scaled down.
        lengths = np.diff(database.sequence_starts)
        usual = np.quantile(lengths, _USUAL_SEQUENCES, method="lower")
        weights = np.minimum(1, usual / lengths)[sequence_of]
        by_time, sold = np.argsort(ticks, kind="stable"), weights[occurrences.itemsets]
        keys = occurrences.key(occurrences.items, np.argsort(by_time)[occurrences.itemsets])
        order = np.argsort(keys)
        self._all = keys[order], running_total(sold[order])
        self._own = occurrences.key(occurrences.items, occurrences.itemsets), running_total(sold)
        self._sales, self._itemsets = np.bincount(occurrences.items, sold), len(ticks)

        # Time is counted in itemsets, so nights and holidays take no room.
        in_order = ticks[by_time]
        moments = in_order.searchsorted(ticks) + in_order.searchsorted(ticks, "right")
        own_moments = moments + sequence_of * 4 * len(ticks)  # No window spans two sequences.
        sizes = np.diff(database.itemset_starts) * weights
        all_sales, own_sales = running_total(sizes[by_time]), running_total(sizes)
        # Around each itemset, a window is a range of all itemsets in the order of time, a range of
        # the same sequence's itemsets, and the sales of all items to the other sequences.
        self._windows = []
        for level in range(1, 2 + int(np.log(self._sales.max() + 1) / np.log(_NARROWING))):
            radius = 2 * len(ticks) // _NARROWING**level
            low, high = (moments[by_time].searchsorted(moments + r) for r in (-radius, radius + 1))
            own = [own_moments.searchsorted(own_moments + r) for r in (-radius, radius + 1)]
            sales = all_sales[high] - all_sales[low] - own_sales[own[1]] + own_sales[own[0]]
            self._windows.append((low, high, own[0], own[1], np.maximum(sales, 0)))
        self._shares = self._sales / sizes.sum()

    def popularity(self, items: Integers, itemsets: Integers) -> Floats:
        """Each item's share of the sales at that itemset's time, over its share of all sales."""
        keys, repeated = np.unique(items * self._itemsets + itemsets, return_inverse=True)
        items, at = np.divmod(keys, self._itemsets)
        base, share = items * self._itemsets, self._shares[items]
        prior = _PRIOR * np.sqrt(self._sales[items])
        for low, high, own_low, own_high, sales in self._windows:
            sold = _sold(*self._all, base + low[at], base + high[at])
            sold -= _sold(*self._own, base + own_low[at], base + own_high[at])
            share = (np.maximum(sold, 0) + prior) / (sales[at] + prior / share)
        return (share / self._shares[items])[repeated]


def _sold(keys: Integers, totals: Floats, low: Integers, high: Integers) -> Floats:
    """The keys are sorted so that the sales of one item in one window lie side by side."""
    return totals[keys.searchsorted(high)] - totals[keys.searchsorted(low)]
