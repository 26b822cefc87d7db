"""Finds the best valid match of given patterns in each sequence."""

import threading
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tkus.analysis import match_kernel as kernel
from tkus.analysis.occurrences import Floats, Integers, Occurrences, ranges
from tkus.core.arguments import fitted, require_database
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import places, span_ends
from tkus.core.limits import usable_cores
from tkus.core.query import Query
from tkus.core.result import GappedPattern, Pattern, Result
from tkus.core.values import Itemsets, Label
from tkus.jit import Array, enlarged
from tkus.jit.arrays import lazy_zeros, new_records

_PATTERNS_PER_TASK, _MATCHES_PER_BATCH = 500, 100_000


class MatchBatch(NamedTuple):
    """The matches of some patterns. The next batch overwrites them."""

    patterns: Integers
    """Their indices among the patterns that were given."""
    totals: Array
    """A `Totals` record for each."""
    matches: Array
    """`BestMatch` records, pattern after pattern, each in the order of the sequences."""
    ends: Array
    """The kernel's stack, which leads back through the matches of the last pattern."""


class Matcher:
    """Matches patterns against one database, under one set of limits on gaps, waits and spans.

    Once `must_stop` returns True, the patterns that are left get no batch.
    """

    def __init__(
        self, database: Database, gaps: Query, must_stop: Callable[[], bool] = lambda: False
    ) -> None:
        gaps = fitted(gaps, database)
        where = places(database, replace(gaps, max_span=None))
        occurrences = Occurrences.of(database)
        held = occurrences.itemsets
        records = new_records(kernel.IndexEntry, len(held))
        fields = np.asarray(records)
        fields["utility"], fields["sequence"] = occurrences.utilities, occurrences.sequence_of[held]
        fields["earliest"], fields["reach"] = where.earliest[held], where.reach[held]
        starts = np.append(occurrences.starts, len(held))  # One more item, which nothing holds.
        self._absent, self._must_stop = len(database.labels), must_stop
        self._index = kernel.ItemIndex(
            held.astype(np.uint32), records, starts, span_ends(database, gaps), len(database)
        )
        self._has_span = gaps.max_span is not None
        # The patterns may come from another database, whose reader took 7 for "7".
        self._items: dict[Label, int] = {str(x): i for i, x in enumerate(database.labels)}
        self._items |= {label: item for item, label in enumerate(database.labels)}

    def match(
        self,
        patterns: Sequence[Itemsets],
        use: Callable[[MatchBatch], None],
        threads: int | None = None,
        rates: Floats | None = None,
    ) -> None:
        """Call `use` on batches that cover the patterns, in any order and from several threads.

        `rates` has each pattern's `Totals.rate`.
        """
        steps = {step: self._tokens(step) for step in {s for p in patterns for s in p}}
        encoded = [b"".join(map(steps.__getitem__, pattern)) for pattern in patterns]
        # Sorted, so that patterns with a common prefix share the work on it.
        order = sorted(range(len(encoded)), key=encoded.__getitem__)
        abandoned = threading.Event()

        def match_part(start: int) -> None:
            if self._must_stop():
                return
            part = order[start : start + _PATTERNS_PER_TASK]
            tokens, rate = [encoded[i] for i in part], -1 if rates is None else rates[part]
            for batch in _batches(self._index, self._has_span, np.array(part), tokens, rate):
                if abandoned.is_set() or self._must_stop():
                    return
                if batch is not None:
                    use(batch)

        with ThreadPoolExecutor(threads or usable_cores()) as pool:
            try:
                list(pool.map(match_part, range(0, len(order), _PATTERNS_PER_TASK)))
            finally:
                abandoned.set()  # After Ctrl-C, the pool waits for the tasks that are running.

    def totals(self, patterns: Sequence[Itemsets]) -> Array:
        """A `Totals` record for each pattern."""
        totals = np.asarray(new_records(kernel.Totals, len(patterns)))
        self.match(patterns, lambda batch: totals.put(batch.patterns, batch.totals), threads=1)
        return totals

    def trace(self, pattern: Itemsets) -> tuple[Array, Integers]:
        """One pattern's `BestMatch` records, and for each a row with the itemset of every step."""
        task = np.zeros(1, np.int64), [b"".join(map(self._tokens, pattern))], -1
        (batch,) = filter(None, _batches(self._index, self._has_span, *task))
        if self._has_span:  # That kernel keeps no way back, so the other finds the same matches.
            (batch,) = filter(None, _batches(_within(self._index, batch.matches), False, *task))
        at, steps = batch.matches["end"], []
        for _ in pattern:
            steps.append(batch.ends["itemset"][at])
            at = batch.ends["before"][at]
        return batch.matches, np.array(steps[::-1], np.int64).T

    def _tokens(self, step: tuple[Label, ...]) -> bytes:
        known = self._items
        tokens = [2 * known.get(label, known.get(str(label), self._absent)) for label in step]
        tokens[0] += 1
        return array("q", tokens).tobytes()


