"""How unlikely a pair's votes are, and how unlikely they must be among so many pairs."""

import numpy as np

from tkus.analysis.occurrences import Floats
from tkus.analysis.order.screening import Tally
from tkus.analysis.order.votes import Votes

LEVEL = 0.05
"""The chance of any false alarm, which all the pairs of a log share."""
_BISECTIONS, _LOG_TILTS = 16, (-7.0, 9.0)


def shares_of_level(tally: Tally, item_squares: Floats) -> tuple[Floats, float]:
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


def might_pass(tally: Tally, shares: Floats) -> np.ndarray:
    """A quick, generous test: n equal votes that agree have p = 2 ** -(total ** 2 / squares)."""
    return (shares > 0) & (0.5 ** (tally.total**2 / tally.squares + 1) <= LEVEL * shares)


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


def noticeable_effect(usual_squares: float, share: float) -> int:
    """How many sequences must add a full vote for a pair to pass, on top of evenly split ones."""
    noise = round(usual_squares / 2)
    extra = np.arange(1, 200 + 20 * int(np.sqrt(noise)), 1 + int(np.sqrt(noise)) // 10)
    pair = np.repeat(np.arange(len(extra)), extra + 2 * noise)
    forward = np.arange(len(pair)) - pair.searchsorted(pair) >= noise
    votes = Votes(pair, np.ones(len(pair)), forward, np.full(len(pair), 0.5))
    return int(extra[np.argmax(p_values(votes, len(extra)) <= LEVEL * share)])
