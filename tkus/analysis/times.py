"""What the analyses ask of a database's clock."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from tkus.analysis.occurrences import Floats, Integers, owners
from tkus.core.clock import Clock
from tkus.core.database import Database


def has_calendar(database: Database) -> bool:
    """Whether the sequences share one line of time.

    Plain numbers at which most sequences start together are step numbers, or ages of a case.
    """
    if database.clock is None or database.clock.is_calendar:
        return database.clock is not None
    _, counts = np.unique(database.clock.ticks[database.sequence_starts[:-1]], return_counts=True)
    return bool(2 * counts.max() <= len(database))


def with_positions_as_times(database: Database) -> Database:
    """The same sequences, with the itemsets of each at the times 0, 1, 2 and so on."""
    starts = database.sequence_starts.astype(np.int64)
    positions = np.arange(starts[-1]) - starts[owners(starts)]
    return replace(database, clock=Clock(positions, 0, is_calendar=False))


def pauses(database: Database) -> tuple[Integers, Floats]:
    """The itemsets that have a next one, and the time to it: seconds, or the times' own unit."""
    followed = np.flatnonzero(np.diff(owners(database.sequence_starts)) == 0)
    if (clock := database.clock) is None:
        return followed[:0], np.empty(0)
    return followed, ticks_between(clock, followed, followed + 1) / 10**clock.decimals


def ticks_between(clock: Clock, first: Integers, last: Integers) -> NDArray[np.uint64]:
    """From some itemsets to later ones. Unsigned, as times may be over 2 ** 63 ticks apart."""
    return (clock.ticks[last] - clock.ticks[first]).view(np.uint64)


def median_span(ticks: NDArray[np.integer], clock: Clock) -> timedelta | float | None:
    """The median of some differences between times: a `timedelta` for dates, or else a number."""
    if not (count := len(ticks)):
        return None
    ticks = np.sort(ticks)
    twice, unit = int(ticks[count // 2]) + int(ticks[(count - 1) // 2]), 2 * 10**clock.decimals
    if clock.is_calendar:
        return timedelta(microseconds=(twice * 10**6 + unit // 2) // unit)
    return twice / unit


def time_type(database: Database) -> str:
    """The pandas type of a column of spans, which must not depend on which of them are missing."""
    return "timedelta64[us]" if database.clock and database.clock.is_calendar else "float64"
