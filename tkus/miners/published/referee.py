"""What `PlainTKUS` does besides the algorithm: counting, keeping time and catching false claims."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Literal

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.plain_text import counted, printable
from tkus.core.query import Query
from tkus.core.result import Result
from tkus.jit import in_parallel
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.common.watch import Watch
from tkus.miners.published.chains import index_positions
from tkus.miners.published.nodes import LQSTree, Node
from tkus.miners.published.sur import sur_threshold
from tkus.miners.published.tklist import TKList

Fate = Literal["visited", "EUI", "TDE"]

# `first_threshold` is given no clock, and yet SUR must stop at the search's timeout.
_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


class StopSearch(BaseException):
    """Ends a search early, with a partial result."""


def timed_sur(database: Database, k: int) -> int:
    watch = _WATCH.get() or Watch(database, Query())
    return sur_threshold(database, index_positions(database), k, watch)


@cache
def compile_kernels() -> None:
    database = tiny_database()
    tree = LQSTree(TKList(database, Query(k=2)))
    in_parallel(lambda: timed_sur(database, 2), lambda: tree.root().children(0))


class Referee:
    """Watches over one search."""

    def __init__(self, database: Database, query: Query) -> None:
        self.tklist = TKList(database, query)
        self.root = LQSTree(self.tklist).root()
        self._fates = {"visited": 0, "EUI": 0, "TDE": 0}

    @contextmanager
    def timing(self) -> Iterator[None]:
        """The timeout, or Ctrl-C, ends this block."""
        token = _WATCH.set(self.tklist.watch)
        try:
            with self.tklist.watch, suppress(StopSearch):
                yield
        finally:
            _WATCH.reset(token)

    def record(self, node: Node, fate: Fate) -> None:
        self._keep_time()
        self._fates[fate] += 1

    def extensions(self, node: Node, least_rsu: int) -> list[Node]:
        children, dropped = node.children(least_rsu)
        self._fates["EUI"] += dropped
        for child in children:
            if child.utility > node.ceiling:
                raise _false_bound(child)
        return children

    def offer(self, node: Node) -> None:
        self._keep_time()
        if node.utility >= self.tklist.minutil:
            self.tklist.update([(node.codes.tobytes(), node.utility, node.support)])

    def width(self, node: Node, bound: float) -> float:
        """Note what `width_bound` claims, and return the tighter of that and RSU."""
        if bound < node.ceiling:
            node.ceiling, node.ceiling_from = bound, (node, "width_bound")
        if node.utility > bound:
            raise _false_bound(node)
        return min(bound, node.rsu)

    def depth(self, node: Node, bound: float) -> float:
        """Note what `depth_bound` claims, and return it."""
        if bound < node.ceiling:
            node.ceiling, node.ceiling_from = bound, (node, "depth_bound")
        return bound

    def stacked(
        self, children: list[Node], order: Callable[[list[Node]], Iterable[Node]]
    ) -> list[Node]:
        """The children as they go on the stack, with the one to visit first at the end."""
        if not children:
            return []
        ordered = list(order(children.copy()))
        if len(ordered) != len(children) or set(ordered) != set(children):
            raise InputError(
                f"order was given {len(children):,} children, and returned "
                f"{len(set(ordered) & set(children)):,} of them in a list of {len(ordered):,}. "
                "It must return each once. To leave a child out, lower its depth_bound"
            )
        return ordered[::-1]

    def result(self, unvisited: list[Node]) -> Result:
        tklist = self.tklist
        if not unvisited and tklist.first_threshold > tklist.floor and len(tklist.top) < tklist.k:
            raise InputError(
                f"first_threshold returned {tklist.first_threshold:,}, but the search found "
                f"{counted(len(tklist.top), 'pattern')} worth that much, and k is {tklist.k:,}. "
                "So that threshold is too high, or a bound has pruned the others falsely"
            )
        return tklist.result(
            finished=not unvisited,
            open_peu=max((node.peu for node in unvisited), default=0),
            candidates=self._fates["visited"],
            pruned_by_eui=self._fates["EUI"],
            pruned_by_tde=self._fates["TDE"],
        )

    def _keep_time(self) -> None:
        watch = self.tklist.watch
        if watch.expired:
            raise StopSearch
        if watch.report_due:
            watch.report(self._fates["visited"], self.tklist.minutil, done=0)


def _false_bound(node: Node) -> InputError:
    assert node.ceiling_from
    bounded, method = node.ceiling_from
    return InputError(
        printable(
            f"{method} is false: it returned {node.ceiling:,} for {bounded.text}, but "
            f"{'that pattern itself' if node is bounded else f'its descendant {node.text}'} "
            f"is worth {node.utility:,}"
        )
    )
