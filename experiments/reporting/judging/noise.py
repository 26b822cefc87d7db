"""Tells a difference between two points from the noise of measuring them."""

import math
import statistics
from enum import Enum

from experiments.records.schema import Run
from experiments.reporting.points import CANDIDATES, MEMORY, PEAK, TIME, Point

ENOUGH_REPEATS = 5
_MARGIN, _MARGIN_FOR_FEW = 1.1, 1.25
_SMALLEST_DIFFERENCE = {TIME: 0.005, MEMORY: 5, PEAK: 5}
_Z_AT_1_PERCENT = 2.576


class Outcome(Enum):
    LESS = "less"
    SAME = "same"
    MORE = "more"


def compare(point: Point, other: Point, measure: str) -> Outcome | None:
    """None if the runs do not show it. A run that hit a limit cost at least that limit."""
    if point.flaw or other.flaw:
        return None
    if measure == MEMORY and "out_of_memory" in (point.status, other.status):
        measure = PEAK  # The limit is on that.
    ours, theirs = _costs(point, measure), _costs(other, measure)
    if not ours or not theirs:
        return None
    if _is_less(ours, theirs, measure):
        return Outcome.LESS if point.ok else None
    if _is_less(theirs, ours, measure):
        return Outcome.MORE if other.ok else None
    return Outcome.SAME if point.ok and other.ok else None


def stands_apart(point: Point, measure: str, value: float) -> bool:
    """Whether a finished point differs from a value by more than noise."""
    costs = _costs(point, measure)
    expected = [value] * len(costs)
    return _is_less(costs, expected, measure) or _is_less(expected, costs, measure)


def is_replicated(*points: Point) -> bool:
    """A run that hit a limit need not be repeated: it gives a bound, and not a measurement."""
    return all(len(point.runs) > 1 for point in points if point.ok)


def _costs(point: Point, measure: str) -> list[float]:
    def cost(run: Run) -> float | None:
        if run.measured.status == "ok":
            return getattr(run.measured, measure)
        limits = {(TIME, "timeout"): run.timeout, (PEAK, "out_of_memory"): run.memory_limit_mb}
        return limits.get((measure, run.measured.status))

    costs = [value for value in map(cost, point.runs) if value is not None]
    return costs if len(costs) == len(point.runs) else []


def _is_less(ours: list[float], theirs: list[float], measure: str) -> bool:
    if measure == CANDIDATES:  # They are counted, and vary only with threads.
        return max(ours) < min(theirs)
    low, high = statistics.median(ours), statistics.median(theirs)
    if high - low < _SMALLEST_DIFFERENCE[measure]:
        return False
    if min(len(ours), len(theirs)) < ENOUGH_REPEATS:
        # So few runs can fall apart by chance, so the gap between them has to be wide.
        return _MARGIN_FOR_FEW * max(ours) < min(theirs)
    return _MARGIN * low < high and _rank_sum_score(ours, theirs) >= _Z_AT_1_PERCENT


def _rank_sum_score(ours: list[float], theirs: list[float]) -> float:
    """Mann and Whitney's z. With five runs each, 1% takes ranges that do not overlap."""
    pairs = len(ours) * len(theirs)
    wins = sum(one < other for one in ours for other in theirs)
    return (wins - pairs / 2) / math.sqrt(pairs * (len(ours) + len(theirs) + 1) / 12)
