"""Finds the best valid match of given patterns in each sequence."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tkus.analysis import match_kernel as kernel
from tkus.analysis.occurrences import Integers, Occurrences
from tkus.core.arguments import fitted, require_database
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import laid_out, places
from tkus.core.query import Query
from tkus.core.result import GappedPattern, Pattern, Result
from tkus.core.values import Itemsets, Label
from tkus.jit import Array, enlarged
from tkus.jit.arrays import new_records

_MATCHES_PER_BATCH = 100_000


class Batch(NamedTuple):
    """The matches of some patterns. The next batch overwrites them."""

    patterns: Integers
    """Their indices among the patterns that were given."""
    totals: Array
    """A `Totals` record for each."""
    matches: Array
    """`Best` records, pattern after pattern, and for each pattern in the order of the sequences."""


class Matcher:
    """Matches patterns against one database, under one set of limits on gaps, waits and spans."""

    def __init__(self, database: Database, gaps: Query) -> None:
        where = places(database, fitted(gaps, database))
        occurrences = Occurrences.of(laid_out(database, where))
        self._sequences, self._absent = len(database), len(database.labels)
        self._index = kernel.Index(
            occurrences.itemsets.astype(np.uint32),
            occurrences.utilities,
            np.append(occurrences.starts, occurrences.starts[-1]),  # One more item, held nowhere.
            occurrences.sequence_of.astype(np.uint32),
            where.itemsets.astype(np.uint32),
            where.may_start,
            where.earliest.astype(np.uint32),
            where.reach.astype(np.uint32),
        )
        # The patterns may come from another database, whose reader took 7 for "7".
        self._items: dict[Label, int] = {str(x): i for i, x in enumerate(database.labels)}
        self._items |= {label: item for item, label in enumerate(database.labels)}
        self._ends = new_records(kernel.End, 0)

    def batches(self, patterns: Sequence[Itemsets]) -> Iterator[Batch]:
        """Sorted, so that patterns with a common prefix share the work on it."""
        steps = {step: self._tokens(step) for step in {s for p in patterns for s in p}}
        encoded = [b"".join(map(steps.__getitem__, pattern)) for pattern in patterns]
        order = np.array(sorted(range(len(encoded)), key=encoded.__getitem__), np.int64)
        tokens = np.frombuffer(b"".join(map(encoded.__getitem__, order.tolist())), np.int64).copy()
        lengths = np.fromiter(map(len, encoded), np.int64)[order] // tokens.itemsize
        starts = np.append(0, lengths.cumsum())

        levels = new_records(kernel.Level, int(lengths.max(initial=0)) + 1)
        window = np.empty(len(self._index.reach), np.int64)
        cursor, totals = new_records(kernel.Cursor, 1), new_records(kernel.Totals, len(patterns))
        found = new_records(kernel.Best, _MATCHES_PER_BATCH + self._sequences, zeroed=False)
        while (done := cursor[0].pattern) < len(patterns):
            self._ends = enlarged(self._ends, cursor[0].room)
            space = kernel.Workspace(self._ends, levels, window, cursor)
            size = kernel.match_patterns(self._index, space, tokens, starts, totals, found)
            if (new := slice(done, cursor[0].pattern)).stop > done:
                yield Batch(order[new], np.asarray(totals)[new], np.asarray(found)[:size])

    def totals(self, patterns: Sequence[Itemsets]) -> Array:
        """A `Totals` record for each pattern."""
        totals = np.asarray(new_records(kernel.Totals, len(patterns)))
        for batch in self.batches(patterns):
            totals[batch.patterns] = batch.totals
        return totals

    def trace(self, pattern: Itemsets) -> tuple[Array, Integers]:
        """One pattern's `Best` records, and for each a row with the itemset of every step."""
        (batch,) = self.batches([pattern])
        ends, at, steps = np.asarray(self._ends), batch.matches["end"], []
        for _ in pattern:
            steps.append(self._index.itemset_at[ends["place"][at]])
            at = ends["before"][at]
        return batch.matches, np.array(steps[::-1], np.int64).T

    def _tokens(self, step: tuple[Label, ...]) -> bytes:
        known = self._items
        tokens = [2 * known.get(label, known.get(str(label), self._absent)) for label in step]
        tokens[0] += 1
        return array("q", tokens).tobytes()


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
