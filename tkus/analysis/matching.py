"""Finds each pattern's best valid match in every sequence: the kernels, and then their `Matcher`.

A pattern is a list of tokens, one for each item: item * 2, plus 1 if the item opens a new step.
For each prefix of the current pattern, a stack holds its *ends*: every itemset in which a valid
match of it ends, with the best match to end there. The next pattern reuses the prefix it shares.
"""

import threading
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, ranges
from tkus.core.arguments import fitted, require_database
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import places, span_ends
from tkus.core.limits import usable_cores
from tkus.core.query import Query
from tkus.core.result import GappedPattern, Pattern, Result
from tkus.core.values import Itemsets, Label
from tkus.jit import Array, enlarged, inlined, kernel
from tkus.jit.arrays import Bool, Int64, Record, RecordArray, UInt32, lazy_zeros, new_records

_WORK_PER_CALL = 20_000_000
_STRIDE = 16
"""A rare item skips through the long list of a common one in steps of this size."""
_PATTERNS_PER_TASK, _MATCHES_PER_BATCH = 500, 100_000


class End(Record):
    """A match's last itemset, whose facts of `core.gaps` are copied here to be read in order."""

    utility: Int64
    sequence: UInt32
    itemset: UInt32
    earliest: UInt32
    reach: UInt32
    first: UInt32
    """The itemset of the match's first step."""
    before: UInt32
    """Where on the stack its previous step ends, if it has one."""


class Prefix(Record):
    token: Int64
    stop: Int64
    """Where the ends of the prefix with this token stop on the stack."""
    next: Int64
    """Under a span, the token's first occurrence that is not before the current start."""


class BestMatch(Record):
    """A pattern's best match in one sequence. Of equal ones, the first to end."""

    utility: Int64
    end: Int64
    sequence: UInt32
    first: UInt32
    last: UInt32
    """The itemsets of its first and last step."""


class Totals(Record):
    """A pattern's sums over the sequences."""

    utility: Int64
    largest: Int64
    support: Int64
    ends: Int64
    """For a single step, how many itemsets hold it."""
    rate: Annotated[float, np.float64]
    """Given: the share of all itemsets that hold the last step, or -1 to skip the next two."""
    earlier: Int64
    """The support of the steps before the last."""
    expected: Annotated[float, np.float64]
    """The support if the last step fell into itemsets at random, at that rate."""


class Cursor(Record):
    pattern: Int64
    depth: Int64
    """How many levels are valid. Level 0 is the empty prefix."""
    room: Int64
    """The size of stack that the next token needs."""
    found: Int64
    """How many matches the finished patterns have put in `found`."""
    counted: Int64
    earlier: Int64
    """The level that `chances` is about, or 0, and how many sequences hold that prefix."""
    is_within_pattern: Bool


class ItemIndex(NamedTuple):
    holding: Array
    """The itemsets that hold each item, item after item."""
    occurrences: RecordArray[End]
    """In the same order, each as a match of its item alone."""
    item_starts: Array
    span_ends: Array
    """For each itemset, the last one of the span that starts there."""
    sequences: int


class MatchSpace(NamedTuple):
    tokens: Array
    starts: Array
    totals: RecordArray[Totals]
    found: RecordArray[BestMatch]
    ends: RecordArray[End]
    levels: RecordArray[Prefix]
    window: Array
    """A queue of the ends that the current itemset may follow, by falling utility."""
    beyond: Array
    """Under a span, for each itemset: the first that the last step cannot reach from it, or 0."""
    chances: Array
    """For each sequence with the earlier steps, the itemsets in which the last step may lie."""
    cursor: RecordArray[Cursor]


@kernel
def match_patterns(index: ItemIndex, space: MatchSpace) -> None:
    """Go on from the cursor for a while, adding matches to `found`. Spans are not looked at."""
    cursor, levels, starts, work = space.cursor[0], space.levels, space.starts, 0
    most = len(space.found) - index.sequences
    while cursor.pattern < len(space.totals) and cursor.found <= most and work < _WORK_PER_CALL:
        depth = earlier = 0
        for token in space.tokens[starts[cursor.pattern] : starts[cursor.pattern + 1]]:
            earlier = depth if token & 1 else earlier
            depth += 1
            if depth <= cursor.depth and levels[depth].token == token:
                continue
            low, high = index.item_starts[token >> 1], index.item_starts[(token >> 1) + 1]
            top = levels[depth - 1].stop
            cursor.room, work = top + high - low, work + high - low + 1
            if cursor.room > len(space.ends):
                return
            if depth == 1:
                for occurrence in range(low, high):
                    space.ends[occurrence - low] = index.occurrences[occurrence]
                top = high - low
            elif token & 1:
                top = _new_step(index, space, levels[depth - 2].stop, top, low, high)
            else:
                top = _same_step(index, space, levels[depth - 2].stop, top, low, high)
            levels[depth].token, levels[depth].stop, cursor.depth = token, top, depth
            if depth <= cursor.counted:
                cursor.counted = 0
        if earlier and space.totals[cursor.pattern].rate >= 0:
            if cursor.counted != earlier:
                _count_chances(space, levels[earlier - 1].stop, levels[earlier].stop)
                cursor.counted = earlier
            _expect(space)
        _choose(space, levels[depth - 1].stop, levels[depth].stop)
        _finish(space)


