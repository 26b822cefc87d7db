"""How far along its sequence an itemset is, and how each item leans toward such stages."""

from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, look_up, ranges
from tkus.analysis.order.screening import LEAST_VOTERS
from tkus.analysis.order.votes import LEVEL, Votes, p_values
from tkus.analysis.times import has_calendar
from tkus.core.values import Label
from tkus.jit import Array

_STARTS = (1, 2, 3, 5, 9, 17, 33)
"""The stages are the first, second and third itemsets, and then ever longer stretches."""
_FIRST, _ONLY = 0, 1
"""The stage of a first itemset that has a next one, and of one that has none."""
_PRIOR = 0.5
_OWN_PLACE = 0.2
"""An item has a place of its own if its stages are this far from an even spread, in nats."""
_MOSTLY = 0.8


class ComesFirst(NamedTuple):
    """An item that belongs to first steps, with its counts in the sequences that have a second."""

    item: Label
    name: str
    in_first: int
    in_all: int


class Stages:
    def __init__(self, occurrences: Occurrences) -> None:
        self._occurrences, database, items = occurrences, occurrences.database, occurrences.items
        sequence_of, count = occurrences.sequence_of, len(database.labels)
        self._lengths = np.diff(database.sequence_starts).astype(np.int64)[sequence_of]
        self._numbers = np.arange(len(sequence_of)) - database.sequence_starts[sequence_of]
        self._is_alone = np.diff(database.itemset_starts) == 1
        # A last itemset is a stage of its own, for an item such as a closing fee.
        is_last = self._numbers == self._lengths - 1
        self._stage = 2 * np.searchsorted(_STARTS, self._numbers, "right") + is_last
        stages, holder = self._stage[occurrences.itemsets], sequence_of[occurrences.itemsets]
        self._seen, even = np.zeros((2, count, 2 * len(_STARTS) + 2))
        for stage in np.unique(self._stage):
            share = np.bincount(sequence_of, (self._stage == stage) / self._lengths)
            self._seen[:, stage] = np.bincount(items[stages == stage], minlength=count)
            even[:, stage] = np.bincount(items, share[holder], count)
        self._lean = (self._seen + _PRIOR) / (even + _PRIOR)
        # Chance alone gives this sum about half a nat for each stage, so twice that is taken off.
        seen = self._seen
        distance = seen * np.log(np.maximum(seen, 1) / np.where(seen > 0, even, 1))
        self._has_place = distance.sum(1) - np.sum(even > 0, 1) > _OWN_PLACE * seen.sum(1)

    def lean(self, items: Integers, itemsets: Integers) -> Floats:
        """How much more often each item is at that stage than if its holders spread it evenly."""
        return self._lean[items, self._stage[itemsets]]

    def comes_first(self) -> list[ComesFirst]:
        """The items that are mostly in first itemsets, beyond chance and the calendar."""
        database, items = self._occurrences.database, self._occurrences.items
        chance = 1 / self._lengths
        goes_on = np.flatnonzero(self._lengths > 1)
        if database.clock and has_calendar(database):
            # When a log starts, every visit is a first one, whatever was on sale then.
            by_time = goes_on[np.argsort(database.clock.ticks[goes_on], kind="stable")]
            for near in np.array_split(by_time, max(int(np.sqrt(len(by_time))), 1)):
                share = np.sum(self._numbers[near] == 0) / (len(near) + 1)
                chance[near] = np.maximum(chance[near], share)
        count, itemsets = len(self._seen), self._occurrences.itemsets
        in_first, in_all = self._seen[:, _FIRST], self._seen.sum(1) - self._seen[:, _ONLY]
        rows = (in_first >= _MOSTLY * in_all)[items] & (self._lengths[itemsets] > 1)
        at = itemsets[rows]
        p_value = _surprise(items[rows], self._numbers[at] == 0, chance[at], count)
        found = np.flatnonzero(p_value * np.sum(in_all >= LEAST_VOTERS).clip(1) <= LEVEL / 5)
        found = found[np.argsort(-in_first[found], kind="stable")]
        labels, names = [database.labels[item] for item in found], database.names
        return [
            ComesFirst(label, names.get(label, str(label)), int(in_first[item]), int(in_all[item]))
            for label, item in zip(labels, found, strict=True)
        ]

    def is_route(self, first: Integers, then: Integers) -> Array:
        """Whether both are steps of a process, where the places of the steps are their order."""
        occurrences, placed, seen = self._occurrences, self._has_place, self._seen
        is_process = occurrences.database.origin and occurrences.database.origin.is_process
        if not is_process and 2 * placed.sum() <= np.sum(occurrences.supports >= LEAST_VOTERS):
            return np.zeros(len(first), bool)
        # What only ever comes along with a first step, like a welcome gift, is not itself a step.
        alone = self._is_alone[occurrences.itemsets]
        is_seldom_alone = np.bincount(occurrences.items, alone) < 0.1 * seen.sum(1)
        is_extra = is_seldom_alone & (seen[:, _FIRST] + seen[:, _ONLY] >= _MOSTLY * seen.sum(1))
        return placed[first] & placed[then] & ~is_extra[first]

    def next_step(self, first: Integers, then: Integers, is_unanimous: Array) -> list[Array]:
        """For each pair, how often its second item is in the first one's itemset, and in the next.

        Then the chance of so many in the next: at the item's rate in all itemsets of that stage,
        and at its rate in that sequence, since two items may just suit the same taste.
        """
        occurrences, key = self._occurrences, self._occurrences.key
        rows, pair = ranges(occurrences.starts[first], occurrences.starts[first + 1])
        at = occurrences.itemsets[rows]
        goes_on = self._numbers[at] < self._lengths[at] - 1
        at, pair, keys = at[goes_on], pair[goes_on], key(occurrences.items, occurrences.itemsets)
        item, stage = then[pair], self._stage[at + 1]
        is_with, is_next = (look_up(keys, key(item, at + later))[1] for later in (0, 1))
        at_stage = self._seen[item, stage] / np.bincount(self._stage)[stage]
        run, is_held = look_up(occurrences.run_keys, key(item, occurrences.sequence_of[at]))
        held = np.diff(occurrences.runs)[run] * is_held
        # An itemset of one item had no room for the other. Leaving it out would hide a habit of
        # sequences with just two itemsets, so it stays where hardly any goes the other way.
        is_full = self._is_alone[at] & ~is_unanimous[pair]
        own = held / (self._lengths[at] - is_full)
        counts = [np.bincount(pair, seen, len(first)) for seen in (is_with, is_next)]
        return [*counts, *(_surprise(pair, is_next, rate, len(first)) for rate in (at_stage, own))]


def _surprise(group: Integers, heads: Array, chance: Floats, groups: int) -> Floats:
    """For each group of coins, the chance of so many heads, or 1 if they are no more than usual."""
    chance = chance.clip(1e-9, 1 - 1e-9)
    variance = np.bincount(group, chance * (1 - chance), groups)
    rows = (np.bincount(group, heads - chance, groups) > np.sqrt(variance))[group]
    return p_values(Votes(group[rows], np.ones(rows.sum()), heads[rows], chance[rows]), groups)
