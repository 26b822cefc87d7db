"""From the codes that a search found to the user's patterns, with an eye on the clock."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from tkus.core.database import Database
from tkus.core.result import Pattern
from tkus.miners.common.codes import CODE_BYTES, Scored
from tkus.miners.common.watch import Watch

_BATCH_BYTES = 2**20


def decode(database: Database, ranked: Iterable[Scored], watch: Watch) -> tuple[list[Pattern], int]:
    """The patterns that there is time for, and the utility of the best left out, or else 0."""
    patterns: list[Pattern] = []
    with _collector_paused():
        for batch in _batches(ranked):
            if patterns and watch.overdue:
                return patterns, batch[0][1]
            patterns += _patterns(database, batch)
    return patterns, 0


def _batches(ranked: Iterable[Scored]) -> Iterator[list[Scored]]:
    batch, size = [], 0
    for scored in ranked:
        batch.append(scored)
        size += len(scored[0])
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _patterns(database: Database, batch: list[Scored]) -> list[Pattern]:
    codes = np.frombuffer(b"".join([scored[0] for scored in batch]), np.uint32)
    items, starts = codes >> 1, np.flatnonzero(np.append(codes & 1, True))
    labels, alone = np.empty((2, len(database.labels)), object)
    for item in np.flatnonzero(np.bincount(items)).tolist():
        labels[item], alone[item] = database.labels[item], (database.labels[item],)

    itemsets = alone[items[starts[:-1]]].tolist()
    if len(itemsets) < len(codes):
        spelled, wide = tuple(labels[items].tolist()), np.flatnonzero(np.diff(starts) > 1)
        for at, start, end in zip(
            wide.tolist(), starts[wide].tolist(), starts[wide + 1].tolist(), strict=True
        ):
            itemsets[at] = spelled[start:end]

    ends = np.cumsum([0] + [len(scored[0]) for scored in batch]) // CODE_BYTES
    spans = pairwise(np.searchsorted(starts, ends).tolist())
    return [
        Pattern(tuple(itemsets[first:last]), database.to_utility(utility), support)
        for (first, last), (_, utility, support) in zip(spans, batch, strict=True)
    ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Patterns hold no cycles, but making many would set off scan after scan."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
