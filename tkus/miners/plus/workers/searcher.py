"""Runs slices of tasks, by calling the search kernel on one thread's workspace."""

import numpy as np

from tkus.jit import Array
from tkus.miners.common.codes import Scored
from tkus.miners.common.findings import drain
from tkus.miners.plus.kernels import search
from tkus.miners.plus.kernels.signals import Signals
from tkus.miners.plus.kernels.workspace import Workspace, new_workspace, with_more_room
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.root import Root, Roots
from tkus.miners.plus.workers.tasks import NO_NODES, NO_PATH, Outcome, Task

_SPARE_FINDINGS = 2**14
# A new root holds up all threads, so it waits for this much work by cell, and this much more.
_BUSY_ROOT, _LEAST_WORK = 150, 5_000_000


class Searcher:
    """For one thread at a time.

    It keeps the projections along its last path, so a task that goes on from there rebuilds none.
    """

    def __init__(self, roots: Roots, rules: Rules) -> None:
        self._roots, indexer = roots, roots.indexer
        whole = indexer.index(rules._replace(excluded=()))
        self._workspace = new_workspace(whole, indexer.limits(rules), _SPARE_FINDINGS)
        # Plain arrays: Python reads their fields several times faster than a record array's.
        self._state = np.asarray(self._workspace.state)[0]
        self._levels = np.asarray(self._workspace.levels)
        self._rules = rules
        self._root: Root | None = None
        self._rooted_at = 0  # The work done by then.

    def run(self, task: Task, signals: Signals, work: int, findings: int) -> Outcome:
        """Search until the task is done or `work` cells are scanned.

        It also stops once `findings` patterns reach the threshold, which they may then raise.
        """
        flags = np.asarray(signals.flags)[0]
        threshold = int(max(flags["threshold"], flags["reached"]))
        is_fussy = task.nodes is None or self._is_root_busy
        with self._roots.borrowed(
            self._root, task.scope, threshold, self._workspace, is_fussy
        ) as root:
            if root is not self._root or task.nodes is None:
                self._stand_on(root)
            return self._search(task, signals, work, findings)

    def _search(self, task: Task, signals: Signals, work: int, findings: int) -> Outcome:
        state = self._state
        if task.nodes is None:  # Hand back the root's children at once, for all workers to share.
            children = np.asarray(self._workspace.arenas.children)[: self._levels[0]["child_end"]]
            nodes: Array = np.zeros(len(children), NO_NODES.dtype)
            nodes["code"], nodes["share"] = children["code"], children["share"]
            remainder = Task(task.scope, NO_PATH, nodes) if len(nodes) else None
            return Outcome([], remainder, nodes=1, marks=NO_PATH, work=0)
        state["nodes"] = state["marks"] = state["findings"] = 0
        state["is_descending"] = True
        # Arrays that came over the wire may be unaligned.
        order = search.Slice(task.path.copy(), task.nodes.copy(), work, findings)

        found: list[Scored] = []
        while status := self._run_slice(signals, order):
            found += self._drain(signals)
            if status == search.NEEDS_ROOM:
                self._use(with_more_room(self._workspace))
        return Outcome(
            found=found + self._drain(signals),
            remainder=self._remainder(),
            nodes=int(state["nodes"]),
            marks=self._workspace.marks[: state["marks"]].copy(),
            work=int(state["work"] - state["slice_start"]),
        )

    @property
    def _is_root_busy(self) -> bool:
        """A stale root is right, but replacing a busy one pays."""
        work = self._state["work"] - self._rooted_at - _LEAST_WORK
        return bool(self._root and work > _BUSY_ROOT * self._root.cells)

    def _stand_on(self, root: Root) -> None:
        own, limits = self._workspace.arenas, self._workspace.limits
        if root.rules != self._rules:
            limits = self._roots.indexer.limits(root.rules)
        self._rules, self._root = root.rules, root
        own.items[: len(root.arenas.items)] = root.arenas.items
        np.asarray(own.children)[: len(root.arenas.children)] = root.arenas.children
        self._levels[0], self._state["depth"] = root.level, 0
        self._rooted_at = int(self._state["work"])
        self._use(self._workspace._replace(limits=limits, root=root.arenas))

    def _use(self, workspace: Workspace) -> None:
        self._workspace, index = workspace, self._roots.indexer.index(self._rules)
        self._run_slice = search.run_slice.having(self._rules.features).partial(index, workspace)

    def _drain(self, signals: Signals) -> list[Scored]:
        reached = np.asarray(signals.flags)["reached"][0]
        return drain(self._workspace.findings, reached, self._rules.k)

    def _remainder(self) -> Task | None:
        nodes = np.asarray(self._workspace.arenas.open_nodes)[: self._state["open_nodes"]]
        if len(nodes) == 0:
            return None
        path = self._levels["code"][1 : nodes["depth"][-1] + 1]
        return Task(self._rules, path.copy(), nodes.copy())
