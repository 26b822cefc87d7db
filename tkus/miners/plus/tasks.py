"""The unit of work that threads and cluster workers share, and what running one gives."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tkus.jit import Array
from tkus.miners.common.codes import Scored
from tkus.miners.plus.kernels.workspace import OPEN_NODE
from tkus.miners.plus.rules import Rules


@dataclass(frozen=True)
class Task:
    """Prefix subtrees to search: open nodes that hang off one path from the root."""

    scope: Rules
    path: Array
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
        hands = (self.nodes[first::ways].copy() for first in range(min(ways, len(self.nodes))))
        return [replace(self, path=self.path[: hand["depth"][-1]], nodes=hand) for hand in hands]


def root_only(scope: Rules) -> Task:
    return Task(scope, np.zeros(0, np.uint32), np.zeros(0, OPEN_NODE))


def whole_tree(scope: Rules) -> Task:
    return Task(scope, np.zeros(0, np.uint32), None)


@dataclass(frozen=True)
class Outcome:
    """What one slice of a task found, and the task that remains."""

    found: list[Scored]
    remainder: Task | None
    nodes: int
    marks: Array
    """Of the prefixes that dominate those skipped."""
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
