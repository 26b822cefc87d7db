"""Each sequence's vote on some pairs of items, and how unlikely those votes are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tkus.analysis.occurrences import Floats, Integers, Occurrences, look_up, ranges, running_total
from tkus.analysis.order.screening import NEXT_WEIGHT

LEVEL = 0.05
"""The chance of any false alarm, which all the pairs of a log share."""
_BISECTIONS, _LOG_TILTS = 16, (-7.0, 9.0)
_ROUNDING = 1e-9
# Smoothing flattens the seasons a little, which thousands of votes would reveal as an effect.
_MARGIN = 1.2


class Votes(NamedTuple):
    """An element for each pair and each sequence that holds both its items within the wait."""

    pair: Integers
    size: Floats
    """From 0, for a sequence that is evenly split, to 1."""
    forward: np.ndarray
    """Whether the vote is for the pair's order."""
    chance: Floats
    """The probability of that, if the order is no habit."""


class Ballot:
    """The sequences that hold both items of each pair, ready to be counted in two ways."""

    def __init__(
        self, sales: Occurrences, reach: Integers, first: Integers, then: Integers
    ) -> None:
        # Go through the sequences that hold the rarer item, and look the other item up in each.
        is_rarer = sales.supports[first] <= sales.supports[then]
        rare, common = np.where(is_rarer, first, then), np.where(is_rarer, then, first)
        own, pair = ranges(sales.item_runs[rare], sales.item_runs[rare + 1])
        wanted = sales.run_keys[own] + (common - rare)[pair] * len(reach)
        other, both = look_up(sales.run_keys, wanted)
        own, other, pair = own[both], other[both], pair[both]
        # Each such pair and sequence is a voter. a is the first item in it, and b the other.
        runs = np.where(is_rarer[pair], own, other), np.where(is_rarer[pair], other, own)
        (a, a_voter), (b, b_voter) = (ranges(sales.runs[run], sales.runs[run + 1]) for run in runs)
        self._first, self._then, self._pair = first, then, pair
        self._a_voter, self._b_voter = a_voter, b_voter
        self._a_itemsets, self._b_itemsets = here, there = sales.itemsets[a], sales.itemsets[b]
        self._divisor = NEXT_WEIGHT * np.bincount(a_voter) * np.bincount(b_voter)
        # For each occurrence of the first item, the ranges of the other's around it.
        keys, base = pair[b_voter] * len(reach) + there, pair[a_voter] * len(reach)
        back = reach.searchsorted(here)
        edges = back, np.maximum(here - 1, back), here
        self._before = [keys.searchsorted(base + edge) for edge in edges]
        edges = here, np.minimum(here + 1, reach[here]), reach[here]
        self._after = [keys.searchsorted(base + edge, "right") for edge in edges]

    def against_chance(self) -> Votes:
        """The votes, where either order is as likely as the other."""
        ahead, behind = self._count(np.ones(len(self._a_voter)), np.ones(len(self._b_voter)))
        return self._votes(ahead, ahead, behind, behind)

    def against(self, popularity: Callable[[Integers, Integers], Floats]) -> Votes:
        """The votes, where the order of two itemsets follows from each item's `popularity` at each.

        Let q be the first item's part of the two items' popularity. It comes first at the times s
        and t with odds of q(s) (1 - q(t)) to (1 - q(s)) q(t). Each order that was seen is weighted
        by the odds of the other, so a sequence's vote is 0 on average whatever the calendar.
        """
        pairs = self._pair[np.append(self._a_voter, self._b_voter)]
        itemsets = np.append(self._a_itemsets, self._b_itemsets)
        items = np.append(self._first[pairs], self._then[pairs])
        first, then = np.split(popularity(items, np.tile(itemsets, 2)) ** _MARGIN, 2)
        at_a, at_b = np.split(first / (first + then), [len(self._a_voter)])
        ahead, behind = self._count(1 - at_a, at_b)
        likely_ahead, likely_behind = self._count(at_a, 1 - at_b)
        return self._votes(ahead, likely_ahead, behind, likely_behind)

    def _count(self, a_weights: Floats, b_weights: Floats) -> tuple[Floats, Floats]:
        """For each voter, its weighted pairs of itemsets in the pair's order, and against it."""
        totals = running_total(b_weights)
        oldest, previous, before = (totals[edge] for edge in self._before)
        after, following, newest = (totals[edge] for edge in self._after)
        ahead = newest - after + (NEXT_WEIGHT - 1) * (following - after)
        behind = before - oldest + (NEXT_WEIGHT - 1) * (before - previous)
        return (
            np.bincount(self._a_voter, a_weights * ahead) / self._divisor,
            np.bincount(self._a_voter, a_weights * behind) / self._divisor,
        )

    def _votes(
        self, ahead: Floats, likely_ahead: Floats, behind: Floats, likely_behind: Floats
    ) -> Votes:
        """A vote as a biased coin: it adds size * (1 - chance), or takes away size * chance."""
        whole = ahead + likely_ahead + behind + likely_behind
        voting = whole > 0
        chance = np.clip((likely_ahead + behind)[voting] / whole[voting], _ROUNDING, 1 - _ROUNDING)
        net = (ahead - behind)[voting]
        size = np.where(net > 0, net / (1 - chance), -net / chance)
        return Votes(self._pair[voting], size, net > 0, chance)


def p_values(votes: Votes, pairs: int) -> Floats:
    """For each pair, twice the chance of votes at least so much in its favour.

    The chance is Chernoff's bound times Bahadur and Rao's factor. That is exact where all the
    votes agree, and otherwise close, even far out in the tail where a normal curve is not.
    """

    def by_pair(values: np.ndarray) -> np.ndarray:
        return np.bincount(votes.pair, values, pairs)

    scale = np.sqrt(by_pair(votes.size**2) / np.maximum(by_pair(votes.size > 0), 1))
    size = votes.size / np.where(scale > 0, scale, 1)[votes.pair]
    against = by_pair(size * ~votes.forward)
    # Tilt the coins until the votes against are, on average, as few as were seen.
    low, high = (np.full(pairs, end) for end in _LOG_TILTS)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        tilt = np.exp(middle)
        tails = (1 - votes.chance) * np.exp(-tilt[votes.pair] * size)
        tilted = tails / (votes.chance + tails)
        too_little = by_pair(size * tilted) > against
        low, high = np.where(too_little, middle, low), np.where(too_little, high, middle)
    bound = np.exp(np.minimum(by_pair(np.log(votes.chance + tails)) + tilt * against, 0))
    spreads = size**2 * tilted * (1 - tilted)
    variance = by_pair(spreads)
    with np.errstate(all="ignore"):  # Where all agree there is no variance, and the factor is 1.
        step = by_pair(size * spreads) / variance
        factor = step / (-np.expm1(-tilt * step) * np.sqrt(2 * np.pi * variance))
    return np.minimum(2 * bound * np.fmin(factor, 1), 1)
