"""Whether two points can be set against each other, and on which of their runs."""

from collections.abc import Mapping, Sequence
from enum import Enum
from itertools import pairwise

from ..records.schema import Run
from .points import CANDIDATES, MEMORY, PEAK, TIME, Measure, MiningTask, Point

WITHHELD, NOT_TESTED = "withheld", "not tested"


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
