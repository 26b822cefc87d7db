"""Builds the root of the search, which all threads of a process then share.

It is the largest node, so it is split by its rows, and a thread builds each *part*. The parts lie
apart in one set of arenas. Between the stages, what they have tallied and scored is added up.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tkus.jit import Array, dtype_of
from tkus.miners.plus.kernels import search
from tkus.miners.plus.kernels.compaction import WORTHWHILE
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.kernels.signals import new_signals
from tkus.miners.plus.kernels.workspace import (
    Arenas,
    Child,
    Level,
    Workspace,
    new_arenas,
    new_workspace,
)
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.tasks import NO_NODES, NO_PATH

_LEAST_PART = 50_000  # Fewer positions are not worth a thread.
# Each part writes the instances that nobody wants to a cache line of its own.
_DUMP_SIZE = 8


@dataclass
class Root:
    rules: Rules
    threshold: int
    """It is good for any threshold from this one up."""
    arenas: Arenas
    level: Any
    """A `Level` for the bottom of a workspace."""
    cells: int
    borrowers: int = 0
    is_overwritten: bool = False

    def serves(self, rules: Rules, threshold: int) -> bool:
        return not self.is_overwritten and self.threshold <= threshold and self.rules == rules

    def is_stale(self, threshold: int) -> bool:
        return threshold > search.STALE * self.threshold


class Roots:
    """For one database. It keeps the latest root, and builds the next in the same memory if it can.

    That saves the page faults, which take nearly as long as the building.
    """

    def __init__(self, indexer: Indexer, threads: int = 1) -> None:
        self.indexer, self._threads = indexer, threads
        self._lock = threading.Lock()
        self._latest: Root | None = None
        self._memory: _RootMemory | None = None

    @contextmanager
    def borrowed(
        self, held: Root | None, rules: Rules, threshold: int, workspace: Workspace
    ) -> Iterator[Root]:
        """`held` if it still serves, and otherwise a root that is not stale.

        Building one uses the workspace, and overwrites its levels.
        """
        with self._lock:
            root = held if held and held.serves(rules, threshold) else self._latest
            if not (root and root.serves(rules, threshold)) or (
                root is not held and root.is_stale(threshold)
            ):
                root = self._build(rules, threshold, workspace)
            root.borrowers += 1
        try:
            yield root
        finally:
            with self._lock:
                root.borrowers -= 1

    def _build(self, rules: Rules, threshold: int, workspace: Workspace) -> Root:
        index, old, self._latest = self.indexer.index(rules), self._latest, None
        if old and not old.borrowers and self._memory and self._memory.index is index:
            old.is_overwritten = True
        else:
            self._memory = _RootMemory(index, new_arenas(index, levels=1), [])
        parts = _Parts(self.indexer, rules, workspace, self._memory, self._threads)
        self._latest = parts.build(threshold)
        return self._latest


@dataclass
class _RootMemory:
    index: Index
    arenas: Arenas
    helpers: list[Workspace]
    """Those of the parts after the first."""


class _Parts:
    def __init__(
        self, indexer: Indexer, rules: Rules, own: Workspace, memory: _RootMemory, threads: int
    ) -> None:
        self._rules, self._index, self._arenas = rules, memory.index, memory.arenas
        index, arenas = memory.index, memory.arenas
        count = max(min(threads, len(index.keys) // rules.sampling // _LEAST_PART), 1)
        shares = np.arange(count) * (len(index.keys) // count)
        cuts = [*index.sequence_starts.searchsorted(shares).tolist(), len(index.gains)]
        while len(memory.helpers) < count - 1:
            memory.helpers.append(new_workspace(index, own.limits, 0))
        self._workspaces: list[Workspace] = []
        for part, (start, end) in enumerate(pairwise(cuts)):
            workspace = memory.helpers[part - 1] if part else own
            np.asarray(workspace.state)["threshold"] = 0  # No part may give up for its low PEU.
            level = np.asarray(workspace.levels)[0]
            level["row_start"] = level["entry_start"] = start
            level["row_end"], level["cell_start"] = end, index.sequence_starts[start]
            level["item_end"] = 0
            shifted = arenas._replace(instances=arenas.instances[part * _DUMP_SIZE :])
            limits = indexer.limits(rules)
            self._workspaces.append(workspace._replace(arenas=shifted, limits=limits))
        kernel, signals = search.run_slice.having(rules.features), new_signals()
        self._calls = [kernel.partial(index, part, signals) for part in self._workspaces]

    def build(self, threshold: int) -> Root:
        with ThreadPoolExecutor(len(self._calls), "tkus-root") as self._pool:
            items = self._choose_items(threshold)
            children = self._list_children(items, threshold)
        levels = [np.asarray(workspace.levels)[0] for workspace in self._workspaces]
        level = np.zeros(1, dtype_of(Level))[0]
        for field in ("missing", "starts_well", "ends_well"):
            level[field] = levels[0][field]
        level["item_end"], level["child_end"], level["instance_end"] = len(items), len(children), 1
        arenas = self._arenas._replace(items=items, children=children)
        cells = sum(int(part["cell_end"] - part["cell_start"]) for part in levels)
        return Root(self._rules, threshold, arenas, level, cells)

    def _run(self, stage: int) -> None:
        order = search.Slice(NO_PATH, NO_NODES, 0, 0, stage)
        others = [self._pool.submit(call, order) for call in self._calls[1:]]
        self._calls[0](order)
        for other in others:
            other.result()

    def _choose_items(self, threshold: int) -> Array:
        """Copy the cells, and remove items as `compact` does. Return those that are left."""
        totals, least = self._index.totals, self._rules.min_support
        items = np.flatnonzero((totals["swu"] >= threshold) & (totals["support"] >= least))
        stage = search.GATHER
        while True:
            for workspace in self._workspaces:
                workspace.scratch.kept[items] = True
            self._run(stage)
            bounds, supports = np.zeros((2, len(items)), np.int64)
            for workspace in self._workspaces:
                scratch, shift = workspace.scratch, 32 if workspace.limits.packs_tallies else 0
                bounds += scratch.bounds[2 * items + 1] >> shift
                supports += scratch.supports[2 * items + 1]
                scratch.kept[:] = scratch.bounds[:] = scratch.supports[:] = 0
            stays = (bounds >= threshold) & (supports >= (least if least > 1 else 0))
            if bounds[~stays].sum(dtype=float) <= WORTHWHILE * bounds.sum(dtype=float):
                return items.astype(np.uint32)
            items, stage = items[stays], search.NARROW

    def _list_children(self, items: Array, threshold: int) -> Any:
        """As `list_children` does. A child's instances are those of each part in turn."""
        codes = 2 * items + 1
        self._run(search.SCORE)
        scores = np.stack([np.asarray(one.scratch.scores).take(codes) for one in self._workspaces])
        peus, supports = scores["peu"].sum(axis=0), scores["support"].sum(axis=0)
        leads_on = (peus >= threshold) & (supports >= self._rules.min_support)
        chosen = np.flatnonzero(leads_on & (self._rules.max_length > 1))
        if not self._rules.in_label_order:
            chosen = chosen[np.argsort(-peus[chosen], kind="stable")]
        counts = scores["instances"][:, chosen]
        children = np.zeros(len(chosen), dtype_of(Child))
        children["code"], children["peu"] = codes[chosen], peus[chosen]
        weights = (peus[chosen] - float(threshold) + 1) ** 3
        children["share"] = weights / weights.sum()
        children["instance_end"] = len(counts) * _DUMP_SIZE + counts.sum(axis=0).cumsum()
        children["instance_start"] = slots = children["instance_end"] - counts.sum(axis=0)
        for part, workspace in enumerate(self._workspaces):
            workspace.scratch.slots[children["code"]] = slots - part * _DUMP_SIZE
            slots = slots + counts[part]
        if len(children):
            self._run(search.KEEP)
        for workspace in self._workspaces:
            workspace.scratch.slots[:] = np.asarray(workspace.scratch.scores).view(np.uint8)[:] = 0
        return children
