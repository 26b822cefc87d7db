"""The SUR strategy: a first threshold from the 1-sequences, 2-sequences and q-sequences."""

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array, RecordArray, new_records
from tkus.miners.common import heap
from tkus.miners.common.watch import Watch
from tkus.miners.published.kernels import short_patterns
from tkus.miners.published.kernels.positions import Positions, count_items, spell_out

_SLICE_POSITIONS = 5_000_000


def sur_threshold(database: Database, positions: Positions, k: int, watch: Watch) -> int:
    """The k-th highest utility among those patterns, or 0 if there are fewer than k."""
    items = count_items(positions)
    alone, bounds = (
        new_records(short_patterns.Score, items),
        new_records(short_patterns.Score, items),
    )
    short_patterns.score_1_sequences(positions, alone, bounds)
    known = np.concatenate([alone["total"], q_sequence_utilities(database, positions, shortest=3)])
    ranking = short_patterns.Ranking(
        largest=_heap_of_largest(known, k),
        scores=new_records(short_patterns.Score, 2 * items),
        codes=np.zeros(2 * items + 1, np.uint32),
    )
    # The highest bounds go first, so that the k-th utility rises early and rules out the rest.
    first_items = np.flatnonzero(bounds["total"] > ranking.largest[0].key)
    first_items = first_items[np.argsort(-bounds["total"][first_items])]
    while len(first_items):
        if watch.expired:
            return 0
        done = short_patterns.rank_2_sequences(
            positions, first_items, bounds, ranking, _SLICE_POSITIONS
        )
        first_items = first_items[done:]
    return int(ranking.largest[0].key)


def q_sequence_utilities(database: Database, positions: Positions, shortest: int) -> Array:
    """One utility for each distinct q-sequence of `shortest` items or more, and 0 for the rest."""
    utilities, seen = np.zeros(len(database), np.int64), np.full(2 * len(database), -1, np.int64)
    short_patterns.score_q_sequences(positions, spell_out(database), seen, utilities, shortest)
    return utilities


def _heap_of_largest(utilities: Array, k: int) -> RecordArray[heap.Pair]:
    """Ascending order is a heap's order."""
    largest, kept = new_records(heap.Pair, k), np.sort(utilities)[-k:]
    largest["key"][k - len(kept) :] = kept
    return largest
