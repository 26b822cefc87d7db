"""Tells a difference between two points from the noise of measuring them."""

import math
import statistics
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from ...records.schema import Run
from ..pairing import Obstacle, comparable
from ..points import CPU, MEMORY, PEAK, TIME, Point, is_count, value_of
from .inference import any_is_real, rank_test, t_test

_ENOUGH_REPEATS = 5
_MARGIN, _MARGIN_FOR_FEW = 1.1, 1.25
_SMALLEST_DIFFERENCE = {TIME: 0.005, CPU: 0.02, MEMORY: 5, PEAK: 5}
_LEVEL = 0.01


class Outcome(Enum):
    LESS = "less"
    SAME = "same"
    MORE = "more"


class Finding(NamedTuple):
    """How one point's cost compares with another's."""

    outcome: Outcome
    p_value: float = 0
    """The chance of so clear a difference between two equal miners."""


def compare(point: Point, other: Point, measure: str) -> Finding | Obstacle:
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
    for outcome, winner, lower, higher in (
        (Outcome.LESS, point, ours, theirs),
        (Outcome.MORE, other, theirs, ours),
    ):
        if _are_apart(lower, higher, measure) and (p := _p_value(lower, higher, measure)) <= _LEVEL:
            return Finding(outcome, p) if winner.ok else Obstacle.NO_RESULT
    return Finding(Outcome.SAME) if point.ok and other.ok else Obstacle.NO_RESULT


def is_beyond_chance(findings: Sequence[Finding], outcome: Outcome) -> bool:
    """Whether the cases with this outcome are more than so many comparisons give by luck."""
    return any_is_real([f.p_value if f.outcome == outcome else 1 for f in findings], _LEVEL)


def lowest(points: Sequence[Point], measure: str) -> list[Point]:
    """The point with the lowest cost, and those too near it to lose.

    None stands out if all are that near, or if they cannot all be compared.
    """
    measured = [point for point in points if point.values(measure)]
    if len(measured) < 2 or isinstance(alike := comparable(measured, measure), Obstacle):
        return []
    costs = [point.values(measure) for point in alike]
    best = min(costs, key=statistics.median)
    near = [p for p, own in zip(measured, costs, strict=True) if not _are_apart(best, own, measure)]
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


def _are_apart(lower: list[float], higher: list[float], measure: str) -> bool:
    """Whether the gap is wide enough to matter, and the repeats do not bridge it."""
    if is_count(measure):  # A count varies only with threads.
        return max(lower) < min(higher)
    low, high = statistics.median(lower), statistics.median(higher)
    if high - low < _SMALLEST_DIFFERENCE[measure]:
        return False
    if min(len(lower), len(higher)) < _ENOUGH_REPEATS:
        return _MARGIN_FOR_FEW * max(lower) < min(higher)
    return _MARGIN * low < high and rank_test(lower, higher) <= _LEVEL / 2


def _p_value(lower: list[float], higher: list[float], measure: str) -> float:
    if is_count(measure):
        return 0
    # Noise grows with the cost, which logarithms undo. The shift keeps a cost of 0 finite.
    shift = _SMALLEST_DIFFERENCE[measure]
    logs = ([math.log(cost + shift) for cost in costs] for costs in (lower, higher))
    return min(rank_test(lower, higher), t_test(*logs))
