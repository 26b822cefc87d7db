"""The definition of the problem, in plain Python. It shares no mining code with the miners."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import ClassVar

from tkus import Database, Miner, Pattern, Query, Result
from tkus.core.clock import Wait
from tkus.core.values import Itemsets, Label, Utility

_Scores = dict[Itemsets, Utility]


class BruteForce(Miner):
    """Lists every distinct subsequence of every sequence.

    So it suits sequences of up to about 18 items, and longer ones only if they are repetitive.
    """

    options: ClassVar[frozenset[str]] = frozenset(
        {"signed", "min_utility", "min_support", "min_length", "max_length", "min_steps"}
        | {"distinct", "starts_with", "ends_with", "contains"}
        | {"max_gap", "max_wait", "min_wait", "max_span", "closed", "ties", "max_per_item"}
    )

    def search(self, database: Database, query: Query) -> Result:
        utilities: _Scores = {}
        supports: Counter[Itemsets] = Counter()
        for index, sequence in enumerate(database):
            for itemsets, utility in _in_any_span(sequence, _times(database, index), query).items():
                utilities[itemsets] = utilities.get(itemsets, 0) + utility
                supports[itemsets] += 1
        patterns = (Pattern(p, utility, supports[p]) for p, utility in utilities.items())
        place = {label: index for index, label in enumerate(database.labels)}
        ranking = sorted(
            (pattern for pattern in patterns if qualifies(pattern, query)),
            key=lambda p: (-p.utility, p.length, [[place[x] for x in step] for step in p.itemsets]),
        )
        if query.closed:
            ranking = _closed(ranking)
        return Result(list(_chosen(ranking, query)), candidates=len(utilities))


def _times(database: Database, sequence: int) -> list[Fraction]:
    """Of each itemset: in seconds, or as the plain numbers that they are."""
    if database.clock is None:
        return []
    first, end = database.sequence_starts[sequence : sequence + 2]
    ticks = database.clock.ticks[first:end].tolist()
    return [tick / Fraction(10) ** database.clock.decimals for tick in ticks]


def _amount(wait: Wait) -> Fraction:
    """On the scale of `_times`."""
    if isinstance(wait, timedelta):
        return Fraction(wait // timedelta.resolution, 10**6)
    return Fraction(wait)


def _may_follow(query: Query, times: list[Fraction], earlier: int, later: int) -> bool:
    return (
        (query.max_gap is None or later - earlier <= query.max_gap)
        and (query.max_wait is None or times[later] - times[earlier] <= _amount(query.max_wait))
        and (query.min_wait is None or times[later] - times[earlier] >= _amount(query.min_wait))
    )


def _in_any_span(
    sequence: list[dict[Label, Utility]], times: list[Fraction], query: Query
) -> _Scores:
    """A match keeps to `max_span` if it lies within that long after some itemset."""
    if query.max_span is None:
        return _subsequences(sequence, query.max_length, partial(_may_follow, query, times))
    found = []
    for first, start in enumerate(times):
        end = sum(time - start <= _amount(query.max_span) for time in times)
        may_follow = partial(_may_follow, query, times[first:end])
        found.append(_subsequences(sequence[first:end], query.max_length, may_follow))
    return _best_of(found)


def _subsequences(
    sequence: list[dict[Label, Utility]],
    max_length: int | None,
    may_follow: Callable[[int, int], bool],
) -> _Scores:
    """Each pattern in the sequence, with the utility of its best valid match."""
    ending_at: list[_Scores] = []
    best: _Scores = {}
    for position, itemset in enumerate(sequence):
        before = [ended for at, ended in enumerate(ending_at) if may_follow(at, position)]
        before = [best] if len(before) == position else before  # The same, and quicker.
        ending_at.append({})
        for prefix, so_far in _best_of([*before, {(): 0}]).items():
            room = len(itemset) if max_length is None else max_length - sum(map(len, prefix))
            for size in range(1, min(room, len(itemset)) + 1):
                for step in combinations(itemset, size):
                    ending_at[-1][*prefix, step] = so_far + sum(itemset[item] for item in step)
        best = _best_of([best, ending_at[-1]])
    return best


def _best_of(tables: list[_Scores]) -> _Scores:
    best = dict(tables[0]) if tables else {}
    for scores in tables[1:]:
        for itemsets, utility in scores.items():
            best[itemsets] = max(best.get(itemsets, utility), utility)
    return best


def qualifies(pattern: Pattern, query: Query) -> bool:
    steps = pattern.itemsets
    items = [item for step in steps for item in step]
    return (
        pattern.utility > 0
        and pattern.utility >= (query.min_utility or 0)
        and pattern.support >= (query.min_support or 1)
        and (query.min_length or 1) <= len(items) <= (query.max_length or len(items))
        and len(steps) >= (query.min_steps or 1)
        and not (query.distinct and len(set(items)) < len(items))
        and (query.starts_with is None or any(item in steps[0] for item in query.starts_with))
        and (query.ends_with is None or any(item in steps[-1] for item in query.ends_with))
        and all(item in items for item in query.contains or ())
    )


def _closed(patterns: list[Pattern]) -> list[Pattern]:
    """Those that no other contains with the same support and no less utility."""
    # A pattern that has such a rival also has a closed one, which is longer and so comes earlier.
    closed: defaultdict[int, list[Pattern]] = defaultdict(list)
    for pattern in sorted(patterns, key=lambda p: -p.length):
        rivals = (other for other in closed[pattern.support] if other.utility >= pattern.utility)
        if not any(_contains(other.itemsets, pattern.itemsets) for other in rivals):
            closed[pattern.support].append(pattern)
    kept = {pattern for same_support in closed.values() for pattern in same_support}
    return [pattern for pattern in patterns if pattern in kept]


def _contains(outer: Itemsets, inner: Itemsets) -> bool:
    unused = iter(outer)
    return all(any(set(step) <= set(other) for other in unused) for step in inner)


def _chosen(ranking: list[Pattern], query: Query) -> Iterator[Pattern]:
    k = query.k or len(ranking)
    if query.max_per_item is not None:
        uses: Counter[Label] = Counter()
        room = k
        for pattern in ranking:
            items = {item for step in pattern.itemsets for item in step}
            if room and all(uses[item] < query.max_per_item for item in items):
                uses.update(items)
                room -= 1
                yield pattern
        return
    yield from ranking[:k]
    if query.ties != "cut":
        yield from (p for p in ranking[k:] if p.utility == ranking[k - 1].utility)
