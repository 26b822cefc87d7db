"""What kernels read of one database under some rules: its index, and their limits."""

import threading
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.gaps import places
from tkus.core.query import Query
from tkus.jit import Array, dtype_of, zeros
from tkus.miners.plus.kernels.index import Index, ItemTotals, fill_index
from tkus.miners.plus.kernels.workspace import ENDS, STARTS, Limits
from tkus.miners.plus.rules import CAP, Rules

_ANYWHERE = 2**32 - 1


class Indexer:
    """Builds each thing once, for all threads."""

    def __init__(self, database: Database, fill: Callable[..., object] = fill_index) -> None:
        self.database = database
        self._lock = threading.Lock()
        self._index = lru_cache(2)(partial(_index_without, database, fill))
        self._reach = lru_cache(1)(partial(_reach_by_itemset, database))

    def index(self, rules: Rules) -> Index:
        with self._lock:
            return self._index(rules.excluded)

    def limits(self, rules: Rules) -> Limits:
        """For one workspace, since a search changes the roles."""
        roles, reach = zeros(np.uint8, len(self.database.labels)), np.zeros(0, np.uint32)
        roles[list(rules.starts_with)] |= STARTS
        roles[list(rules.ends_with)] |= ENDS
        if rules.is_constrained:
            with self._lock:
                reach = self._reach(rules.max_gap, rules.max_wait)
        index = self.index(rules)
        caps, known = index.gains.copy(), np.frombuffer(rules.caps, CAP)
        caps[known["sequence"]] = known["cap"]
        greatest_tally = np.sum(index.gains * np.diff(index.sequence_starts).astype(float))
        return Limits(
            max_length=rules.max_length,
            has_max_length=rules.max_length < rules.longest,
            min_support=rules.min_support,
            min_length=rules.min_length,
            min_steps=rules.min_steps,
            distinct=rules.distinct,
            has_starts=bool(rules.starts_with),
            has_ends=bool(rules.ends_with),
            has_gaps=rules.has_gaps,
            packs_tallies=not rules.signed and greatest_tally < 2**31,
            skips_dominated=rules.skips_dominated and not rules.in_label_order,
            skips_lone=rules.skips_lone,
            long=rules.long,
            in_label_order=rules.in_label_order,
            caps=caps,
            required=np.array(rules.contains, np.uint32),
            roles=roles,
            reach=reach,
        )


def _index_without(
    database: Database, fill: Callable[..., object], excluded: tuple[int, ...]
) -> Index:
    """An itemset that loses all its items keeps its number, so that gaps stay as they are."""
    items, utilities, starts = database.items, database.utilities, database.itemset_starts
    if excluded:
        stays = np.isin(items, excluded, invert=True)
        items, utilities = items[stays], utilities[stays]
        starts = np.cumsum(np.append(False, stays), dtype=np.uint32)[starts]
    index = Index(
        keys=np.zeros(len(items), np.uint32),
        itemsets=np.zeros(len(items), np.uint32),
        utilities=np.ascontiguousarray(utilities),
        itemset_starts=np.ascontiguousarray(starts),
        sequence_starts=starts[database.sequence_starts],
        gains=np.zeros(len(database), np.int64),
        totals=np.zeros(len(database.labels), dtype_of(ItemTotals)),
    )
    fill(index, np.ascontiguousarray(items))
    return index


def _reach_by_itemset(database: Database, max_gap: int | None, max_wait: Wait | None) -> Array:
    reach = np.full(len(database.itemset_starts), _ANYWHERE, np.uint32)
    np.add(
        places(database, Query(max_gap=max_gap, max_wait=max_wait)).reach,
        1,
        out=reach[1:],
        casting="unsafe",
    )
    return reach
