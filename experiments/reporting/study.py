"""The points of a results folder, as a view selects, orders and labels them."""

import copy
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from tkus.core.plain_text import counted

from ..records.current import Current, grouped
from ..records.schema import family_of
from .comparing import Obstacle, comparable, from_one_sweep
from .points import CANDIDATES, TIME, WRONG, Measure, MiningTask, Point, Topic, by_task
from .typesetting import Share, listed
from .view import DATASET_TITLES, TITLES, VARIANTS, View, named
from .x_axis import SEQUENCES, Curves, K, XAxis, k_text, natural

Pair = tuple[Point, Point]
"""A subject's point and its rival's, on one task."""
# Every outside program runs through this one class.
_COMMAND = re.compile(r"baselines\.(command\.)?Command")


class Ablation(NamedTuple):
    """One miner's variants, on each task where they ran side by side."""

    name: str
    """Of its table and its figure."""
    miner: str
    tasks: dict[MiningTask, list[Point]]

    @property
    def points(self) -> list[Point]:
        return [point for points in self.tasks.values() for point in points]


class Study:
    """Everything that the tables, figures and verdicts are made from."""

    def __init__(
        self, points: list[Point], view: View, records: Current, compared: Collection[object] = ()
    ) -> None:
        """`compared` holds the content key and the k of each `ComparedRecord`."""
        self.view, self.records, self._compared = view, records, compared
        present = sorted({point.algorithm for point in points}, key=_name_order)
        self.algorithms = list(dict.fromkeys([*named(TITLES, present), *present]))
        datasets = {point.data.name for point in points} | {each.name for each in records.datasets}
        self.dataset_names = sorted(datasets, key=_name_order)
        self.recorded = _ordered(points, self.dataset_names, self.algorithms)
        """Every point, drawn or not."""
        self._index = {(point.task, point.algorithm): point for point in points}
        verified = (run for run in records.others if run.verified)
        self._others = grouped(verified, lambda run: (Point([run]).task, run.case.algorithm))
        runs = (run.measured for run in chain(*(point.runs for point in points), records.others))
        self.pattern_counts = {r.digest: len(r.patterns) for r in runs if r.patterns is not None}
        """By digest. Of the runs with one digest, only one record need list the patterns."""

        baselines = named([view.baseline], self.algorithms)
        self.baseline = baselines[0] if len(baselines) == 1 else view.baseline
        parents = {point.algorithm: point.runs[0].measured.parent for point in points}
        self.parents = {name: own for name, own in parents.items() if own and own in present}
        """For a user's subclass, the algorithm of ours that it changes, if that ran too."""
        self.plain = {point.algorithm for point in points if point.runs[0].measured.is_plain}
        """The algorithms whose search is Python, and not compiled code."""
        self.compiled = {p.algorithm for p in points if p.ok and p.case.is_shipped} - self.plain
        self.compiled |= self.parents.keys() - self.plain
        conformance = records.conformance
        self.failed = {name for name, record in conformance.items() if not record.passed}
        self._wrong = Counter(point.algorithm for point in points if point.status == WRONG)
        self.inexact = self.failed.union(self._wrong)
        """The algorithms that are known to be wrong somewhere. They may owe their cost to that."""
        checked = self.failed | {name for name, r in conformance.items() if r.passed_in_full}
        self.unchecked = {p.algorithm for p in points if not p.case.is_shipped} - checked
        """Those that are not ours, and whose present code has had no full conformance check."""
        self._unsteady = {point.algorithm: point for point in points if point.is_unsteady}
        self.drawn = named(view.algorithms, self.algorithms) or self.algorithms
        subjects = [n for n in named([view.subject], self.algorithms) if n != self.baseline]
        self.subjects = [name for name in self.drawn if name in subjects] or subjects
        if view.subject == View().subject:  # A subclass is there to be judged, named or not.
            self.subjects += [n for n in self.drawn if n in self.parents and n != self.baseline]

        names = self.dataset_names
        if view.x != SEQUENCES and any(point.data.name not in view.sizes for point in points):
            names = [name for name in names if name not in view.sizes]
        elif view.datasets and view.sizes.issuperset(view.datasets):
            names = [name for name in names if name in view.sizes]
        self.of_this_kind = [point for point in self.recorded if point.data.name in names]
        """The points of the study of sizes if that is drawn, and otherwise all the others."""
        names = named(view.datasets, self.dataset_names) or names
        if view.x == SEQUENCES:
            sizes = {point.data.name: point.data.sequences // point.data.copies for point in points}
            names = sorted(names, key=lambda name: sizes.get(name, 0))
        ks = {point.k for point in points}
        ks = ks & set(view.k) or ks
        self.in_scope = [p for p in _ordered(points, names, self.algorithms) if p.k in ks]
        """Those of the datasets and k that are drawn, with every algorithm."""
        self.points = _ordered(self.in_scope, names, self.drawn)
        self.datasets = [each for name in names for each in records.datasets if each.name == name]
        self.axis = XAxis.of(view.x, self.points) or XAxis()
        given = [point.algorithm for point in points if "threshold_given" in point.notes]
        self._given = {*given, *map(self.axis.line, given)}

    def narrowed_to(self, points: Collection[Point]) -> "Study":
        """What one sweep asked for. An algorithm that it ran alone keeps its recorded rivals."""
        rivals, narrowed = {self.baseline, *self.subjects}, copy.copy(self)
        alone = {task for task, own in by_task(points).items() if len(own) == 1}
        kept = {*points, *(p for p in self.in_scope if p.task in alone and p.algorithm in rivals)}
        narrowed.in_scope = [point for point in self.in_scope if point in kept]
        narrowed.points = [point for point in self.points if point in kept]
        return narrowed

    def as_swept(self, points: list[Point]) -> list[Point]:
        """These cases, each with the runs of the sweep that ran it beside the others."""
        return [p for case in by_task(points).values() for p in from_one_sweep(case, self._others)]

    def unknown_choices(self) -> Iterator[str]:
        """A message for each thing that the view names and no record has."""
        view, default = self.view, View()
        algorithms, datasets = self.algorithms, self.dataset_names
        ks = sorted({point.k for point in self.recorded}, key=lambda k: k or math.inf)
        choices = [
            ("subject", {view.subject} - {default.subject}, algorithms),
            ("baseline", {view.baseline} - {default.baseline}, algorithms),
            ("draw.algorithms", view.algorithms, algorithms),
            ("draw.datasets", view.datasets, datasets),
            ("draw.k", [str(k or "all") for k in view.k], [str(k or "all") for k in ks]),
            ("draw.labels", view.labels, [*algorithms, *datasets]),
        ]
        for key, chosen, present in choices:
            for choice in chosen:
                if not named([choice], present):
                    yield f"{key}: no run has {choice}. There are: {', '.join(present) or 'none'}"
        if self.baseline not in algorithms and (several := named([view.baseline], algorithms)):
            example = f"""baseline="'{several[0]}'\""""
            yield f"baseline: {view.baseline} ran in {len(several)} ways. Give one: {example}"
        if not XAxis.of(view.x, self.points):
            yield (
                f"draw.x: no run that is drawn has {view.x}. Give k, sequences, a swept key such "
                "as query.max_length, or a miner's parameter such as algorithm.threads"
            )
        if self.axis.kind == SEQUENCES:
            for size, points in grouped(self.points, lambda point: point.data.sequences).items():
                if len(titles := sorted({point.data.title for point in points})) > 1:
                    yield (
                        f"draw.x=sequences needs one dataset of each size, but "
                        f"{' and '.join(titles)} have {size:,}. Choose with draw.datasets"
                    )

    def title(self, algorithm: str) -> str:
        title = self.bare_title(algorithm)
        return f"{title} (threshold given)" if algorithm in self._given else title

    def bare_title(self, algorithm: str) -> str:
        return self.view.label(algorithm, TITLES)

    def dataset_title(self, name: str, copies: int = 1) -> str:
        original = DATASET_TITLES.get(name.removesuffix("-synthetic"))
        stand_in = {name: f"{original} (synthetic)"} if original else {}
        title = self.view.label(name, stand_in | DATASET_TITLES)
        return f"{title} ×{copies}" if copies > 1 else title

    def topic_title(self, topic: Topic, copies: int = 1) -> str:
        return ", ".join(filter(None, [self.dataset_title(topic.dataset, copies), topic.query]))

    def task_title(self, task: MiningTask) -> str:
        return f"{self.topic_title(task.topic, task.copies)}, k={k_text(task.k)}"

    def algorithms_of(self, points: Iterable[Point]) -> list[str]:
        present = {point.algorithm for point in points}
        return [name for name in self.drawn if name in present]

    def lines_of(self, points: Iterable[Point]) -> list[str]:
        """Like `algorithms_of`, but a parameter on the x-axis makes one line of its values."""
        return [*dict.fromkeys(map(self.axis.line, self.algorithms_of(points)))]

    def doubts(self, algorithm: str, *, is_rival: bool = False) -> Iterator[str]:
        """A sentence on each reason to give the algorithm no verdict.

        A rival needs no conformance check: it can be beaten wherever its own runs are right.
        """
        title = self.title(algorithm)
        if count := self._wrong[algorithm]:
            yield f"{title} is wrong in {counted(count, 'case')}, and may owe its cost to that"
        if point := self._unsteady.get(algorithm):
            spread, counts = point.spread(CANDIDATES), "counts"
            if spread and spread.low < spread.high:
                counts = f"candidates ({spread.low:,} to {spread.high:,})"
            yield (
                f"The {counts} of {title} differ between repeats on {self.task_title(point.task)}, "
                "though it states no second thread. Chance or a cache may steer its search"
            )
        if algorithm in self.failed and not is_rival:
            yield f"{title} failed its conformance check, and may owe its cost to that"
        if algorithm in self.unchecked and not is_rival:
            yield f"The present code of {title} has not passed the full conformance check"

    def unlike_code(self, algorithms: Iterable[str]) -> Iterator[str]:
        """Says so if the costs of plain Python stand beside those of compiled code."""
        names = [*algorithms]
        plain = [self.title(name) for name in names if name in self.plain]
        compiled = [self.title(name) for name in names if name in self.compiled]
        if plain and compiled:
            yield (
                f"This sets plain Python ({listed(plain)}) against compiled code "
                f"({listed(compiled)}), so a difference in time or memory says little about the "
                "algorithms"
            )

    def left_out(self, *algorithms: str) -> int:
        """How many recorded cases of all these algorithms are not judged."""
        shown = {(point.task, point.algorithm) for point in self.in_scope}
        tasks = {point.task for point in self.of_this_kind}
        cases = ({(task, name) for name in algorithms} for task in tasks)
        return sum(case <= self._index.keys() and not case <= shown for case in cases)

    def rival(self, algorithm: str) -> str:
        """What its speed-up and SSSR are taken against. Plain Python is timed against its like."""
        if algorithm in self.plain and self.baseline not in self.plain:
            return self.parents.get(algorithm, self.baseline)
        return self.baseline

    def pairs(self, subject: str, baseline: str | None = None) -> list[Pair]:
        """The subject's point and the baseline's, for each case that has both."""
        baseline = baseline or self.rival(subject)
        tasks = {point.task for point in self.in_scope if point.algorithm == baseline}
        own = (p for p in self.in_scope if p.algorithm == subject and p.task in tasks)
        return [pair for point in own if (pair := self._beside(point, baseline))]

    def _beside(self, point: Point, algorithm: str) -> Pair | None:
        if algorithm == point.algorithm or not (other := self._index.get((point.task, algorithm))):
            return None
        ours, theirs = from_one_sweep([point, other], self._others)
        return ours, theirs

    def ratio(self, point: Point, measure: Measure, baseline: str | None = None) -> float | None:
        """The point's median over the baseline's, if the two can be compared."""
        both = self._beside(point, baseline or self.rival(point.algorithm))
        if not both or isinstance(pair := comparable(both, measure), Obstacle):
            return None
        ours, theirs = (side.median(measure) for side in pair)
        return None if ours is None or not theirs else ours / theirs

    def speed_up(self, point: Point) -> float | None:
        ratio = self.ratio(point, TIME)
        return 1 / ratio if ratio else None

    def sssr(self, point: Point, baseline: str | None = None) -> Share | None:
        """The search space shrinkage rate: the share of the baseline's candidates that is saved."""
        ratio = self.ratio(point, CANDIDATES, baseline)
        return None if ratio is None else Share(1 - ratio)

    def threshold(self, task: MiningTask) -> Decimal | None:
        """The final threshold, from any run that nothing refutes or disputes."""
        points = (self._index.get((task, algorithm)) for algorithm in self.algorithms)
        return next((point.min_utility for point in points if point and point.ok), None)

    def counters(self, points: list[Point] | None = None) -> list[Measure]:
        """The measures that the miners of these points, or of all, named themselves."""
        runs = (run for point in points or self.points if point.ok for run in point.runs)
        return [*dict.fromkeys(Measure(name) for run in runs for name in run.measured.counters)]

    def curves(self, *, every_topic: bool = False) -> dict[Topic, Curves]:
        """The points along the x-axis, without the lone ones of the ablation or of scalability.

        With `every_topic`, a topic that has only the latter keeps them.
        """
        if self.axis.kind == SEQUENCES:
            name, topics = self._name_of_sizes(), grouped(self.points, self.axis.topic)
            return {Topic(name, t.query): Curves(own, self.axis) for t, own in topics.items()}
        copies = (point for point in self.recorded if point.data.copies > 1)
        sized = {(p.topic, p.k) for p in copies if (p.data.content_key, p.k) not in self._compared}
        panels, chosen = {}, {self.baseline, *self.subjects, *self.view.algorithms}
        originals = (point for point in self.points if point.data.copies == 1)
        for topic, points in grouped(originals, self.axis.topic).items():
            compared = [point for point in points if (point.topic, point.k) not in sized]
            lines = grouped(compared or points, lambda point: point.algorithm)
            lone = {name for name, line in lines.items() if len(line) == 1}
            is_curve = self.axis.kind == K and len(lone) < len(lines)
            hidden = lone.intersection(VARIANTS) - chosen if is_curve else set()
            if compared or every_topic:
                shown = [point for point in compared or points if point.algorithm not in hidden]
                panels[topic] = Curves(shown, self.axis)
        return panels

    def ablations(self) -> list[Ablation]:
        """One for each miner whose variants ran side by side. The subject's comes first.

        Those that differ only in the parameter on the x-axis are a curve, and no ablation.
        """
        if self.axis.kind == SEQUENCES:  # The variants are then lines against size.
            return []
        originals = [point for point in self.points if point.data.copies == 1]
        miner_of = self._miners(originals)
        miners = grouped(originals, lambda point: miner_of[point.algorithm])
        foremost = {miner_of.get(name) for name in [self.view.subject, *self.subjects]}
        found: list[Ablation] = []
        for miner in sorted(miners, key=lambda miner: miner not in foremost):
            tasks = {
                task: from_one_sweep(variants, self._others)
                for task, variants in by_task(miners[miner]).items()
                if len({self.axis.line(point.algorithm) for point in variants}) > 1
                or variants[0].algorithm in VARIANTS
            }
            if tasks:
                suffix = "_" + re.sub(r"[^A-Za-z0-9]", "_", miner) if found else ""
                found.append(Ablation(f"ablation{suffix}", miner, tasks))
        return found

    def _miners(self, points: list[Point]) -> dict[str, str]:
        """For each algorithm, the miner of which it is a variant.

        Variants have one class, one parent, or names such as `mine`, `mine(depth=2)` and
        `mine_no_pruning`. The shortest name stands for them all.
        """
        by_name: dict[str, str] = {}
        by_class: dict[str, str] = {}
        for point in sorted(points, key=lambda p: (p.algorithm in self.parents, len(p.algorithm))):
            name, target = _stem(point.algorithm), point.case.config.get("_target_")
            miner = name
            if parent := self.parents.get(point.algorithm):
                miner = by_name.get(parent, parent)
            elif target and not _COMMAND.fullmatch(target):
                miner = by_class.setdefault(target, by_name.get(name, name))
            by_name.setdefault(name, miner)
        return {point.algorithm: by_name[_stem(point.algorithm)] for point in points}

    def against_size(self) -> dict[MiningTask, Curves]:
        """Each study of scalability.

        That is wherever copies of a dataset ran. With `draw.x=sequences`, it is all the datasets.
        """
        if self.axis.kind == SEQUENCES:
            name = self._name_of_sizes()
            by_size = sorted(self.points, key=lambda point: point.data.sequences)
            tasks = grouped(by_size, lambda p: MiningTask(Topic(name, p.topic.query), 1, p.k))
        else:
            copied = {(p.topic, p.k, p.algorithm) for p in self.points if p.data.copies > 1}
            points = (p for p in self.points if (p.topic, p.k, p.algorithm) in copied)
            tasks = grouped(points, lambda point: point.task._replace(copies=1))
        return {task: Curves(own, XAxis(SEQUENCES)) for task, own in tasks.items()}

    def _name_of_sizes(self) -> str:
        """What the datasets' names share, such as `shop` for `shop-500` and `shop-1000`."""
        names = {point.data.name for point in self.points}
        if len(names) > 1:
            names = {re.sub(r"[\W_]*[0-9]+[kKM]?$", "", name) for name in names}
        return min(names) if len(names) == 1 and min(names) else "All datasets"


def _stem(algorithm: str) -> str:
    return re.split(r"(?<=.)_(?:no|without)_", family_of(algorithm))[0]


def _name_order(name: str) -> tuple[list[tuple[float, str]], ...]:
    return natural(family_of(name)), natural(name)


def _ordered(points: Iterable[Point], datasets: list[str], algorithms: list[str]) -> list[Point]:
    """Those of these datasets and algorithms, in their order."""
    chosen = [p for p in points if p.data.name in datasets and p.algorithm in algorithms]
    chosen.sort(key=lambda p: (p.data.copies, p.k or math.inf, algorithms.index(p.algorithm)))
    return sorted(chosen, key=lambda p: (datasets.index(p.data.name), natural(p.topic.query)))
