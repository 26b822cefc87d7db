"""Finds the variants of one miner, which an ablation sets side by side."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..records.schema import family_of
from .points import Point, Task, grouped
from .view import VARIANTS
from .x_axis import XAxis

# Every outside program runs through this one class.
_COMMAND = re.compile(r"baselines\.(command\.)?Command")


class Ablation(NamedTuple):
    """One miner's variants, on each task where they ran side by side."""

    name: str
    """Of its table and its figure."""
    miner: str
    tasks: dict[Task, list[Point]]

    @property
    def points(self) -> list[Point]:
        return [point for points in self.tasks.values() for point in points]


def find_ablations(points: Sequence[Point], axis: XAxis, subject: str) -> list[Ablation]:
    """Variants have one class, or names such as `mine`, `mine(depth=2)` and `mine_no_pruning`.

    Those that differ only in the parameter on the x-axis are a curve, and no ablation.
    """
    classes: dict[str, str] = {}
    for point in sorted(points, key=lambda point: len(point.algorithm)):
        name, target = _plain_name(point.algorithm), point.case.config.get("_target_")
        classes.setdefault(name, target if target and not _COMMAND.fullmatch(target) else name)

    miners = grouped(points, lambda point: classes[_plain_name(point.algorithm)])
    found: list[Ablation] = []
    for key in sorted(miners, key=lambda key: key != classes.get(_plain_name(subject))):
        tasks = {
            task: variants
            for task, variants in grouped(miners[key], lambda point: point.task).items()
            if len({axis.line(point.algorithm) for point in variants}) > 1
            or variants[0].algorithm in VARIANTS
        }
        if tasks:
            miner = next(name for name in classes if classes[name] == key)
            suffix = "_" + re.sub(r"[^A-Za-z0-9]", "_", miner) if found else ""
            found.append(Ablation(f"ablation{suffix}", miner, tasks))
    return found


def _plain_name(algorithm: str) -> str:
    return re.split(r"(?<=.)_(?:no|without)_", family_of(algorithm))[0]
