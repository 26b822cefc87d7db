"""Turns the options that decide which matches count into facts about each itemset.

`max_gap`, `max_wait` and `min_wait` say where the next step may lie. `max_span` also depends on
where a match began, so the search copies a sequence's windows, one after another. A window is a
longest run of itemsets that fits the span. With itemsets on days 1, 2, 4 and 5, and a span of 3:

    places      0  1  2 | 3  4  5
    days        1  2  4 | 2  4  5
    may start   x       | x  x  x

No step may leave its window, and a match starts only in an itemset whose own span ends where the
window does. So each valid match appears exactly once, and no other match does.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.query import Query

Integers = NDArray[np.int64]

# The windows may hold this many items, or this many times the database's if that is more.
_FREE_COPIES, _COPIES_PER_ITEM = 10_000_000, 8


class Places(NamedTuple):
    """A place is an itemset in a window. Without `max_span`, the places are the itemsets."""

    itemsets: Integers
    """The itemset of the database at each place."""
    sequence_starts: Integers
    """Each sequence's first place, and then the number of places."""
    may_start: NDArray[np.bool_]
    """Whether a match may have its first step here."""
    earliest: Integers
    """The first place in which the next step may lie. It never falls from place to place."""
    reach: Integers
    """The last such place, which never falls either. There is none if it is before `earliest`."""


def places(database: Database, query: Query) -> Places:
    """The query's waits must fit the database's clock, as `to_query` makes sure."""
    starts, last = database.sequence_starts.astype(np.int64), span_ends(database, Query())
    own = np.arange(len(last))
    reach = last if query.max_gap is None else np.minimum(last, own + min(query.max_gap, len(last)))
    earliest, clock = own + 1, database.clock
    if clock and query.max_wait is not None:
        reach = _last_within(clock.ticks, reach, math.floor(clock.to_ticks(query.max_wait)))
    if clock and query.min_wait:
        too_soon = math.ceil(clock.to_ticks(query.min_wait)) - 1
        earliest = _last_within(clock.ticks, last, too_soon) + 1
    whole = Places(own, starts, np.ones(len(own), np.bool_), earliest, reach)
    if query.max_span is None:
        return whole
    return _in_windows(database, whole, span_ends(database, query))


def span_ends(database: Database, query: Query) -> Integers:
    """For each itemset, the last one of a match that starts there, as far as `max_span` goes."""
    starts, clock = database.sequence_starts.astype(np.int64), database.clock
    last = np.repeat(starts[1:] - 1, np.diff(starts))
    if clock is None or query.max_span is None:
        return last
    return _last_within(clock.ticks, last, math.floor(clock.to_ticks(query.max_span)))


def laid_out(database: Database, places: Places) -> Database:
    """The items and utilities with an itemset for each place. Its totals count some rows twice."""
    if len(places.itemsets) == len(database.itemset_starts) - 1:
        return database
    return copy_itemsets(database, places.itemsets, places.sequence_starts)


def copy_itemsets(database: Database, itemsets: Integers, sequence_starts: Integers) -> Database:
    """A database of these itemsets, without their times."""
    starts = database.itemset_starts.astype(np.int64)
    sizes = np.diff(starts)[itemsets]
    occurrences = _runs(starts[itemsets], sizes)
    return replace(
        database,
        items=database.items[occurrences],
        utilities=database.utilities[occurrences],
        itemset_starts=np.append(0, sizes.cumsum()).astype(np.uint32),
        sequence_starts=sequence_starts.astype(np.uint32),
        times=(),
        clock=None,
    )


def _runs(starts: Integers, sizes: Integers) -> Integers:
    """The ranges of these starts and sizes, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


def _last_within(ticks: Integers, last: Integers, span: int) -> Integers:
    """For each itemset, the last one up to its `last` that is at most `span` ticks later."""
    # Unsigned, since two times may be more than 2 ** 63 ticks apart.
    times, most = ticks.view(np.uint64), np.uint64(min(span, 2**64 - 1))
    first = np.arange(len(last))
    while (first < last).any():  # A binary search for every itemset at once.
        middle = (first + last + 1) >> 1
        in_time = times[middle] - times <= most
        first, last = np.where(in_time, middle, first), np.where(in_time, last, middle - 1)
    return last


def _in_windows(database: Database, whole: Places, ends: Integers) -> Places:
    """`ends` has the last itemset of the span that starts at each itemset."""
    firsts = np.flatnonzero(np.diff(ends, prepend=-1))
    lasts, offsets = ends[firsts], database.itemset_starts.astype(np.int64)
    _refuse_too_many_copies(database, firsts, offsets[lasts + 1] - offsets[firsts])
    sizes = lasts - firsts + 1
    itemsets, last = _runs(firsts, sizes), np.repeat(lasts, sizes)
    shift = np.arange(len(itemsets)) - itemsets
    return Places(
        itemsets=itemsets,
        sequence_starts=np.append(0, sizes.cumsum())[firsts.searchsorted(whole.sequence_starts)],
        may_start=ends[itemsets] == last,
        earliest=np.minimum(whole.earliest[itemsets], last + 1) + shift,
        reach=np.minimum(whole.reach[itemsets], last) + shift,
    )


def _refuse_too_many_copies(database: Database, firsts: Integers, sizes: Integers) -> None:
    """Given each window's first itemset, and its number of items."""
    allowed = max(_FREE_COPIES, _COPIES_PER_ITEM * len(database.items))
    if sizes.sum() <= (limit := min(allowed, limits.MAX_WINDOW_OCCURRENCES)):
        return
    by_sequence = np.add.reduceat(sizes, firsts.searchsorted(database.sequence_starts[:-1]))
    worst = int(by_sequence.argmax())
    raise InputError(
        f"max_span (--max-span) would make the search copy {sizes.sum():,} items, and the limit "
        f"for this data is {limit:,}. {by_sequence[worst]:,} of them are in the sequence "
        f"{database.sequence_ids[worst]!r}, which has {np.diff(database.sequence_starts)[worst]:,} "
        "itemsets. Leave it out with --where, merge steps with --group-by, or use a shorter span. "
        "--max-wait copies nothing"
    )
