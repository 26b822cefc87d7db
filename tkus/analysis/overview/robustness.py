"""Two checks of a pattern: does it rest on many sequences, and does its order matter?"""

from dataclasses import replace
from itertools import combinations, product
from typing import Literal, NamedTuple

import numpy as np

from tkus.analysis.controls import shuffled
from tkus.analysis.matching import Matcher, gaps_of
from tkus.analysis.order.effects import OrderEffects
from tkus.core.database import Database
from tkus.core.result import Pattern, Result

SHUFFLES = 19
# Over random splits, a half's share of the utility has a mean of 1/2, and a standard deviation of
# half the root of the sequences' squared shares. 9 in 10 lie within 1.645 of those.
_MOST_SQUARED_SHARES = (2 * 0.25 / 1.645) ** 2


class Checked(NamedTuple):
    pattern: Pattern
    top_share: float
    holds_in_halves: bool
    """Whether each half supplies a quarter of the utility, in about 9 of 10 random splits."""
    shuffled_utility: float
    """The mean utility where each sequence's itemsets are in random order."""
    beats_shuffles: Literal["yes", "unproven", "no"]
    """A pattern was chosen for its high utility, so beating every shuffle may be luck. It is
    "yes" only if the pattern also holds a confirmed order effect."""


def check_patterns(database: Database, result: Result, order: OrderEffects) -> list[Checked]:
    if not result.patterns:
        return []
    rng, gaps = np.random.default_rng(0), gaps_of(result)
    itemsets = [pattern.itemsets for pattern in result]
    database = _only_items_of(result, database)
    copies = (Matcher(shuffled(database, rng), gaps) for _ in range(SHUFFLES))
    by_chance = np.array([matcher.totals(itemsets)["utility"] for matcher in copies]).T
    confirmed = {(effect.first, effect.then) for effect in order.effects}
    matcher, rows = Matcher(database, gaps), []
    for pattern, others in zip(result, by_chance, strict=True):
        parts = matcher.trace(pattern.itemsets)[0]["utility"]
        total = int(parts.sum())
        pairs = (pair for steps in combinations(pattern.itemsets, 2) for pair in product(*steps))
        rows.append(
            Checked(
                pattern,
                int(parts.max()) / total,
                bool(np.sum((parts / total) ** 2) <= _MOST_SQUARED_SHARES),
                float(others.mean()) / 10**database.decimals,
                "no" if total <= others.max() else "yes" if confirmed & set(pairs) else "unproven",
            )
        )
    return rows


def _only_items_of(result: Result, database: Database) -> Database:
    """Far quicker to shuffle. Its itemsets stay, empty or not, since they hold the times."""
    used = {label for pattern in result for step in pattern.itemsets for label in step}
    kept = np.array([label in used for label in database.labels])[database.items]
    return replace(
        database,
        items=database.items[kept],
        utilities=database.utilities[kept],
        itemset_starts=np.append(0, kept.cumsum())[database.itemset_starts].astype(np.uint32),
    )
