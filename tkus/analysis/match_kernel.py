"""The kernel that finds each pattern's best valid match in every sequence.

A pattern is a list of tokens, one for each item: item * 2, plus 1 if the item opens a new step.
For each prefix of the current pattern, a stack holds its *ends*: every place at which a valid match
of the prefix ends, with the best match to end there. The next pattern reuses the prefix it shares.
"""

from typing import NamedTuple

from tkus.jit import Array, inlined, kernel
from tkus.jit.arrays import Int64, Record, RecordArray, UInt32

_WORK_PER_CALL = 20_000_000
_STRIDE = 16
"""A rare item skips through the long list of a common one in steps of this size."""


class Occurrence(Record):
    """An item at a place of `core.gaps`. The place's facts are copied here, to be read in order."""

    utility: Int64
    sequence: UInt32
    itemset: UInt32
    earliest: UInt32
    reach: UInt32


class End(Record):
    utility: Int64
    before: Int64
    """Where on the stack the previous step of the match ends, or -1."""
    place: UInt32
    first: UInt32
    """The itemset of the match's first step. The other fields are those of its last."""
    sequence: UInt32
    itemset: UInt32
    earliest: UInt32
    reach: UInt32


class Level(Record):
    token: Int64
    stop: Int64
    """Where the ends of the prefix with this token stop on the stack."""
    support: Int64
    """How many sequences hold the prefix, or -1 until that is needed."""


class Best(Record):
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
    earlier: Int64
    """The support of the steps before the last."""


class Cursor(Record):
    pattern: Int64
    depth: Int64
    """How many levels are valid. Level 0 is the empty prefix."""
    room: Int64
    """The size of stack that the next token needs."""


class Index(NamedTuple):
    holding: Array
    """The places that hold each item, item after item."""
    occurrences: RecordArray[Occurrence]
    """In the same order."""
    item_starts: Array
    may_start: Array
    """By place."""
    sequences: int


class Workspace(NamedTuple):
    ends: RecordArray[End]
    levels: RecordArray[Level]
    window: Array
    """A queue of the ends that the current place may follow, by falling utility."""
    cursor: RecordArray[Cursor]


@kernel
def match_patterns(
    index: Index,
    space: Workspace,
    tokens: Array,
    starts: Array,
    totals: RecordArray[Totals],
    found: RecordArray[Best],
) -> int:
    """Go on from the cursor for a while, and return how many matches were put in `found`."""
    cursor, levels, size, work = space.cursor[0], space.levels, 0, 0
    most = len(found) - index.sequences
    while cursor.pattern < len(totals) and size <= most and work < _WORK_PER_CALL:
        depth = earlier = 0
        for token in tokens[starts[cursor.pattern] : starts[cursor.pattern + 1]]:
            earlier = depth if token & 1 else earlier
            depth += 1
            if depth <= cursor.depth and levels[depth].token == token:
                continue
            low, high = index.item_starts[token >> 1], index.item_starts[(token >> 1) + 1]
            top = levels[depth - 1].stop
            cursor.room, work = top + high - low, work + high - low + 1
            if cursor.room > len(space.ends):
                return size
            if depth == 1:
                top = _first_item(index, space.ends, low, high)
            elif token & 1:
                top = _new_step(index, space, levels[depth - 2].stop, top, low, high)
            else:
                top = _same_step(index, space.ends, levels[depth - 2].stop, top, low, high)
            levels[depth].token, levels[depth].stop, levels[depth].support = token, top, -1
            cursor.depth = depth
        if levels[earlier].support < 0:
            levels[earlier].support = _choose(space, earlier, found, size) - size
        total, stop = totals[cursor.pattern], _choose(space, depth, found, size)
        total.earlier, total.support = levels[earlier].support, stop - size
        for match in range(size, stop):
            total.utility += found[match].utility
            total.largest = max(total.largest, found[match].utility)
        size = stop
        cursor.pattern += 1
    return size


@inlined
def _first_item(index: Index, ends: RecordArray[End], low: int, high: int) -> int:
    top = 0
    for occurrence in range(low, high):
        if index.may_start[index.holding[occurrence]]:
            _end_at(index, occurrence, ends[top])
            ends[top].before, ends[top].first = -1, ends[top].itemset
            top += 1
    return top


@inlined
def _end_at(index: Index, occurrence: int, end: End) -> None:
    here = index.occurrences[occurrence]
    end.place, end.utility = index.holding[occurrence], here.utility
    end.sequence, end.itemset = here.sequence, here.itemset
    end.earliest, end.reach = here.earliest, here.reach


@inlined
def _same_step(
    index: Index, ends: RecordArray[End], start: int, stop: int, low: int, high: int
) -> int:
    """Keep those of `ends[start:stop]` whose place also holds the item."""
    top = stop
    for old in range(start, stop):
        low = _first_at_least(index.holding, low, high, ends[old].place)
        if low < high and index.holding[low] == ends[old].place:
            ends[top] = ends[old]
            ends[top].utility += index.occurrences[low].utility
            top += 1
    return top


@inlined
def _new_step(index: Index, space: Workspace, start: int, stop: int, low: int, high: int) -> int:
    """Extend the best of `ends[start:stop]` that may precede each occurrence of the item."""
    ends, window, top, head, tail = space.ends, space.window, stop, 0, 0
    while low < high:
        place = index.holding[low]
        while head < tail and ends[window[head]].reach < place:
            head += 1
        # An end's earliest and reach never fall, so the ends enter and leave the queue in order.
        while start + _STRIDE < stop and ends[start + _STRIDE].reach < place:
            start += _STRIDE
        while start < stop and ends[start].reach < place:
            start += 1
        while start < stop and ends[start].earliest <= place:
            while head < tail and ends[window[tail - 1]].utility < ends[start].utility:
                tail -= 1
            window[tail] = start
            tail, start = tail + 1, start + 1
        if head < tail:
            end, best = ends[top], ends[window[head]]
            _end_at(index, low, end)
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
def _choose(space: Workspace, depth: int, found: RecordArray[Best], size: int) -> int:
    """Append each sequence's best end of this level to `found`, and return its new size."""
    previous = -1
    for position in range(space.levels[depth - 1].stop, space.levels[depth].stop):
        end = space.ends[position]
        sequence, last = end.sequence, end.itemset
        size += sequence != previous
        best = found[size - 1]
        # Windows overlap, so a later place may be an earlier itemset.
        is_sooner = end.utility == best.utility and last < best.last
        if sequence != previous or end.utility > best.utility or is_sooner:
            best.utility, best.end, best.sequence = end.utility, position, sequence
            best.first, best.last = end.first, last
        previous = sequence
    return size
