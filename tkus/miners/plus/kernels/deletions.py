"""The exact utility of some patterns, and of each pattern that is one item shorter.

In each sequence, a forward pass gets the utility chain of every prefix, and a backward pass that
of every suffix. Joining the prefix before an item with the suffix after it scores the deletion of
that item, so all deletions together cost about as much as two patterns.
"""

from typing import NamedTuple

from tkus.jit import Array, Int64, Record, RecordArray, inlined, kernel, step
from tkus.miners.common.codes import item_of, opens_itemset
from tkus.miners.plus.kernels.index import Index

_NO_MATCH = -(2**63)
_AFTER_ALL = _NOWHERE = 2**32 - 1


class ChainEnd(Record):
    itemset: Int64
    utility: Int64


class Total(Record):
    utility: Int64
    support: Int64


class ScoringBatch(NamedTuple):
    """Patterns to score, end to end."""

    codes: Array
    starts: Array
    """Where each pattern starts in `codes`, and then the end."""
    floor: int
    wholes: RecordArray[Total]
    """By pattern."""
    deletions: RecordArray[Total]
    """By code: the pattern without it."""


class Buffers(NamedTuple):
    """What one caller keeps between batches."""

    holders: Array
    """The sequences that hold each item, grouped by item."""
    holder_starts: Array
    """Where each item's group starts, and then the end. All zeros before the first call."""
    first: Array
    """By item: its first position in the last sequence that was linked and holds it."""
    following: Array
    """By position from that sequence's start: the next position of the same item."""
    window: Array
    matches: RecordArray[ChainEnd]
    prefix_ends: Array
    """By length of prefix: where its chain ends in `matches`."""


@inlined
def _list_holders(index: Index, buffers: Buffers) -> None:
    """A counting sort. Each item's slot moves from the start of its group to the next one's."""
    starts, total = buffers.holder_starts, 0
    for item in range(len(index.totals)):
        starts[item + 1] = total
        total += index.totals[item].support
    for sequence in range(len(index.gains)):
        for key in index.keys[
            index.sequence_starts[sequence] : index.sequence_starts[sequence + 1]
        ]:
            if key & 1:
                buffers.holders[starts[(key >> 1) + 1]] = sequence
                starts[(key >> 1) + 1] += 1


@inlined
def _link(index: Index, buffers: Buffers, start: int, end: int) -> None:
    """Link the positions of each item in one sequence."""
    for position in range(end - 1, start - 1, -1):
        key = index.keys[position]
        buffers.following[position - start] = _NOWHERE if key & 1 else buffers.first[key >> 1]
        buffers.first[key >> 1] = position


@inlined
def _holds(buffers: Buffers, code: int, start: int, end: int) -> bool:
    return bool(start <= buffers.first[item_of(code)] < end)


@inlined
def _positions(buffers: Buffers, code: int, start: int, low: int, high: int) -> Array:
    """Those of an item from `low` to before `high`, in the linked sequence at `start`."""
    position, count = buffers.first[item_of(code)], 0
    while start <= position < high:
        buffers.window[count] = position
        count += position >= low
        position = buffers.following[position - start]
    return buffers.window[:count]


@inlined
def _best_before(
    chain: RecordArray[ChainEnd], itemset: int, direction: int, adjoins: bool, seen: int, best: int
) -> tuple[int, int, int]:
    """The best match of a chain that an itemset can follow, in a scan that moves one way.

    `seen` and `best` carry the scan's state from one call to the next, and come back updated.
    """
    while seen < len(chain) and direction * chain[seen].itemset < direction * itemset:
        best = max(best, chain[seen].utility)
        seen += 1
    if not adjoins:
        return best, seen, best
    is_shared = seen < len(chain) and chain[seen].itemset == itemset
    return (chain[seen].utility if is_shared else _NO_MATCH), seen, best


@step
def _extend(
    index: Index,
    chain: RecordArray[ChainEnd],
    positions: Array,
    adjoins: bool,
    direction: int,
    out: RecordArray[ChainEnd],
) -> int:
    """Extend a chain by an item at these positions, and return the length of the new chain."""
    count, seen, best = 0, 0, _NO_MATCH
    for at in range(len(positions)):
        position = positions[at if direction > 0 else len(positions) - 1 - at]
        itemset = index.itemsets[position]
        before, seen, best = _best_before(chain, itemset, direction, adjoins, seen, best)
        if before != _NO_MATCH:
            out[count].itemset, out[count].utility = itemset, before + index.utilities[position]
            count += 1
    return count


@step
def _join(
    prefix: RecordArray[ChainEnd], suffix: RecordArray[ChainEnd], adjoins: bool, total: Total
) -> None:
    """Add a sequence's best instance of a prefix followed by a suffix, whose chain descends."""
    utility, seen, best = _NO_MATCH, 0, _NO_MATCH
    for at in range(len(suffix) - 1, -1, -1):
        before, seen, best = _best_before(prefix, suffix[at].itemset, 1, adjoins, seen, best)
        if before != _NO_MATCH:
            utility = max(utility, before + suffix[at].utility)
    if utility != _NO_MATCH:
        total.utility += utility
        total.support += 1


