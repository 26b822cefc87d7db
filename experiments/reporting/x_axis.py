"""The x-axis that `draw.x` names: where each point stands on it, and in which panel and line."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from tkus import InputError
from tkus.core.waits import to_wait

from ..records.schema import family_of, options_text, value_text
from .points import Point, Topic

K, SEQUENCES, QUERY, PARAMETER = "k", "sequences", "query", "algorithm"
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


class XAxis(NamedTuple):
    """`kind` is K, SEQUENCES, QUERY or PARAMETER."""

    kind: str = K
    name: str = K
    """Of the query's option or the miner's parameter."""

    @staticmethod
    def of(key: str | None, points: Sequence[Point]) -> "XAxis | None":
        """None if no run has that key. An option or a parameter may be named without its prefix."""
        if key is None:
            thresholds = XAxis(QUERY, "min_utility")
            has_no_k = all(point.k is None for point in points)
            return thresholds if has_no_k and len({*map(thresholds.tick, points)}) > 1 else XAxis()
        if key in (K, SEQUENCES):
            return XAxis(key, key)
        axes = (XAxis(kind, key.removeprefix(f"{kind}.")) for kind in (QUERY, PARAMETER))
        return next((axis for axis in axes if any(map(axis.has, points))), None)

    @property
    def title(self) -> str:
        return "Sequences" if self.kind == SEQUENCES else self.name

    def has(self, point: Point) -> bool:
        return self.name in point.case.query if self.kind == QUERY else self.tick(point) is not None

    def tick(self, point: Point) -> str | None:
        """The point's value. None for a miner without the parameter, which is the same at all."""
        if self.kind == K:
            return str(point.k or "all")
        if self.kind == SEQUENCES:
            return str(point.data.sequences)
        if self.kind == QUERY:
            return value_text(point.case.query.get(self.name, "none"))
        if (changed := _changes(point.algorithm).get(self.name)) is not None:
            return changed.partition("=")[2]
        value: Any = point.case.config
        for key in self.name.split("."):
            if not isinstance(value, dict) or key not in value:
                return None
            value = value[key]
        return value_text(value)

    def topic(self, point: Point) -> Topic:
        """What is the same along the axis, and so heads the point's panel."""
        if self.kind == K:
            return point.topic
        query = {n: v for n, v in point.case.query.items() if self != XAxis(QUERY, n)}
        settings = ", ".join(filter(None, [f"k={k_text(point.k)}", options_text(query)]))
        return Topic("" if self.kind == SEQUENCES else point.data.name, settings)

    def line(self, algorithm: str) -> str:
        """The algorithm's name without the parameter, whose values together make one line."""
        changes = _changes(algorithm)
        if self.kind != PARAMETER or changes.pop(self.name, None) is None:
            return algorithm
        family = family_of(algorithm)
        return f"{family}({', '.join(changes.values())})" if changes else family


class Curves:
    """One panel of a figure, or one block of a table: each line's point at each tick."""

    def __init__(self, points: list[Point], axis: XAxis) -> None:
        tasks = {tick: p.task for p in points if (tick := axis.tick(p)) is not None}
        self.ticks = {t: tasks[t] for t in sorted(tasks, key=natural)} or {"none": points[0].task}
        """Each with its task."""
        self.lines: dict[str, dict[str, Point]] = {}
        for point in points:
            line, own = self.lines.setdefault(axis.line(point.algorithm), {}), axis.tick(point)
            line |= dict.fromkeys(self.ticks if own is None else [own], point)
        self.points = [p for p in points if p in self.lines[axis.line(p.algorithm)].values()]

    def at(self, tick: str, names: Iterable[str]) -> list[Point | None]:
        return [self.lines.get(name, {}).get(tick) for name in names]


def k_text(k: int | None) -> str:
    return "all" if k is None else f"{k:,}"


def number(text: str) -> Decimal | None:
    """None if the text is not a plain number."""
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def natural(text: str) -> list[tuple[float, str]]:
    """A sort key that puts 2 before 10, 0.25 before 0.5 and 12h before 2d, within any text."""
    parts = re.split(r"((?<![\w.])-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+|[a-z]+\b)?|[0-9]+)", text)
    return [(_size(part) if index % 2 else math.inf, part) for index, part in enumerate(parts)]


def _size(text: str) -> float:
    """Of a number, which may have a unit."""
    with suppress(ValueError):
        return float(text)
    with suppress(InputError):
        if isinstance(wait := to_wait(text, "a wait"), timedelta):
            return wait.total_seconds()
    return float(re.split("[a-z]", text)[0])


def _changes(algorithm: str) -> dict[str, str]:
    """The settings in a name such as `mine(a=1, b=2)`, by their keys."""
    inside = algorithm.removeprefix(family_of(algorithm))[1:-1]
    settings = filter(None, re.split(r", (?=~|[\w.]+=)", inside))
    return {setting.partition("=")[0]: setting for setting in settings}
