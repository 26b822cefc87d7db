"""The database turned inside out: for each item, the itemsets that hold it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core.clock import Clock
from tkus.core.database import Database

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


class Occurrences(NamedTuple):
    """Every occurrence of an item, sorted by item and then by itemset."""

    itemsets: Integers
    utilities: Integers
    starts: Integers
    """Where each item's occurrences start, and then their number."""
    sequence_of: Integers
    """The sequence of each itemset of the database."""

    @classmethod
    def of(cls, database: Database) -> "Occurrences":
        # NumPy sorts 16 bits or fewer in linear time.
        items = database.items.astype(np.min_scalar_type(len(database.labels)))
        by_item = np.argsort(items, kind="stable")
        counts = np.bincount(items, minlength=len(database.labels))
        return cls(
            owners(database.itemset_starts)[by_item],
            database.utilities[by_item],
            np.append(0, counts.cumsum()),
            owners(database.sequence_starts),
        )

    def keys(self) -> Integers:
        """Each occurrence as one ascending number: item * itemsets in the database + itemset."""
        return owners(self.starts) * len(self.sequence_of) + self.itemsets

    def holders(self) -> "Holders":
        keys = owners(self.starts) * len(self.sequence_of) + self.sequence_of[self.itemsets]
        firsts = run_starts(keys)
        runs = np.append(firsts, len(keys))
        return Holders(runs, runs.searchsorted(self.starts), keys[firsts])


class Holders(NamedTuple):
    """The occurrences in runs, with one run for each item and each sequence that holds it."""

    runs: Integers
    """Where each run starts among the occurrences, and then their number."""
    item_runs: Integers
    """Each item's first run, and then the number of runs."""
    keys: Integers
    """Each run as one ascending number: item * itemsets in the database + sequence."""

    @property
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


def with_positions_as_times(database: Database) -> Database:
    """The same sequences, with the itemsets of each at the times 0, 1, 2 and so on."""
    starts = database.sequence_starts.astype(np.int64)
    positions = np.arange(starts[-1]) - starts[owners(starts)]
    return replace(database, clock=Clock(positions, 0, is_calendar=False))
