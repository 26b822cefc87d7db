"""The definition of the problem, in plain Python. It shares no mining code with the miners."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import ClassVar

from tkus import Database, Miner, Pattern, Query, Result
from tkus.core.result import QUESTION
from tkus.core.values import Itemsets, Label, Utility

_Scores = dict[Itemsets, Utility]


class BruteForce(Miner):
    """Lists every subsequence of every sequence, so it suits up to about 18 items in each."""

    options: ClassVar[frozenset[str]] = frozenset({*QUESTION, "signed"} - {"k"})

    def search(self, database: Database, query: Query) -> Result:
        utilities: _Scores = {}
        supports: Counter[Itemsets] = Counter()
        for index, sequence in enumerate(database):
            may_follow = partial(_may_follow, query, _times(database, index))
            for itemsets, utility in _subsequences(sequence, query.max_length, may_follow).items():
                utilities[itemsets] = utilities.get(itemsets, 0) + utility
                supports[itemsets] += 1
        patterns = (Pattern(p, utility, supports[p]) for p, utility in utilities.items())
        place = {label: index for index, label in enumerate(database.labels)}
        ranking = sorted(
            (pattern for pattern in patterns if qualifies(pattern, query)),
            key=lambda p: (-p.utility, p.length, [[place[x] for x in step] for step in p.itemsets]),
        )
        return Result(list(_chosen(ranking, query)), candidates=len(utilities))


def _times(database: Database, sequence: int) -> list[Fraction]:
    """Of each itemset: in seconds, or as the plain numbers that they are."""
    if database.clock is None:
        return []
    first, end = database.sequence_starts[sequence : sequence + 2]
    ticks = database.clock.ticks[first:end].tolist()
    return [tick / Fraction(10) ** database.clock.decimals for tick in ticks]


def _may_follow(query: Query, times: list[Fraction], earlier: int, later: int) -> bool:
    if query.max_gap is not None and later - earlier > query.max_gap:
        return False
    if isinstance(query.max_wait, timedelta):
        return (times[later] - times[earlier]) * 10**6 <= query.max_wait // timedelta.resolution
    return query.max_wait is None or times[later] - times[earlier] <= Fraction(query.max_wait)


def _subsequences(
    sequence: list[dict[Label, Utility]],
    max_length: int | None,
    may_follow: Callable[[int, int], bool],
) -> _Scores:
    """Each pattern in the sequence, with the utility of its best valid match."""
    ending_at: list[_Scores] = []
    for position, itemset in enumerate(sequence):
        before = [ended for at, ended in enumerate(ending_at) if may_follow(at, position)]
        ending_at.append({})
        for prefix, so_far in _best_of([{(): 0}, *before]).items():
            room = len(itemset) if max_length is None else max_length - sum(map(len, prefix))
            for size in range(1, min(room, len(itemset)) + 1):
                for step in combinations(itemset, size):
                    ending_at[-1][*prefix, step] = so_far + sum(itemset[item] for item in step)
    return _best_of(ending_at)


def _best_of(tables: list[_Scores]) -> _Scores:
    best: _Scores = {}
    for scores in tables:
        for itemsets, utility in scores.items():
            best[itemsets] = max(best.get(itemsets, utility), utility)
    return best


def qualifies(pattern: Pattern, query: Query) -> bool:
    steps = pattern.itemsets
    items = [item for step in steps for item in step]
    return (
        pattern.utility > 0
        and pattern.support >= (query.min_support or 1)
        and (query.min_length or 1) <= len(items) <= (query.max_length or len(items))
        and len(steps) >= (query.min_steps or 1)
        and not (query.distinct and len(set(items)) < len(items))
        and (query.starts_with is None or any(item in steps[0] for item in query.starts_with))
        and (query.ends_with is None or any(item in steps[-1] for item in query.ends_with))
        and all(item in items for item in query.contains or ())
    )


def _chosen(ranking: list[Pattern], query: Query) -> Iterator[Pattern]:
    if query.max_per_item is not None:
        uses: Counter[Label] = Counter()
        room = query.k
        for pattern in ranking:
            items = {item for step in pattern.itemsets for item in step}
            if room and all(uses[item] < query.max_per_item for item in items):
                uses.update(items)
                room -= 1
                yield pattern
        return
    yield from ranking[: query.k]
    if query.ties != "cut":
        yield from (p for p in ranking[query.k :] if p.utility == ranking[query.k - 1].utility)
