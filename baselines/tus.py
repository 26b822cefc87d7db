"""TUS (Yin, Zheng, Cao, Song and Wei, 2013), on the data structures of `tkus.TKUS`."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from tkus import Database, Query, Result
from tkus.miners.published import chains
from tkus.miners.published.chains import Positions
from tkus.miners.published.compiled import ChainMiner
from tkus.miners.published.lqs_tree import TreeSearch
from tkus.miners.published.sur import q_sequence_utilities
from tkus.miners.published.tklist import TKList


class TUS(ChainMiner):
    """The first top-k miner of high-utility sequential patterns. It can miss some of them.

    It prunes by the sequence-projected utilization (SPU), which looks only at a pattern's earliest
    match in each sequence, and so is no upper bound. The utilities that it reports are right.
    `sru=False` switches off its removal of items by their sequence-reduced utility (SRU).
    docs/tus.md says how we read the algorithm, and what it misses.

    >>> import tkus
    >>> from baselines import TUS
    >>> db = tkus.read([[{"a": 1}, {"a": 3, "b": 1}, {"b": 1}, {"b": 1}]])
    >>> missed = set(tkus.mine(db, 5)) - set(tkus.mine(db, 5, miner=TUS()))
    >>> [(str(pattern), pattern.utility) for pattern in missed]
    [('{a} -> {b} -> {b}', 5)]
    """

    exact: ClassVar[bool] = False
    _features = (chains.TUS,)

    def __init__(self, *, sru: bool = True) -> None:
        super().__init__(sur=True, tde=True, eui=sru, best_first_bytes=0)

    def search(self, database: Database, query: Query) -> Result:
        result = replace(super().search(database, query), counters={})  # It has no EUI or TDE.
        # SPU says nothing certain about the patterns that a stopped search has not seen.
        return result if result.complete else replace(result, upper_bound=database.total_utility)

    def _raise_threshold(self, positions: Positions, search: TreeSearch, tklist: TKList) -> int:
        """Pre-insertion: the top-k list starts with the whole sequences.

        The single items join them in the search's first step, before anything is pruned.
        """
        state = search.state[0]
        utilities = q_sequence_utilities(tklist.database, positions, shortest=2)
        best = np.sort(utilities[utilities > 0])[-state.k :]  # Ascending order is a heap's order.
        search.top_utilities["key"][: len(best)] = best
        state.listed = len(best)
        return int(best[0]) if len(best) == state.k else 0
