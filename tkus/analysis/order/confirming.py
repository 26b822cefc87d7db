"""The test itself: screen all pairs, then hold the likely ones against each explanation."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Holders, Integers, Occurrences, run_starts
from tkus.analysis.order.screening import Tally, screen
from tkus.analysis.order.seasons import Seasons, has_calendar
from tkus.analysis.order.stages import ComesFirst, Stages
from tkus.analysis.order.votes import LEVEL, Ballot, Votes, p_values
from tkus.core.database import Database

_OCCURRENCES_PER_BATCH = 1_000_000
_LEAST_UNEXPLAINED = 0.1 / 4
"""A tenth of the votes, which weigh a quarter as much against a lean as against chance."""


class Confirmed(NamedTuple):
    """A pair of items, by their places in the database's labels."""

    first: int
    then: int
    forward: int
    backward: int
    expected: float
    p_value: float


class Confirmation(NamedTuple):
    confirmed: list[Confirmed]
    comes_first: list[ComesFirst]
    tested: int = 0
    by_calendar: int = 0
    """The pairs whose order is more than chance, but which the calendar explains."""
    by_stage: int = 0
    """The pairs that beat the calendar too, but not the items' leans toward stages."""
    noticeable: int | None = None


def confirm_pairs(database: Database, reach: Integers) -> Confirmation:
    """`reach` gives, for each itemset, the last one within the wait."""
    occurrences = Occurrences.of(database)
    holders = occurrences.holders()
    stages = Stages(database, occurrences, holders)
    tally, item_squares = screen(database, occurrences, holders, reach)
    if not len(tally.first):
        return Confirmation([], stages.comes_first())
    shares, least_share = _shares_of_level(tally, item_squares)
    if not (tested := int(np.count_nonzero(shares))):
        return Confirmation([], stages.comes_first())
    noticeable = _noticeable_effect(float(np.median(tally.squares[shares > 0])), least_share)

    # A quick, generous test: n equal votes that agree have p = 2 ** -(total ** 2 / squares).
    likely = (shares > 0) & (0.5 ** (tally.total**2 / tally.squares + 1) <= LEVEL * shares)
    tally, shares = tally.only(likely), shares[likely]
    first = np.where(tally.total > 0, tally.first, tally.second).astype(np.int64)
    then = tally.first + tally.second - first
    seasons = Seasons(database, occurrences) if len(first) and has_calendar(database) else None
    ballot = partial(Ballot, occurrences, holders, reach)

    # A pair's p-value is the largest that any explanation gives it. First chance and the calendar.
    adjusted, forward, voters, expected = np.zeros((4, len(first)))
    by_calendar = 0
    for pairs in _batches(occurrences, holders, first, then):
        votes = ballot(first[pairs], then[pairs]).against_chance()
        adjusted[pairs] = p_values(votes, len(pairs)) / shares[pairs]
        forward[pairs] = np.bincount(votes.pair, votes.forward)
        voters[pairs] = np.bincount(votes.pair, votes.size > 0)
        expected[pairs] = voters[pairs] / 2
        adjusted[pairs[forward[pairs] <= expected[pairs]]] = 1
        pairs = pairs[adjusted[pairs] <= LEVEL]
        if seasons and len(pairs):
            votes = ballot(first[pairs], then[pairs]).against(seasons.popularity)
            chance = np.bincount(votes.pair, votes.chance) / np.bincount(votes.pair)
            expected[pairs] = voters[pairs] * chance
            p_value = p_values(votes, len(pairs)) / shares[pairs]
            adjusted[pairs] = np.maximum(adjusted[pairs], p_value)
            by_calendar += int(np.sum(p_value > LEVEL))

    def season_and_lean(items: Integers, itemsets: Integers) -> Floats:
        lean = stages.lean(items, itemsets)
        return lean * seasons.popularity(items, itemsets) if seasons else lean

    # Then the stage: a pair must beat its items' leans, or its second must come right after.
    left = np.flatnonzero((adjusted <= LEVEL) & ~stages.is_route(first, then))
    by_lean, at_stage, in_sequence = np.ones((3, len(first)))
    for batch in _batches(occurrences, holders, first[left], then[left]):
        pairs = left[batch]
        votes = ballot(first[pairs], then[pairs]).against(season_and_lean)
        step = stages.next_step(first[pairs], then[pairs], forward[pairs] > 0.95 * voters[pairs])
        # If two items go together and one is bought just once, the other can only come after it.
        go_together = step.same > np.maximum(step.next, forward[pairs] / 4)
        # Where all sequences are alike, even the leans' small errors are unanimous.
        unexplained = np.bincount(votes.pair, votes.size * (votes.forward - votes.chance))
        is_slight = unexplained < _LEAST_UNEXPLAINED * np.abs(tally.total[pairs])
        p_value = np.where(go_together | is_slight, 1, p_values(votes, len(pairs)))
        by_lean[pairs] = p_value / shares[pairs]
        at_stage[pairs], in_sequence[pairs] = step.p_at_stage / shares[pairs], step.p_in_sequence
    comes_next = np.maximum(at_stage, in_sequence * np.sum(at_stage <= LEVEL))
    adjusted[left] = np.maximum(adjusted, np.minimum(by_lean, comes_next))[left]
    by_stage = int(np.sum(adjusted[left] > LEVEL))

    columns = first, then, forward.astype(int), (voters - forward).astype(int), expected, adjusted
    confirmed = list(map(Confirmed, *(column[adjusted <= LEVEL].tolist() for column in columns)))
    return Confirmation(confirmed, stages.comes_first(), tested, by_calendar, by_stage, noticeable)


