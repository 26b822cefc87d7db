"""The two sides of a comparison: a group of sequences and the rest, or after a date and before."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.analysis.occurrences import Integers, ranges
from tkus.core.database import Database
from tkus.core.errors import InputError, warn
from tkus.core.plain_text import counted


class Sides(NamedTuple):
    database: Database
    is_in: NDArray[np.bool_]
    """For each of its sequences."""
    titles: tuple[str, str] = ("Group", "Rest")
    remark: str = ""
    """How the sides were made, if the user might not expect it."""
    uncut: Database | None = None
    """The same sequences in full, if those of the group were cut short."""


def by_ids(database: Database, ids: Iterable[Any]) -> Sides:
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        raise InputError(f"group must be a collection of sequence ids, not {ids!r}")
    # Ids that were read from a CSV file are text, where pandas makes them numbers, or floats.
    wanted = {str(each).removesuffix(".0") for each in ids}
    known = [str(each).removesuffix(".0") for each in database.sequence_ids]
    is_in = np.array([each in wanted for each in known])
    if unknown := wanted.difference(known):
        absence = f"no sequence has {len(unknown):,} of the group's ids, such as {min(unknown)!r}"
        if not is_in.any():
            raise InputError(f"the group is empty: {absence}. One that exists is {known[0]!r}")
        warn(absence)
    return Sides(database, is_in)


def by_rows(database: Database, steps: Mapping[int, int], is_cut: bool) -> Sides:
    """`steps` maps each sequence of the group to its number of itemsets before the marked row."""
    is_in = np.isin(np.arange(len(database)), list(steps))
    if not is_cut or not is_in.any():
        return Sides(database, is_in)
    starts, ends = _bounds(database)
    stops = ends.copy()
    stops[list(steps)] = starts[list(steps)] + list(steps.values())
    kept = np.flatnonzero(stops > starts)
    if not is_in[kept].any():
        raise InputError("nothing leads to this group's item: it is always in the first step")
    remark = "Each sequence of the group is cut before its first such row."
    if left_out := len(database) - len(kept):
        remark += f" That leaves out {counted(left_out, 'sequence')} with nothing before it."
    cut, uncut = (_pieces(database, kept, starts[kept], last[kept]) for last in (stops, ends))
    return Sides(cut, is_in[kept], remark=remark, uncut=uncut)


def by_time(database: Database, moment: str) -> Sides:
    is_before, (starts, ends) = _is_before(database, moment), _bounds(database)
    if is_before.all() or not is_before.any():
        side = "before" if is_before.all() else "at or after"
        raise InputError(f"--split-at: everything in this log happened {side} {moment}")
    titles = "After", "Before"
    if database.origin and database.origin.is_process:
        # The end of a trace would always differ from its start.
        remark = f"Each trace counts whole, by whether it started before {moment}."
        return Sides(database, ~is_before[starts], titles, remark)
    cuts = starts + np.add.reduceat(is_before, starts, dtype=np.int64)
    later, earlier = np.flatnonzero(cuts < ends), np.flatnonzero(cuts > starts)
    sequences = np.append(later, earlier)
    firsts, stops = np.append(cuts[later], starts[earlier]), np.append(ends[later], cuts[earlier])
    return Sides(
        _pieces(database, sequences, firsts, stops),
        np.arange(len(sequences)) < len(later),
        titles,
        f"A sequence that spans {moment} has a part on each side.",
    )


def _is_before(database: Database, moment: str) -> NDArray[np.bool_]:
    """For each itemset. As in `--where`, a date without a zone goes by the clock as written."""
    if (clock := database.clock) is None:
        raise InputError("--split-at needs times, and this data has none")
    try:
        if not clock.is_calendar:
            return clock.ticks < math.ceil(Fraction(moment) * 10**clock.decimals)
        date = datetime.fromisoformat(moment.strip())
    except (ValueError, ZeroDivisionError):
        form = "a date such as 2025-06-01" if clock.is_calendar else "a number, as the times are"
        raise InputError(f"--split-at must be {form}, not {moment!r}") from None
    times = list(map(datetime.fromisoformat, database.times))
    if date.tzinfo and not times[0].tzinfo:
        raise InputError(f"--split-at {moment} has a time zone, but the log has none")
    return np.array([(time if date.tzinfo else time.replace(tzinfo=None)) < date for time in times])


def _bounds(database: Database) -> tuple[Integers, Integers]:
    """Each sequence's first itemset, and the one after its last."""
    starts = database.sequence_starts.astype(np.int64)
    return starts[:-1], starts[1:]


def _pieces(database: Database, sequences: Integers, starts: Integers, stops: Integers) -> Database:
    """A database with a sequence for each range of itemsets, under the id of its source."""
    itemsets, offsets = ranges(starts, stops)[0], database.itemset_starts.astype(np.int64)
    rows = ranges(offsets[starts], offsets[stops])[0]
    return replace(
        database,
        items=database.items[rows],
        utilities=database.utilities[rows],
        itemset_starts=np.append(0, np.diff(offsets)[itemsets].cumsum()).astype(np.uint32),
        sequence_starts=np.append(0, (stops - starts).cumsum()).astype(np.uint32),
        sequence_ids=[database.sequence_ids[index] for index in sequences.tolist()],
        times=(),
        clock=database.clock and replace(database.clock, ticks=database.clock.ticks[itemsets]),
    )
