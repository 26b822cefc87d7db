"""A `Task` is some subtrees to search, and an `Outcome` is what one slice of it gives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tkus.jit import Array, dtype_of
from tkus.miners.common.codes import Scored
from tkus.miners.plus.kernels.workspace import OpenNode
from tkus.miners.plus.rules import Rules

NO_PATH, NO_NODES = np.zeros(0, np.uint32), np.zeros(0, dtype_of(OpenNode))


@dataclass(frozen=True)
class Task:
    """The subtrees under some unvisited nodes, whose parents all lie on one path from the root."""

    scope: Rules
    path: Array
    """The codes of the deepest parent."""
    nodes: Array | None
    """None stands for the whole tree."""

    @cached_property
    def share(self) -> float:
        """An estimate of its share of the pass."""
        return 1.0 if self.nodes is None else float(self.nodes["share"].sum())

    def split(self, ways: int) -> list["Task"]:
        """Deal the nodes out in turn, so that each part gets heavy and light ones."""
        if self.nodes is None or ways == 1:
            return [self]
        return [self._part(self.nodes[first::ways]) for first in range(min(ways, len(self.nodes)))]

    def split_near_root(self, ways: int) -> list["Task"]:
        """Like `split`, but the first part keeps the deep nodes, whose path is dear to rebuild.

        Only the shallowest levels that hold half of the share are dealt out.
        """
        if self.nodes is None or ways <= 1:
            return [self]
        depths, shares = self.nodes["depth"], np.cumsum(self.nodes["share"])
        is_deep = depths > depths[np.searchsorted(shares, shares[-1] / 2)]
        shallow, deep = self.nodes[~is_deep], self.nodes[is_deep]
        if len(deep) == 0:
            return self.split(ways)
        kept = np.concatenate([shallow[ways - 1 :: ways], deep])
        hands = (shallow[first::ways] for first in range(min(ways - 1, len(shallow))))
        return [self._part(nodes) for nodes in (kept, *hands)]

    def emptied(self) -> "Task":
        """No subtree at all. Running it only builds the levels along the path."""
        return replace(self, nodes=NO_NODES)

    def _part(self, nodes: Array) -> "Task":
        return replace(self, path=self.path[: nodes["depth"][-1]], nodes=nodes.copy())


def whole_tree(scope: Rules) -> Task:
    return Task(scope, NO_PATH, None)


@dataclass(frozen=True)
class Outcome:
    """What one slice of a task found, and the task that remains."""

    found: list[Scored]
    remainder: Task | None
    nodes: int
    marks: Array
    """Hashes of the prefixes that dominate those skipped. Recovery starts from them."""
    work: int

    def followed_by(self, later: "Outcome") -> "Outcome":
        """Two slices as one, where the later ran the remainder of this one."""
        return replace(
            later,
            found=self.found + later.found,
            nodes=self.nodes + later.nodes,
            marks=np.concatenate([self.marks, later.marks]),
            work=self.work + later.work,
        )