@inlined
def _adjoins(codes: Array, at: int) -> bool:
    """Whether the item at a place shares an itemset with the one before it."""
    return at < len(codes) and not opens_itemset(codes[at])


@inlined
def _add_sequence(
    index: Index, buffers: Buffers, batch: ScoringBatch, pattern: int, start: int, end: int
) -> bool:
    """Add a linked sequence to a pattern's totals. False if `buffers.matches` is too short."""
    offset, matches, ends = batch.starts[pattern], buffers.matches, buffers.prefix_ends
    codes = batch.codes[offset : batch.starts[pattern + 1]]
    # With one item deleted, the one at i lies from start + i - 1 to last + i.
    length, last = len(codes), end - len(codes) + 1
    matches[0].itemset, matches[0].utility = _AFTER_ALL, 0
    matches[1].itemset, matches[1].utility = 0, 0
    ends[0], ends[1], longest = 1, 2, 0  # A prefix of n items has its chain from ends[n].
    while longest < length:
        top, high = ends[longest + 1], min(last + longest + 1, end)
        if top + end - start > len(matches):
            return False
        positions = _positions(buffers, codes[longest], start, start + longest, high)
        chain = matches[ends[longest] : top]
        count = _extend(index, chain, positions, _adjoins(codes, longest), 1, matches[top:])
        if count == 0:
            break
        longest += 1
        ends[longest + 1] = top + count

    suffix, top = matches[:1], ends[longest + 1]
    for at in range(length, -1, -1):  # The suffix starts after `at`.
        if at <= longest:
            total = batch.wholes[pattern] if at == length else batch.deletions[offset + at]
            adjoins = _adjoins(codes, at) and _adjoins(codes, at + 1)
            _join(matches[ends[at] : ends[at + 1]], suffix, adjoins, total)
        if at < length:
            if top + end - start > len(matches):
                return False
            positions = _positions(buffers, codes[at], start, start + at - 1, min(last + at, end))
            count = _extend(index, suffix, positions, _adjoins(codes, at + 1), -1, matches[top:])
            if count == 0:
                break
            suffix = matches[top : top + count]
            top += count
    return True


@inlined
def _two_rarest(index: Index, codes: Array) -> tuple[int, int]:
    """Their places in a pattern."""
    rarest = second = 0
    least = next_least = _AFTER_ALL
    for at in range(len(codes)):
        support = index.totals[item_of(codes[at])].support
        if support < least:
            rarest, second, least, next_least = at, rarest, support, least
        elif support < next_least:
            second, next_least = at, support
    return rarest, second


@inlined
def _lacks_two(buffers: Buffers, codes: Array, start: int, end: int) -> bool:
    lacking = 0
    for code in codes:
        lacking += not _holds(buffers, code, start, end)
        if lacking == 2:
            return True
    return False


@inlined
def _score(index: Index, buffers: Buffers, batch: ScoringBatch, pattern: int) -> int:
    """Fill one pattern's totals. Return the positions looked at, or -1 if there was no room."""
    offset = batch.starts[pattern]
    codes = batch.codes[offset : batch.starts[pattern + 1]]
    # One deletion cannot remove both of the two rarest items, so only their sequences matter.
    rarest, second = _two_rarest(index, codes)
    work = len(codes)
    for turn in range(2):
        if turn == 1 and batch.deletions[offset + rarest].utility < batch.floor:
            break
        item, starts = item_of(codes[second if turn else rarest]), buffers.holder_starts
        for sequence in buffers.holders[starts[item] : starts[item + 1]]:
            start, end = index.sequence_starts[sequence], index.sequence_starts[sequence + 1]
            work += 1
            if end - start < len(codes) - 1:
                continue
            _link(index, buffers, start, end)
            work += end - start
            is_counted = turn == 1 and _holds(buffers, codes[rarest], start, end)
            if is_counted or _lacks_two(buffers, codes, start, end):
                continue
            if not _add_sequence(index, buffers, batch, pattern, start, end):
                return -1
    return work


@kernel
def score_deletions(index: Index, buffers: Buffers, batch: ScoringBatch, work: int) -> int:
    """Fill the totals of the first patterns, until `work` positions are read. Return how many.

    The totals must start as zeros. A whole pattern's is exact. A deletion's is exact or under the
    floor, and is exact if it is worth the floor and lies in the same sequences as its pattern.
    The count is 0 if `buffers.matches` is too short for the first pattern.
    """
    if buffers.holder_starts[len(index.totals)] == 0:
        _list_holders(index, buffers)
    for pattern in range(len(batch.wholes)):
        spent = _score(index, buffers, batch, pattern) if work > 0 else -1
        if spent < 0:
            return pattern
        work -= spent
    return len(batch.wholes)
