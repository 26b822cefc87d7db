"""A point is the repeats of one case: a cell of a table, or a mark in a figure."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeVar

from experiments.records.schema import Case, Data, Run
from experiments.reporting.typesetting import Spread

TIME, MEMORY, PEAK, CANDIDATES = "runtime_s", "memory_growth_mb", "peak_memory_mb", "candidates"
MEASURES = {
    TIME: "Time (s)",
    PEAK: "Peak memory (MB)",
    MEMORY: "Memory growth (MB)",
    CANDIDATES: "Candidates",
}
WRONG, DISPUTED = "wrong", "disputed"

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)


class Failure(NamedTuple):
    """How a point without measures is shown."""

    cell: str
    letter: str
    meaning: str


FAILURES = {
    "timeout": Failure("/", "T", "timeout"),
    "out_of_memory": Failure("out of memory", "M", "memory limit"),
    "error": Failure("error", "E", "error or crash"),
    "killed": Failure("killed", "K", "killed by the launcher"),
    "refused": Failure("n/a", "N", "query not supported"),
    WRONG: Failure("wrong", "W", "wrong patterns"),
    DISPUTED: Failure("disputed", "?", "disputed patterns"),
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


@dataclass(frozen=True, eq=False)
class Point:
    """It has measures only if every repeat finished, and none has a flaw."""

    runs: list[Run]
    flaws: Mapping[int, Flaw]
    """By repeat."""

    @property
    def case(self) -> Case:
        return self.runs[0].case

    @property
    def data(self) -> Data:
        return self.case.data

    @property
    def algorithm(self) -> str:
        return self.case.algorithm

    @property
    def k(self) -> int:
        return self.case.k

    @property
    def topic(self) -> Topic:
        return Topic(self.data.name, self.case.query_text)

    @property
    def task(self) -> tuple[Topic, int, int]:
        """Points with the same task differ in their algorithm alone."""
        return self.topic, self.data.copies, self.k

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
    def min_utility(self) -> Decimal | None:
        text = self.runs[0].measured.min_utility
        return Decimal(text) if self.ok and text is not None else None

    def noted(self, note: str) -> bool:
        return any(note in run.measured.notes for run in self.runs)

    def spread(self, measure: str) -> Spread | None:
        values = [getattr(run.measured, measure) for run in self.runs]
        if not self.ok or None in values:
            return None
        middle = statistics.median_low if measure == CANDIDATES else statistics.median
        return Spread(middle(values), min(values), max(values))

    def median(self, measure: str) -> float | None:
        spread = self.spread(measure)
        return spread.median if spread else None


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
