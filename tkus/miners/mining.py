"""`tkus.mine`: check the request, run a miner, and put its patterns in order."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Literal

from tkus.core.arguments import require_database, to_query
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.miner import Miner, Progress
from tkus.core.result import QUESTION, Pattern, Result, in_order, with_gaps
from tkus.core.values import Label
from tkus.miners.plus.threaded import TKUSPlus


def mine(
    database: Database,
    k: int,
    *,
    miner: Miner | None = None,
    max_length: int | None = None,
    min_support: int | str | None = None,
    min_length: int | None = None,
    min_steps: int | None = None,
    distinct: bool = False,
    starts_with: Label | Iterable[Label] | None = None,
    ends_with: Label | Iterable[Label] | None = None,
    contains: Label | Iterable[Label] | None = None,
    max_gap: int | None = None,
    max_wait: str | timedelta | float | Decimal | None = None,
    ties: Literal["all", "cut"] = "all",
    max_per_item: int | None = None,
    timeout: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the exact top k of the patterns that qualify. docs/questions.md has the details.

    Which patterns qualify, where a step is one itemset of a pattern:

    - `min_length` and `max_length` count items, and `min_steps` counts steps.
    - `min_support` is a number of sequences, or a share of them such as `"0.5%"`.
    - `distinct` allows no item twice.
    - The first step holds any of `starts_with`, the last any of `ends_with`, and the pattern all
      of `contains`. An item is given by its label or its display name.

    Which matches count: consecutive steps are at most `max_gap` itemsets apart, where 1 is
    contiguous, and at most `max_wait` apart in time, such as `"30d"`.

    Which patterns are returned: all that tie with the k-th, or just k with `ties="cut"`.
    `max_per_item` skips a pattern if one of its items is already in that many better ones.

    After `timeout` seconds, or on Ctrl-C, the best patterns so far come back with `complete=False`.
    """
    require_database(database)
    miner = TKUSPlus() if miner is None else miner
    if not isinstance(miner, Miner):
        raise InputError(f"miner must be an instance of tkus.Miner, such as TKUS(), not {miner!r}")
    arguments = {
        "k": k,
        "max_length": max_length,
        "min_support": min_support,
        "min_length": min_length,
        "min_steps": min_steps,
        "distinct": distinct,
        "starts_with": starts_with,
        "ends_with": ends_with,
        "contains": contains,
        "max_gap": max_gap,
        "max_wait": max_wait,
        "ties": ties,
        "max_per_item": max_per_item,
        "timeout": timeout,
        "progress": progress,
    }
    query = to_query(arguments, database, miner)

    def finished(patterns: list[Pattern]) -> list[Pattern]:
        ordered = patterns if miner.sorts_patterns else in_order(patterns)
        return with_gaps(ordered, query.max_gap, query.max_wait)

    miner.warm_up_for(database, query)
    start = time.perf_counter()
    result = miner.search(database, query)
    asked = {name: getattr(query, name) for name in QUESTION}
    return replace(
        result,
        patterns=finished(result.patterns),
        proven=finished(result.proven),
        seconds=result.seconds or time.perf_counter() - start,
        total_utility=database.total_utility,
        names=database.names,
        **{name: getattr(Result, name) if v is None else v for name, v in asked.items()},
    )
