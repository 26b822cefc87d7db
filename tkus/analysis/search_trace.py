"""`tkus.trace`: each node that the plain TKUS meets, and what becomes of it."""

from typing import TYPE_CHECKING, NamedTuple

from tkus.core.arguments import require_database, to_query
from tkus.core.database import Database
from tkus.core.errors import InputError, warn
from tkus.core.limits import MAX_TOTAL_UTILITY
from tkus.core.miner import Miner, Query
from tkus.core.notation import pattern_text
from tkus.core.result import Result
from tkus.core.values import Itemsets, Utility, for_pandas
from tkus.miners.published.compiled import TKUS
from tkus.miners.published.nodes import Node
from tkus.miners.published.plain import PlainTKUS
from tkus.miners.published.referee import Fate, Referee, StopSearch

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 50_000
# Each row spells out its pattern, which adds up in a deep search.
_MOST_ITEMS = 2_000_000


class TraceRow(NamedTuple):
    pattern: Itemsets
    utility: Utility
    rsu: Utility
    peu: Utility
    threshold: Utility
    fate: Fate


class SearchTrace(NamedTuple):
    rows: list[TraceRow]
    """Each node comes after its parent, and before its parent's next sibling."""
    result: Result
    miner: PlainTKUS
    k: int


def trace(database: Database, k: int, miner: Miner | None = None) -> "pd.DataFrame":
    """A row for each node that TKUS meets in its search for the top k, in the order of the search.

    `miner` is a `PlainTKUS`, a subclass of it, or a `TKUS`. `rsu` and `peu` hold its width bound
    and its depth bound, `threshold` is minutil when the node was tested, and `fate` is `visited`,
    or else the strategy that pruned it, `EUI` or `TDE`. A trace is cut short at 50,000 rows, with
    a `DataWarning`.

    >>> import tkus
    >>> db = tkus.read([[{"a": 1}, {"b": 5}, {"c": 3}], [{"b": 4}, {"c": 4}]])
    >>> print(tkus.trace(db, k=1))
          pattern  utility  rsu  peu  threshold     fate
    0         {b}        9   17   16         16  visited
    1  {b} -> {c}       16   16    0         16      TDE
    2         {a}        1    9    9         16      TDE
    3         {c}        7   17    0         16      TDE
    """
    import pandas as pd

    traced = trace_search(database, k, miner)
    if not traced.result.complete:
        warn(f"the trace is cut short after {len(traced.rows):,} nodes, and the search goes on")
    rows = [
        (pattern_text(pattern), *map(for_pandas, (utility, rsu, peu, threshold)), fate)
        for pattern, utility, rsu, peu, threshold, fate in traced.rows
    ]
    return pd.DataFrame(rows, columns=list(TraceRow._fields))


def trace_search(database: Database, k: int, miner: Miner | None) -> SearchTrace:
    require_database(database)
    if miner is None:
        miner = PlainTKUS()
    elif type(miner) is TKUS:
        miner = PlainTKUS(sur=miner.sur, tde=miner.tde, eui=miner.eui)
    if not isinstance(miner, PlainTKUS):
        raise InputError(f"miner must be an instance of PlainTKUS or of TKUS, not {miner!r}")
    tracer = _Tracer(database, to_query({"k": k}, database, miner), miner)
    miner.warm_up()
    return SearchTrace(tracer.rows, miner._tkus(tracer), miner, tracer.tklist.k)


class _Tracer(Referee):
    def __init__(self, database: Database, query: Query, miner: PlainTKUS) -> None:
        super().__init__(database, query)
        self.rows: list[TraceRow] = []
        self._miner, self._items = miner, 0
        self._widths: dict[Node, float] = {}
        self._depths: dict[Node, float] = {}

    def extensions(self, node: Node, least_rsu: int) -> list[Node]:
        """All of them, so that those which fail RSU get their rows too."""
        return super().extensions(node, 0)

    def width(self, node: Node, bound: float) -> float:
        return self._widths.setdefault(node, super().width(node, bound))

    def depth(self, node: Node, bound: float) -> float:
        return self._depths.setdefault(node, super().depth(node, bound))

    def record(self, node: Node, fate: Fate) -> None:
        if len(self.rows) == _MOST_ROWS or self._items > _MOST_ITEMS:
            raise StopSearch
        super().record(node, fate)
        if fate == "EUI" and self._miner.tde:  # The search has no need to ask.
            self._depths[node] = self._miner.depth_bound(node)
        width, depth = self._widths.pop(node, node.rsu), self._depths.pop(node, node.peu)
        utility, rsu, peu, minutil = map(self._scaled, (node.utility, width, depth, node.threshold))
        self.rows.append(TraceRow(node.pattern, utility, rsu, peu, minutil, fate))
        self._items += len(node.codes)

    def _scaled(self, units: float) -> Utility:
        """A subclass's bound may be a fraction or infinite. Rounding it down changes no test."""
        return self.tklist.database.to_utility(int(min(units, MAX_TOTAL_UTILITY)))
