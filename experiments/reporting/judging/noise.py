"""Tells a difference between two points from the noise of measuring them."""

import math
import statistics
from collections.abc import Sequence
from enum import Enum
from functools import cache
from typing import NamedTuple

from ...records.schema import Run
from ..pairing import Obstacle, comparable
from ..points import CPU, MEMORY, PEAK, TIME, Point, is_count, value_of

_ENOUGH_REPEATS = 5
_MARGIN, _MARGIN_FOR_FEW = 1.1, 1.25
_SMALLEST_DIFFERENCE = {TIME: 0.005, CPU: 0.02, MEMORY: 5, PEAK: 5}
_LEVEL, _CONFIDENCE = 0.01, 0.95


class Estimate(NamedTuple):
    """A value, with its 95% confidence interval where the data can give one."""

    value: float
    low: float | None = None
    high: float | None = None


class Standing(Enum):
    LESS = "less"
    SAME = "same"
    MORE = "more"


class Contrast(NamedTuple):
    """How one point's cost compares with another's."""

    standing: Standing
    p_value: float = 0
    """The chance of so clear a difference between two equal miners."""


def compare(point: Point, other: Point, measure: str) -> Contrast | Obstacle:
    """Test the runs that can be compared. One that hit a limit cost at least that limit."""
    if point.flaw or other.flaw or not (point.ok or other.ok):
        return Obstacle.NO_RESULT
    if measure == MEMORY and "out_of_memory" in (point.status, other.status):
        measure = PEAK  # The limit is on that.
    if not (_costs(point, measure) and _costs(other, measure)):
        return Obstacle.NO_RESULT
    if isinstance(pair := comparable([point, other], measure), Obstacle):
        return pair
    if not is_count(measure) and not is_replicated(*pair):
        return Obstacle.ONE_RUN
    ours, theirs = (_costs(side, measure) for side in pair)
    for standing, winner, lower, higher in (
        (Standing.LESS, point, ours, theirs),
        (Standing.MORE, other, theirs, ours),
    ):
        if _is_lower(lower, higher, measure):
            p_value = _p_value(lower, higher, measure)
            return Contrast(standing, p_value) if winner.ok else Obstacle.NO_RESULT
    return Contrast(Standing.SAME) if point.ok and other.ok else Obstacle.NO_RESULT


def is_beyond_chance(contrasts: Sequence[Contrast], standing: Standing) -> bool:
    """Simes's test: whether the cases with this standing are more than the luckiest of many."""
    p_values = sorted(f.p_value if f.standing == standing else 1 for f in contrasts)
    return any(p <= _LEVEL * rank / len(p_values) for rank, p in enumerate(p_values, 1))


def lowest(points: Sequence[Point], measure: str) -> list[Point]:
    """The point with the lowest cost, and those too near it to lose.

    None stands out if all are that near, if they cannot all be compared, or on a single run.
    """
    measured = [point for point in points if point.values(measure)]
    if len(measured) < 2 or isinstance(alike := comparable(measured, measure), Obstacle):
        return []
    if not is_count(measure) and not is_replicated(*alike):
        return []
    costs = [point.values(measure) for point in alike]
    best = min(costs, key=statistics.median)
    near = [p for p, own in zip(measured, costs, strict=True) if not _is_lower(best, own, measure)]
    return near if len(near) < len(measured) else []


def is_replicated(*points: Point) -> bool:
    """A run that hit a limit need not be repeated: it gives a bound, and not a measurement."""
    return all(len(point.runs) > 1 for point in points if point.ok)


def _costs(point: Point, measure: str) -> list[float]:
    def cost(run: Run) -> float | None:
        if run.measured.status == "ok":
            return value_of(run, measure)
        limits = {(TIME, "timeout"): run.timeout, (PEAK, "out_of_memory"): run.memory_limit_mb}
        return limits.get((measure, run.measured.status))

    costs = [value for value in map(cost, point.runs) if value is not None]
    return costs if len(costs) == len(point.runs) else []


def _is_lower(lower: list[float], higher: list[float], measure: str) -> bool:
    return _are_apart(lower, higher, measure) and _p_value(lower, higher, measure) <= _LEVEL


def _are_apart(lower: list[float], higher: list[float], measure: str) -> bool:
    """Whether the gap is wide enough to matter, and the repeats do not bridge it."""
    if is_count(measure):
        return max(lower) < min(higher)
    low, high = statistics.median(lower), statistics.median(higher)
    if high - low < _SMALLEST_DIFFERENCE[measure]:
        return False
    if min(len(lower), len(higher)) < _ENOUGH_REPEATS:
        return _MARGIN_FOR_FEW * max(lower) < min(higher)
    return _MARGIN * low < high and _rank_test(lower, higher) <= _LEVEL / 2


def _p_value(lower: list[float], higher: list[float], measure: str) -> float:
    if is_count(measure):
        return 0
    # Noise grows with the cost, which logarithms undo. The shift keeps a cost of 0 finite.
    shift = _SMALLEST_DIFFERENCE[measure]
    logs = ([math.log(cost + shift) for cost in costs] for costs in (lower, higher))
    return min(_rank_test(lower, higher), _t_test(*logs))


def geometric_mean(ratios: Sequence[float]) -> Estimate:
    """With Student's interval on the logarithms, which needs two ratios or more."""
    logs = [math.log(ratio) for ratio in ratios]
    mean = statistics.fmean(logs)
    if len(logs) == 1:
        return Estimate(ratios[0])
    margin = t_critical(len(logs) - 1) * statistics.stdev(logs) / math.sqrt(len(logs))
    return Estimate(math.exp(mean), math.exp(mean - margin), math.exp(mean + margin))


def _rank_test(lower: Sequence[float], higher: Sequence[float]) -> float:
    """Mann and Whitney's one-sided p-value, in its normal form. One stray run hardly moves it."""
    pairs = len(lower) * len(higher)
    wins = sum((one < other) + (one == other) / 2 for one in lower for other in higher)
    deviation = math.sqrt(pairs * (len(lower) + len(higher) + 1) / 12)
    return statistics.NormalDist().cdf((pairs / 2 - wins) / deviation)


def _t_test(lower: Sequence[float], higher: Sequence[float]) -> float:
    """Student's one-sided p-value. Unlike ranks, it counts how far apart the two samples lie."""
    freedom = len(lower) + len(higher) - 2
    squares = sum(len(sample) * statistics.pvariance(sample) for sample in (lower, higher))
    error = math.sqrt(squares / freedom * (1 / len(lower) + 1 / len(higher)))
    gap = statistics.fmean(higher) - statistics.fmean(lower)
    return t_tail(gap / error, freedom) if error else float(gap <= 0)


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
        is_short = t_tail(middle, freedom) > (1 - _CONFIDENCE) / 2
        low, high = (middle, high) if is_short else (low, middle)
    return high
