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
from tkus.miners.published.chains import Chain, ChainEntry, Positions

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
    singles: RecordArray[_RunningSum]
    """By item, the utility of its 1-sequence."""
    bounds: RecordArray[_RunningSum]
    """By item, a bound on every 2-sequence that starts with it."""
    chains: Chain
    """Those of the 1-sequences, end to end."""
    chain_starts: Array
    scores: RecordArray[_RunningSum]
    """By code, the 2-sequences of the first item in hand."""
    codes: Array
    """The codes among them that occur."""


def sur_threshold(database: Database, positions: Positions, k: int, watch: Watch) -> int:
    """The k-th highest utility among those patterns, or 0 if there are fewer than k."""
    items = len(database.labels)
    ranking = _ShortRanking(
        largest=new_records(heap.Pair, k),
        singles=new_records(_RunningSum, items),
        bounds=new_records(_RunningSum, items),
        chains=new_records(ChainEntry, len(database.items), zeroed=False),
        chain_starts=np.bincount(database.items, minlength=items + 1).cumsum(),
        scores=new_records(_RunningSum, 2 * items),
        codes=np.zeros(2 * items + 1, np.uint32),
    )
    score_1_sequences(positions, ranking)
    known = [ranking.singles["total"], q_sequence_utilities(database, positions, shortest=3)]
    best = np.sort(np.concatenate(known))[-k:]
    ranking.largest["key"][k - len(best) :] = best  # Ascending order is a heap's order.
    # The highest bounds go first, so that the k-th utility rises early and rules out the rest.
    bounds = ranking.bounds["total"]
    first_items = np.flatnonzero(bounds > ranking.largest[0].key)
    first_items = first_items[np.argsort(-bounds[first_items])]
    while len(first_items):
        if watch.expired:
            return 0
        done = rank_2_sequences(positions, first_items, ranking, _SLICE_POSITIONS)
        first_items = first_items[done:]
    return int(ranking.largest[0].key)


def q_sequence_utilities(database: Database, positions: Positions, shortest: int) -> Array:
    """One utility for each distinct q-sequence of `shortest` items or more, and 0 for the rest."""
    utilities, seen = np.zeros(len(database), np.int64), np.full(2 * len(database), -1, np.int64)
    codes = 2 * database.items  # A sequence's slice is the pattern that spells all of it out.
    codes[database.itemset_starts[:-1]] += 1
    score_q_sequences(positions, codes, seen, utilities, shortest)
    return utilities


@inlined
def _add_instance(score: _RunningSum, sequence: int, value: int) -> None:
    """Instances must come sequence by sequence."""
    # Without a branch: score.best if the sequence is the same, and 0 if not.
    before = score.best & -int(score.sequence == sequence)
    score.best = max(before, value)
    score.total += score.best - before
    score.sequence = sequence


@kernel
def score_1_sequences(positions: Positions, ranking: _ShortRanking) -> None:
    """Give each item its utility, its chain, and its bound.

    The bound is the item's PEU, with the remaining utility cut down to its largest term. It is
    safe because an instance of such a 2-sequence is an occurrence of the item plus one later item.
    """
    starts = positions.sequence_starts
    # Going backwards, each chain fills from its end, and its counter stops at its start.
    for sequence in range(len(starts) - 2, -1, -1):
        largest_later = 0
        for position in range(starts[sequence + 1] - 1, starts[sequence] - 1, -1):
            item, utility = positions.items[position], positions.utilities[position]
            ranking.chain_starts[item] -= 1
            entry = ranking.chains[ranking.chain_starts[item]]
            entry.position, entry.sequence, entry.utility = position, sequence, utility
            _add_instance(ranking.singles[item], sequence, utility)
            if largest_later > 0:
                _add_instance(ranking.bounds[item], sequence, utility + largest_later)
            largest_later = max(largest_later, utility)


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
        utilities[seen[slot]] += positions.utilities[start] + positions.rests[start]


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
    items, utilities = positions.items, positions.utilities
    itemset_ends, starts = positions.itemset_ends, positions.sequence_starts
    chain = ranking.chains[ranking.chain_starts[item] : ranking.chain_starts[item + 1]]
    count = scanned = 0
    best = 0  # The item's best occurrence in this sequence, up to this one.
    for index in range(len(chain)):
        first, sequence = chain[index], chain[index].sequence
        for at in range(first.position + 1, itemset_ends[first.position]):
            utility = first.utility + utilities[at]
            count = _note(ranking, count, i_code(items[at]), sequence, utility)

        best = max(best, first.utility)
        is_last = index + 1 == len(chain) or chain[index + 1].sequence != sequence
        end = starts[sequence + 1] if is_last else itemset_ends[chain[index + 1].position]
        for at in range(itemset_ends[first.position], end):
            count = _note(ranking, count, s_code(items[at]), sequence, best + utilities[at])
        scanned += end - first.position
        if is_last:
            best = 0
    return count, scanned


@kernel
def rank_2_sequences(positions: Positions, items: Array, ranking: _ShortRanking, work: int) -> int:
    """Rank the 2-sequences that start with `items`, until about `work` positions are scanned.

    Return how many of the items are dealt with.
    """
    largest, done = ranking.largest, 0
    while done < len(items) and work > 0:
        # Only the k-th utility is wanted, and a pattern that ties with it cannot raise it.
        if ranking.bounds[items[done]].total > largest[0].key:
            count, scanned = _score_2_sequences(positions, items[done], ranking)
            for code in ranking.codes[:count]:
                score = ranking.scores[code]
                if score.total > largest[0].key:
                    heap.replace_least(largest, len(largest), score.total, 0)
                score.total = score.best = 0
            work -= scanned
        done += 1
    return done
