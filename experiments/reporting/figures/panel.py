"""One plot of one measure: lines or bars, and a mark for each case without a result."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, offset_copy

from ...process.measurement import NODES
from ..judging.scaling import fit_scaling
from ..points import CANDIDATES, FAILURES, Point, measure_title
from ..study import Study
from ..x_axis import Curves
from .axes import scale_y, short_number, tick_x
from .sheet import Sheet, text_points, wrapped
from .styles import FONT_POINTS, styles_for

_LANE_POINTS = 9
_VALUE_POINTS = FONT_POINTS - 1.5


class Panel:
    """Draws one measure on one axes of a sheet. Call `lines`, `bars` or `fits_against_size`."""

    def __init__(self, sheet: Sheet, axes: Axes, study: Study, measure: str) -> None:
        self._sheet, self._axes, self._study, self._measure = sheet, axes, study, measure
        self._styles = styles_for(study.algorithms)
        for name in study.algorithms:
            self._styles.setdefault(study.axis.line(name), self._styles[name])
        self._label = wrapped(measure_title(measure), sheet.plot_height_points)
        self._lanes = 0

    def entitle(self, title: str, xlabel: str) -> None:
        """After drawing, since the title goes above the lanes."""
        self._sheet.entitle(self._axes, title, xlabel, _LANE_POINTS * self._lanes)

    def lines(self, curves: Curves) -> None:
        places = tick_x(self._axes, curves.ticks, self._sheet.plot_points, may_be_log=True)
        points = self._measurable(curves.points)
        for name in self._study.lines_of(points):
            self._line(name, {places[tick]: p for tick, p in curves.lines[name].items()})
        scale_y(self._axes, self._extremes(points), self._label)

    def fits_against_size(self, points: list[Point]) -> None:
        sizes = sorted({point.data.sequences for point in points})
        tick_x(self._axes, [*map(str, sizes)], self._sheet.plot_points, may_be_log=False)
        for name in self._study.algorithms_of(points):
            own = [point for point in points if point.algorithm == name]
            scaling = fit_scaling(own, self._measure)
            growth = scaling and scaling.growth
            self._line(name, {point.data.sequences: point for point in own}, joined=not growth)
            if scaling and growth:
                ends = scaling.points[0].data.sequences, scaling.points[-1].data.sequences
                xs = np.linspace(*ends)
                self._axes.plot(xs, [*map(growth.at, xs)], **self._styles[name].line(marker="none"))
        # With 0 among the values the scale is linear, on which linear growth looks straight.
        extremes = self._extremes(points)
        scale_y(self._axes, extremes and [0, *extremes], self._label)

    def bars(self, points: list[Point], names: list[str]) -> None:
        """Each of these algorithms has a place, whether or not it has a point here."""
        points = self._measurable(points)
        places = max(len(names), 3)
        for point in points:
            x = names.index(point.algorithm) - (len(names) - 1) / 2
            self._bar(point, x, 0.75, self._sheet.plot_points / places)
        self._axes.set_xticks([])
        self._axes.set_xlim(-places / 2, places / 2)
        scale_y(self._axes, self._extremes(points), self._label, has_bars=True)

    def _measurable(self, points: list[Point]) -> list[Point]:
        """Without a miner that does not report this measure, or counts it unlike the first one."""
        counted = [point for point in points if point.values(self._measure)]
        if self._measure == CANDIDATES and counted:
            first = min(counted, key=lambda point: point.runs[0].measured.candidate_kind != NODES)
            counted = [p for p in counted if p.runs[0].counts_candidates_like(first.runs[0])]
        silent = {point.algorithm for point in points if point.ok and point not in counted}
        return [p for p in points if p.algorithm not in silent or p.flaw] or points

    def _extremes(self, points: list[Point]) -> list[float]:
        return [value for point in points for value in point.values(self._measure)]

    def _line(self, name: str, points: dict[float, Point], joined: bool = True) -> None:
        style, xs = self._styles[name], sorted(points)
        spreads = [points[x].spread(self._measure) for x in xs]
        values = [spread.median if spread else math.nan for spread in spreads]
        look = style.line() if joined else style.line(linestyle="none")
        self._axes.plot(xs, values, clip_on=False, **look)
        self._explain(name, Line2D([], [], **style.line()))
        for x, spread in zip(xs, spreads, strict=True):
            if spread and spread.low < spread.high:
                self._whisker(x, spread.low, spread.high, style.color)
        if failed := {x: point for x, point in points.items() if not point.ok}:
            self._lane(name, failed)

    def _lane(self, name: str, failed: dict[float, Point]) -> None:
        """Above the plot, a line for each algorithm that failed, so that no mark hides another."""
        axes = self._axes
        lift: Any = {"fig": axes.figure, "y": _LANE_POINTS * (self._lanes + 0.6), "units": "points"}
        self._lanes += 1
        across = offset_copy(axes.transAxes, **lift)
        look = self._styles[name].line(linewidth=0.6, markevery=[0])
        axes.add_artist(Line2D([-0.04, 1], [1, 1], transform=across, clip_on=False, **look))
        for x, point in failed.items():
            self._letter(point, x, 1, offset_copy(axes.get_xaxis_transform(), **lift))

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
            if text_points(value, _VALUE_POINTS) <= 0.9 * bar_points:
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

    def _explain(self, name: str, handle: Line2D | Patch) -> None:
        drawn = self._study.drawn
        rank = (drawn if name in drawn else [*map(self._study.axis.line, drawn)]).index(name)
        self._sheet.explain(self._study.title(name), handle, rank)


def _letter_look(letter: str) -> dict[str, Any]:
    """As a marker, which a legend can show."""
    path = TextPath((0, 0), letter, size=FONT_POINTS - 1, prop=FontProperties(weight="bold"))
    box = path.get_extents()
    centred = path.transformed(Affine2D().translate(-(box.x0 + box.x1) / 2, -(box.y0 + box.y1) / 2))
    return {"marker": centred, "ms": max(box.size), "color": "k", "mew": 0, "linestyle": "none"}
