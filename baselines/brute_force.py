"""The definition of the problem, in plain Python. It shares no mining code with the miners."""

from collections import Counter
from itertools import combinations
from typing import ClassVar

from tkus import Database, Miner, Pattern, Query, Result
from tkus.core.values import Itemsets, Label, Utility


class BruteForce(Miner):
    """Lists every subsequence of every sequence, so it suits up to about 18 items in each."""

    options: ClassVar[frozenset[str]] = frozenset({"max_length", "min_support"})

    def search(self, database: Database, query: Query) -> Result:
        utilities: dict[Itemsets, Utility] = {}
        supports: Counter[Itemsets] = Counter()
        for sequence in database:
            for itemsets, utility in _subsequences(sequence, query.max_length).items():
                utilities[itemsets] = utilities.get(itemsets, 0) + utility
                supports[itemsets] += 1
        patterns = [
            Pattern(itemsets, utility, supports[itemsets])
            for itemsets, utility in utilities.items()
            if supports[itemsets] >= (query.min_support or 1)
        ]
        best = sorted((pattern.utility for pattern in patterns), reverse=True)[: query.k]
        return Result([p for p in patterns if p.utility >= best[-1]], candidates=len(utilities))


def _subsequences(
    sequence: list[dict[Label, Utility]], max_length: int | None
) -> dict[Itemsets, Utility]:
    """Each pattern in the sequence, with the utility of its best instance."""
    best: dict[Itemsets, Utility] = {(): 0}
    for itemset in sequence:
        for prefix, so_far in list(best.items()):
            room = len(itemset) if max_length is None else max_length - sum(map(len, prefix))
            for size in range(1, min(room, len(itemset)) + 1):
                for subset in combinations(itemset, size):
                    utility = so_far + sum(itemset[item] for item in subset)
                    best[*prefix, subset] = max(best.get((*prefix, subset), 0), utility)
    del best[()]
    return best
