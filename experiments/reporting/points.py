"""A point is the repeats of one case: a value in a table, or a mark in a figure."""

import statistics
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ..records.current import grouped
from ..records.schema import Run
from .typesetting import Spread

WRONG, DISPUTED = "wrong", "disputed"


class Measure(NamedTuple):
    """`name` is a field of `Measurement`, or None for a counter that a miner named itself."""

    title: str
    name: str | None = None
    least_difference: float = 0
    """A smaller one is noise. It is 0 for a count, which does not depend on the machine."""

    @property
    def is_count(self) -> bool:
        return not self.least_difference

    def of(self, run: Run) -> float | None:
        """A run that hit a limit cost at least that limit."""
        if run.measured.status != "ok":
            limits = {(TIME, "timeout"): run.timeout, (PEAK, "out_of_memory"): run.memory_limit_mb}
            return limits.get((self, run.measured.status))
        if self.name:
            return getattr(run.measured, self.name)
        return run.measured.counters.get(self.title)

    def is_shown_for(self, points: Iterable["Point"]) -> bool:
        """Time and memory always are, and the others if some point has them."""
        return self in (TIME, MEMORY, PEAK) or any(point.spread(self) for point in points)


TIME = Measure("Time (s)", "runtime_s", 0.005)
CPU = Measure("CPU time (s)", "cpu_s", 0.02)
PEAK = Measure("Peak memory (MB)", "peak_memory_mb", 5)
MEMORY = Measure("Memory growth (MB)", "memory_growth_mb", 5)
CANDIDATES = Measure("Candidates", "candidates")


class Flaw(NamedTuple):
    """Why a finished run's patterns cannot be trusted."""

    status: str
    """WRONG is proven. DISPUTED is a disagreement that could not be settled."""
    pattern: str | None
    reason: str


class Topic(NamedTuple):
    """What a panel, or a block of rows, is about."""

    dataset: str
    query: str


class MiningTask(NamedTuple):
    """One question on one database. Points with the same task differ in their algorithm alone."""

    topic: Topic
    copies: int
    k: int | None
    """None asks for every pattern that qualifies."""


class Point:
    """The repeats of one case. It has measures only if all finished, and none has a flaw.

    `flaws` is by repeat. A run that differs from the exact answer brings its own.
    """

    def __init__(self, runs: list[Run], flaws: Mapping[int, Flaw] = {}) -> None:
        self.runs, self.case, self.flaws = runs, runs[0].case, dict(flaws)
        self.data, self.algorithm, self.k = self.case.data, self.case.algorithm, self.case.k
        self.topic = Topic(self.data.name, self.case.query_text)
        self.task = MiningTask(self.topic, self.data.copies, self.k)
        for run in runs:
            if run.check and not run.check.agrees:
                reason = run.check.difference or "it is not the exact answer"
                self.flaws[run.repeat] = Flaw(WRONG, run.check.pattern, reason)
        self.flaw = min(self.flaws.values(), key=lambda flaw: flaw.status != WRONG, default=None)
        failures = (run.measured.status for run in runs if run.measured.status != "ok")
        self.status = self.flaw.status if self.flaw else next(failures, "ok")
        """`ok`, or a key of `typesetting.FAILURES`."""
        self.ok = self.status == "ok"
        self.is_unverified = self.ok and not all(run.verified for run in runs)
        self.is_program = any(run.measured.memory_kind == "whole" for run in runs)
        """Whether an outside program ran, whose memory is that of its whole process."""
        self.notes = {note for run in runs for note in run.measured.notes}
        final = runs[0].measured.min_utility
        self.min_utility = Decimal(final) if self.ok and final is not None else None

    @property
    def is_unsteady(self) -> bool:
        """Whether its repeats counted differently, and no second thread explains that."""
        if not self.ok or any((run.measured.threads or 1) > 1 for run in self.runs):
            return False
        return any(_counts(run) != _counts(self.runs[0]) for run in self.runs)

    def costs(self, measure: Measure) -> list[float]:
        """One for each repeat, or none. A limit that was hit counts as a cost."""
        costs = [cost for cost in map(measure.of, self.runs) if cost is not None]
        return costs if len(costs) == len(self.runs) else []

    def spread(self, measure: Measure) -> Spread | None:
        if not (self.ok and (costs := self.costs(measure))):
            return None
        middle = statistics.median_low if measure.is_count else statistics.median
        return Spread(middle(costs), min(costs), max(costs))

    def median(self, measure: Measure) -> float | None:
        spread = self.spread(measure)
        return spread.median if spread else None


def _counts(run: Run) -> tuple[object, ...]:
    """A counter that is no whole number may be a time, which varies by itself."""
    whole = {name: n for name, n in run.measured.counters.items() if isinstance(n, int)}
    return run.measured.candidates, run.measured.initial_threshold, whole


def by_task(points: Iterable[Point]) -> dict[MiningTask, list[Point]]:
    return grouped(points, lambda point: point.task)


def memory_measure(points: Iterable[Point]) -> Measure:
    """The one that means the same for all. An outside program has a peak, but no growth."""
    return PEAK if any(point.is_program for point in points) else MEMORY
