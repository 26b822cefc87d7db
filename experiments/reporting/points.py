"""The current runs of a results folder, with repeats gathered into points."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from experiments.records.schema import Data, DatasetRecord, Run
from experiments.records.store import Store
from experiments.reporting.typesetting import Share, Spread

TKUS, BASELINE = "tkus", "tkhus_span"
VARIANTS = ("tkus_no_sur", "tkus_no_tde", "tkus_no_eui")
TITLES = {
    TKUS: "TKUS",
    "tkus_no_sur": "TKUS without SUR",
    "tkus_no_tde": "TKUS without TDE",
    "tkus_no_eui": "TKUS without EUI",
    BASELINE: "TKHUS-Span",
    "tkhus_span_bfs": "TKHUS-Span, best-first",
    "tkhus_span_hybrid": "TKHUS-Span, hybrid",
    "tkus_plus": "TKUS+",
}


def title(algorithm: str) -> str:
    return TITLES.get(algorithm, algorithm)


def algorithms_of(points: Iterable["Point"]) -> list[str]:
    present = {point.algorithm for point in points}
    return [*(name for name in TITLES if name in present), *sorted(present - TITLES.keys())]


@dataclass(frozen=True)
class Point:
    """The repeats of one case. It has measures only if every repeat finished."""

    data: Data
    algorithm: str
    k: int
    runs: list[Run]

    @property
    def status(self) -> str:
        return next((r.measured.status for r in self.runs if r.measured.status != "ok"), "ok")

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def min_utility(self) -> Decimal | None:
        text = self.runs[0].measured.min_utility
        return None if text is None else Decimal(text)

    def spread(self, measure: str) -> Spread | None:
        values = [getattr(run.measured, measure) for run in self.runs]
        if not self.ok or None in values:
            return None
        middle = statistics.median_low if measure == "candidates" else statistics.median
        return Spread(middle(values), min(values), max(values))

    def median(self, measure: str) -> float | None:
        spread = self.spread(measure)
        return spread.median if spread else None


class Results:
    def __init__(self, runs: list[Run], datasets: list[DatasetRecord]) -> None:
        by_key: dict[str, list[Run]] = defaultdict(list)
        for run in sorted(runs, key=lambda run: run.repeat):
            by_key[run.case.key].append(run)
        points = [
            Point(r[0].case.data, r[0].case.algorithm, r[0].case.k, r) for r in by_key.values()
        ]
        order = algorithms_of(points)
        self.points = sorted(
            points, key=lambda p: (p.data.name, p.data.copies, p.k, order.index(p.algorithm))
        )
        self.datasets = sorted(datasets, key=lambda record: record.name)
        self._index = {(p.data.name, p.data.copies, p.algorithm, p.k): p for p in self.points}

    def find(self, dataset: str, algorithm: str, k: int, copies: int = 1) -> Point | None:
        return self._index.get((dataset, copies, algorithm, k))

    def beside(self, point: Point, algorithm: str) -> Point | None:
        return self.find(point.data.name, algorithm, point.k, point.data.copies)

    def sssr(self, point: Point) -> Share | None:
        """The share of the baseline's candidates that an algorithm saves."""
        baseline = self.beside(point, BASELINE)
        ours, theirs = point.median("candidates"), baseline and baseline.median("candidates")
        if ours is None or not theirs or point is baseline:
            return None
        return Share((theirs - ours) / theirs)

    def against_k(self) -> dict[str, list[Point]]:
        """By dataset, without the lone points that belong to the ablation or to scalability."""
        panels = {}
        for name, points in _grouped(self.points, lambda point: point.data.name).items():
            originals = [point for point in points if point.data.copies == 1]
            if len({point.k for point in originals}) > 1:
                lines = _grouped(originals, lambda point: point.algorithm)
                panels[name] = [
                    p
                    for p in originals
                    if p.algorithm not in VARIANTS or len(lines[p.algorithm]) > 1
                ]
            elif len(originals) == len(points):
                panels[name] = originals
        return {name: points for name, points in panels.items() if points}

    def ablations(self) -> dict[tuple[str, int], list[Point]]:
        """By dataset and k, wherever a variant ran."""
        family = [p for p in self.points if p.algorithm in (TKUS, *VARIANTS) and p.data.copies == 1]
        groups = _grouped(family, lambda point: (point.data.name, point.k))
        return {case: points for case, points in groups.items() if points[-1].algorithm != TKUS}

    def against_size(self) -> dict[tuple[str, int], list[Point]]:
        """By dataset and k, wherever copies ran."""
        groups = _grouped(self.points, lambda point: (point.data.name, point.k))
        return {case: points for case, points in groups.items() if points[-1].data.copies > 1}

    def finished_together(self) -> list[list[Point]]:
        """The points that finished on the same data and k, wherever there are several runs."""
        finished = (point for point in self.points if point.ok)
        groups = _grouped(finished, lambda p: (p.data.content_key, p.data.copies, p.k)).values()
        return [group for group in groups if sum(len(point.runs) for point in group) > 1]


def agree(points: Iterable[Point]) -> bool:
    return len({run.measured.digest for point in points for run in point.runs}) == 1


def load(store: Store, preferred: Collection[str], skipped: Callable[[str], None]) -> Results:
    """Of a case that ran with several versions of the code, keep the preferred or newest one."""
    runs = sorted(store.runs(skipped), key=lambda run: (run.case.key in preferred, run.finished))
    records = sorted(store.datasets(skipped), key=lambda record: record.finished)
    latest = {record.name: record.data.content_key for record in records if record.data}

    def named(data: Data) -> Data:
        """Earlier data that went by the same name is told apart by its hash."""
        content = data.content_key
        if latest.setdefault(data.name, content) == content:
            return data
        return replace(data, name=f"{data.name}#{data.content_key[:6]}")

    runs = [replace(run, case=replace(run.case, data=named(run.case.data))) for run in runs]
    current = {(r.case.data.title, r.case.algorithm, r.case.k): r.case.key for r in runs}
    keys = set(current.values())
    records = [
        replace(record, name=named(record.data).name) if record.data else record
        for record in records
        if record.data or record.name not in latest
    ]
    return Results([run for run in runs if run.case.key in keys], records)


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> dict[Any, list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return dict(groups)
