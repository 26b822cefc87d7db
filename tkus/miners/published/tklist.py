"""The paper's TKList and minutil, and the result that they become."""

import math
from collections.abc import Iterable

from tkus.core.database import Database
from tkus.core.limits import MAX_TOTAL_UTILITY
from tkus.core.query import Query
from tkus.core.result import Result
from tkus.miners.common.codes import Scored
from tkus.miners.common.decoding import decode_top
from tkus.miners.common.thresholds import lowest_wanted, most_wanted, refuse_too_many
from tkus.miners.common.top_k import TopK
from tkus.miners.common.watch import Watch


class TKList:
    """The best patterns of one search so far. Utilities are in the database's whole units."""

    def __init__(self, database: Database, query: Query) -> None:
        self.database, self.query, self.watch = database, query, Watch(database, query)
        self.k, self.floor = most_wanted(query), lowest_wanted(database, query)
        self.top = TopK(self.k, self.floor)
        # Without min_utility, the paper's threshold starts at 0.
        self.minutil = 0 if query.min_utility is None else min(self.floor, MAX_TOTAL_UTILITY)
        self.first_threshold = self.minutil

    def start_at(self, threshold: float) -> None:
        self.minutil = self.first_threshold = max(self.minutil, math.ceil(threshold))

    def update(self, patterns: Iterable[Scored]) -> None:
        self.top.offer(patterns)
        refuse_too_many(self.top, self.query)
        if len(self.top) >= self.k:
            self.minutil = max(self.minutil, self.top.threshold)

    def result(self, *, finished: bool, open_peu: int, candidates: int, **counters: int) -> Result:
        """`open_peu` is the highest PEU among the nodes that are still to visit."""
        database = self.database
        if finished:
            self.top.refuse_too_many_ties(database, can_cut=False)
        patterns, left_out = decode_top(database, self.top, self.watch)
        complete = finished and not left_out
        if complete:
            self.watch.report(candidates, self.top.threshold, done=1)
        # What is unseen lies under an open node, or was pruned as worth less than minutil.
        bound = max(left_out, open_peu, self.minutil)
        return Result(
            patterns,
            complete=complete,
            upper_bound=None if complete else database.to_utility(bound),
            candidates=candidates,
            initial_threshold=database.to_utility(self.first_threshold),
            counters=counters,
        )
