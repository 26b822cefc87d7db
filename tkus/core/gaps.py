"""`max_gap` and `max_wait` as one fact about each itemset: how far the next step may be."""

import numpy as np
from numpy.typing import NDArray

from tkus.core.clock import Wait
from tkus.core.database import Database


def reaches(database: Database, max_gap: int | None, max_wait: Wait | None) -> NDArray[np.int64]:
    """For each itemset, the last one of its sequence in which the next step of a match may lie."""
    starts = database.sequence_starts.astype(np.int64)
    last = np.repeat(starts[1:] - 1, np.diff(starts))
    if max_gap is not None:
        gap = min(max_gap, len(last))
        np.minimum(last, np.arange(gap, gap + len(last)), out=last)
    if max_wait is None or database.clock is None:
        return last

    # Unsigned, since two times may be more than 2 ** 63 ticks apart.
    ticks = database.clock.ticks.view(np.uint64)
    most = np.uint64(min(database.clock.to_ticks(max_wait), 2**64 - 1))
    first = np.arange(len(last))
    while (first < last).any():  # A binary search for every itemset at once.
        middle = (first + last + 1) >> 1
        in_time = ticks[middle] - ticks <= most
        first, last = np.where(in_time, middle, first), np.where(in_time, last, middle - 1)
    return last