def _batches(
    index: kernel.ItemIndex,
    has_span: bool,
    indices: Integers,
    encoded: list[bytes],
    rate: ArrayLike,
) -> Iterator[MatchBatch | None]:
    """Yields after each call of the kernel: None if there is no batch yet."""
    tokens = np.frombuffer(bytearray().join(encoded), np.int64)
    lengths = np.fromiter(map(len, encoded), np.int64) // tokens.itemsize
    starts = np.append(0, lengths.cumsum())
    ends = new_records(kernel.End, len(index.span_ends), zeroed=False)
    levels, cursor = new_records(kernel.Prefix, lengths.max() + 1), new_records(kernel.Cursor, 1)
    window = np.empty(len(index.span_ends), np.int64)
    beyond = lazy_zeros(np.uint32, len(index.span_ends))
    totals = new_records(kernel.Totals, len(encoded))
    totals["rate"][:] = rate
    found = new_records(kernel.BestMatch, _MATCHES_PER_BATCH + index.sequences, zeroed=False)
    match = kernel.match_within_spans if has_span else kernel.match_patterns
    done, given = 0, 0  # The patterns and the matches that are in earlier batches.
    while done < len(encoded):
        ends = enlarged(ends, cursor[0].room)
        space = kernel.MatchSpace(ends, levels, window, beyond, cursor)
        match(index, space, tokens, starts, totals, found)
        new, matches = slice(done, cursor[0].pattern), found[given : cursor[0].found]
        if new.stop > done:
            yield MatchBatch(indices[new], *map(np.asarray, (totals[new], matches, ends)))
        else:
            yield None
        if not cursor[0].is_within_pattern:  # Or else that pattern's matches must stay in place.
            cursor[0].found = 0
        done, given = cursor[0].pattern, cursor[0].found


def _within(index: kernel.ItemIndex, matches: Array) -> kernel.ItemIndex:
    """Only the occurrences that lie between the first and the last step of one of the matches."""
    is_inside = np.zeros(len(index.span_ends), np.bool_)
    is_inside[ranges(matches["first"].astype(np.int64), matches["last"] + np.int64(1))[0]] = True
    kept = np.flatnonzero(is_inside[index.holding])
    return index._replace(
        holding=index.holding[kept],
        occurrences=np.take(index.occurrences, kept),
        item_starts=kept.searchsorted(index.item_starts),
    )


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


def prepare(database: Database, result: Result | Iterable[Pattern]) -> tuple[list[Pattern], Query]:
    """Check the arguments of an analysis, and give the patterns with their limits on a match."""
    require_database(database)
    patterns = list(result) if isinstance(result, Iterable) else [result]
    if not all(isinstance(pattern, Pattern) for pattern in patterns):
        raise InputError(
            "the second argument must be a result of tkus.mine, or some of its patterns"
        )
    return patterns, gaps_of(result if isinstance(result, Result) else patterns)