@kernel
def match_within_spans(index: ItemIndex, space: MatchSpace) -> None:
    """The same under `max_span`, which depends on where a match began.

    So each occurrence of a pattern's first item is followed by itself, to the end of its own span.
    """
    cursor, ends, levels, work = space.cursor[0], space.ends, space.levels, 0
    while cursor.pattern < len(space.totals) and cursor.found <= len(space.found) - index.sequences:
        pattern = space.tokens[space.starts[cursor.pattern] : space.starts[cursor.pattern + 1]]
        last_step = 0
        for depth in range(len(pattern)):
            last_step = depth if pattern[depth] & 1 else last_step
            if not cursor.is_within_pattern:
                levels[depth].next = index.item_starts[pattern[depth] >> 1]
        cursor.is_within_pattern = True
        for first in range(levels[0].next, index.item_starts[(pattern[0] >> 1) + 1]):
            if work > _WORK_PER_CALL:
                return
            ends[0], begin, top = index.occurrences[first], 0, 1
            span_start, span_end = ends[0].itemset, index.span_ends[ends[0].itemset]
            for depth in range(1, len(pattern)):
                if depth == last_step:
                    for end in ends[begin:top]:  # Of all starts, the latest reaches furthest.
                        space.beyond[end.itemset] = min(end.reach, span_end) + 1
                stop = index.item_starts[(pattern[depth] >> 1) + 1]
                low = _first_at_least(index.holding, levels[depth].next, stop, span_start)
                high = _first_at_least(index.holding, low, stop, span_end + 1)
                levels[depth].next, cursor.room = low, top + high - low
                if cursor.room > len(ends):
                    return
                work += high - low + _STRIDE
                if pattern[depth] & 1:
                    begin, top = top, _new_step(index, space, begin, top, low, high)
                else:
                    begin, top = top, _same_step(index, space, begin, top, low, high)
                if begin == top:
                    break
            _choose(space, begin, top)
            levels[0].next, work = first + 1, work + 1
        if last_step:
            _count_chances(space, 0, _noted_ends(index, space, pattern[last_step - 1] >> 1))
            _expect(space)
        _finish(space)


@inlined
def _noted_ends(index: ItemIndex, space: MatchSpace, item: int) -> int:
    """Move what `space.beyond` holds for the item's itemsets to the stack, and count it."""
    top = 0
    for end in index.occurrences[index.item_starts[item] : index.item_starts[item + 1]]:
        if space.beyond[end.itemset]:
            space.ends[top] = end
            space.ends[top].reach, space.beyond[end.itemset] = space.beyond[end.itemset] - 1, 0
            top += 1
    return top


@inlined
def _same_step(
    index: ItemIndex, space: MatchSpace, start: int, stop: int, low: int, high: int
) -> int:
    """Keep those of `ends[start:stop]` whose itemset also holds the item."""
    top = stop
    for end in space.ends[start:stop]:
        low = _first_at_least(index.holding, low, high, end.itemset)
        if low < high and index.holding[low] == end.itemset:
            space.ends[top] = end
            space.ends[top].utility += index.occurrences[low].utility
            top += 1
    return top


@inlined
def _new_step(
    index: ItemIndex, space: MatchSpace, start: int, stop: int, low: int, high: int
) -> int:
    """Extend the best of `ends[start:stop]` that may precede each occurrence of the item."""
    ends, window, top, head, tail = space.ends, space.window, stop, 0, 0
    while low < high:
        itemset = index.holding[low]
        while head < tail and ends[window[head]].reach < itemset:
            head += 1
        # An end's earliest and reach never fall, so the ends enter and leave the queue in order.
        while start + _STRIDE < stop and ends[start + _STRIDE].reach < itemset:
            start += _STRIDE
        while start < stop and ends[start].reach < itemset:
            start += 1
        while start < stop and ends[start].earliest <= itemset:
            while head < tail and ends[window[tail - 1]].utility < ends[start].utility:
                tail -= 1
            window[tail] = start
            tail, start = tail + 1, start + 1
        if head < tail:
            ends[top] = index.occurrences[low]
            end, best = ends[top], ends[window[head]]
            end.utility += best.utility
            end.before, end.first = window[head], best.first
            top, low = top + 1, low + 1
        elif start < stop:
            low = _first_at_least(index.holding, low, high, ends[start].earliest)
        else:
            break
    return top


