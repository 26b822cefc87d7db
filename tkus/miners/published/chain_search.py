"""Drives the utility-chain kernels for TKUS, TKHUS-Span and TUS, growing their arrays on demand."""

from typing import ClassVar

import numpy as np

from tkus.core.database import Database
from tkus.core.limits import MAX_TOTAL_UTILITY
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.jit import Feature, dtype_of, enlarged, new_records
from tkus.miners.common import heap
from tkus.miners.common.decoding import decode_top
from tkus.miners.common.findings import drain, new_findings
from tkus.miners.common.thresholds import lowest_wanted, most_wanted, refuse_too_many
from tkus.miners.common.top_k import TopK
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.common.watch import Watch
from tkus.miners.published.kernels import chains, lqs_tree, sru
from tkus.miners.published.kernels.positions import (
    Positions,
    count_items,
    index_positions,
    longest_sequence,
)
from tkus.miners.published.sur import sur_threshold

# Some tens of milliseconds, after which Python looks at the clock and at Ctrl-C.
_SLICE_POSITIONS = 5_000_000
_SPARE_FINDINGS = 2**16


class ChainMiner(Miner):
    """A search of the LQS-tree by descending PEU, with each strategy switchable."""

    options: ClassVar[frozenset[str]] = frozenset({"timeout", "min_utility", "progress"})
    sorts_patterns: ClassVar[bool] = True
    _features: ClassVar[tuple[Feature, ...]] = ()

    def __init__(self, *, sur: bool, tde: bool, eui: bool, best_first_bytes: int) -> None:
        self._sur, self._tde, self._eui = sur, tde, eui
        self._entry_budget = best_first_bytes // dtype_of(chains.Entry).itemsize

    def warm_up(self) -> None:
        self.search(tiny_database(), Query(k=2))
        if self._entry_budget:
            _with_packed_arena(self._new_search(index_positions(tiny_database()), 2))

    def search(self, database: Database, query: Query) -> Result:
        positions = index_positions(database)
        k, floor = most_wanted(query), lowest_wanted(database, query)
        search, top = self._new_search(positions, k), TopK(k, floor)
        state, status = search.state[0], lqs_tree.PAUSED
        advance = lqs_tree.advance.having(self._features)
        # Without min_utility, the paper's threshold starts at 0.
        first_threshold = 0 if query.min_utility is None else min(floor, MAX_TOTAL_UTILITY)
        with Watch(database, query) as watch:
            if self._sur and query.k is not None:
                raised = self._raise_threshold(database, positions, search, watch)
                first_threshold = max(first_threshold, raised)
            state.minutil = first_threshold
            reported = None
            while status != lqs_tree.DONE and not watch.expired:
                if watch.report_due or state.minutil != reported:
                    reported = int(state.minutil)
                    watch.report(int(state.candidates), reported, done=0)
                status = advance(positions, search, _SLICE_POSITIONS)
                if status == lqs_tree.NEEDS_ROOM:
                    search = _with_more_room(search)
                elif status == lqs_tree.FINDINGS_FULL:
                    top.offer(drain(search.findings, state.minutil, k))
                    refuse_too_many(top, query)
                    state.minutil = max(state.minutil, top.threshold)
        top.offer(drain(search.findings, state.minutil, k))
        refuse_too_many(top, query)

        if status == lqs_tree.DONE:
            top.refuse_too_many_ties(database, can_cut=False)
        patterns, left_out = decode_top(database, top, watch)
        complete = status == lqs_tree.DONE and not left_out
        if complete:
            watch.report(int(state.candidates), top.threshold, done=1)
        bound = max(left_out, _unseen_bound(search))
        return Result(
            patterns,
            complete=complete,
            upper_bound=None if complete else database.to_utility(bound),
            candidates=int(state.candidates),
            initial_threshold=database.to_utility(first_threshold),
        )

    def _raise_threshold(
        self, database: Database, positions: Positions, search: lqs_tree.Search, watch: Watch
    ) -> int:
        """A utility that k patterns are known to reach before the search starts, or 0."""
        return sur_threshold(database, positions, int(search.state[0].k), watch)

    def _new_search(self, positions: Positions, k: int) -> lqs_tree.Search:
        items = count_items(positions)
        search = lqs_tree.Search(
            state=new_records(lqs_tree.State, 1),
            nodes=new_records(lqs_tree.Node, 1),
            queue=new_records(heap.Pair, 1),
            arena=new_records(chains.Entry, 1),
            top_utilities=new_records(heap.Pair, k),
            sorter=new_records(heap.Pair, 2 * items),
            extensions=chains.new_extensions(items),
            findings=new_findings(items, longest_sequence(positions), _SPARE_FINDINGS),
            items=new_records(sru.Item, items),
        )
        state = search.state[0]
        state.k, state.tde, state.eui = k, self._tde, self._eui
        state.entry_budget = self._entry_budget
        # The empty pattern starts in the queue.
        state.nodes = state.stack_start = state.queued = 1
        search.nodes[lqs_tree.ROOT].peu = positions.at["utility"].sum()
        return search


def _with_more_room(search: lqs_tree.Search) -> lqs_tree.Search:
    state = search.state[0]
    nodes = enlarged(search.nodes, state.nodes_needed)
    search = search._replace(nodes=nodes)
    if not state.entry_budget:
        return search._replace(arena=enlarged(search.arena, state.entries_needed))
    search = search._replace(queue=enlarged(search.queue, len(nodes)))
    return _with_packed_arena(search) if state.entries_needed > len(search.arena) else search


def _with_packed_arena(search: lqs_tree.Search) -> lqs_tree.Search:
    """Best-first order frees chains anywhere in the arena, so the live ones are moved together."""
    state = search.state[0]
    needed = state.queued_entries + state.entries_needed - state.arena_top
    arena = new_records(chains.Entry, 2 * needed + len(search.nodes))
    lqs_tree.move_queued_chains(search, arena)
    return search._replace(arena=arena)


def _unseen_bound(search: lqs_tree.Search) -> int:
    """What is unseen lies under an open node, or was pruned as worth less than minutil."""
    state = search.state[0]
    nodes = search.nodes[: state.nodes]
    return int(np.max(nodes["peu"][~nodes["expanded"]], initial=state.minutil))
