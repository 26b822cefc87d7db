"""The test itself: screen all pairs, then hold the likely ones against chance and the calendar."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Holders, Integers, Occurrences, run_starts
from tkus.analysis.order import significance
from tkus.analysis.order.screening import screen
from tkus.analysis.order.seasons import Seasons, has_calendar
from tkus.analysis.order.significance import LEVEL, p_values
from tkus.analysis.order.votes import Ballot
from tkus.core.database import Database

_OCCURRENCES_PER_BATCH = 1_000_000


class Confirmed(NamedTuple):
    """A pair of items, by their places in the database's labels."""

    first: int
    then: int
    forward: int
    backward: int
    expected: float
    p_value: float


class Outcome(NamedTuple):
    confirmed: list[Confirmed]
    tested: int
    seasonal: int
    """The pairs whose order is more than chance, but which the calendar explains."""
    noticeable: int | None
    """About how many sequences must follow an order for the test to see it."""


def confirm_pairs(database: Database, reach: Integers) -> Outcome:
    """`reach` gives, for each itemset, the last one within the wait."""
    occurrences = Occurrences.of(database)
    holders = occurrences.holders()
    tally, item_squares = screen(database, occurrences, holders, reach)
    if not len(tally.first):
        return Outcome([], 0, 0, None)
    shares, least_share = significance.shares_of_level(tally, item_squares)
    if not (tested := int(np.count_nonzero(shares))):
        return Outcome([], 0, 0, None)
    usual = float(np.median(tally.squares[shares > 0]))
    noticeable = significance.noticeable_effect(usual, least_share)

    likely = significance.might_pass(tally, shares)
    tally, shares = tally.only(likely), shares[likely]
    first = np.where(tally.total > 0, tally.first, tally.second).astype(np.int64)
    then = tally.first + tally.second - first
    seasons = Seasons(database, occurrences) if len(first) and has_calendar(database) else None
    ballot = partial(Ballot, occurrences, holders, reach)
    confirmed: list[Confirmed] = []
    seasonal = 0
    for batch in _batches(occurrences, holders, first, then):
        votes = ballot(first[batch], then[batch]).against_chance()
        adjusted = p_values(votes, len(batch)) / shares[batch]
        forward = np.bincount(votes.pair, votes.forward)
        voters = np.bincount(votes.pair, votes.size > 0)
        kept = (adjusted <= LEVEL) & (2 * forward > voters)
        batch, adjusted, forward, voters = batch[kept], adjusted[kept], forward[kept], voters[kept]
        expected = voters / 2
        if seasons and len(batch):
            votes = ballot(first[batch], then[batch]).against_calendar(seasons)
            adjusted = np.maximum(adjusted, p_values(votes, len(batch)) / shares[batch])
            expected = voters * np.bincount(votes.pair, votes.chance) / np.bincount(votes.pair)
        passed = adjusted <= LEVEL
        seasonal += int(np.count_nonzero(~passed))
        counts = forward.astype(int), (voters - forward).astype(int)
        columns = first[batch], then[batch], *counts, expected, adjusted
        confirmed += map(Confirmed, *(column[passed].tolist() for column in columns))
    return Outcome(confirmed, tested, seasonal, noticeable)


def _batches(
    occurrences: Occurrences, holders: Holders, first: Integers, then: Integers
) -> Iterator[Integers]:
    """The pairs' indices, in groups whose occurrences fit in memory."""
    supports = holders.supports
    repeats = np.diff(occurrences.starts) / np.maximum(supports, 1)
    sizes = np.minimum(supports[first], supports[then]) * (repeats[first] + repeats[then])
    groups = (sizes.cumsum() // _OCCURRENCES_PER_BATCH).astype(np.int64)
    for start, stop in pairwise([*run_starts(groups), len(groups)]):
        yield np.arange(start, stop)
