"""The exact utility of a pattern, and of each pattern that is one item shorter.

In each sequence, a forward pass gets the chain of every prefix, and a backward pass that of every
suffix. Joining the prefix before an item with the suffix after it scores that item's deletion.
"""

from typing import NamedTuple

from tkus.jit import Array, Int64, Record, RecordArray, inlined, kernel, step
from tkus.miners.common.codes import item_of, opens_itemset
from tkus.miners.plus.kernels.index import Index, Occurrences


class Match(Record):
    itemset: Int64
    utility: Int64


class Total(Record):
    utility: Int64
    support: Int64


class Span(Record):
    start: Int64
    end: Int64


_NO_MATCH = -(2**63)
_AFTER_ALL = 2**32


class Chains(NamedTuple):
    occurrences: Occurrences
    matches: RecordArray[Match]
    prefixes: RecordArray[Span]
    """The span of `matches` for each length of prefix, from 0."""


@inlined
def _count_below(ascending: Array, bound: int) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < bound else (low, middle)
    return low


@inlined
def _positions_of(chains: Chains, item: int) -> Array:
    starts = chains.occurrences.starts
    return chains.occurrences.positions[starts[item] : starts[item + 1]]


@inlined
def _best_before(
    chain: RecordArray[Match], itemset: int, direction: int, adjoins: bool, seen: int, best: int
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
    chain: RecordArray[Match],
    positions: Array,
    adjoins: bool,
    window: tuple[int, int],
    direction: int,
    out: RecordArray[Match],
) -> int:
    """Extend a chain by an item's positions in a window. Return how many, or -1 if no room."""
    at = _count_below(positions, window[0] if direction > 0 else window[1]) - (direction < 0)
    count, seen, best = 0, 0, _NO_MATCH
    while 0 <= at < len(positions) and window[0] <= positions[at] < window[1]:
        itemset, utility = index.itemsets[positions[at]], index.utilities[positions[at]]
        before, seen, best = _best_before(chain, itemset, direction, adjoins, seen, best)
        if before != _NO_MATCH:
            if count == len(out):
                return -1
            out[count].itemset, out[count].utility = itemset, before + utility
            count += 1
        at += direction
    return count


@step
def _join(
    prefix: RecordArray[Match], suffix: RecordArray[Match], adjoins: bool, total: Total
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


@step
def _add_sequence(
    index: Index, codes: Array, start: int, end: int, chains: Chains, totals: RecordArray[Total]
) -> bool:
    # With one item deleted, the one at i lies from start + i - 1 to last + i.
    length, last = len(codes), end - len(codes) + 1
    matches, prefixes = chains.matches, chains.prefixes
    matches[0].itemset, matches[0].utility = 0, 0
    matches[1].itemset, matches[1].utility = _AFTER_ALL, 0
    prefixes[0].start, prefixes[0].end = 0, 1
    top, longest = 2, 0
    while longest < length:
        chain = matches[prefixes[longest].start : prefixes[longest].end]
        window = start + longest, min(last + longest + 1, end)
        positions, adjoins = (
            _positions_of(chains, item_of(codes[longest])),
            _adjoins(codes, longest),
        )
        count = _extend(index, chain, positions, adjoins, window, 1, matches[top:])
        if count < 0:
            return False
        if count == 0:
            break
        longest += 1
        prefixes[longest].start, prefixes[longest].end = top, top + count
        top += count

    suffix = matches[1:2]
    for at in range(length, -1, -1):  # The suffix starts after `at`.
        if at <= longest:
            prefix = matches[prefixes[at].start : prefixes[at].end]
            _join(prefix, suffix, _adjoins(codes, at) and _adjoins(codes, at + 1), totals[at])
        if at < length:
            window = max(start + at - 1, start), min(last + at, end)
            positions, adjoins = _positions_of(chains, item_of(codes[at])), _adjoins(codes, at + 1)
            count = _extend(index, suffix, positions, adjoins, window, -1, matches[top:])
            if count <= 0:
                return count == 0
            suffix = matches[top : top + count]
            top += count
    return True


@inlined
def _any_within(positions: Array, start: int, end: int) -> bool:
    at = _count_below(positions, start)
    return at < len(positions) and positions[at] < end


@inlined
def _frequency(index: Index, code: int) -> int:
    return index.totals[item_of(code)].support


@kernel
def score_deletions(
    index: Index, codes: Array, floor: int, chains: Chains, totals: RecordArray[Total]
) -> bool:
    """Fill `totals` for the deletion of each item, and lastly for the pattern itself.

    A total is exact or under `floor`. It is exact if its pattern is worth `floor` and lies in the
    same sequences as the whole one. Returns False if `chains.matches` is too short.
    """
    for total in totals[: len(codes) + 1]:
        total.utility = total.support = 0
    # One deletion cannot remove both of the two rarest items, so only their sequences matter.
    rarest, second = 0, len(codes) - 1
    for at in range(1, len(codes)):
        if _frequency(index, codes[at]) < _frequency(index, codes[rarest]):
            rarest, second = at, rarest
        elif _frequency(index, codes[at]) < _frequency(index, codes[second]):
            second = at
    for turn in range(2):
        if turn == 1 and totals[rarest].utility < floor:
            break
        for position in _positions_of(chains, item_of(codes[second if turn else rarest])):
            if not index.keys[position] & 1:
                continue
            after = _count_below(index.sequence_starts, position + 1)
            start, end = index.sequence_starts[after - 1], index.sequence_starts[after]
            if turn == 1 and _any_within(_positions_of(chains, item_of(codes[rarest])), start, end):
                continue
            if not _add_sequence(index, codes, start, end, chains, totals):
                return False
    return True
