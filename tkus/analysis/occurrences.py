"""The database turned inside out: for each item, the itemsets that hold it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tkus.core.database import Database

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


class Occurrences:
    """Sorted by item and then by itemset. Those of one item in one sequence are a *run*."""

    def __init__(self, database: Database) -> None:
        self.database = database
        # NumPy sorts 16 bits or fewer in linear time.
        items = database.items.astype(np.min_scalar_type(len(database.labels)))
        self.positions = np.argsort(items, kind="stable")
        self.itemsets = owners(database.itemset_starts)[self.positions]
        self.utilities = database.utilities[self.positions]
        self.starts = np.append(0, np.bincount(items, minlength=len(database.labels)).cumsum())
        """Where each item's occurrences start, and then their number."""
        self.items = owners(self.starts)
        self.sequence_of = owners(database.sequence_starts)
        """The sequence of each itemset of the database."""

    def key(self, items: Integers, places: Integers) -> Integers:
        """An item with an itemset, or with a sequence, as one number that sorts as they do."""
        return items * len(self.sequence_of) + places

    @cached_property
    def runs(self) -> Integers:
        """Where each run starts among the occurrences, and then their number."""
        keys = self.key(self.items, self.sequence_of[self.itemsets])
        return np.append(run_starts(keys), len(keys))

    @cached_property
    def run_keys(self) -> Integers:
        return self.key(self.items, self.sequence_of[self.itemsets])[self.runs[:-1]]

    @cached_property
    def item_runs(self) -> Integers:
        """Each item's first run, and then the number of runs."""
        return self.runs.searchsorted(self.starts)

    @cached_property
    def supports(self) -> Integers:
        """How many sequences hold each item."""
        return np.diff(self.item_runs)


def owners(starts: NDArray[np.integer]) -> Integers:
    """For ranges that lie end to end, the range of each element: [0, 2, 3] gives [0, 0, 1]."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def run_starts(ascending: Integers) -> Integers:
    """Where each run of equal numbers starts. None may be negative."""
    return np.flatnonzero(np.diff(ascending, prepend=-1))


def ranges(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """The numbers of several ranges, end to end, and which range each comes from."""
    sizes = stops - starts
    which = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(which)) + (stops - sizes.cumsum())[which], which


def running_total(values: NDArray[np.number]) -> Floats:
    """Element n is the sum of the first n values, so a difference is the sum of a range."""
    return np.append(0.0, np.cumsum(values))


def look_up(ascending: Integers, wanted: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Where each wanted number is, and whether it is there at all."""
    at = ascending.searchsorted(wanted).clip(max=len(ascending) - 1)
    return at, ascending[at] == wanted
