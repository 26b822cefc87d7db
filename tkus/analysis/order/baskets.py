"""Notices baskets that were logged line by line, each line with its own time, and joins them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Integers, owners, run_starts
from tkus.analysis.times import pauses
from tkus.core.database import Database

QUICK = 60
"""The most seconds from one line of a basket to the next."""
_TILL_PACE, _HOUR, _DAY = 10, 3_600, 86_400


class Split(NamedTuple):
    share: float
    """Of the pauses between steps, those that are quick."""
    group_by: str
    """The period that joins the lines of a basket, and seldom two baskets."""

    def warning(self, option: str) -> str:
        return (
            f"{self.share:.0%} of the steps that follow another do so within a minute. These are "
            "probably one basket, logged line by line, so they were joined here. To join them "
            f"everywhere, read the log with {option}."
        )


def join_baskets(database: Database) -> tuple[Database, Split | None]:
    """Clicks are quick too, and their order is real. So it takes two more signs of a till."""
    clock, origin = database.clock, database.origin
    followed, seconds = pauses(database)
    quick = seconds <= QUICK
    if not (clock and clock.is_calendar) or (origin and origin.is_process):
        return database, None
    if 10 * quick.sum() <= len(quick):
        return database, None
    pace, lines = np.median(seconds[quick]), followed[quick]
    codes = database.items[database.itemset_starts[:-1]].astype(np.int64)
    first, then = np.divmod(np.unique(codes[lines] << 32 | codes[lines + 1]), 1 << 32)
    in_code_order = len(first) >= 10 and max(np.mean(first < then), np.mean(first > then)) > 0.9
    sold_quickly = origin is not None and origin.worth != "count" and pace <= _TILL_PACE
    signs = in_code_order, sold_quickly, pace < 1, (seconds > _HOUR).any()
    if sum(map(bool, signs)) < 2:
        return database, None
    basket = np.arange(len(codes))
    basket[lines + 1] = 0
    basket = np.maximum.accumulate(basket)[owners(database.itemset_starts)]
    days_apart = 2 * np.sum(seconds > _DAY) > np.sum(~quick)
    split = Split(float(quick.mean()), "day" if days_apart else "hour")
    return refilled(database, basket, database.items, database.utilities), split


def refilled(
    database: Database, itemsets: Integers, items: np.ndarray, utilities: Integers
) -> Database:
    """The same sequences and times with these occurrences. Itemsets that get none are dropped."""
    keys = itemsets * len(database.labels) + items
    order = np.argsort(keys, kind="stable")
    distinct = run_starts(keys[order])
    itemsets, items = np.divmod(keys[order][distinct], len(database.labels))
    starts = run_starts(itemsets)
    kept = itemsets[starts]
    return replace(
        database,
        items=items.astype(np.uint32),
        utilities=np.add.reduceat(utilities[order], distinct),
        itemset_starts=np.append(starts, len(items)).astype(np.uint32),
        sequence_starts=kept.searchsorted(database.sequence_starts).astype(np.uint32),
        times=database.times and tuple(database.times[itemset] for itemset in kept.tolist()),
        clock=database.clock and replace(database.clock, ticks=database.clock.ticks[kept]),
    )
