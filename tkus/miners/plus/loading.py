"""Compiles the kernels of TKUS+, or loads them from the cache, before any clock starts."""

from functools import cache

import numpy as np

from tkus.core.miner import Query
from tkus.jit import Feature, in_parallel
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.plus.kernels.signals import new_signals
from tkus.miners.plus.kernels.workspace import CLOSED, CONSTRAINED
from tkus.miners.plus.passes.closed import mark_closed, new_listing
from tkus.miners.plus.passes.recovery import Scorer
from tkus.miners.plus.rules import Rules, rules_for
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.root import Roots
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.tasks import whole_tree


def load_for(rules: Rules, query: Query) -> None:
    """All the kernels that this question may need."""
    load_kernels(rules.features)
    if rules.closed:
        mark_closed(new_listing(1), 0, 0, 1)
    if rules.closed and query.max_per_item:  # Its checks of closure ask for certain items.
        load_kernels(rules.features | {CONSTRAINED})


@cache
def load_kernels(features: frozenset[Feature]) -> None:
    database = tiny_database()
    query = Query(
        k=1,
        min_steps=2 if CONSTRAINED in features else None,
        closed=CLOSED in features or None,
    )
    rules = rules_for(database, query)
    # An index of zeros is as good here, and need not wait for the kernel that fills one.
    blank, signals = Indexer(database, fill=lambda *_: None), new_signals(1, 1)
    in_parallel(
        lambda: Searcher(Roots(blank), rules).run(whole_tree(rules), signals, work=1, findings=1),
        lambda: Scorer(Indexer(database).index(rules), rules.longest).wholes(
            [np.uint32(1).tobytes()]
        ),
    )
