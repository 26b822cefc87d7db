"""Chooses a support, a length and a wait that suit the data, and mines with them."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from tkus.analysis.measuring import ticks_between
from tkus.analysis.occurrences import Floats, owners
from tkus.analysis.order.seasons import has_calendar
from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.result import Result
from tkus.core.waits import to_wait
from tkus.miners.mining import mine

COVERED_PAUSES = 0.95
"""The share of the pauses between steps that the chosen wait is long enough for."""
_ROUND_WAITS = "1s 10s 1min 5min 15min 30min 1h 3h 12h 1d 3d 7d 14d 30d 60d 90d 180d 365d"
_PATTERNS, _ENOUGH_PATTERNS, _PER_ITEM = 10, 5, 3
_SHORT, _LONG = 3, 4
_TIMEOUT = 30


def pauses(database: Database) -> Floats:
    """The time from each step to the next of its sequence: seconds, or the times' own unit."""
    if database.clock is None:
        return np.empty(0)
    followed = np.flatnonzero(np.diff(owners(database.sequence_starts)) == 0)
    return ticks_between(database.clock, followed, followed + 1) / 10**database.clock.decimals


def choose_wait(database: Database) -> Wait | None:
    """A round span that covers nearly all pauses. A case of a process ends by itself: no limit."""
    between, is_process = pauses(database), database.origin and database.origin.is_process
    if not (database.clock and has_calendar(database) and between.any()) or is_process:
        return None
    needed = float(np.quantile(between, COVERED_PAUSES))
    if not database.clock.is_calendar:
        unit = 10 ** math.floor(math.log10(needed))
        return to_wait(next(n * unit for n in (1, 2, 5, 10) if n * unit >= needed), "wait")
    spans = (to_wait(text, "wait") for text in _ROUND_WAITS.split())
    return next(
        (s for s in spans if isinstance(s, timedelta) and s.total_seconds() >= needed), None
    )


def shared_patterns(database: Database, wait: Wait | None) -> Result:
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
