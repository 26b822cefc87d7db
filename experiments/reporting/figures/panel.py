"""One plot of one measure: lines or bars, and a mark for each case without a result."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, offset_copy

from experiments.reporting.figures.axes import scale_y, short_number, tick_x
from experiments.reporting.figures.sheet import Sheet, text_points, wrapped
from experiments.reporting.figures.styles import FONT_POINTS, styles_for
from experiments.reporting.judging.fitting import fit_to_size
from experiments.reporting.points import FAILURES, MEASURES, Point, grouped
from experiments.reporting.study import Study

_LANE_POINTS = 9
_VALUE_POINTS = FONT_POINTS - 1.5


class Panel:
    def __init__(self, sheet: Sheet, axes: Axes, study: Study, measure: str) -> None:
        self._sheet, self._axes, self._study, self._measure = sheet, axes, study, measure
        self._styles = styles_for(study.algorithms)
        self._lanes = 0

    def entitle(self, title: str, xlabel: str) -> None:
        """After drawing, since the title goes above the lanes."""
        self._sheet.entitle(self._axes, title, xlabel, _LANE_POINTS * self._lanes)

    def lines_against_k(self, points: list[Point]) -> None:
        points = self._measurable(points)
        self._lines(points, lambda point: point.k, joined=True)
        tick_x(self._axes, sorted({p.k for p in points}), self._sheet.plot_points, may_be_log=True)
        scale_y(self._axes, self._extremes(points), MEASURES[self._measure])

    def fits_against_size(self, points: list[Point]) -> None:
        self._lines(points, lambda point: point.data.sequences, joined=False)
        for name, own in grouped(points, lambda point: point.algorithm).items():
            if fit := fit_to_size(own, self._measure):
                sizes = [point.data.sequences for point in own if point.ok]
                self._axes.plot(sizes, [*map(fit.at, sizes)], **self._look(name, marker="none"))
        sizes = sorted({point.data.sequences for point in points})
        tick_x(self._axes, sizes, self._sheet.plot_points, may_be_log=False)
        # With 0 among the values the scale is linear, on which a linear fit looks straight.
        extremes = self._extremes(points)
        scale_y(self._axes, extremes and [0, *extremes], MEASURES[self._measure])

    def bars(self, groups: dict[str, list[Point]]) -> None:
        """A cluster of bars for each label."""
        points = self._measurable([point for group in groups.values() for point in group])
        names = self._study.algorithms_of(points)
        width = 0.86 / max(len(names), 3)
        bar_points = width * self._sheet.plot_points / len(groups)
        for place, group in enumerate(groups.values()):
            for point in (point for point in group if point in points):
                x = place + width * (names.index(point.algorithm) - (len(names) - 1) / 2)
                self._bar(point, x, 0.9 * width, bar_points)
        room = self._sheet.plot_points / len(groups)
        labels = ["\n".join(wrapped(line, room) for line in x.split("\n")) for x in groups]
        self._axes.set_xticks(range(len(groups)), labels)
        self._axes.set_xlim(-0.5, len(groups) - 0.5)
        self._axes.grid(False, axis="x")
        self._axes.tick_params(axis="x", length=0)
        self._sheet.make_headroom(FONT_POINTS * max(label.count("\n") for label in labels))
        scale_y(self._axes, self._extremes(points), MEASURES[self._measure], has_bars=True)

    def _measurable(self, points: list[Point]) -> list[Point]:
        """Without a miner that finishes and reports no such measure, as with candidates."""
        silent = {p.algorithm for p in points if p.ok and p.spread(self._measure) is None}
        return [p for p in points if p.algorithm not in silent or p.flaw] or points

    def _extremes(self, points: list[Point]) -> list[float]:
        spreads = filter(None, (point.spread(self._measure) for point in points))
        return [value for spread in spreads for value in (spread.low, spread.high)]

    def _lines(self, points: list[Point], x: Callable[[Point], int], joined: bool) -> None:
        for name in self._study.algorithms_of(points):
            own, look = [p for p in points if p.algorithm == name], self._look(name)
            spreads = [point.spread(self._measure) for point in own]
            values = [spread.median if spread else math.nan for spread in spreads]
            shown = look if joined else self._look(name, linestyle="none")
            self._axes.plot([*map(x, own)], values, clip_on=False, **shown)
            self._explain(name, Line2D([], [], **look))
            for point, spread in zip(own, spreads, strict=True):
                if spread and spread.low < spread.high:
                    self._whisker(x(point), spread.low, spread.high, look["color"])
            if failed := [point for point in own if not point.ok]:
                self._lane(name, failed, x)

    def _lane(self, name: str, failed: list[Point], x: Callable[[Point], int]) -> None:
        """Above the plot, a line for each algorithm that failed, so that no mark hides another."""
        axes = self._axes
        lift: Any = {"fig": axes.figure, "y": _LANE_POINTS * (self._lanes + 0.6), "units": "points"}
        self._lanes += 1
        across = offset_copy(axes.transAxes, **lift)
        look = self._look(name, linewidth=0.6, markevery=[0])
        axes.add_artist(Line2D([-0.04, 1], [1, 1], transform=across, clip_on=False, **look))
        for point in failed:
            self._letter(point, x(point), 1, offset_copy(axes.get_xaxis_transform(), **lift))

    def _bar(self, point: Point, x: float, width: float, bar_points: float) -> None:
        style = self._styles[point.algorithm]
        # Pale, so that the hatch shows in greyscale.
        tint = tuple(0.55 + 0.45 * part for part in to_rgb(style.color))
        look: Any = {"facecolor": tint, "hatch": style.hatch, "edgecolor": "k", "linewidth": 0.5}
        self._explain(point.algorithm, Patch(**look))
        if spread := point.spread(self._measure):
            self._axes.bar(x, spread.median, width, **look)
            if spread.low < spread.high:
                self._whisker(x, spread.low, spread.high, "black")
            value = short_number(float(f"{spread.median:.3g}"))
            if text_points("0.0000", _VALUE_POINTS) > bar_points:
                value = short_number(float(f"{spread.median:.2g}"))
            if text_points("0.00", _VALUE_POINTS) <= bar_points:
                above: Any = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center"}
                self._axes.annotate(value, (x, spread.high), fontsize=_VALUE_POINTS, **above)
        elif not point.ok:
            # A swatch above the plot says whose the letter is, and cannot be read as a bar.
            frame = self._axes.get_xaxis_transform()
            self._axes.bar(x, 0.05, width, bottom=1, transform=frame, clip_on=False, **look)
            self._letter(point, x, 1.1, frame)
            self._lanes = 2

    def _whisker(self, x: float, low: float, high: float, color: str) -> None:
        self._axes.plot([x, x], [low, high], "-_", color=color, linewidth=0.7, markersize=3)

    def _letter(self, point: Point, x: float, y: float, transform: Any) -> None:
        failure = FAILURES[point.status]
        look = _letter_look(failure.letter)
        place: Any = {"transform": transform, "clip_on": False}
        self._axes.add_artist(Line2D([x], [y], marker="s", color="white", ms=8, **place))
        self._axes.add_artist(Line2D([x], [y], **look, **place))
        rank = len(self._styles) + list(FAILURES).index(point.status)
        self._sheet.explain(failure.meaning, Line2D([], [], **look), rank)

    def _look(self, algorithm: str, **changes: Any) -> dict[str, Any]:
        style = self._styles[algorithm]
        return {
            "color": style.color,
            "marker": style.marker,
            "markerfacecolor": style.color if style.filled else "none",
            "markersize": 3.5 if style.filled else 7 if style.marker == "*" else 5,
            "linestyle": style.dashes,
            **changes,
        }

    def _explain(self, algorithm: str, handle: Line2D | Patch) -> None:
        rank = self._study.algorithms_of(self._study.points).index(algorithm)
        self._sheet.explain(self._study.title(algorithm), handle, rank)


def _letter_look(letter: str) -> dict[str, Any]:
    """As a marker, which a legend can show."""
    path = TextPath((0, 0), letter, size=FONT_POINTS - 1, prop=FontProperties(weight="bold"))
    box = path.get_extents()
    centred = path.transformed(Affine2D().translate(-(box.x0 + box.x1) / 2, -(box.y0 + box.y1) / 2))
    return {"marker": centred, "ms": max(box.size), "color": "k", "mew": 0, "linestyle": "none"}
