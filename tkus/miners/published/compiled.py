"""The compiled TKUS. It drives the kernel of `lqs_tree.py`, as TKHUS-Span and TUS do too."""

from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np

from tkus.core.database import Database
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.jit import Feature, dtype_of, enlarged, in_parallel, new_records
from tkus.miners.common import heap
from tkus.miners.common.findings import drain, new_findings
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.common.watch import Watch
from tkus.miners.published import chains, lqs_tree, sru
from tkus.miners.published.chains import Positions, index_positions
from tkus.miners.published.lqs_tree import TreeSearch
from tkus.miners.published.sur import sur_threshold
from tkus.miners.published.tklist import TKList

# Some tens of milliseconds, after which Python looks at the clock and at Ctrl-C.
_SLICE_POSITIONS = 5_000_000
_SPARE_FINDINGS = 2**16


class ChainMiner(Miner):
    """A search of the LQS-tree by descending PEU, with each strategy switchable."""

    options: ClassVar[frozenset[str]] = frozenset({"timeout", "min_utility", "progress"})
    sorts_patterns: ClassVar[bool] = True
    _features: tuple[Feature, ...] = ()

    def __init__(self, *, sur: bool, tde: bool, eui: bool, best_first_bytes: int) -> None:
        self.sur, self.tde, self.eui = sur, tde, eui
        self._entry_budget = best_first_bytes // dtype_of(chains.ChainEntry).itemsize

    def warm_up(self) -> None:
        _compile(self._features, self.sur, best_first=self._entry_budget > 0)

    def search(self, database: Database, query: Query) -> Result:
        positions, tklist = index_positions(database), TKList(database, query)
        search = self._new_search(database, positions, tklist.k)
        state, status = search.state[0], lqs_tree.PAUSED
        advance = lqs_tree.advance.having(self._features)

        def collect_findings() -> None:
            tklist.update(drain(search.findings, state.minutil, tklist.k))
            state.minutil = tklist.minutil = max(int(state.minutil), tklist.minutil)

        with tklist.watch as watch:
            if self.sur and query.k is not None:
                tklist.start_at(self._raise_threshold(positions, search, tklist))
            state.minutil = tklist.minutil
            reported = None
            while status != lqs_tree.DONE and not watch.expired:
                if watch.report_due or state.minutil != reported:
                    reported = int(state.minutil)
                    watch.report(int(state.candidates), reported, done=0)
                status = advance(positions, search, _SLICE_POSITIONS)
                if status == lqs_tree.NEEDS_ROOM:
                    search = _with_more_room(search)
                elif status == lqs_tree.FINDINGS_FULL:
                    collect_findings()
        collect_findings()

        nodes = search.nodes[: state.nodes]
        return tklist.result(
            finished=status == lqs_tree.DONE,
            open_peu=int(np.max(nodes["peu"][~nodes["expanded"]], initial=0)),
            candidates=int(state.candidates),
            pruned_by_eui=int(state.pruned_by_eui),
            pruned_by_tde=int(state.pruned_by_tde),
        )

    def _raise_threshold(self, positions: Positions, search: TreeSearch, tklist: TKList) -> int:
        """A utility that k patterns are known to reach before the search starts, or 0."""
        return sur_threshold(tklist.database, positions, tklist.k, tklist.watch)

    def _new_search(self, database: Database, positions: Positions, k: int) -> TreeSearch:
        items, longest = len(database.labels), int(np.diff(positions.sequence_starts).max())
        search = TreeSearch(
            state=new_records(lqs_tree.TreeState, 1),
            nodes=new_records(lqs_tree.TreeNode, 1),
            queue=new_records(heap.Pair, 1),
            arena=new_records(chains.ChainEntry, 1),
            top_utilities=new_records(heap.Pair, k),
            extensions=chains.new_extensions(items),
            findings=new_findings(items, longest, _SPARE_FINDINGS),
            items=new_records(sru.ItemSru, items),
        )
        state = search.state[0]
        state.k, state.tde, state.eui = k, self.tde, self.eui
        state.entry_budget = self._entry_budget
        # The empty pattern starts in the queue.
        state.nodes = state.stack_start = state.queued = 1
        search.nodes[lqs_tree.ROOT].peu = database.utilities.sum()
        return search


class TKUS(ChainMiner):
    """The paper's algorithm, compiled. `PlainTKUS` is the same search, to read and to change.

    `sur` raises the threshold before the search, `tde` prunes by PEU, and `eui` prunes by RSU.
    Switching one off gives the ablation of that name, and the same patterns. A result's `counters`
    hold `pruned_by_eui`, the extensions that EUI dropped, and `pruned_by_tde`, the nodes that were
    offered to the top k and then not visited.
    """

    def __init__(self, *, sur: bool = True, tde: bool = True, eui: bool = True) -> None:
        super().__init__(sur=sur, tde=tde, eui=eui, best_first_bytes=0)


@cache
def _compile(features: tuple[Feature, ...], sur: bool, best_first: bool) -> None:
    """Compile or load a search's kernels, on all cores, by searching a tiny database."""
    database, query = tiny_database(), Query(k=2)
    positions, miner = index_positions(database), TKUS(sur=False)
    miner._features = features
    first_calls: list[Callable[[], object]] = [lambda: miner.search(database, query)]
    if sur:
        first_calls.append(lambda: sur_threshold(database, positions, 2, Watch(database, query)))
    if best_first:
        first_calls.append(lambda: _with_packed_arena(miner._new_search(database, positions, 2)))
    in_parallel(*first_calls)


def _with_more_room(search: TreeSearch) -> TreeSearch:
    state = search.state[0]
    search = search._replace(nodes=enlarged(search.nodes, state.nodes_needed))
    if not state.entry_budget:
        return search._replace(arena=enlarged(search.arena, state.entries_needed))
    search = search._replace(queue=enlarged(search.queue, len(search.nodes)))
    return _with_packed_arena(search) if state.entries_needed > len(search.arena) else search


def _with_packed_arena(search: TreeSearch) -> TreeSearch:
    """Best-first order frees chains anywhere in the arena, so the live ones are moved together."""
    state = search.state[0]
    needed = state.queued_entries + state.entries_needed - state.arena_top
    arena = new_records(chains.ChainEntry, 2 * needed + len(search.nodes))
    lqs_tree.move_queued_chains(search, arena)
    return search._replace(arena=arena)
