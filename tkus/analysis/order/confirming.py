"""The test itself: screen all pairs, then hold the likely ones against each explanation."""

from dataclasses import dataclass

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, run_starts
from tkus.analysis.order.screening import Tally, screen
from tkus.analysis.order.seasons import Seasons
from tkus.analysis.order.stages import Stages
from tkus.analysis.order.votes import LEVEL, Ballot, Votes, p_values
from tkus.analysis.times import has_calendar

_OCCURRENCES_PER_BATCH = 1_000_000
_LEAST_UNEXPLAINED = 0.1 / 4
"""A tenth of the votes, which weigh a quarter as much against a lean as against chance."""


@dataclass
class Tested:
    tested: int = 0
    explained_by_calendar: int = 0
    """The pairs whose order is more than chance, but which the calendar explains."""
    explained_by_stage: int = 0
    """The pairs that beat the calendar too, but not the items' leans toward stages."""
    noticeable: int | None = None
    """About how many sequences must follow an order of two items that seldom meet otherwise."""


def confirm_pairs(
    occurrences: Occurrences, stages: Stages, reach: Integers
) -> tuple[list[tuple], Tested]:
    """Rows of `first, then, forward, backward, expected, p_value`, with items by their numbers.

    `reach` gives, for each itemset, the last one within the wait.
    """
    database, counts = occurrences.database, Tested()
    tally, item_squares = screen(occurrences, reach)
    if not len(tally.first):
        return [], counts
    shares, least_share = _shares_of_level(tally, item_squares)
    if not shares.any():
        return [], counts
    counts.tested = int(np.count_nonzero(shares))
    counts.noticeable = _noticeable_effect(float(np.median(tally.squares[shares > 0])), least_share)

    # A quick, generous test: n equal votes that agree have p = 2 ** -(total ** 2 / squares).
    likely = (shares > 0) & (0.5 ** (tally.total**2 / tally.squares + 1) <= LEVEL * shares)
    tally, shares = tally.only(likely), shares[likely]
    first = np.where(tally.total > 0, tally.first, tally.second).astype(np.int64)
    then = tally.first + tally.second - first
    seasons = Seasons(occurrences) if len(first) and has_calendar(database) else None

    def ballot(pairs: Integers) -> Ballot:
        return Ballot(occurrences, reach, first[pairs], then[pairs])

    # A pair's p-value is the largest that any explanation gives it. First chance and the calendar.
    adjusted, forward, voters, expected = np.zeros((4, len(first)))
    for pairs in _batches(occurrences, first, then):
        votes = ballot(pairs).against_chance()
        adjusted[pairs] = p_values(votes, len(pairs)) / shares[pairs]
        forward[pairs] = np.bincount(votes.pair, votes.forward)
        voters[pairs] = np.bincount(votes.pair, votes.size > 0)
        expected[pairs] = voters[pairs] / 2
        adjusted[pairs[forward[pairs] <= expected[pairs]]] = 1
        pairs = pairs[adjusted[pairs] <= LEVEL]
        if seasons and len(pairs):
            votes = ballot(pairs).against(seasons.popularity)
            chance = np.bincount(votes.pair, votes.chance) / np.bincount(votes.pair)
            expected[pairs] = voters[pairs] * chance
            p_value = p_values(votes, len(pairs)) / shares[pairs]
            adjusted[pairs] = np.maximum(adjusted[pairs], p_value)
            counts.explained_by_calendar += int(np.sum(p_value > LEVEL))

    def season_and_lean(items: Integers, itemsets: Integers) -> Floats:
        lean = stages.lean(items, itemsets)
        return lean * seasons.popularity(items, itemsets) if seasons else lean

    # Then the stage: a pair must beat its items' leans, or its second must come right after.
    left = np.flatnonzero((adjusted <= LEVEL) & ~stages.is_route(first, then))
    by_lean, at_stage, in_sequence = np.ones((3, len(first)))
    for batch in _batches(occurrences, first[left], then[left]):
        pairs = left[batch]
        votes = ballot(pairs).against(season_and_lean)
        is_unanimous = forward[pairs] > 0.95 * voters[pairs]
        same, following, p_stage, p_own = stages.next_step(first[pairs], then[pairs], is_unanimous)
        # If two items go together and one is bought just once, the other can only come after it.
        go_together = same > np.maximum(following, forward[pairs] / 4)
        # Where all sequences are alike, even the leans' small errors are unanimous.
        unexplained = np.bincount(votes.pair, votes.size * (votes.forward - votes.chance))
        is_slight = unexplained < _LEAST_UNEXPLAINED * np.abs(tally.total[pairs])
        p_value = np.where(go_together | is_slight, 1, p_values(votes, len(pairs)))
        by_lean[pairs] = p_value / shares[pairs]
        at_stage[pairs], in_sequence[pairs] = p_stage / shares[pairs], p_own
    comes_next = np.maximum(at_stage, in_sequence * np.sum(at_stage <= LEVEL))
    adjusted[left] = np.maximum(adjusted, np.minimum(by_lean, comes_next))[left]
    counts.explained_by_stage = int(np.sum(adjusted[left] > LEVEL))

    columns = first, then, forward.astype(int), (voters - forward).astype(int), expected, adjusted
    return list(zip(*(each[adjusted <= LEVEL].tolist() for each in columns), strict=True)), counts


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


def _batches(occurrences: Occurrences, first: Integers, then: Integers) -> list[Integers]:
    """The pairs' indices, in groups whose occurrences fit in memory."""
    supports = occurrences.supports
    repeats = np.diff(occurrences.starts) / np.maximum(supports, 1)
    sizes = np.minimum(supports[first], supports[then]) * (repeats[first] + repeats[then])
    sizes += np.diff(occurrences.starts)[first] / 4
    groups = (sizes.cumsum() // _OCCURRENCES_PER_BATCH).astype(np.int64)
    return np.split(np.arange(len(groups)), run_starts(groups))[1:]
