"""`tkus.mine`: check the request, run a miner, and put its patterns in order."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Literal

from tkus.core.arguments import checked, require_database, to_query
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.miner import Miner
from tkus.core.query import DEFINED, Progress
from tkus.core.result import Result, in_order, with_question
from tkus.core.values import Label
from tkus.miners.plus.threaded import TKUSPlus


def mine(
    database: Database,
    k: int | Literal["all"] | None = None,
    *,
    miner: Miner | None = None,
    min_utility: str | float | Decimal | None = None,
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
    min_wait: str | timedelta | float | Decimal | None = None,
    max_span: str | timedelta | float | Decimal | None = None,
    closed: bool = False,
    ties: Literal["all", "cut"] = "all",
    max_per_item: int | None = None,
    timeout: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the k patterns of highest utility in a database, exactly.

    A pattern is a series of steps, and a step is a set of items. Its utility is what its best match
    is worth in each sequence, added up over the sequences. Its support is the number of those
    sequences. docs/questions.md explains each option.

    Which patterns qualify:

    - `min_utility` is a number, or a share of the total utility such as `"1.5%"`. With it, `k` may
      be None, which asks for every pattern that qualifies.
    - `min_length` and `max_length` count items, and `min_steps` counts steps.
    - `min_support` is a number of sequences, or a share of them such as `"0.5%"`.
    - `distinct` allows no item twice.
    - The first step holds any of `starts_with`, the last any of `ends_with`, and the pattern all
      of `contains`. An item is given by its label or its display name.

    Which matches count: consecutive steps are at most `max_gap` itemsets apart, where 1 is
    contiguous, and from `min_wait` to `max_wait` apart in time, such as `"30d"`. The last step is
    at most `max_span` after the first.

    Which patterns are returned: all that tie with the k-th, or just k with `ties="cut"`. `closed`
    drops a pattern if another contains it, with the same support and no less utility.
    `max_per_item` skips a pattern if one of its items is already in that many better ones.

    After `timeout` seconds, or on Ctrl-C, the best patterns so far come back with `complete=False`.

    >>> import tkus
    >>> db = tkus.read([
    ...     [{"pot": 20}, {"tea": 4}],
    ...     [{"pot": 20}, {"cup": 6}, {"tea": 5}],
    ...     [{"tea": 3}, {"cup": 6}],
    ... ])
    >>> print(tkus.mine(db, k=3))
    Rank  Pattern                  Utility   Share  Support
       1  {pot} -> {tea}                49  76.56%        2
       2  {pot}                         40  62.50%        2
       3  {pot} -> {cup} -> {tea}       31  48.44%        1
    """
    arguments = {name: value for name, value in locals().items() if name in DEFINED}
    require_database(database)
    miner = TKUSPlus() if miner is None else miner
    if not isinstance(miner, Miner):
        raise InputError(f"miner must be an instance of tkus.Miner, such as TKUS(), not {miner!r}")
    query = to_query(arguments, database, miner)

    miner.warm_up_for(database, query)
    start = time.perf_counter()
    result = miner.search(database, query)
    if not miner.sorts_patterns:
        result = replace(result, patterns=in_order(result.patterns), proven=in_order(result.proven))
    result = replace(
        result,
        seconds=result.seconds or time.perf_counter() - start,
        total_utility=database.total_utility,
        names=database.names,
    )
    # A threshold is kept as it was asked for, and not as it was rounded for the miner.
    asked = checked({"min_utility": min_utility}).min_utility
    return with_question(result, replace(query, min_utility=asked))
