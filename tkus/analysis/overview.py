"""What `tkus.report` finds out about a database, before any of it is put into words."""

import math
from collections.abc import Callable
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from tkus.analysis.matching import Matcher, gaps_of
from tkus.analysis.order.baskets import Split, join_baskets
from tkus.analysis.order.effects import OrderEffects, find_order_effects
from tkus.analysis.statistics import TopItems, top_items
from tkus.analysis.times import has_calendar, pauses
from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.result import Pattern, Result
from tkus.core.waits import to_wait
from tkus.miners.mining import mine

TOP = 8
"""The rows in each table of items."""
MANY = 11
"""A pattern rests on many sequences if its utility is as well spread as over so many equal ones."""
COVERED_PAUSES = 0.95
"""The share of the pauses between steps that the chosen wait is long enough for."""
_ROUND_WAITS = "1s 10s 1min 5min 15min 30min 1h 3h 12h 1d 3d 7d 14d 30d 60d 90d 180d 365d"
_PATTERNS, _ENOUGH_PATTERNS, _PER_ITEM = 10, 5, 3
_SHORT, _LONG = 3, 4
_TIMEOUT = 30


class CheckedPattern(NamedTuple):
    pattern: Pattern
    top_share: float
    rests_on_many: bool
    order_matters: bool
    """Whether it holds a confirmed order effect, and goes against none."""


class Overview(NamedTuple):
    database: Database
    """With the lines of each basket joined, if `split` says that they were apart."""
    split: Split | None
    items: TopItems
    order: OrderEffects
    result: Result
    patterns: list[CheckedPattern]


def investigate(database: Database, progress: Callable[[str], None]) -> Overview:
    progress("Ranking the items (1 of 3)")
    database, split = join_baskets(database)
    items, wait = top_items(database, TOP), _choose_wait(database)
    progress("Testing what comes before what (2 of 3)")
    order = find_order_effects(database, wait)
    progress("Finding the patterns that many share (3 of 3)")
    result = _shared_patterns(database, wait)
    matcher = Matcher(database, gaps_of(result))
    patterns = [_checked(pattern, matcher, order) for pattern in result]
    return Overview(database, split, items, order, result, patterns)


def _choose_wait(database: Database) -> Wait | None:
    """A round span that covers nearly all pauses. A case of a process ends by itself: no limit."""
    between, is_process = pauses(database)[1], database.origin and database.origin.is_process
    if not (database.clock and has_calendar(database) and between.any()) or is_process:
        return None
    needed = float(np.quantile(between, COVERED_PAUSES))
    if not database.clock.is_calendar:
        unit = 10 ** math.floor(math.log10(needed))
        return to_wait(next(n * unit for n in (1, 2, 5, 10) if n * unit >= needed), "wait")
    spans: list[Any] = [to_wait(text, "wait") for text in _ROUND_WAITS.split()]
    return next((span for span in spans if span.total_seconds() >= needed), None)


def _shared_patterns(database: Database, wait: Wait | None) -> Result:
    """The best patterns of two steps or more. The support falls from 1% until there are some."""
    sequences = len(database)
    least = 3 if sequences >= 30 else 2
    support = max(math.ceil(sequences / 100), min(10, sequences // 10), least)
    question: dict[str, Any] = {"min_steps": 2, "distinct": True, "max_wait": wait, "ties": "cut"}
    if database.origin and database.origin.is_process:
        question["max_length"] = _LONG
    else:  # One dear product would otherwise be in every row.
        question |= {"max_length": _SHORT, "max_per_item": _PER_ITEM}
    while True:
        result = mine(database, _PATTERNS, min_support=support, timeout=_TIMEOUT, **question)
        if not result.complete and result.seconds < 0.9 * _TIMEOUT:
            raise KeyboardInterrupt  # `mine` takes Ctrl-C as the end of its search alone.
        if len(result) >= _ENOUGH_PATTERNS or support == least or not result.complete:
            return result.only_proven()
        support = max(support // 2, least)


def _checked(pattern: Pattern, matcher: Matcher, order: OrderEffects) -> CheckedPattern:
    parts = matcher.trace(pattern.itemsets)[0]["utility"]
    shares = parts / parts.sum()
    pairs = {pair for steps in combinations(pattern.itemsets, 2) for pair in product(*steps)}
    agrees = any((effect.first, effect.then) in pairs for effect in order.effects)
    differs = any((effect.then, effect.first) in pairs for effect in order.effects)
    rests_on_many = round(1 / float(np.sum(shares**2)), 6) >= MANY
    return CheckedPattern(pattern, float(shares.max()), rests_on_many, agrees and not differs)
