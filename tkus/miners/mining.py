"""`tkus.mine`: check the request, run a miner, and put its patterns in order."""

import time
from collections.abc import Callable
from dataclasses import fields, replace
from numbers import Real

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError, require_count
from tkus.core.miner import Miner, Progress, Query
from tkus.core.result import Result, in_order
from tkus.miners.plus.threaded import TKUSPlus


def mine(
    database: Database,
    k: int,
    *,
    miner: Miner | None = None,
    max_length: int | None = None,
    min_support: int | None = None,
    timeout: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the k patterns of highest utility, and any that tie with the k-th.

    `max_length` limits the items in a pattern, and `min_support` is the least number of sequences
    that must hold it. The result is the top k among the patterns that qualify. After `timeout`
    seconds, or on Ctrl-C, the best patterns so far come back with `complete=False`.
    """
    if not isinstance(database, Database):
        raise InputError(
            f"mine() takes a Database, not a {type(database).__name__}: get one from tkus.read"
        )
    miner = TKUSPlus() if miner is None else miner
    if not isinstance(miner, Miner):
        raise InputError(f"miner must be an instance of tkus.Miner, such as TKUS(), not {miner!r}")
    query = Query(
        k=require_count("k", k, most=limits.MAX_K),
        max_length=None if max_length is None else require_count("max_length", max_length),
        min_support=None if min_support is None else require_count("min_support", min_support),
        timeout=None if timeout is None else _require_seconds(timeout),
        progress=progress,
    )
    _refuse_unsupported(miner, query)

    miner.warm_up()
    start = time.perf_counter()
    result = miner.search(database, query)
    return replace(
        result,
        patterns=in_order(result.patterns),
        seconds=result.seconds or time.perf_counter() - start,
        k=query.k,
        max_length=query.max_length,
        min_support=query.min_support,
        total_utility=database.total_utility,
        names=database.names,
    )


def _require_seconds(timeout: object) -> float:
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) >= 0:
        raise InputError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}")
    return float(timeout)


def _refuse_unsupported(miner: Miner, query: Query) -> None:
    for option in (field.name for field in fields(query) if field.name != "k"):
        if getattr(query, option) is not None and option not in miner.options:
            raise InputError(f"{type(miner).__name__} does not support {option}")
