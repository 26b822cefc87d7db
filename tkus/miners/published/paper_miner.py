"""TKUS as Zhang, Du, Gan and Yu published it."""

from tkus.miners.published.chain_search import ChainMiner


class TKUS(ChainMiner):
    """The paper's algorithm, whose candidate counts are the paper's.

    `sur` raises the threshold before the search, `tde` prunes by PEU, and `eui` prunes by RSU.
    Switching one off gives the ablation of that name, and the same patterns.
    """

    def __init__(self, *, sur: bool = True, tde: bool = True, eui: bool = True) -> None:
        super().__init__(sur=sur, tde=tde, eui=eui, best_first_bytes=0)
