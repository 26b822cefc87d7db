"""The statistical tests behind the verdicts. They take plain numbers, and know nothing of runs."""

import math
import statistics
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A value, with its 95% confidence interval where the data can give one."""

    value: float
    low: float | None = None
    high: float | None = None


def geometric_mean(ratios: Sequence[float]) -> Estimate:
    """With Student's interval on the logarithms, which needs two ratios or more."""
    logs = [math.log(ratio) for ratio in ratios]
    mean = statistics.fmean(logs)
    if len(logs) == 1:
        return Estimate(ratios[0])
    margin = t_critical(len(logs) - 1) * statistics.stdev(logs) / math.sqrt(len(logs))
    return Estimate(math.exp(mean), math.exp(mean - margin), math.exp(mean + margin))


def rank_test(lower: Sequence[float], higher: Sequence[float]) -> float:
    """Mann and Whitney's one-sided p-value, in its normal form. One stray run hardly moves it."""
    pairs = len(lower) * len(higher)
    wins = sum((one < other) + (one == other) / 2 for one in lower for other in higher)
    deviation = math.sqrt(pairs * (len(lower) + len(higher) + 1) / 12)
    return statistics.NormalDist().cdf((pairs / 2 - wins) / deviation)


def t_test(lower: Sequence[float], higher: Sequence[float]) -> float:
    """Student's one-sided p-value. Unlike ranks, it counts how far apart the two samples lie."""
    freedom = len(lower) + len(higher) - 2
    squares = sum(len(sample) * statistics.pvariance(sample) for sample in (lower, higher))
    error = math.sqrt(squares / freedom * (1 / len(lower) + 1 / len(higher)))
    gap = statistics.fmean(higher) - statistics.fmean(lower)
    return t_tail(gap / error, freedom) if error else float(gap <= 0)


def any_is_real(p_values: Sequence[float], level: float) -> bool:
    """Simes's test: whether some of these results are too strong to be the luckiest of many."""
    return any(p <= level * rank / len(p_values) for rank, p in enumerate(sorted(p_values), 1))


def t_tail(t: float, freedom: int) -> float:
    """The chance that Student's t exceeds `t`, from the finite series of its distribution."""
    angle = math.atan(t / math.sqrt(freedom))
    is_odd = freedom % 2
    total, term = 0.0, math.cos(angle) if is_odd else 1.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    within = math.sin(angle) * total
    return (1 - ((angle + within) * 2 / math.pi if is_odd else within)) / 2


@cache
def t_critical(freedom: int) -> float:
    """How many standard errors a 95% interval reaches to either side."""
    low, high = 0.0, 100.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        is_short = t_tail(middle, freedom) > (1 - CONFIDENCE) / 2
        low, high = (middle, high) if is_short else (low, middle)
    return high
