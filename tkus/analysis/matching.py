"""The best valid match of a pattern in each sequence, for all sequences at once."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core.arguments import fitted, require_database
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import laid_out, places
from tkus.core.query import Query
from tkus.core.result import GappedPattern, Pattern, Result
from tkus.core.values import Itemsets, Label

Integers = NDArray[np.int64]
_NONE: Integers = np.empty(0, np.int64)


class Ends(NamedTuple):
    """The itemsets at which valid matches of some steps end, and the best match to end at each."""

    itemsets: Integers
    utilities: Integers
    before: Integers
    """Where that match is among the `Ends` of one step fewer."""


class Matches(NamedTuple):
    """A pattern's best match in each sequence that has one. Of equal ones, the first to end."""

    sequences: Integers
    utilities: Integers
    trail: Sequence[Ends]
    """For the first step, the first two, and so on."""
    last: Integers
    """Where each match is in the last of `trail`."""
    itemset_at: Integers

    def itemsets(self) -> Integers:
        """A row for each step and a column for each match."""
        rows, at = [], self.last
        for ends in reversed(self.trail):
            rows.append(ends.itemsets[at])
            at = ends.before[at]
        return self.itemset_at[np.array(rows[::-1])]


class Matcher:
    """It works on the places of `core.gaps`, which `itemset_at` turns into itemsets."""

    def __init__(self, database: Database, gaps: Query) -> None:
        self._places = places(database, fitted(gaps, database))
        self.itemset_at = self._places.itemsets
        database = laid_out(database, self._places)
        self._sequence_of = _owners(database.sequence_starts)
        by_item = np.argsort(
            database.items.astype(np.min_scalar_type(len(database.labels))), kind="stable"
        )
        self._itemsets = _owners(database.itemset_starts)[by_item]
        self._utilities = database.utilities[by_item]
        counts = np.bincount(database.items, minlength=len(database.labels))
        self._item_starts = np.append(0, counts.cumsum())
        # The patterns may come from another database, whose reader took 7 for "7".
        self._index: dict[Label, int] = {str(x): i for i, x in enumerate(database.labels)}
        self._index |= {label: index for index, label in enumerate(database.labels)}
        self.holding = cache(self._holding)

    def match_all(self, patterns: Sequence[Itemsets]) -> Iterator[tuple[int, Matches]]:
        """Each pattern's index and matches, in an order that works out a shared prefix once."""
        numbers: dict[tuple[Label, ...], int] = {}
        keys = [[numbers.setdefault(step, len(numbers)) for step in p] for p in patterns]
        trail: list[Ends] = []
        previous: Itemsets = ()
        for index in sorted(range(len(patterns)), key=keys.__getitem__):
            pattern = patterns[index]
            differing = (
                n for n, (a, b) in enumerate(zip(pattern, previous, strict=False)) if a != b
            )
            trail = trail[: next(differing, min(len(pattern), len(previous)))]
            for step in pattern[len(trail) :]:
                trail.append(self._extend(trail[-1], step) if trail else self._start(step))
            previous = pattern
            yield index, self._best_by_sequence(trail)

    def support(self, ends: Ends) -> int:
        return len(_run_starts(self._sequence_of[ends.itemsets]))

    def _holding(self, step: tuple[Label, ...]) -> Ends:
        """The matches of one step on its own."""
        itemsets, utilities = self._occurrences(step[0])
        for label in step[1:]:
            others, more = self._occurrences(label)
            itemsets, here, there = np.intersect1d(itemsets, others, True, return_indices=True)
            utilities = utilities[here] + more[there]
        return Ends(itemsets, utilities, np.zeros_like(itemsets))

    def _occurrences(self, label: Label) -> tuple[Integers, Integers]:
        item = self._index.get(label, self._index.get(str(label)))
        if item is None:
            return _NONE, _NONE
        span = slice(*self._item_starts[item : item + 2])
        return self._itemsets[span], self._utilities[span]

    def _start(self, step: tuple[Label, ...]) -> Ends:
        ends = self.holding(step)
        return Ends(*(column[self._places.may_start[ends.itemsets]] for column in ends))

    def _extend(self, ends: Ends, step: tuple[Label, ...]) -> Ends:
        itemsets, utilities, _ = self.holding(step)
        # Reach never falls, so the ends that an itemset may follow lie side by side.
        first = self._places.reach[ends.itemsets].searchsorted(itemsets)
        stop = self._places.earliest[ends.itemsets].searchsorted(itemsets, side="right")
        valid = first < stop
        before = _first_maxima(ends.utilities, first[valid], stop[valid])
        return Ends(itemsets[valid], ends.utilities[before] + utilities[valid], before)

    def _best_by_sequence(self, trail: list[Ends]) -> Matches:
        itemsets, utilities, _ = trail[-1]
        sequences = self._sequence_of[itemsets]
        first = _run_starts(sequences)
        by_end = np.argsort(self.itemset_at[itemsets], kind="stable")  # Windows overlap.
        best = by_end[_first_maxima(utilities[by_end], first, np.append(first, len(sequences))[1:])]
        return Matches(sequences[best], utilities[best], trail, best, self.itemset_at)


def gaps_of(patterns: Result | Iterable[Pattern]) -> Query:
    """The limits on a match under which these patterns were mined."""
    if isinstance(patterns, Result):
        return Query(**patterns.question).gaps
    gaps = {p.gaps if isinstance(p, GappedPattern) else Query() for p in patterns}
    if len(gaps) > 1:
        raise InputError(
            "these patterns were mined with different gaps: take each result by itself"
        )
    return gaps.pop() if gaps else Query()


def prepare(
    database: Database, result: Result | Iterable[Pattern]
) -> tuple[Matcher, list[Pattern]]:
    """Check the arguments of an analysis, and give a matcher with the gaps of the result."""
    require_database(database)
    patterns = list(result) if isinstance(result, Iterable) else [result]
    if not all(isinstance(pattern, Pattern) for pattern in patterns):
        raise InputError(
            "the second argument must be a result of tkus.mine, or some of its patterns"
        )
    return Matcher(database, gaps_of(result if isinstance(result, Result) else patterns)), patterns


def _owners(starts: NDArray[np.uint32]) -> Integers:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _run_starts(ascending: Integers) -> Integers:
    return np.flatnonzero(np.diff(ascending, prepend=-1))


def _first_maxima(values: Integers, first: Integers, stop: Integers) -> Integers:
    """The index of the first maximum in each `values[first:stop]`. The ranges may overlap."""

    def better(left: Integers, right: Integers) -> Integers:
        return np.where(values[right] > values[left], right, left)

    found, sizes = first.copy(), stop - first
    best = np.arange(len(values))  # In the `width` values from each index on.
    width, widest = 1, sizes.max(initial=0)
    while width < widest:
        # Two windows, one from each end, cover a range of up to twice their width.
        covered = np.flatnonzero((width < sizes) & (sizes <= 2 * width))
        found[covered] = better(best[first[covered]], best[stop[covered] - width])
        best = better(best[:-width], best[width:])
        width *= 2
    return found
