"""Whether one point costs less than another: which of their runs compare, and what is noise."""

import math
import statistics
from collections.abc import Mapping, Sequence
from enum import Enum
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from ..records.schema import Run
from .points import CANDIDATES, MEMORY, PEAK, TIME, Measure, MiningTask, Point

WITHHELD, NOT_TESTED = "withheld", "not tested"
_ENOUGH_REPEATS = 5
_MARGIN, _MARGIN_FOR_FEW = 1.1, 1.25
_LEVEL, _CONFIDENCE = 0.01, 0.95


class Obstacle(Enum):
    """Why a case gives no verdict. The reason reads on from "because"."""

    MACHINES = WITHHELD, "the runs were measured on different machines"
    APART = WITHHELD, "the runs were not measured together", "sweep them at once, with force=true"
    OLDER_MEMORY = NOT_TESTED, "an earlier tkus measured the memory of one side in another way"
    UNLIKE_MEMORY = (
        NOT_TESTED,
        "an outside program's whole memory does not compare with a Python miner's growth",
    )
    UNLIKE_CANDIDATES = NOT_TESTED, "the two do not count the same thing as a candidate"
    ONE_RUN = NOT_TESTED, "a single run cannot be told from noise", "use repeats=5"
    NO_RESULT = NOT_TESTED, "a run gave no result to compare"

    def __init__(self, verdict: str, reason: str, remedy: str | None = None) -> None:
        self.verdict, self.reason = verdict, reason
        self.with_remedy = f"{reason}: {remedy}" if remedy else reason
        """For whoever runs the sweep. A caption, which may be published, has only the reason."""


def comparable(points: Sequence[Point], measure: Measure) -> list[Point] | Obstacle:
    """The points, each with just the runs that can be set against the others', or why none can.

    Time and memory change with the machine and with its load, so they compare only between runs
    that took turns in one sweep. A count compares whenever it counts the same thing.
    """
    finished = [point for point in points if point.ok]
    if measure == CANDIDATES and not all(
        one.runs[0].counts_candidates_like(other.runs[0]) for one, other in pairwise(finished)
    ):
        return Obstacle.UNLIKE_CANDIDATES
    if measure.is_count:
        return list(points)
    if measure in (MEMORY, PEAK) and len({point.is_program for point in finished}) > 1:
        return Obstacle.UNLIKE_MEMORY
    if measure == MEMORY and len({"older_memory" in point.notes for point in finished}) > 1:
        return Obstacle.OLDER_MEMORY
    runs = sorted((run for point in points for run in point.runs), key=lambda run: run.finished)
    if any(run.machine != runs[0].machine for run in runs):
        return Obstacle.MACHINES
    if not any(run.batch for run in runs):
        # Records before format 3 name no batch, but their end times show if the repeats alternated.
        took_turns = all(one.repeat <= other.repeat for one, other in pairwise(runs))
        is_repeated = all(len(point.runs) > 1 for point in points)
        return list(points) if took_turns and is_repeated else Obstacle.APART

    batches = [{run.batch for run in point.runs} - {None} for point in points]
    if not set.intersection(*batches):
        return Obstacle.APART
    # A run that hit a limit need not have been repeated, so it narrows down nobody else's runs.
    shared = set.intersection(
        *(own for point, own in zip(points, batches, strict=True) if point.ok or not finished)
    )
    return [Point([r for r in p.runs if r.batch in shared]) if p.ok else p for p in points]


def from_one_sweep(
    points: list[Point], others: Mapping[tuple[MiningTask, str], list[Run]]
) -> list[Point]:
    """These points, or else the same cases from a sweep that ran them all, if there was one.

    A miner that two sweeps ran is drawn from one of them. `others` has its runs from the other,
    by task and algorithm, which are the ones to compare with that sweep's miners.
    """
    if any(point.flaw for point in points) or not isinstance(comparable(points, TIME), Obstacle):
        return points
    pools = [[*point.runs, *others.get((point.task, point.algorithm), ())] for point in points]
    for anchor in points:
        found = [
            [run for run in pool if any(map(run.was_measured_with, anchor.runs))] for pool in pools
        ]
        if all(found):
            return [*map(Point, found)]
    return points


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


def compare(point: Point, other: Point, measure: Measure) -> Contrast | Obstacle:
    """Test the runs that can be compared. One that hit a limit cost at least that limit."""
    if measure == MEMORY and "out_of_memory" in (point.status, other.status):
        measure = PEAK  # The limit is on that.
    is_measured = (point.ok or other.ok) and point.costs(measure) and other.costs(measure)
    if point.flaw or other.flaw or not is_measured:
        return Obstacle.NO_RESULT
    if isinstance(costs := _replicated_costs([point, other], measure), Obstacle):
        return costs
    ours, theirs = costs
    if (p_value := _p_value(ours, theirs, measure)) <= _LEVEL and point.ok:
        return Contrast(Standing.LESS, p_value)
    if (p_value := _p_value(theirs, ours, measure)) <= _LEVEL and other.ok:
        return Contrast(Standing.MORE, p_value)
    return Contrast(Standing.SAME) if point.ok and other.ok else Obstacle.NO_RESULT


def beats_chance(contrasts: Sequence[Contrast], standing: Standing) -> bool:
    """Simes's test: whether the cases with this standing are more than the luckiest of many."""
    p_values = sorted(f.p_value if f.standing == standing else 1 for f in contrasts)
    return any(p <= _LEVEL * rank / len(p_values) for rank, p in enumerate(p_values, 1))


def lowest(points: Sequence[Point], measure: Measure) -> list[Point]:
    """The point with the lowest cost, and those too near it to lose.

    None stands out if all are that near, if they cannot all be compared, or on a single run.
    """
    measured = [point for point in points if point.spread(measure)]
    if len(measured) < 2 or isinstance(costs := _replicated_costs(measured, measure), Obstacle):
        return []
    best = min(costs, key=statistics.median)
    p_values = (_p_value(best, own, measure) for own in costs)
    near = [point for point, p_value in zip(measured, p_values, strict=True) if p_value > _LEVEL]
    return near if len(near) < len(measured) else []


def is_replicated(*points: Point) -> bool:
    """A run that hit a limit need not be repeated: it gives a bound, and not a measurement."""
    return all(len(point.runs) > 1 for point in points if point.ok)


def _replicated_costs(points: list[Point], measure: Measure) -> list[list[float]] | Obstacle:
    if isinstance(alike := comparable(points, measure), Obstacle):
        return alike
    if not measure.is_count and not is_replicated(*alike):
        return Obstacle.ONE_RUN
    return [point.costs(measure) for point in alike]


def _p_value(lower: list[float], higher: list[float], measure: Measure) -> float:
    """It is 1 unless the gap is wide enough to matter, and the repeats do not bridge it."""
    if measure.is_count:
        return 0 if max(lower) < min(higher) else 1
    low, high = statistics.median(lower), statistics.median(higher)
    by_ranks = _rank_test(lower, higher)
    if min(len(lower), len(higher)) < _ENOUGH_REPEATS:
        is_apart = _MARGIN_FOR_FEW * max(lower) < min(higher)
    else:
        is_apart = _MARGIN * low < high and by_ranks <= _LEVEL / 2
    if not is_apart or high - low < measure.least_difference:
        return 1
    # Noise grows with the cost, which logarithms undo. The shift keeps a cost of 0 finite.
    logs = ([math.log(c + measure.least_difference) for c in costs] for costs in (lower, higher))
    return min(by_ranks, _t_test(*logs))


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
