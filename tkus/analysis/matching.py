"""Finds the best valid match of given patterns in each sequence."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tkus.analysis import match_kernel as kernel
from tkus.analysis.occurrences import Integers, Occurrences
from tkus.core.arguments import fitted, require_database
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import laid_out, places
from tkus.core.limits import usable_cores
from tkus.core.query import Query
from tkus.core.result import GappedPattern, Pattern, Result
from tkus.core.values import Itemsets, Label
from tkus.jit import Array, enlarged
from tkus.jit.arrays import new_records

_PATTERNS_PER_TASK, _MATCHES_PER_BATCH = 500, 100_000


class Batch(NamedTuple):
    """The matches of some patterns. The next batch overwrites them."""

    patterns: Integers
    """Their indices among the patterns that were given."""
    totals: Array
    """A `Totals` record for each."""
    matches: Array
    """`Best` records, pattern after pattern, and for each pattern in the order of the sequences."""
    ends: Array
    """The kernel's stack, which leads back through the matches of the last pattern."""


class Matcher:
    """Matches patterns against one database, under one set of limits on gaps, waits and spans."""

    def __init__(self, database: Database, gaps: Query) -> None:
        where = places(database, fitted(gaps, database))
        occurrences = Occurrences.of(laid_out(database, where))
        held = occurrences.itemsets
        records = new_records(kernel.Occurrence, len(held))
        fields = np.asarray(records)
        fields["utility"], fields["sequence"] = occurrences.utilities, occurrences.sequence_of[held]
        fields["itemset"] = where.itemsets[held]
        fields["earliest"], fields["reach"] = where.earliest[held], where.reach[held]
        starts = np.append(occurrences.starts, len(held))  # One more item, which nothing holds.
        self._absent = len(database.labels)
        self._index = kernel.Index(
            held.astype(np.uint32), records, starts, where.may_start, len(database)
        )
        # The patterns may come from another database, whose reader took 7 for "7".
        self._items: dict[Label, int] = {str(x): i for i, x in enumerate(database.labels)}
        self._items |= {label: item for item, label in enumerate(database.labels)}

    def match(
        self, patterns: Sequence[Itemsets], use: Callable[[Batch], None], threads: int | None = None
    ) -> None:
        """Call `use` on batches that cover the patterns, in any order and from several threads."""
        steps = {step: self._tokens(step) for step in {s for p in patterns for s in p}}
        encoded = [b"".join(map(steps.__getitem__, pattern)) for pattern in patterns]
        # Sorted, so that patterns with a common prefix share the work on it.
        order = sorted(range(len(encoded)), key=encoded.__getitem__)

        def match_part(start: int) -> None:
            part = order[start : start + _PATTERNS_PER_TASK]
            for batch in self._batches(np.array(part), [encoded[index] for index in part]):
                use(batch)

        with ThreadPoolExecutor(threads or usable_cores()) as pool:
            list(pool.map(match_part, range(0, len(order), _PATTERNS_PER_TASK)))

    def totals(self, patterns: Sequence[Itemsets]) -> Array:
        """A `Totals` record for each pattern."""
        totals = np.asarray(new_records(kernel.Totals, len(patterns)))
        self.match(patterns, lambda batch: totals.put(batch.patterns, batch.totals), threads=1)
        return totals

    def trace(self, pattern: Itemsets) -> tuple[Array, Integers]:
        """One pattern's `Best` records, and for each a row with the itemset of every step."""
        (batch,) = self._batches(np.zeros(1, np.int64), [b"".join(map(self._tokens, pattern))])
        at, steps = batch.matches["end"], []
        for _ in pattern:
            steps.append(batch.ends["itemset"][at])
            at = batch.ends["before"][at]
        return batch.matches, np.array(steps[::-1], np.int64).T

    def _batches(self, indices: Integers, encoded: list[bytes]) -> Iterator[Batch]:
        tokens = np.frombuffer(bytearray().join(encoded), np.int64)
        lengths = np.fromiter(map(len, encoded), np.int64) // tokens.itemsize
        starts = np.append(0, lengths.cumsum())
        ends, levels = new_records(kernel.End, 0), new_records(kernel.Level, lengths.max() + 1)
        window = np.empty(len(self._index.may_start), np.int64)
        cursor, totals = new_records(kernel.Cursor, 1), new_records(kernel.Totals, len(encoded))
        found = new_records(kernel.Best, _MATCHES_PER_BATCH + self._index.sequences, zeroed=False)
        while (done := cursor[0].pattern) < len(encoded):
            ends = enlarged(ends, cursor[0].room)
            space = kernel.Workspace(ends, levels, window, cursor)
            size = kernel.match_patterns(self._index, space, tokens, starts, totals, found)
            if (new := slice(done, cursor[0].pattern)).stop > done:
                yield Batch(indices[new], *map(np.asarray, (totals[new], found[:size], ends)))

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
