"""Turns the encoded patterns that a search found into `Pattern`s with the user's labels.

This takes time for a large result, so it stops early if a timeout has passed.
"""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from tkus.core.database import Database
from tkus.core.result import Pattern
from tkus.core.values import Itemsets
from tkus.jit import Array
from tkus.miners.common.codes import Scored, end_to_end, in_batches
from tkus.miners.common.top_k import TopK
from tkus.miners.common.watch import GRACE_SECONDS, Watch

# About how fast patterns are put in order and built.
_ITEMS_PER_SECOND = 20_000_000


def needs_the_rest(top: TopK, watch: Watch) -> bool:
    """Whether to stop searching, since building k patterns will take the time that is left."""
    return watch.time_left < min(top.items / _ITEMS_PER_SECOND - GRACE_SECONDS / 2, watch.elapsed)


def decode_top(database: Database, top: TopK, watch: Watch) -> tuple[list[Pattern], int]:
    """The best patterns that there is time for, and the utility of the best left out, or 0."""
    seconds = max(watch.time_left + GRACE_SECONDS, GRACE_SECONDS / 2)
    patterns = decode(database, top.ranked(most_items=seconds * _ITEMS_PER_SECOND), watch)
    return patterns, top.utility_at(len(patterns))


def decode(database: Database, ranked: Iterable[Scored], watch: Watch) -> list[Pattern]:
    """As many of the patterns as there is time for."""
    patterns: list[Pattern] = []
    labels, alone = np.empty((2, len(database.labels)), object)  # All patterns share these tuples.
    is_known = np.zeros(len(labels), np.bool_)
    with _collector_paused():
        for batch in in_batches(ranked, lambda scored: len(scored[0])):
            if patterns and watch.overdue:
                break
            spelled, units, supports = zip(*batch, strict=True)
            codes, ends = end_to_end(spelled)
            for item in set((codes >> 1)[~is_known[codes >> 1]].tolist()):
                label, is_known[item] = database.labels[item], True
                labels[item], alone[item] = label, (label,)
            utilities = map(database.to_utility, units) if database.decimals else units
            patterns += map(Pattern, _spell(codes, ends, labels, alone), utilities, supports)
    return patterns


def _spell(codes: Array, ends: Array, labels: Array, alone: Array) -> list[Itemsets]:
    """The itemsets of each pattern in a run of codes."""
    items, starts = codes >> 1, np.flatnonzero(np.append(codes & 1, True))
    itemsets = alone[items[starts[:-1]]].tolist()
    if len(itemsets) < len(codes):
        spelled, wide = tuple(labels[items].tolist()), np.flatnonzero(np.diff(starts) > 1)
        seen: dict[Any, Any] = {}
        spans = map(slice, starts[wide].tolist(), starts[wide + 1].tolist())
        for at, itemset in zip(wide.tolist(), map(spelled.__getitem__, spans), strict=True):
            itemsets[at] = seen.setdefault(itemset, itemset)
    return [tuple(itemsets[a:b]) for a, b in pairwise(np.searchsorted(starts, ends).tolist())]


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
