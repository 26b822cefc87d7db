"""Builds the kernels' read-only inputs: the database's `Index`, and a question's `KernelRules`."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise, product

import numpy as np

from tkus.core import gaps
from tkus.core.database import Database
from tkus.core.query import Query
from tkus.jit import Array, dtype_of, in_parallel, zeros
from tkus.miners.plus.kernels.index import Index, ItemTotals, fill_index
from tkus.miners.plus.kernels.workspace import (
    ENDS,
    STARTS,
    KernelRules,
    NumberedPlaces,
)
from tkus.miners.plus.rules import CAP, Rules

_LEAST_PART = 50_000  # Fewer positions are not worth a thread.
_ANYWHERE = 2**32 - 1
_NO_PLACES = NumberedPlaces(np.zeros(0, np.bool_), np.zeros(0, np.uint32), np.zeros(0, np.uint32))


class Indexer:
    """For one database. An index is built when first asked for, and all threads share it."""

    def __init__(
        self, database: Database, threads: int = 1, fill: Callable[..., object] = fill_index
    ) -> None:
        self.database, self.threads = database, threads
        self._lock = threading.Lock()
        self._index = lru_cache(2)(partial(_index_for, database, partial(_fill, fill, threads)))
        self._places = lru_cache(1)(partial(_numbered_places, database))

    def index(self, rules: Rules) -> Index:
        with self._lock:
            return self._index(rules.excluded, Query(max_span=rules.gaps.max_span))

    def limits(self, rules: Rules) -> KernelRules:
        """New limits for one workspace. They are not shared, as the search writes to `roles`."""
        roles, places = zeros(np.uint8, len(self.database.labels)), _NO_PLACES
        roles[list(rules.starts_with)] |= STARTS
        roles[list(rules.ends_with)] |= ENDS
        if rules.is_constrained:
            with self._lock:
                places = self._places(rules.gaps)
        index = self.index(rules)
        caps = index.gains
        if rules.caps:
            caps, known = caps.copy(), np.frombuffer(rules.caps, CAP)
            caps[known["sequence"]] = known["cap"]
        greatest_tally = np.einsum("i,i", index.gains, index.lengths, dtype=float)
        return KernelRules(
            max_length=rules.max_length,
            has_max_length=rules.max_length < rules.longest,
            min_support=rules.min_support,
            min_length=rules.min_length,
            min_steps=rules.min_steps,
            signed=rules.signed,
            distinct=rules.distinct,
            has_starts=bool(rules.starts_with),
            has_ends=bool(rules.ends_with),
            has_gaps=rules.has_gaps,
            packs_tallies=not rules.signed and greatest_tally < 2**31,
            has_headroom=greatest_tally < 2**61,
            skips_dominated=rules.skips_dominated and not rules.in_label_order,
            skips_lone=rules.skips_lone,
            long=rules.long,
            sampling=rules.sampling,
            in_label_order=rules.in_label_order,
            caps=caps,
            required=np.array(rules.contains, np.uint32),
            roles=roles,
            places=places,
        )


def _index_for(
    database: Database, fill: Callable[..., object], excluded: tuple[int, ...], span: Query
) -> Index:
    index = _index_without(database, fill, excluded)
    if span.max_span is None:
        return index
    # The windows repeat items, so whatever is a sum comes from the sequences as they are.
    windows = gaps.laid_out(database, gaps.places(database, span))
    blank = _index_without(replace(windows, utilities=0 * windows.utilities), fill, excluded)
    utilities = windows.utilities[np.isin(windows.items, excluded, invert=True)]
    return blank._replace(utilities=utilities, gains=index.gains, totals=index.totals)


def _index_without(
    database: Database, fill: Callable[..., object], excluded: tuple[int, ...]
) -> Index:
    """The index of a database without some items.

    An itemset that loses all its items keeps its number, so that gaps stay as they are.
    """
    items, utilities, starts = database.items, database.utilities, database.itemset_starts
    if excluded:
        stays = np.isin(items, excluded, invert=True)
        items, utilities = items[stays], utilities[stays]
        starts = np.cumsum(np.append(False, stays), dtype=np.uint32)[starts]
    index = Index(
        keys=np.zeros(len(items), np.uint32),
        itemsets=np.zeros(len(items), np.uint32),
        utilities=utilities,
        itemset_starts=starts,
        sequence_starts=starts.take(database.sequence_starts),
        lengths=np.empty(len(database), np.int64),
        gains=np.zeros(len(database), np.int64),
        totals=np.zeros(len(database.labels), dtype_of(ItemTotals)),
    )
    np.subtract(index.sequence_starts[1:], index.sequence_starts[:-1], out=index.lengths)
    fill(index, items, database.sequence_starts)
    return index


def parts_of(index: Index, threads: int, sampling: int = 1) -> list[tuple[int, int]]:
    """Runs of sequences, of about equal size, for as many of the threads as it pays to start."""
    count = max(min(threads, len(index.keys) // sampling // _LEAST_PART), 1)
    shares = np.arange(count, dtype=np.uint32) * (len(index.keys) // count)
    return list(pairwise([*index.sequence_starts.searchsorted(shares).tolist(), len(index.gains)]))


def _fill(fill: Callable[..., object], threads: int, index: Index, *data: Array) -> None:
    own, *others = parts_of(index, threads)
    if not others:
        fill(index, *data, *own)
        return
    copies = [index._replace(totals=np.zeros_like(index.totals)) for _ in others]
    parts = zip([index, *copies], [own, *others], strict=True)
    in_parallel(*(partial(fill, copy, *data, *part) for copy, part in parts))
    for copy, field in product(copies, ("utility", "swu", "support")):
        np.asarray(index.totals)[field] += copy.totals[field]


def _numbered_places(database: Database, query: Query) -> NumberedPlaces:
    """Itemset 0 is where the empty pattern ends, and any itemset may follow it."""
    places = gaps.places(database, query)
    return NumberedPlaces(
        may_start=np.append(False, places.may_start),
        earliest=np.append(0, places.earliest + 1).astype(np.uint32),
        reach=np.append(_ANYWHERE, places.reach + 1).astype(np.uint32),
    )