@inlined
def _first_at_least(values: Array, low: int, high: int, wanted: int) -> int:
    while low + _STRIDE < high and values[low + _STRIDE] < wanted:
        low += _STRIDE
    below = 0  # Counted without a branch, which the processor would often guess wrong.
    for value in values[low : min(low + _STRIDE, high)]:
        below += value < wanted
    return low + below


@inlined
def _choose(space: MatchSpace, start: int, stop: int) -> None:
    """Keep each sequence's best of `ends[start:stop]` in the current pattern's part of `found`."""
    found, total = space.found[space.cursor[0].found :], space.totals[space.cursor[0].pattern]
    size = total.support
    previous = found[size - 1].sequence if size else -1
    for position in range(start, stop):
        end = space.ends[position]
        sequence, last = end.sequence, end.itemset
        size += sequence != previous
        best = found[size - 1]
        # Under a span, a match that starts later may end sooner.
        is_sooner = end.utility == best.utility and last < best.last
        if sequence != previous or end.utility > best.utility or is_sooner:
            best.utility, best.end, best.sequence = end.utility, position, sequence
            best.first, best.last = end.first, last
        previous = sequence
    total.support, total.ends = size, total.ends + stop - start


@inlined
def _count_chances(space: MatchSpace, start: int, stop: int) -> None:
    """Fill `space.chances` from the ends of the steps before the last."""
    size, counted, previous = 0, 0, -1  # The itemsets before `counted` have been looked at.
    for end in space.ends[start:stop]:
        if end.sequence != previous:
            space.chances[size], size = 0, size + 1
        space.chances[size - 1] += max(0, end.reach + 1 - max(counted, end.earliest))
        counted, previous = max(counted, end.reach + 1), end.sequence
    space.cursor[0].earlier = size


@inlined
def _expect(space: MatchSpace) -> None:
    total = space.totals[space.cursor[0].pattern]
    total.earlier = space.cursor[0].earlier
    for chances in space.chances[: total.earlier]:
        total.expected += 1 - (1 - total.rate) ** chances


@inlined
def _finish(space: MatchSpace) -> None:
    cursor, total = space.cursor[0], space.totals[space.cursor[0].pattern]
    for best in space.found[cursor.found : cursor.found + total.support]:
        total.utility += best.utility
        total.largest = max(total.largest, best.utility)
    cursor.pattern, cursor.found = cursor.pattern + 1, cursor.found + total.support
    cursor.is_within_pattern = False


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
        self.database, self.must_stop, gaps = database, must_stop, fitted(gaps, database)
        where, occurrences = places(database, replace(gaps, max_span=None)), Occurrences(database)
        held = occurrences.itemsets
        alone = new_records(End, len(held), zeroed=False)
        fields = np.asarray(alone)
        fields["utility"], fields["sequence"] = occurrences.utilities, occurrences.sequence_of[held]
        fields["earliest"], fields["reach"] = where.earliest[held], where.reach[held]
        fields["itemset"] = fields["first"] = held
        starts = np.append(occurrences.starts, len(held))  # One more item, which nothing holds.
        spans = span_ends(database, gaps)
        self._index = ItemIndex(held.astype(np.uint32), alone, starts, spans, len(database))
        self._has_span = gaps.max_span is not None
        # The patterns may come from another database, whose reader took 7 for "7".
        self._items: dict[Label, int] = {str(x): i for i, x in enumerate(database.labels)}
        self._items |= {label: item for item, label in enumerate(database.labels)}

    def match(
        self,
        patterns: Sequence[Itemsets],
        use: Callable[[MatchBatch], None] = lambda _: None,
        threads: int | None = None,
        rates: Floats | float = -1,
    ) -> Array:
        """Each pattern's `Totals`, given its rate. `use` gets the batches, from several threads."""
        steps = {step: self._tokens(step) for step in {s for p in patterns for s in p}}
        encoded = [b"".join(map(steps.__getitem__, pattern)) for pattern in patterns]
        # Sorted, so that patterns with a common prefix share the work on it.
        order = np.array(sorted(range(len(encoded)), key=encoded.__getitem__))
        totals, abandoned = np.asarray(new_records(Totals, len(patterns))), threading.Event()
        totals["rate"] = rates

        def must_stop() -> bool:
            return abandoned.is_set() or self.must_stop()

        def match_part(start: int) -> None:
            part = order[start : start + _PATTERNS_PER_TASK]
            tokens = [encoded[index] for index in part.tolist()]
            for batch in _batches(self._index, self._has_span, tokens, totals[part], must_stop):
                use(batch._replace(patterns=part[batch.patterns]))
                totals[part[batch.patterns]] = batch.totals

        with ThreadPoolExecutor(threads or usable_cores()) as pool:
            try:
                list(pool.map(match_part, range(0, len(order), _PATTERNS_PER_TASK)))
            finally:
                abandoned.set()  # After Ctrl-C, the pool waits for the tasks that are running.
        return totals

    def trace(self, pattern: Itemsets) -> tuple[Array, Integers]:
        """One pattern's `BestMatch` records, and for each a row with the itemset of every step."""
        index, tokens = self._index, [b"".join(map(self._tokens, pattern))]
        if self._has_span:  # That kernel keeps no way back, so the other finds the same matches.
            (batch,) = _batches(index, True, tokens, new_records(Totals, 1), self.must_stop)
            index = _within(index, batch.matches)
        (batch,) = _batches(index, False, tokens, new_records(Totals, 1), self.must_stop)
        steps = [batch.matches["end"]]
        for _ in pattern[1:]:
            steps.append(batch.ends["before"][steps[-1]])
        return batch.matches, batch.ends["itemset"][np.array(steps[::-1])].T

    def _tokens(self, step: tuple[Label, ...]) -> bytes:
        known, absent = self._items, len(self.database.labels)
        tokens = [2 * known.get(label, known.get(str(label), absent)) for label in step]
        tokens[0] += 1
        return array("q", tokens).tobytes()


