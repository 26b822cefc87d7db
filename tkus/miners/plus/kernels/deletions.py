"""The exact utility of a pattern, and of each pattern that is one item shorter.

In each sequence, a forward pass gets the chain of every prefix, and a backward pass that of every
suffix. Joining the prefix before an item with the suffix after it scores that item's deletion.
"""

from typing import NamedTuple

import numpy as np

from tkus.jit.compiling import Array, Records, i64, inlined, kernel, record, step, u32
from tkus.miners.common.positions import Positions, item_of, opens_itemset

MATCH = record(itemset_end=np.int64, utility=np.int64)
TOTAL = record(utility=np.int64, support=np.int64)
SPAN = record(start=np.int64, end=np.int64)


class Chains(NamedTuple):
    matches: Records
    prefixes: Records
    """The span of `matches` for each length of prefix, from 0."""


@inlined
def _first_from(positions: Positions, item: int, position: int) -> int:
    """The index in `by_item` of the item's first occurrence at or after a position."""
    low, high = i64(positions.item_starts[item]), i64(positions.item_starts[item + 1])
    while low < high:
        middle = (low + high) >> 1
        is_before = positions.by_item[u32(middle)] < position
        low, high = (middle + 1 if is_before else low), (high if is_before else middle)
    return low


@inlined
def _best_before(
    chain: Records, itemset_end: int, direction: int, adjoins: bool, seen: int, best: int
) -> tuple[int, int, int]:
    """The best match of a chain that an itemset can follow, or -1, in a scan that moves one way.

    `seen` and `best` carry the scan's state from one call to the next, and come back updated.
    """
    while seen < len(chain) and direction * chain[seen].itemset_end < direction * itemset_end:
        best = max(best, chain[seen].utility)
        seen += 1
    if not adjoins:
        return best, seen, best
    is_shared = seen < len(chain) and chain[seen].itemset_end == itemset_end
    return (chain[seen].utility if is_shared else -1), seen, best


@step
def _extend(
    positions: Positions,
    chain: Records,
    item: int,
    adjoins: bool,
    window: tuple[int, int],
    direction: int,
    out: Records,
) -> int:
    """Extend a chain by the item's occurrences in a window. Return how many, or -1 if no room."""
    index = _first_from(positions, item, window[0] if direction > 0 else window[1])
    index -= direction < 0
    count, seen, best = 0, i64(0), i64(-1)
    while positions.item_starts[item] <= index < positions.item_starts[item + 1]:
        if not window[0] <= positions.by_item[index] < window[1]:
            break
        here = positions.at[positions.by_item[index]]
        before, seen, best = _best_before(chain, here.itemset_end, direction, adjoins, seen, best)
        if before >= 0:
            if count == len(out):
                return -1
            out[count].itemset_end, out[count].utility = here.itemset_end, before + here.utility
            count += 1
        index += direction
    return count


@step
def _join(prefix: Records, suffix: Records, adjoins: bool, total: Records) -> None:
    """Add a sequence's best instance of a prefix followed by a suffix, whose chain descends."""
    utility, seen, best = 0, i64(0), i64(-1)
    for index in range(len(suffix) - 1, -1, -1):
        before, seen, best = _best_before(prefix, suffix[index].itemset_end, 1, adjoins, seen, best)
        if before >= 0:
            utility = max(utility, before + suffix[index].utility)
    total.utility += utility
    total.support += utility > 0


@inlined
def _adjoins(codes: Array, index: int) -> bool:
    """Whether the item at an index shares an itemset with the one before it."""
    return index < len(codes) and not opens_itemset(codes[index])


@step
def _add_sequence(
    positions: Positions, codes: Array, sequence: int, chains: Chains, totals: Records
) -> bool:
    start = i64(positions.sequence_starts[sequence])
    end = i64(positions.sequence_starts[sequence + 1])
    # With one item deleted, the one at index i lies from start + i - 1 to last + i.
    length, last = len(codes), end - len(codes) + 1
    matches, prefixes = chains.matches, chains.prefixes
    matches[0].itemset_end, matches[0].utility = start, 0
    matches[1].itemset_end, matches[1].utility = end + 1, 0
    prefixes[0].start, prefixes[0].end = 0, 1
    top, longest = i64(2), 0
    while longest < length:
        chain = matches[prefixes[longest].start : prefixes[longest].end]
        window = start + longest, min(last + longest + 1, end)
        item, adjoins = item_of(codes[longest]), _adjoins(codes, longest)
        count = _extend(positions, chain, item, adjoins, window, i64(1), matches[top:])
        if count < 0:
            return False
        if count == 0:
            break
        longest += 1
        prefixes[longest].start, prefixes[longest].end = top, top + count
        top += count

    suffix = matches[1:2]
    for index in range(length, -1, -1):  # The suffix starts after `index`.
        if index <= longest:
            prefix = matches[prefixes[index].start : prefixes[index].end]
            adjoins = _adjoins(codes, index) and _adjoins(codes, index + 1)
            _join(prefix, suffix, adjoins, totals[index])
        if index < length:
            window = max(start + index - 1, start), min(last + index, end)
            item, adjoins = item_of(codes[index]), _adjoins(codes, index + 1)
            count = _extend(positions, suffix, item, adjoins, window, i64(-1), matches[top:])
            if count <= 0:
                return count == 0
            suffix = matches[top : top + count]
            top += count
    return True


@inlined
def _frequency(positions: Positions, code: int) -> int:
    item = item_of(code)
    return i64(positions.item_starts[item + 1]) - positions.item_starts[item]


@inlined
def _occurs_in(positions: Positions, item: int, sequence: int) -> bool:
    index = _first_from(positions, item, positions.sequence_starts[sequence])
    return bool(
        index < positions.item_starts[item + 1]
        and positions.by_item[index] < positions.sequence_starts[sequence + 1]
    )


@kernel
def score_deletions(
    positions: Positions, codes: Array, floor: int, chains: Chains, totals: Records
) -> bool:
    """Fill `totals` for the deletion of each index, and lastly for the pattern itself.

    A total is exact or under `floor`. It is exact if its pattern is worth `floor` and lies in the
    same sequences as the whole one. Returns False if `chains.matches` is too short.
    """
    for total in totals[: len(codes) + 1]:
        total.utility = total.support = 0
    # One deletion cannot remove both of the two rarest items, so only their sequences matter.
    rarest, second = 0, len(codes) - 1
    for index in range(1, len(codes)):
        if _frequency(positions, codes[index]) < _frequency(positions, codes[rarest]):
            rarest, second = index, rarest
        elif _frequency(positions, codes[index]) < _frequency(positions, codes[second]):
            second = index
    for turn in range(2):
        item = item_of(codes[second if turn else rarest])
        if turn == 1 and totals[rarest].utility < floor:
            break
        for index in range(positions.item_starts[item], positions.item_starts[item + 1]):
            here = positions.at[positions.by_item[index]]
            if not here.ends_item:
                continue
            if turn == 1 and _occurs_in(positions, item_of(codes[rarest]), here.sequence):
                continue
            if not _add_sequence(positions, codes, i64(here.sequence), chains, totals):
                return False
    return True
