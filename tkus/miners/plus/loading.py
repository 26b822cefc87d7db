"""Compiles the kernels of TKUS+, or loads them from the cache, before any clock starts."""

from functools import cache

import numpy as np

from tkus.core.miner import Query
from tkus.jit import in_parallel, new_records
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.plus.kernels.containment import mark_closed
from tkus.miners.plus.kernels.layouts import Signals
from tkus.miners.plus.passes.closed import listed
from tkus.miners.plus.passes.recovery import Scorer
from tkus.miners.plus.rules import Rules, rules_for
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.tasks import whole_tree


def load_for(rules: Rules, query: Query) -> None:
    """All the kernels that this question may need."""
    load_kernels(constrained=rules.is_constrained)
    if rules.closed:
        mark_closed(listed([], 1), 0, 1)
    if rules.closed and query.max_per_item:  # Its checks of closure ask for certain items.
        load_kernels(constrained=True)


@cache
def load_kernels(*, constrained: bool) -> None:
    database = tiny_database()
    rules = rules_for(database, Query(k=1, distinct=constrained or None))
    # An index of zeros is as good here, and need not wait for the kernel that fills one.
    blank, signals = Indexer(database, fill=lambda *_: None), new_records(Signals, 1)
    signals[0].threshold = signals[0].floor = 1
    in_parallel(
        lambda: Searcher(blank, rules).run(whole_tree(rules), signals, work=1, findings=1),
        lambda: Scorer(Indexer(database).index(rules), rules.longest).whole(np.uint32(1).tobytes()),
    )