def _batches(
    index: ItemIndex, has_span: bool, encoded: list[bytes], sums: Any, must_stop: Callable[[], bool]
) -> Iterator[MatchBatch]:
    """Calls a kernel until it has filled in `sums`, which has each pattern's `Totals`."""
    lengths = np.fromiter(map(len, encoded), np.int64) // 8
    space = MatchSpace(
        tokens=np.frombuffer(bytearray().join(encoded), np.int64),
        starts=np.append(0, lengths.cumsum()),
        totals=sums.view(np.recarray),
        found=new_records(BestMatch, _MATCHES_PER_BATCH + index.sequences, zeroed=False),
        ends=new_records(End, len(index.span_ends), zeroed=False),
        levels=new_records(Prefix, lengths.max() + 1),
        window=np.empty(len(index.span_ends), np.int64),
        beyond=lazy_zeros(np.uint32, len(index.span_ends)),
        chances=np.empty(index.sequences, np.int64),
        cursor=new_records(Cursor, 1),
    )
    cursor, match = space.cursor[0], match_within_spans if has_span else match_patterns
    while cursor.pattern < len(encoded) and not must_stop():
        done, given = cursor.pattern, cursor.found  # These are in earlier batches.
        space = space._replace(ends=enlarged(space.ends, cursor.room))
        match(index, space)
        if cursor.pattern > done:
            arrays = sums[done : cursor.pattern], space.found[given : cursor.found], space.ends
            yield MatchBatch(np.arange(done, cursor.pattern), *map(np.asarray, arrays))
        if not cursor.is_within_pattern:  # Or else that pattern's matches must stay in place.
            cursor.found = 0


def _within(index: ItemIndex, matches: Array) -> ItemIndex:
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
    gaps = {p.gaps if isinstance(p, GappedPattern) else None for p in patterns}
    if len(gaps) > 1:
        raise InputError(
            "these patterns were mined with different gaps: take each result by itself"
        )
    return next(iter(gaps), None) or Query()


def prepare(
    database: Database,
    result: Result | Iterable[Pattern],
    must_stop: Callable[[], bool] = lambda: False,
) -> tuple[Matcher, list[Itemsets]]:
    """Check the arguments of an analysis, and give the patterns a matcher with their gaps."""
    require_database(database)
    patterns = list(result) if isinstance(result, Iterable) else [result]
    if not all(isinstance(pattern, Pattern) for pattern in patterns):
        raise InputError(
            "the second argument must be a result of tkus.mine, or some of its patterns"
        )
    gaps = gaps_of(result if isinstance(result, Result) else patterns)
    return Matcher(database, gaps, must_stop), [pattern.itemsets for pattern in patterns]
