"""Runs slices of tasks, by calling the search kernel on one thread's workspace."""

import numpy as np

from tkus.jit import RecordArray, dtype_of
from tkus.miners.common.codes import Scored
from tkus.miners.common.findings import drain
from tkus.miners.plus.kernels import search
from tkus.miners.plus.kernels.layouts import OpenNode, Signals
from tkus.miners.plus.kernels.workspace import Workspace, new_workspace, with_more_room
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.tasks import Outcome, Task

_SPARE_FINDINGS = 2**14
_NO_NODES = np.zeros(0, dtype_of(OpenNode))


class Searcher:
    """For one thread at a time.

    It keeps the projections along its last path, so a task that goes on from there rebuilds none.
    """

    def __init__(self, indexer: Indexer, rules: Rules) -> None:
        self._indexer = indexer
        whole = indexer.index(rules._replace(excluded=()))
        self._workspace = new_workspace(whole, indexer.limits(rules), _SPARE_FINDINGS)
        # Plain arrays: Python reads their fields several times faster than a record array's.
        self._state = np.asarray(self._workspace.state)[0]
        self._levels = np.asarray(self._workspace.levels)
        self._follow(rules)

    def run(self, task: Task, signals: RecordArray[Signals], work: int, findings: int) -> Outcome:
        """Search until the task is done or `work` cells are scanned.

        It also stops once `findings` patterns reach the threshold, which they may then raise.
        """
        state = self._state
        if task.scope != self._rules:
            self._workspace = self._workspace._replace(limits=self._indexer.limits(task.scope))
            self._follow(task.scope)
        state["nodes"] = state["marks"] = state["findings"] = 0
        state["is_descending"] = True
        if task.nodes is None:
            state["depth"] = -1
        # Arrays that came over the wire may be unaligned.
        path, nodes = task.path.copy(), _NO_NODES if task.nodes is None else task.nodes.copy()
        order = search.Slice(path, nodes, task.nodes is None, work, findings)

        found: list[Scored] = []
        while status := self._run_slice(signals, order):
            # The next call may build a level again, and a drain must not count a pattern twice.
            found += self._drain()
            if status == search.NEEDS_ROOM:
                self._use(with_more_room(self._workspace))
        return Outcome(
            found=found + self._drain(),
            remainder=self._remainder(),
            nodes=int(state["nodes"]),
            marks=self._workspace.marks[: state["marks"]].copy(),
            work=int(state["work"] - state["slice_start"]),
        )

    def _follow(self, rules: Rules) -> None:
        self._rules, self._index = rules, self._indexer.index(rules)
        self._kernel = search.run_slice.having(rules.features)
        self._state["depth"] = -1
        self._use(self._workspace)

    def _use(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._run_slice = self._kernel.partial(self._index, workspace)

    def _drain(self) -> list[Scored]:
        return drain(self._workspace.findings, 0, self._rules.k)

    def _remainder(self) -> Task | None:
        nodes = np.asarray(self._workspace.arenas.open_nodes)[: self._state["open_nodes"]]
        if len(nodes) == 0:
            return None
        path = self._levels["code"][1 : nodes["depth"][-1] + 1]
        return Task(self._rules, path.copy(), nodes.copy())
