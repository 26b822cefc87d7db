"""Adds up the votes of every pair of items, without a table of all pairs.

A sequence's vote on the items a and b runs from -1 to 1. Each pair of its itemsets within the wait
that has a before b adds to the vote, and each that has b before a takes from it. The sum is divided
by what it would be if every a came directly before every b, so no sequence has more than one vote.
"""

from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, owners
from tkus.jit import Array, inlined, kernel

NEXT_WEIGHT = 3
"""Two itemsets in a row count this many times as much as two that lie further apart."""
LEAST_VOTERS = 6
"""Five sequences that all agree, in one direction or the other, happen by chance 1 time in 16."""
_KEPT_PAIRS = 1_000_000
_PAIRS_PER_CALL, _WORK_PER_CALL = 200_000, 30_000_000


class Tally(NamedTuple):
    """The votes on pairs of items. In each pair, `first` is the lower item number."""

    first: Array
    second: Array
    voters: Array
    """The sequences whose vote is not 0."""
    total: Array
    squares: Array
    """The sum of the squared votes, which is blind to their direction."""

    @classmethod
    def zeros(cls, size: int) -> "Tally":
        return cls(*np.zeros((3, size), np.int32), *np.zeros((2, size)))

    def only(self, rows: Array) -> "Tally":
        return Tally(*(column[rows] for column in self))


class _ScreenedLog(NamedTuple):
    items: Array
    """The database's, without those that too few sequences hold."""
    repeats: Array
    """For each of those, how many itemsets of its sequence hold the item."""
    itemset_starts: Array
    reach: Array
    """For each itemset, the last one within the wait."""
    back: Array
    """For each itemset, the first one that reaches it."""
    holding: Array
    runs: Array
    item_runs: Array
    """The `itemsets`, `runs` and `item_runs` of the `Occurrences`."""


class _ScreeningSpace(NamedTuple):
    """Indexed by the second item, for one first item at a time."""

    net: Array
    """The vote of the current sequence, before it is divided."""
    divisor: Array
    """0 until the current sequence meets the item."""
    met: Array
    """The items that it has met."""
    row: Tally
    """The sums over the sequences. `row.second` lists the items that have any vote."""


def screen(occurrences: Occurrences, reach: Integers) -> tuple[Tally, Floats]:
    """The pairs with enough voters, and for each item the squared votes of all its pairs."""
    database, runs, count = occurrences.database, occurrences.runs, len(occurrences.supports)
    repeats = np.empty(len(database.items), np.int32)
    repeats[occurrences.positions] = np.diff(runs)[owners(runs)]
    common = (occurrences.supports >= LEAST_VOTERS)[database.items]
    log = _ScreenedLog(
        database.items[common],
        repeats[common],
        np.append(0, common.cumsum())[database.itemset_starts],
        reach,
        reach.searchsorted(np.arange(len(reach))),
        occurrences.itemsets,
        runs,
        occurrences.item_runs,
    )
    net, divisor, met = np.zeros((3, count), np.int64)
    space = _ScreeningSpace(net, divisor, met, Tally.zeros(count))
    found, squares = Tally.zeros(_PAIRS_PER_CALL + count), np.zeros(count)
    parts: list[Tally] = []
    floor, item = 0.0, np.zeros(1, np.int64)
    while item[0] < count:
        size = _tally_items(log, space, item, found, squares)
        parts.append(found.only(np.flatnonzero(found.squares[:size] >= floor)))
        if sum(len(part.first) for part in parts) > 2 * _KEPT_PAIRS:
            # To bound the memory, drop the pairs whose votes are the smallest.
            floor = np.sort(np.concatenate([part.squares for part in parts]))[-_KEPT_PAIRS]
            parts = [part.only(part.squares >= floor) for part in parts]
    return Tally(*map(np.concatenate, zip(*parts, strict=True))), squares


@kernel
def _tally_items(
    log: _ScreenedLog, space: _ScreeningSpace, item: Array, found: Tally, squares: Array
) -> int:
    """Go on from `item[0]` for a while, and return how many pairs were put in `found`."""
    row, size, work = space.row, 0, 0
    while item[0] < len(squares) and size <= _PAIRS_PER_CALL and work <= _WORK_PER_CALL:
        first, partners = item[0], 0
        item[0] += 1
        if log.item_runs[first + 1] - log.item_runs[first] < LEAST_VOTERS:
            continue
        for run in range(log.item_runs[first], log.item_runs[first + 1]):
            met = _count_in_sequence(log, space, first, log.runs[run], log.runs[run + 1])
            work += met + 1
            for second in space.met[:met]:
                if space.net[second]:
                    vote = space.net[second] / space.divisor[second]
                    if not row.voters[second]:
                        row.second[partners] = second
                        partners += 1
                    row.voters[second] += 1
                    row.total[second] += vote
                    row.squares[second] += vote * vote
                space.net[second] = space.divisor[second] = 0
        for second in row.second[:partners]:
            squares[first] += row.squares[second]
            squares[second] += row.squares[second]
            if row.voters[second] >= LEAST_VOTERS:
                found.first[size], found.second[size] = first, second
                found.voters[size], found.total[size] = row.voters[second], row.total[second]
                found.squares[size] = row.squares[second]
                size += 1
            row.voters[second], row.total[second], row.squares[second] = 0, 0.0, 0.0
    return size


@inlined
def _count_in_sequence(
    log: _ScreenedLog, space: _ScreeningSpace, first: int, start: int, stop: int
) -> int:
    """Count one sequence's votes on `first`, which is in `holding[start:stop]`."""
    holding, met = log.holding, 0
    # Of those itemsets, oldest:here come before the current one in time, and later:end after it.
    oldest = here = end = start
    for itemset in range(log.back[holding[start]], log.reach[holding[stop - 1]] + 1):
        while holding[oldest] < log.back[itemset]:
            oldest += 1
        while here < stop and holding[here] < itemset:
            here += 1
        while end < stop and holding[end] <= log.reach[itemset]:
            end += 1
        later = here + 1 if here < stop and holding[here] == itemset else here
        net = (here - oldest) - (end - later)
        if oldest < here and holding[here - 1] == itemset - 1:
            net += NEXT_WEIGHT - 1
        if later < end and holding[later] == itemset + 1:
            net -= NEXT_WEIGHT - 1
        position = log.itemset_starts[itemset + 1] - 1
        while net and position >= log.itemset_starts[itemset] and log.items[position] > first:
            second = log.items[position]
            if not space.divisor[second]:
                space.divisor[second] = NEXT_WEIGHT * (stop - start) * log.repeats[position]
                space.met[met] = second
                met += 1
            space.net[second] += net
            position -= 1
    return met
