"""`tkus.mine`: check the request, run a miner, and put its patterns in order."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import Any, Literal

from tkus.core.arguments import checked, require_database, to_query
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.miner import Miner
from tkus.core.query import DEFINED, Progress
from tkus.core.result import Result, in_order, with_question
from tkus.core.values import Label
from tkus.miners.common.watch import GRACE_SECONDS
from tkus.miners.plus.threaded import TKUSPlus

LEAST_SECONDS = GRACE_SECONDS / 2
_SAMPLE, _LEAST_STRIDE = 2_000, 5  # A list of under 10,000 patterns is never cut.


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
    result = replace(result, total_utility=database.total_utility, names=database.names)
    # A threshold is kept as it was asked for, and not as it was rounded for the miner.
    asked = replace(query, min_utility=checked({"min_utility": min_utility}).min_utility)
    if query.gaps.given:  # Each pattern is then made again, to hold them.
        seconds = seconds_left(result, query.timeout, time.perf_counter() - start)
        result = cut_to_fit(result, lambda sample: with_question(sample, asked), seconds)
    result = with_question(result, asked)
    return replace(result, seconds=result.seconds or time.perf_counter() - start)


def enough_items(question: Mapping[str, Any]) -> int:
    """A `max_length` under which a pattern can still meet the question."""
    ends = len(question.keys() & {"starts_with", "ends_with"})
    targets = len(question.get("contains", ())) + ends
    return max(question.get("min_length", 1), question.get("min_steps", 1), targets)


def seconds_left(result: Result, timeout: float | None, spent: float) -> float:
    """The time for whatever follows a search. One that stopped early has met its deadline."""
    if not result.complete:
        return LEAST_SECONDS
    return math.inf if timeout is None else max(timeout - spent + GRACE_SECONDS, LEAST_SECONDS)


def cut_to_fit(result: Result, work: Callable[[Result], object], seconds: float) -> Result:
    """As much of the result as `work` can go through in time, judging by its pace on a sample."""
    stride = (len(result) + len(result.proven)) // _SAMPLE
    if stride < _LEAST_STRIDE or seconds == math.inf:
        return result
    work(replace(result, patterns=result.patterns[:1], proven=[]))  # Imports are not its pace.
    start = time.perf_counter()
    work(replace(result, patterns=result.patterns[::stride], proven=result.proven[::stride]))
    share = seconds / (stride * (time.perf_counter() - start))
    if share >= 1:
        return result
    room = max(1, int(share * (len(result) + len(result.proven))))
    if 2 * len(result.proven) > room:  # A part of that list would prove nothing.
        result = replace(result, proven=[], exact_length=None)
    kept = room - len(result.proven)
    if kept >= len(result):
        return result
    bound = max(result.patterns[kept].utility, result.upper_bound or 0)
    return replace(result, patterns=result.patterns[:kept], complete=False, upper_bound=bound)