def _shares_of_level(tally: Tally, item_squares: Floats) -> tuple[Floats, float]:
    """Each pair's share of `LEVEL`, and the least share of a pair with enough voters.

    This is a weighted Bonferroni correction. It is valid because nothing here looks at which way
    the votes went. Half is spread evenly over the pairs that have enough voters to pass with such
    a share (Tarone's rule). The other half goes by 1 / rank to the pairs that meet most often for
    how common their items are. A pair that could not pass even if all agreed gets 0.
    """
    at_least = np.bincount(tally.voters)[::-1].cumsum()[::-1]
    could_pass = 0.5 ** (np.arange(len(at_least)) - 1.0) * at_least <= LEVEL / 2
    enough = int(could_pass.argmax()) if could_pass.any() else len(at_least) - 1
    even = 0.5 / at_least[enough]

    seen = tally.squares
    expected = item_squares[tally.first] * item_squares[tally.second] / item_squares.sum()
    surprise = np.sign(seen - expected) * (seen * np.log(seen / expected) - seen + expected)
    by_rank = np.empty(len(seen))
    by_rank[np.argsort(-surprise, kind="stable")] = 1 / np.arange(1, len(seen) + 1)
    shares = even * (tally.voters >= enough) + 0.5 * by_rank / by_rank.sum()
    return np.where(0.5 ** (tally.voters - 1.0) <= LEVEL * shares, shares, 0), even


def _noticeable_effect(usual_squares: float, share: float) -> int:
    """How many sequences must add a full vote for a pair to pass, on top of evenly split ones."""
    noise = round(usual_squares / 2)
    extra = np.arange(1, 200 + 20 * int(np.sqrt(noise)), 1 + int(np.sqrt(noise)) // 10)
    pair = np.repeat(np.arange(len(extra)), extra + 2 * noise)
    forward = np.arange(len(pair)) - pair.searchsorted(pair) >= noise
    votes = Votes(pair, np.ones(len(pair)), forward, np.full(len(pair), 0.5))
    return int(extra[np.argmax(p_values(votes, len(extra)) <= LEVEL * share)])


def _batches(
    occurrences: Occurrences, holders: Holders, first: Integers, then: Integers
) -> Iterator[Integers]:
    """The pairs' indices, in groups whose occurrences fit in memory."""
    supports = holders.supports
    repeats = np.diff(occurrences.starts) / np.maximum(supports, 1)
    sizes = np.minimum(supports[first], supports[then]) * (repeats[first] + repeats[then])
    sizes += np.diff(occurrences.starts)[first] / 4
    groups = (sizes.cumsum() // _OCCURRENCES_PER_BATCH).astype(np.int64)
    for start, stop in pairwise([*run_starts(groups), len(groups)]):
        yield np.arange(start, stop)
