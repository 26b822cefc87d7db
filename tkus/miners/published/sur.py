"""The SUR strategy: a first threshold from the 1-sequences, 2-sequences and q-sequences.

The 2-sequences are scored one first item at a time, so no items × items table is needed.
"""

from typing import NamedTuple

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array, Int64, Record, RecordArray, UInt32, inlined, kernel, new_records
from tkus.miners.common import heap
from tkus.miners.common.codes import i_code, s_code
from tkus.miners.common.watch import Watch
from tkus.miners.published.positions import Positions, count_items, spell_out

_SLICE_POSITIONS = 5_000_000
_HASH_FACTOR = 0x61C88647


class _RunningSum(Record):
    """A sum over sequences of the best value in each, and that best in the sequence seen last."""

    total: Int64
    best: Int64
    sequence: UInt32


class _ShortRanking(NamedTuple):
    largest: RecordArray[heap.Pair]
    """A full heap of the k highest utilities so far, with zeros while there are fewer."""
    scores: RecordArray[_RunningSum]
    """By code, the 2-sequences of the first item in hand."""
    codes: Array
    """The codes among them that occur."""


def sur_threshold(database: Database, positions: Positions, k: int, watch: Watch) -> int:
    """The k-th highest utility among those patterns, or 0 if there are fewer than k."""
    items = count_items(positions)
    alone, bounds = new_records(_RunningSum, items), new_records(_RunningSum, items)
    score_1_sequences(positions, alone, bounds)
    known = np.concatenate([alone["total"], q_sequence_utilities(database, positions, shortest=3)])
    ranking = _ShortRanking(
        largest=_heap_of_largest(known, k),
        scores=new_records(_RunningSum, 2 * items),
        codes=np.zeros(2 * items + 1, np.uint32),
    )
    # The highest bounds go first, so that the k-th utility rises early and rules out the rest.
    first_items = np.flatnonzero(bounds["total"] > ranking.largest[0].key)
    first_items = first_items[np.argsort(-bounds["total"][first_items])]
    while len(first_items):
        if watch.expired:
            return 0
        done = rank_2_sequences(positions, first_items, bounds, ranking, _SLICE_POSITIONS)
        first_items = first_items[done:]
    return int(ranking.largest[0].key)


def q_sequence_utilities(database: Database, positions: Positions, shortest: int) -> Array:
    """One utility for each distinct q-sequence of `shortest` items or more, and 0 for the rest."""
    utilities, seen = np.zeros(len(database), np.int64), np.full(2 * len(database), -1, np.int64)
    score_q_sequences(positions, spell_out(database), seen, utilities, shortest)
    return utilities


def _heap_of_largest(utilities: Array, k: int) -> RecordArray[heap.Pair]:
    """Ascending order is a heap's order."""
    largest, kept = new_records(heap.Pair, k), np.sort(utilities)[-k:]
    largest["key"][k - len(kept) :] = kept
    return largest


@inlined
def _add_instance(score: _RunningSum, sequence: int, value: int) -> None:
    """Instances must come sequence by sequence."""
    # Without a branch: score.best if the sequence is the same, and 0 if not.
    before = score.best & -int(score.sequence == sequence)
    score.best = max(before, value)
    score.total += score.best - before
    score.sequence = sequence


@kernel
def score_1_sequences(
    positions: Positions, utilities: RecordArray[_RunningSum], bounds: RecordArray[_RunningSum]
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
def _note(ranking: _ShortRanking, count: int, code: int, sequence: int, utility: int) -> int:
    score = ranking.scores[code]
    ranking.codes[count] = code
    count += score.total == 0  # Without a branch: the code is kept only if it is new.
    _add_instance(score, sequence, utility)
    return count


@inlined
def _score_2_sequences(positions: Positions, item: int, ranking: _ShortRanking) -> tuple[int, int]:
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
    positions: Positions,
    items: Array,
    bounds: RecordArray[_RunningSum],
    ranking: _ShortRanking,
    work: int,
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
