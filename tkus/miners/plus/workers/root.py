"""Builds the root of the search, which all threads of a process then share.

It is the largest node, so it is split by its rows, and a thread builds each *part*. The parts lie
apart in one set of arenas. Between the stages, what they have tallied and scored is added up.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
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
from tkus.miners.plus.workers.indexing import Indexer, parts_of
from tkus.miners.plus.workers.tasks import NO_NODES, NO_PATH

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

    def serves(self, rules: Rules, threshold: int, is_fussy: bool) -> bool:
        if self.is_overwritten or (is_fussy and threshold > search.STALE * self.threshold):
            return False
        return self.threshold <= threshold and self.rules == rules


class Roots:
    """For one database. It keeps the latest root, and builds the next in the same memory if it can.

    That saves the page faults, which take nearly as long as the building.
    """

    def __init__(self, indexer: Indexer) -> None:
        self.indexer = indexer
        self._lock = threading.Lock()
        self._latest: Root | None = None
        self._memory: _RootMemory | None = None

    @contextmanager
    def borrowed(
        self, held: Root | None, rules: Rules, threshold: int, workspace: Workspace, is_fussy: bool
    ) -> Iterator[Root]:
        """`held` or the latest root if one serves, and is not stale for a thread that `is_fussy`.

        Building a new one uses the workspace, and overwrites its levels.
        """
        with self._lock:
            for root in held, self._latest:
                if root and root.serves(rules, threshold, is_fussy):
                    break
            else:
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
        parts = _Parts(self.indexer, rules, workspace, self._memory)
        self._latest = parts.build(threshold)
        return self._latest


@dataclass
class _RootMemory:
    index: Index
    arenas: Arenas
    helpers: list[Workspace]
    """Those of the parts after the first."""


class _Parts:
    def __init__(self, indexer: Indexer, rules: Rules, own: Workspace, memory: _RootMemory) -> None:
        self._rules, self._index, self._arenas = rules, memory.index, memory.arenas
        index, arenas = memory.index, memory.arenas
        runs = parts_of(index, indexer.threads, rules.sampling)
        while len(memory.helpers) < len(runs) - 1:
            memory.helpers.append(new_workspace(index, own.limits, 0))
        self._workspaces: list[Workspace] = []
        for part, (start, end) in enumerate(runs):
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
        scale = (self._rules.sampling + 1) // 2  # A sample can do without items that it seldom has.
        items = np.flatnonzero((totals["swu"] >= threshold) & (totals["support"] >= least * scale))
        stage = search.GATHER
        while True:
            for workspace in self._workspaces:
                workspace.scratch.kept[items] = True
            self._run(stage)
            keys = 2 * items + 1
            bounds, supports = np.zeros((2, len(items)), np.int64)
            for workspace in self._workspaces:
                scratch, shift = workspace.scratch, 32 if workspace.limits.packs_tallies else 0
                bounds += scratch.bounds[keys] >> shift
                scratch.kept[items] = scratch.bounds[keys] = scratch.bounds[keys - 1] = 0
                if least > 1:
                    supports += scratch.supports[keys]
                    scratch.supports[keys] = scratch.supports[keys - 1] = 0
            stays = (bounds >= threshold) & (supports >= (least if least > 1 else 0))
            if bounds[~stays].sum(dtype=float) <= WORTHWHILE * bounds.sum(dtype=float):
                return items.astype(np.uint32)
            items, stage = items[stays], search.NARROW

    def _list_children(self, items: Array, threshold: int) -> Any:
        """As `list_children` does. A child's instances are those of each part in turn."""
        codes = 2 * items + 1
        self._run(search.SCORE)
        scores = [np.asarray(workspace.scratch.scores) for workspace in self._workspaces]
        peus = np.sum([part["peu"][codes] for part in scores], axis=0)
        supports = np.sum([part["support"][codes] for part in scores], axis=0)
        leads_on = (peus >= threshold) & (supports >= self._rules.min_support)
        chosen = np.flatnonzero(leads_on & (self._rules.max_length > 1))
        if not self._rules.in_label_order:
            chosen = chosen[np.argsort(-peus[chosen], kind="stable")]
        counts = np.stack([part["instances"][codes[chosen]] for part in scores])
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
        for workspace, used in zip(self._workspaces, scores, strict=True):
            workspace.scratch.slots[children["code"]] = 0
            used.view(np.uint64).reshape(len(used), -1)[codes] = 0
        return children
