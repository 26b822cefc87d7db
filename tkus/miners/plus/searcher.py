"""Runs slices of tasks through the kernels, in one workspace."""

import numpy as np

from tkus.jit.compiling import Records, enlarged, records
from tkus.miners.common.findings import Scored, drain
from tkus.miners.common.positions import Positions
from tkus.miners.plus.kernels import search
from tkus.miners.plus.kernels.workspace import SIGNALS, new_workspace, with_more_room
from tkus.miners.plus.tasks import WHOLE_TREE, Outcome, Rules, Task

_SPARE_FINDINGS = 2**14


class Searcher:
    """For one thread at a time. It keeps its levels, so resuming near where it stopped is free."""

    def __init__(self, positions: Positions, rules: Rules) -> None:
        self._positions, self._k = positions, rules.k
        self._workspace = new_workspace(positions, _SPARE_FINDINGS)
        self._open_nodes = records(search.OPEN_NODE, 1)
        # Plain arrays: Python reads their fields several times faster than a record array's.
        self._state = self._workspace.state.view(np.ndarray)[0]
        self._levels = self._workspace.levels.view(np.ndarray)
        self._state["max_length"], self._state["min_support"] = rules.max_length, rules.min_support
        self._state["skips_dominated"] = rules.skips_dominated
        self._state["long"] = rules.long

    def run(self, task: Task, signals: Records, work: int, findings: int) -> Outcome:
        """Search until the task is done, `work` cells are scanned or `findings` are found."""
        state = self._state
        found: list[Scored] = []
        state["nodes"] = state["marks"] = state["work"] = 0
        if task.nodes is None:
            state["depth"] = -1
        while status := search.descend(self._positions, self._workspace, signals, task.path):
            found += self._make_room(status)
        if task.nodes is not None:
            search.reopen(self._workspace, task.nodes.view(np.recarray))
        while (
            status := search.advance(self._positions, self._workspace, signals, work, findings)
        ) == search.NEEDS_ROOM:
            self._make_room(status)
        found += self._make_room(search.FINDINGS_FULL)
        return Outcome(
            found=found,
            remainder=self._remainder(),
            nodes=int(state["nodes"]),
            marks=self._workspace.marks[: state["marks"]].copy(),
            work=int(state["work"]),
        )

    def call_every_kernel(self) -> None:
        signals = records(SIGNALS, 1)
        signals.threshold = signals.floor = 1
        self.run(Task(WHOLE_TREE.path, self._open_nodes), signals, work=1, findings=1)

    def _make_room(self, status: int) -> list[Scored]:
        if status == search.FINDINGS_FULL:
            return drain(self._workspace.findings, 0, self._k)
        self._workspace = with_more_room(self._workspace)
        return []

    def _remainder(self) -> Task | None:
        depth = max(self._state["depth"], 0)
        self._open_nodes = enlarged(self._open_nodes, self._levels["child_end"][depth])
        count = search.list_open_nodes(self._workspace, self._open_nodes)
        if count == 0:
            return None
        nodes = self._open_nodes.view(np.ndarray)[:count].copy()
        return Task(self._levels["code"][1 : nodes["depth"][-1] + 1].copy(), nodes)
