"""The SUR strategy: a first threshold from the 1-sequences, 2-sequences and q-sequences."""

from collections import Counter
from itertools import pairwise

import numpy as np

from tkus.core.database import Database
from tkus.jit.compiling import records
from tkus.miners.common import heap
from tkus.miners.common.positions import Positions, sequence_utilities, spell_out
from tkus.miners.common.watch import Watch
from tkus.miners.published.kernels import chains
from tkus.miners.published.kernels.short_patterns import rank_short_patterns


def sur_threshold(database: Database, positions: Positions, k: int, watch: Watch) -> int:
    """The k-th highest utility among those patterns, or 0 if there are fewer than k."""
    extensions = chains.new_extensions(len(database.labels))
    arena = records(chains.ENTRY, 3 * len(positions.at))
    largest, size = records(heap.PAIR, k), 0
    for item in range(len(database.labels)):
        if watch.expired:
            return 0
        size = rank_short_patterns(positions, item, extensions, arena, largest, size)
    utilities = np.concatenate([largest.key[:size], _q_sequence_utilities(database, positions)])
    return int(np.partition(utilities, -k)[-k]) if len(utilities) >= k else 0


def _q_sequence_utilities(database: Database, positions: Positions) -> np.ndarray:
    """One utility per distinct pattern: counting a pattern twice would lose results.

    Identical q-sequences are one pattern, and one of under three items is already ranked.
    """
    codes = spell_out(database).data
    spans = pairwise(positions.sequence_starts.tolist())
    totals: Counter[bytes] = Counter()
    for (start, end), utility in zip(spans, sequence_utilities(positions).tolist(), strict=True):
        if end - start > 2:
            totals[codes[start:end].tobytes()] += utility
    return np.fromiter(totals.values(), np.int64)
