"""A point is the repeats of one case: a value in a table, or a mark in a figure."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeVar

from ..records.schema import Data, Run, RunCase
from .typesetting import Spread

TIME, MEMORY, PEAK, CANDIDATES = "runtime_s", "memory_growth_mb", "peak_memory_mb", "candidates"
CPU, COUNTER = "cpu_s", "counter:"
"""A measure is a field of `Measurement`, or `COUNTER` and the name that a miner gave a counter."""
MEASURES = {
    TIME: "Time (s)",
    CPU: "CPU time (s)",
    PEAK: "Peak memory (MB)",
    MEMORY: "Memory growth (MB)",
    CANDIDATES: "Candidates",
}
WRONG, DISPUTED = "wrong", "disputed"

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)


class NoResult(NamedTuple):
    """How a point without measures is shown."""

    cell: str
    letter: str
    meaning: str


FAILURES = {
    "timeout": NoResult("/", "T", "timeout"),
    "out_of_memory": NoResult("out of memory", "M", "memory limit"),
    "error": NoResult("error", "E", "error or crash"),
    "killed": NoResult("killed", "K", "killed by the launcher"),
    "refused": NoResult("n/a", "N", "query not supported"),
    WRONG: NoResult("wrong", "W", "wrong patterns"),
    DISPUTED: NoResult("disputed", "?", "disputed patterns"),
}


@dataclass(frozen=True)
class Flaw:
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


@dataclass(frozen=True, eq=False)
class Point:
    """The repeats of one case. It has measures only if all finished, and none has a flaw."""

    runs: list[Run]
    flaws: Mapping[int, Flaw]
    """By repeat."""

    @property
    def case(self) -> RunCase:
        return self.runs[0].case

    @property
    def data(self) -> Data:
        return self.case.data

    @property
    def algorithm(self) -> str:
        return self.case.algorithm

    @property
    def k(self) -> int | None:
        return self.case.k

    @property
    def topic(self) -> Topic:
        return Topic(self.data.name, self.case.query_text)

    @property
    def task(self) -> MiningTask:
        return MiningTask(self.topic, self.data.copies, self.k)

    @property
    def flaw(self) -> Flaw | None:
        return min(self.flaws.values(), key=lambda flaw: flaw.status != WRONG, default=None)

    @property
    def status(self) -> str:
        """`ok`, or a key of FAILURES."""
        if self.flaw:
            return self.flaw.status
        return next((r.measured.status for r in self.runs if r.measured.status != "ok"), "ok")

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def is_program(self) -> bool:
        """Whether an outside program ran, whose memory is that of its whole process."""
        return any(run.measured.memory_kind == "whole" for run in self.runs)

    @property
    def is_unverified(self) -> bool:
        """Whether it has a result that no exact answer confirms."""
        return self.ok and not all(run.verified for run in self.runs)

    @property
    def min_utility(self) -> Decimal | None:
        text = self.runs[0].measured.min_utility
        return Decimal(text) if self.ok and text is not None else None

    @property
    def is_unsteady(self) -> bool:
        """Whether its repeats counted differently, and no second thread explains that."""
        if not self.ok or any((run.measured.threads or 1) > 1 for run in self.runs):
            return False
        return any(_counts(run) != _counts(self.runs[0]) for run in self.runs)

    def noted(self, note: str) -> bool:
        return any(note in run.measured.notes for run in self.runs)

    def values(self, measure: str) -> list[float]:
        """One for each repeat, or none."""
        values = [v for run in self.runs if (v := value_of(run, measure)) is not None]
        return values if self.ok and len(values) == len(self.runs) else []

    def spread(self, measure: str) -> Spread | None:
        if not (values := self.values(measure)):
            return None
        middle = statistics.median_low if is_count(measure) else statistics.median
        return Spread(middle(values), min(values), max(values))

    def median(self, measure: str) -> float | None:
        spread = self.spread(measure)
        return spread.median if spread else None


def value_of(run: Run, measure: str) -> float | None:
    if measure.startswith(COUNTER):
        return run.measured.counters.get(measure.removeprefix(COUNTER))
    return getattr(run.measured, measure)


def _counts(run: Run) -> tuple[object, ...]:
    """A counter that is no whole number may be a time, which varies by itself."""
    whole = {name: n for name, n in run.measured.counters.items() if isinstance(n, int)}
    return run.measured.candidates, run.measured.initial_threshold, whole


def measure_title(measure: str) -> str:
    return MEASURES.get(measure) or measure.removeprefix(COUNTER)


def is_count(measure: str) -> bool:
    """Whether it is counted, and so does not depend on the machine as time and memory do."""
    return measure == CANDIDATES or measure.startswith(COUNTER)


def counters_of(points: Iterable[Point]) -> list[str]:
    """The measures that these points' miners named themselves."""
    runs = (run for point in points if point.ok for run in point.runs)
    return [*dict.fromkeys(COUNTER + name for run in runs for name in run.measured.counters)]


def memory_measure(points: Iterable[Point]) -> str:
    """The one that means the same for all. An outside program has a peak, but no growth."""
    return PEAK if any(point.is_program for point in points) else MEMORY


def k_order(k: int | None) -> float:
    """A sort key that puts `k=all` last."""
    return math.inf if k is None else k


def k_text(k: int | None) -> str:
    return "all" if k is None else f"{k:,}"


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
