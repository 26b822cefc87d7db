"""TKHUS-Span (Wang, Huang and Chen, 2016), on the data structures of `tkus.TKUS`."""

import sys

from tkus.core.errors import InputError
from tkus.miners.published.compiled import ChainMiner


class TKHUSSpan(ChainMiner):
    """The paper's baseline.

    `search="dfs"` visits children by descending PEU, exactly as `TKUS(sur=False)` does. `"bfs"`
    always expands the open node of highest PEU. `"hybrid"` does that until the chains of the open
    nodes take `memory_budget_mb`, and goes depth-first from there.
    """

    def __init__(self, search: str = "dfs", *, memory_budget_mb: float = 64) -> None:
        if not 0 <= memory_budget_mb < 2**40:
            raise InputError(f"memory_budget_mb must be 0 or more, not {memory_budget_mb!r}")
        budgets = {"dfs": 0, "bfs": sys.maxsize, "hybrid": int(memory_budget_mb * 2**20)}
        if search not in budgets:
            raise InputError(f"search must be 'dfs', 'bfs' or 'hybrid', not {search!r}")
        super().__init__(sur=False, tde=True, eui=True, best_first_bytes=budgets[search])
