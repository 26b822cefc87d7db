"""The points of a results folder, as a view selects, orders and labels them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal

from experiments.records.schema import DatasetRecord, Run
from experiments.reporting.points import CANDIDATES, Flaw, Point, Topic, grouped
from experiments.reporting.typesetting import Share
from experiments.reporting.view import TITLES, TKUS, VARIANTS, View, family_of, named


class Study:
    """`flaws` is by case key and repeat. `compared` holds the pairs of `ComparedRecord`."""

    def __init__(
        self,
        runs: Iterable[Run],
        datasets: Iterable[DatasetRecord],
        view: View,
        flaws: Mapping[str, Mapping[int, Flaw]],
        compared: Collection[tuple[str, int]],
    ) -> None:
        self.view, self._compared = view, compared
        by_case = grouped(sorted(runs, key=lambda run: run.repeat), lambda run: run.case.key)
        points = [Point(repeats, flaws.get(key, {})) for key, repeats in by_case.items()]
        records = list(datasets)

        present = sorted({point.algorithm for point in points}, key=_natural)
        self.algorithms = list(dict.fromkeys([*named(TITLES, present), *present]))
        self.dataset_names = sorted(
            {*(point.data.name for point in points), *(r.name for r in records)}, key=_natural
        )
        self.recorded = _ordered(points, self.dataset_names, self.algorithms)
        """Every point, drawn or not."""
        self.dataset_records = sorted(records, key=lambda record: _natural(record.name))
        self._index = {(point.task, point.algorithm): point for point in points}
        self._given = {point.algorithm for point in points if point.noted("threshold_given")}

        baselines = named([view.baseline], self.algorithms)
        self.baseline = baselines[0] if len(baselines) == 1 else view.baseline
        self._drawn = named(view.algorithms, self.algorithms) or self.algorithms
        subjects = [n for n in named([view.subject], self.algorithms) if n != self.baseline]
        self.subjects = [name for name in self._drawn if name in subjects] or subjects

        names = named(view.datasets, self.dataset_names) or self.dataset_names
        ks = {point.k for point in points}
        ks = ks & set(view.k) or ks
        self.in_scope = [
            point for point in _ordered(points, names, self.algorithms) if point.k in ks
        ]
        """Those of the datasets and k that are drawn, with every algorithm."""
        self.points = _ordered(self.in_scope, names, self._drawn)
        self.datasets = [record for name in names for record in records if record.name == name]

    def unknown_choices(self) -> Iterator[str]:
        """A message for each thing that the view names and no record has."""
        view, default = self.view, View()
        algorithms, datasets = self.algorithms, self.dataset_names
        choices = [
            ("subject", {view.subject} - {default.subject}, algorithms),
            ("baseline", {view.baseline} - {default.baseline}, algorithms),
            ("draw.algorithms", view.algorithms, algorithms),
            ("draw.datasets", view.datasets, datasets),
            ("draw.k", map(str, view.k), [*map(str, sorted({p.k for p in self.recorded}))]),
            ("draw.labels", view.labels, [*algorithms, *datasets]),
        ]
        for key, chosen, present in choices:
            for choice in chosen:
                if not named([choice], present):
                    yield f"{key}: no run has {choice}. There are: {', '.join(present) or 'none'}"
        if self.baseline not in algorithms and (several := named([view.baseline], algorithms)):
            example = f"""baseline="'{several[0]}'\""""
            yield f"baseline: {view.baseline} ran in {len(several)} ways. Give one: {example}"

    def title(self, algorithm: str) -> str:
        return self.plain_title(algorithm) + " (threshold given)" * (algorithm in self._given)

    def plain_title(self, algorithm: str) -> str:
        return self.view.label(algorithm, TITLES)

    def dataset_title(self, name: str, copies: int = 1) -> str:
        return self.view.label(name, {}) + f"-x{copies}" * (copies > 1)

    def topic_title(self, topic: Topic, copies: int = 1) -> str:
        return ", ".join(filter(None, [self.dataset_title(topic.dataset, copies), topic.query]))

    def algorithms_of(self, points: Iterable[Point]) -> list[str]:
        present = {point.algorithm for point in points}
        return [name for name in self._drawn if name in present]

    def find(self, topic: Topic, algorithm: str, k: int, copies: int = 1) -> Point | None:
        return self._index.get(((topic, copies, k), algorithm))

    def beside(self, point: Point, algorithm: str) -> Point | None:
        return self._index.get((point.task, algorithm))

    def against_baseline(self, subject: str) -> list[tuple[Point, Point]]:
        own = (point for point in self.in_scope if point.algorithm == subject)
        return [(point, other) for point in own if (other := self.beside(point, self.baseline))]

    def ratio(self, point: Point, measure: str, baseline: str | None = None) -> float | None:
        """The point's median over the baseline's."""
        other = self.beside(point, baseline or self.baseline)
        ours, theirs = point.median(measure), other.median(measure) if other else None
        return None if ours is None or not theirs or point is other else ours / theirs

    def sssr(self, point: Point, baseline: str | None = None) -> Share | None:
        """The share of the baseline's candidates that an algorithm saves."""
        ratio = self.ratio(point, CANDIDATES, baseline)
        return None if ratio is None else Share(1 - ratio)

    def threshold(self, topic: Topic, k: int) -> Decimal | None:
        """The final threshold, from any run that nothing refutes or disputes."""
        points = (self.find(topic, algorithm, k) for algorithm in self.algorithms)
        return next((point.min_utility for point in points if point and point.ok), None)

    def against_k(self, *, every_topic: bool = False) -> dict[Topic, list[Point]]:
        """Without the lone points that belong to the ablation or to scalability.

        With `every_topic`, a topic that has only the latter keeps them.
        """
        copied = {(p.topic, p.k) for p in self.recorded if p.data.copies > 1}
        panels = {}
        originals = (point for point in self.points if point.data.copies == 1)
        for topic, points in grouped(originals, lambda point: point.topic).items():
            compared = [
                p
                for p in points
                if (topic, p.k) not in copied or (p.data.content_key, p.k) in self._compared
            ]
            if compared or every_topic:
                panels[topic] = self._without_lone_variants(compared or points)
        return panels

    def _without_lone_variants(self, points: list[Point]) -> list[Point]:
        lines = grouped(points, lambda point: point.algorithm)
        if all(len(line) == 1 for line in lines.values()):
            return points
        chosen = {self.baseline, *self.subjects, *self.view.algorithms}
        lone = {name for name in VARIANTS if len(lines.get(name, ())) == 1} - chosen
        return [point for point in points if point.algorithm not in lone]

    def ablations(self) -> dict[tuple[Topic, int], list[Point]]:
        """Wherever a variant of TKUS ran."""
        family = [p for p in self.points if p.algorithm in (TKUS, *VARIANTS) and p.data.copies == 1]
        groups = grouped(family, lambda point: (point.topic, point.k))
        return {case: g for case, g in groups.items() if any(p.algorithm != TKUS for p in g)}

    def against_size(self) -> dict[tuple[Topic, int], list[Point]]:
        """Wherever copies ran, with the algorithms that ran on them."""
        copied = {(p.topic, p.k, p.algorithm) for p in self.points if p.data.copies > 1}
        points = (p for p in self.points if (p.topic, p.k, p.algorithm) in copied)
        return grouped(points, lambda point: (point.topic, point.k))


def _natural(name: str) -> tuple[str, list[int | str]]:
    """A sort key that puts `threads=2` before `threads=10`."""
    parts = re.split(r"([0-9]+)", name)
    return family_of(name), [int(part) if i % 2 else part for i, part in enumerate(parts)]


def _ordered(points: Iterable[Point], datasets: list[str], algorithms: list[str]) -> list[Point]:
    """Those of these datasets and algorithms, in their order."""
    return sorted(
        (p for p in points if p.data.name in datasets and p.algorithm in algorithms),
        key=lambda p: (
            *(datasets.index(p.data.name), _natural(p.topic.query)[1], p.data.copies, p.k),
            algorithms.index(p.algorithm),
        ),
    )
