"""The utilities of the 1-sequences, 2-sequences and q-sequences, for the SUR strategy.

The 2-sequences are scored one first item at a time, so no items × items table is needed.
"""

from typing import NamedTuple

from tkus.jit import Array, Int64, Record, RecordArray, UInt32, inlined, kernel
from tkus.miners.common import heap
from tkus.miners.common.codes import i_code, s_code
from tkus.miners.published.kernels.positions import Positions


class Score(Record):
    total: Int64
    best: Int64
    sequence: UInt32


"""A sum over sequences of the best value in each, and that best in the sequence seen last."""

_HASH_FACTOR = 0x61C88647


class Ranking(NamedTuple):
    largest: RecordArray[heap.Pair]
    """A full heap of the k highest utilities so far, with zeros while there are fewer."""
    scores: RecordArray[Score]
    """By code, the 2-sequences of the first item in hand."""
    codes: Array
    """The codes among them that occur."""


@inlined
def _add_instance(score: Score, sequence: int, value: int) -> None:
    """Instances must come sequence by sequence."""
    before = score.best & -int(score.sequence == sequence)
    score.best = max(before, value)
    score.total += score.best - before
    score.sequence = sequence


@kernel
def score_1_sequences(
    positions: Positions, utilities: RecordArray[Score], bounds: RecordArray[Score]
) -> None:
    """For each item: its utility, and a bound on every 2-sequence that starts with it.

    The bound is the item's PEU, with the remaining utility cut down to its largest term. It is
    safe because an instance of such a 2-sequence is an occurrence of the item plus one later item.
    """
    starts = positions.sequence_starts
    for sequence in range(len(starts) - 1):
        largest_later = 0
        for position in range(starts[sequence + 1] - 1, starts[sequence] - 1, -1):
            here = positions.at[position]
            _add_instance(utilities[here.item_id], sequence, here.utility)
            if largest_later > 0:
                _add_instance(bounds[here.item_id], sequence, here.utility + largest_later)
            largest_later = max(largest_later, here.utility)


@inlined
def _spelled_alike(starts: Array, codes: Array, one: int, other: int) -> bool:
    ours, theirs = codes[starts[one] : starts[one + 1]], codes[starts[other] : starts[other + 1]]
    if len(ours) != len(theirs):
        return False
    index = 0
    while index < len(ours) and ours[index] == theirs[index]:
        index += 1
    return index == len(ours)


@kernel
def score_q_sequences(
    positions: Positions, codes: Array, seen: Array, utilities: Array, shortest: int
) -> None:
    """Add each q-sequence's utility to that of the first one with the same `codes`.

    Counting a pattern twice would lift the threshold too high. So identical q-sequences are one
    pattern, and one of under `shortest` items is left to the short patterns. `seen` is a hash
    table of sequence numbers, with more slots than there are sequences and -1 in each.
    """
    starts = positions.sequence_starts
    for sequence in range(len(starts) - 1):
        start, end = starts[sequence], starts[sequence + 1]
        if end - start < shortest:
            continue
        hashed = 0
        for code in codes[start:end]:
            hashed = (hashed ^ code) * _HASH_FACTOR & 0xFFFFFFFF
        slot = hashed * len(seen) >> 32
        while seen[slot] >= 0 and not _spelled_alike(starts, codes, sequence, seen[slot]):
            slot = (slot + 1) % len(seen)
        if seen[slot] < 0:
            seen[slot] = sequence
        utilities[seen[slot]] += positions.at[start].utility + positions.at[start].rest


@inlined
def _note(ranking: Ranking, count: int, code: int, sequence: int, utility: int) -> int:
    score = ranking.scores[code]
    ranking.codes[count] = code
    count += score.total == 0
    _add_instance(score, sequence, utility)
    return count


@inlined
def _score_2_sequences(positions: Positions, item: int, ranking: Ranking) -> tuple[int, int]:
    """Score those that start with `item`. Return their number, and the positions scanned."""
    at = positions.at
    chain = positions.by_item[positions.item_starts[item] : positions.item_starts[item + 1]]
    count = scanned = 0
    best = 0  # The item's best occurrence in this sequence, up to this one.
    for index in range(len(chain)):
        first = at[chain[index]]
        for position in range(chain[index] + 1, first.itemset_end):
            second = at[position]
            utility = first.utility + second.utility
            count = _note(ranking, count, i_code(second.item_id), first.sequence, utility)

        best = max(best, first.utility)
        if first.ends_item:
            end = positions.sequence_starts[first.sequence + 1]
        else:
            end = at[chain[index + 1]].itemset_end
        for position in range(first.itemset_end, end):
            second = at[position]
            utility = best + second.utility
            count = _note(ranking, count, s_code(second.item_id), first.sequence, utility)
        scanned += end - chain[index]
        if first.ends_item:
            best = 0
    return count, scanned


@kernel
def rank_2_sequences(
    positions: Positions, items: Array, bounds: RecordArray[Score], ranking: Ranking, work: int
) -> int:
    """Rank the 2-sequences that start with `items`, until about `work` positions are scanned.

    Return how many of the items are dealt with.
    """
    largest, done = ranking.largest, 0
    while done < len(items) and work > 0:
        # Only the k-th utility is wanted, and a pattern that ties with it cannot raise it.
        if bounds[items[done]].total > largest[0].key:
            count, scanned = _score_2_sequences(positions, items[done], ranking)
            for code in ranking.codes[:count]:
                score = ranking.scores[code]
                if score.total > largest[0].key:
                    heap.replace_least(largest, len(largest), score.total, 0)
                score.total = score.best = 0
            work -= scanned
        done += 1
    return done
