"""Algorithms 1 and 2 of the TKUS paper (Zhang, Du, Gan and Yu, 2021), as plain Python.

The comments give the paper's line numbers. `nodes.py` builds the projected databases, and
`referee.py` keeps the counts and the clock, and catches a false bound.
"""

from collections.abc import Iterable
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.miners.published.nodes import Node
from tkus.miners.published.referee import Referee, compile_kernels, timed_sur


class PlainTKUS(Miner):
    """TKUS, to read and to change. Its patterns and counts are those of `TKUS`.

    A subclass changes one strategy by overriding one method, and a switch that is off skips that
    method. docs/changing-tkus.md says what a node offers. A bound or a first threshold that turns
    out to be false raises `InputError`.

    >>> import tkus
    >>> class ByUtility(tkus.PlainTKUS):
    ...     def order(self, children):
    ...         return sorted(children, key=lambda child: -child.utility)
    >>> db = tkus.read([[{"a": 1}, {"b": 5}, {"c": 3}], [{"b": 4}, {"c": 4}]])
    >>> result = tkus.mine(db, 1, miner=ByUtility())
    >>> str(result.patterns[0]), result.candidates, result.counters["pruned_by_tde"]
    ('{b} -> {c}', 1, 3)
    """

    options: ClassVar[frozenset[str]] = frozenset({"timeout", "min_utility", "progress"})
    sorts_patterns: ClassVar[bool] = True

    def __init__(self, sur: bool = True, tde: bool = True, eui: bool = True) -> None:
        self.sur, self.tde, self.eui = sur, tde, eui

    def first_threshold(self, database: Database, k: int) -> int:
        """SUR: a utility that k patterns are known to reach, in the database's whole units."""
        return timed_sur(database, k)

    def width_bound(self, node: Node) -> float:
        """EUI: a bound on the node and its descendants. It can only tighten the node's RSU."""
        return node.rsu

    def depth_bound(self, node: Node) -> float:
        """TDE: a bound on the node's descendants."""
        return node.peu

    def order(self, children: list[Node]) -> Iterable[Node]:
        """All the children, in the order to visit them. It orders the 1-sequences too."""
        return sorted(children, key=lambda child: -child.peu)

    def warm_up(self) -> None:
        compile_kernels()

    def search(self, database: Database, query: Query) -> Result:
        return self._tkus(Referee(database, query))

    def _tkus(self, referee: Referee) -> Result:
        """Algorithm 1. A stack stands for the recursion, so that a pattern may have any length."""
        tklist = referee.tklist  # Lines 1 and 5: it is empty, and minutil is 0.
        stack = [referee.root]
        with referee.timing():
            singles, _ = referee.root.children(least_rsu=0)  # Line 2
            if self.sur and tklist.query.k is not None:  # Lines 3 and 4: SUR
                tklist.start_at(self.first_threshold(tklist.database, tklist.k))
            for t in singles:  # Lines 6 to 10
                referee.offer(t)
            stack = referee.stacked(singles, self.order)

            while stack:  # Lines 11 to 15, and lines 27 to 31 of Algorithm 2
                t = stack[-1]
                if self.tde and referee.depth(t, self.depth_bound(t)) < tklist.minutil:
                    referee.record(t, "TDE")
                    stack.pop()
                else:
                    referee.record(t, "visited")
                    stack[-1:] = self._projection_tkus(t, referee)
        return referee.result(unvisited=stack)

    def _projection_tkus(self, t: Node, referee: Referee) -> list[Node]:
        """Algorithm 2, up to its recursive calls. It returns seqlist, with the first child last."""
        tklist, seqlist = referee.tklist, []
        # Lines 1, 7 and 19: ilist and then slist, less the items whose RSU is too low already.
        for child in referee.extensions(t, least_rsu=tklist.minutil if self.eui else 0):
            # Lines 4 to 6 and 16 to 18: EUI. An elder sibling may have raised minutil.
            if self.eui and referee.width(child, self.width_bound(child)) < tklist.minutil:
                referee.record(child, "EUI")
                continue
            referee.offer(child)  # Lines 8 to 11 and 20 to 23
            seqlist.append(child)  # Lines 12 and 24
        return referee.stacked(seqlist, self.order)  # Line 26
