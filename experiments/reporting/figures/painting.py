"""Paints a chart with Matplotlib, at the size at which it will be printed."""

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from fontTools import subset
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends import backend_pdf  # noqa: F401 (Once here, and not in each worker.)
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, PercentFormatter

from tkus import InputError
from tkus.core.files import atomic_writer, cache_folder
from tkus.core.plain_text import printable

from ..typesetting import NoResult, Spread
from ..x_axis import number
from .charts import FONT_POINTS, RC, ChartData, Plot, PlotKind, Series

_NARROWEST_PANEL, _X_AXIS_INCHES, _Y_AXIS_INCHES, _MOST_PER_ROW = 1.55, 0.6, 0.55, 3
_LEGEND_POINTS, _HANDLE_EMS, _GAP_EMS = FONT_POINTS - 1, 2.8, 1.0
_TICK_GAP_POINTS, _VALUE_POINTS = 3, FONT_POINTS - 1.5
_LANE = 0.14  # As a share of the height that the values take.
_LOG_RANGE, _BAR_WIDTH = 12, 0.75
_DPI = 200
_MOST_PIXELS = 60_000  # Along one side. Matplotlib draws no more.
Marks = Mapping[float, Spread | NoResult | None]
Keys = dict[tuple[float, str], dict[type, Artist]]
"""Of the legend, by rank and label. A label may have both a line and a bar."""


def paint(chart: ChartData) -> ChartData:
    png, pdf = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(RC | font_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, stamp = lay_out(chart), {"Keywords": chart.fingerprint}
        figure.savefig(png, format="png", dpi=figure.dpi, metadata=stamp)
        figure.savefig(pdf, format="pdf", metadata={**stamp, "CreationDate": None})
    return chart._replace(files={"png": png.getvalue(), "pdf": pdf.getvalue()})


@cache
def font_settings() -> dict[str, list[str]]:
    """Put a cached copy of the default font's Latin letters before the whole font.

    Each PDF cuts its letters out of the font, and for the whole one that takes as long as painting.
    """
    whole = findfont(FontProperties())
    if Path(whole).name != "DejaVuSans.ttf":  # The user chose a font.
        return {}
    path = cache_folder() / "fonts" / f"latin-{matplotlib.__version__}.ttf"
    try:
        if not path.is_file():
            options = subset.Options(legacy_kern=True, notdef_outline=True)
            options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
            subsetter = subset.Subsetter(options)
            subsetter.populate(unicodes=range(ord(" "), ord("ÿ") + 1))
            path.parent.mkdir(parents=True, exist_ok=True)
            with subset.load_font(str(whole), options) as font, atomic_writer(path) as file:
                subsetter.subset(font)
                font.save(file)
        get_font(path)
    except (InputError, OSError, RuntimeError):  # The cache is read-only or damaged.
        return {}
    fontManager.ttflist.append(FontEntry(str(path), name=path.stem, size="scalable"))
    return {"font.family": [path.stem, *matplotlib.rcParams["font.family"]]}


def lay_out(chart: ChartData) -> Figure:
    """The chart's panels, and their legend."""
    panels = len(chart.plots)
    per_row = max(1, min(panels, _MOST_PER_ROW, int(chart.width / _NARROWEST_PANEL)))
    if chart.row_of:
        per_row = chart.row_of if chart.row_of <= per_row else 1
    rows = math.ceil(panels / per_row)
    per_row = math.ceil(panels / rows)
    figure = Figure(figsize=(chart.width, chart.plot_height * rows), dpi=_DPI)
    points = 72 * (chart.width / per_row - _Y_AXIS_INCHES)  # About how wide each plot will be.
    keys: Keys = defaultdict(dict)
    headroom = 0.0  # The figure grows by what stands above the values, not to squeeze them.
    for index, plot in enumerate(chart.plots):
        axes = figure.add_subplot(rows, per_row, index + 1)
        lanes = Panel(axes, plot, points, keys).lanes * _LANE * (chart.plot_height - _X_AXIS_INCHES)
        title = _wrapped(f"({_letter(index)}) {plot.title}" if panels > 1 else plot.title, points)
        axes.minorticks_off()
        axes.set_title(title, pad=4, y=1)
        axes.set_xlabel(printable(plot.x_label))
        axes.set_ylabel(_wrapped(plot.y_label, 72 * (chart.plot_height - 0.3)))
        headroom = max(headroom, lanes + (FONT_POINTS + 3) * title.count("\n") / 72)
    height = rows * (chart.plot_height + headroom) + (_add_legend(figure, keys) if keys else 0)
    figure.set_figheight(height)
    figure.set_dpi(min(_DPI, _MOST_PIXELS // height))
    # Run by hand: a figure that had an engine would be drawn twice for each of its files.
    ConstrainedLayoutEngine().execute(figure)
    return figure


def _add_legend(figure: Figure, keys: Keys) -> float:
    """In as many columns as fit. Return its height in inches."""
    room = 72 * figure.get_figwidth() - _LEGEND_POINTS
    beside = _LEGEND_POINTS * (_HANDLE_EMS + _GAP_EMS + 0.5)
    labels = [_wrapped(label, room - beside, _LEGEND_POINTS) for _, label in sorted(keys)]
    widest = max(_text_points(label, _LEGEND_POINTS) for label in labels) + beside
    handles: list[Any] = [tuple(keys[key].values()) for key in sorted(keys)]
    legend = figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=max(1, int((room + _LEGEND_POINTS * _GAP_EMS) / widest)),
        fontsize=_LEGEND_POINTS,
        borderaxespad=0.2,
        handlelength=_HANDLE_EMS,
        handleheight=1.1,
        handletextpad=0.5,
        columnspacing=_GAP_EMS,
        borderpad=0.2,
        handler_map={tuple: HandlerTuple(ndivide=None)},
    )
    return legend.get_window_extent().height / figure.dpi + 0.1


class Panel:
    """Paints one plot. A case without a result gets a letter, in a grey lane above the values."""

    def __init__(self, axes: Axes, plot: Plot, points: float, keys: Keys) -> None:
        self._axes, self._plot, self._points, self._keys, self.lanes = axes, plot, points, keys, 0
        if plot.kind == PlotKind.STEPS:
            self._steps()
            return
        is_bars = plot.kind == PlotKind.BARS
        places = self._place_bars() if is_bars else self._tick_x()
        for series in plot.series:
            marks = {places[tick]: series.marks[tick] for tick in places if tick in series.marks}
            (self._bar if is_bars else self._line)(series, marks)
        self._scale_y()
        axes.yaxis.set_major_formatter(_short_number)
        self._add_lanes(places)

    def _explain(self, label: str, rank: float, handle: Artist) -> None:
        self._keys[rank, label].setdefault(type(handle), handle)

    def _place_bars(self) -> dict[str, float]:
        names = self._plot.ticks
        half = max(len(names), 3) / 2
        self._axes.set(xticks=[], xlim=(-half, half))
        return {name: index - (len(names) - 1) / 2 for index, name in enumerate(names)}

    def _tick_x(self) -> dict[str, float]:
        """Set the ticks, with a label wherever one has room, and return their places.

        Numbers, or percentages, stand at their value. Anything else is evenly spaced.
        """
        axes, ticks = self._axes, self._plot.ticks
        unit = "%" if all(tick.endswith("%") for tick in ticks) else ""
        values = [float(n) for tick in ticks if (n := number(tick.removesuffix(unit))) is not None]
        labels = [_short_number(value) + unit for value in values]
        if len(values) < len(ticks):
            values, labels = [*range(len(ticks))], [*map(printable, ticks)]
        is_log = self._plot.kind != PlotKind.FITS and values[-1] >= _LOG_RANGE * values[0] > 0
        places = [math.log(value) if is_log else value for value in values]
        span = places[-1] - places[0] or 1
        if is_log:
            axes.set_xscale("log")
        ends = places[0] - 0.06 * span, places[-1] + 0.06 * span
        axes.set_xlim(*(map(math.exp, ends) if is_log else ends))
        if self._plot.kind == PlotKind.POINTS:  # No name can be guessed from its neighbours.
            axes.set_xticks(values, labels, rotation=20)
            axes.set_xlim(-0.5, len(ticks) - 0.5)
            return dict(zip(ticks, values, strict=True))
        shown, taken_from = [], math.inf
        for label, place in reversed([*zip(labels, places, strict=True)]):
            centre, half = self._points * place / (1.12 * span), _text_points(label) / 2
            has_room = centre + half + _TICK_GAP_POINTS <= taken_from
            shown.append(label if has_room else "")
            taken_from = centre - half if has_room else taken_from
        axes.set_xticks(values, shown[::-1])
        return dict(zip(ticks, values, strict=True))

    def _scale_y(self) -> None:
        """Logarithmic where the values lie far apart, unless lengths or straightness must show."""
        axes, kind = self._axes, self._plot.kind
        marks = (mark for series in self._plot.series for mark in series.marks.values())
        if not (spreads := [mark for mark in marks if isinstance(mark, Spread)]):
            axes.set_yticks([])
            return
        low, high = min(s.low for s in spreads), max(s.high for s in spreads)
        if high >= _LOG_RANGE * low > 0 and kind not in (PlotKind.BARS, PlotKind.FITS):
            axes.set_yscale("log")
            if high < 300 * low:
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            margin = (high / low) ** 0.08
            axes.set_ylim(low / margin, high * margin)
        elif kind != PlotKind.THRESHOLD:  # There the fall matters, and not the distance from 0.
            room = 1.18 if kind == PlotKind.BARS else 1.08
            axes.set_ylim(1.08 * min(low, 0), room * (max(high, 0) or 1))

    def _line(self, series: Series, marks: Marks) -> None:
        line = series.style.line
        dots = line | {"linestyle": "none"}
        look = dots if self._plot.kind == PlotKind.POINTS else line
        if series.label:
            self._explain(series.label, series.rank, Line2D([], [], **look))
        if series.curve:
            self._axes.plot(*zip(*series.curve, strict=True), markevery=[], **line)
        values = [mark.median if isinstance(mark, Spread) else math.nan for mark in marks.values()]
        self._axes.plot([*marks], values, clip_on=False, **(dots if series.curve else look))
        for x, mark in marks.items():
            self._whisker(x, mark, line["color"])

    def _bar(self, series: Series, marks: Marks) -> None:
        self._explain(series.label, series.rank, Patch(**_bar_look(series)))
        ((x, mark),) = marks.items()
        if isinstance(mark, Spread):
            self._axes.bar(x, mark.median, _BAR_WIDTH, **_bar_look(series))
            self._whisker(x, mark, "black")
            # Its value stands above it, with as many digits as fit.
            room = self._points / max(len(self._plot.ticks), 3)
            digits = 3 if _text_points("0.0000", _VALUE_POINTS) <= room else 2
            value = _short_number(float(f"{mark.median:.{digits}g}"))
            if _text_points(value, _VALUE_POINTS) <= 0.9 * room:
                above: Any = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center"}
                self._axes.annotate(value, (x, mark.high), fontsize=_VALUE_POINTS, **above)

    def _add_lanes(self, places: Mapping[str, float]) -> None:
        """Each line that failed has its own lane, so that no mark hides another. Bars share one."""
        axes, is_bars = self._axes, self._plot.kind == PlotKind.BARS
        failed = [s for s in self._plot.series if NoResult in map(type, s.marks.values())]
        if not failed:
            return
        self.lanes = 1 if is_bars else len(failed)
        low, high = axes.get_ylim()
        to_data = (axes.transScale + axes.transLimits).inverted()
        axes.set_yticks([tick for tick in axes.get_yticks() if low <= tick <= high])
        axes.set_ylim(low, to_data.transform((0, 1 + _LANE * self.lanes))[1])
        axes.axhspan(high, axes.get_ylim()[1], color="0.93", linewidth=0)
        for index, series in enumerate(failed):
            y = to_data.transform((0, 1 + _LANE * (index % self.lanes + 0.5)))[1]
            for tick, mark in series.marks.items():
                if isinstance(mark, NoResult):
                    self._failure(series, mark, places[tick], y)

    def _failure(self, series: Series, failure: NoResult, x: float, y: float) -> None:
        """Its letter, on a swatch or beside a marker that says whose it is."""
        look: Any = {"size": _LEGEND_POINTS, "ha": "center", "va": "center_baseline"}
        if self._plot.kind == PlotKind.BARS:
            self._axes.barh(y, _BAR_WIDTH, 0.7 * _LANE * y, x - _BAR_WIDTH / 2, **_bar_look(series))
            self._axes.text(x, y, failure.letter, bbox={"color": "white", "pad": 0}, **look)
        else:
            self._axes.plot(x, y, **series.style.line)
            self._axes.annotate(failure.letter, (x, y), (8, 0), textcoords="offset points", **look)
        self._explain(f"{failure.letter}: {failure.meaning}", math.inf, Line2D([], [], lw=0))

    def _steps(self) -> None:
        """A marker shows where each search ended."""
        axes, traces = self._axes, self._plot.series
        for series in traces:
            look = series.style.line
            seconds, shares = zip((0, 0), *series.curve, strict=True)
            axes.step(seconds, shares, where="post", markevery=[len(series.curve)], **look)
            self._explain(series.label, series.rank, Line2D([], [], **look))
        ends = [series.curve[-1][0] for series in traces]
        axes.set_xlim(0, 1.05 * max(ends) or 1)
        if max(ends) >= _LOG_RANGE * min(ends) > 0:
            axes.set_xlim(min(ends) / _LOG_RANGE, 1.3 * max(ends))
            axes.set_xscale("log")
        axes.xaxis.set_major_formatter(_short_number)
        axes.set_ylim(0, 1.07 * max(1, *(share for series in traces for _, share in series.curve)))
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    def _whisker(self, x: float, spread: object, color: str) -> None:
        if isinstance(spread, Spread) and spread.low < spread.high:
            self._axes.plot([x, x], [spread.low, spread.high], "-_", color=color, lw=0.7, ms=3)


def _bar_look(series: Series) -> dict[str, Any]:
    """Pale, so that the hatch shows in greyscale."""
    tint = tuple(0.55 + 0.45 * part for part in to_rgb(series.style.line["color"]))
    return {"facecolor": tint, "hatch": series.style.hatch, "ec": "k", "lw": 0.5}


def _letter(index: int) -> str:
    """a to z, and then aa."""
    return (_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("a") + index % 26)


def _short_number(value: float, _position: object = None) -> str:
    """As in 1.5k and 20M."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def _text_points(text: str, size: float = FONT_POINTS) -> float:
    """The width of its longest line."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def _wrapped(text: str, points: float, size: float = FONT_POINTS) -> str:
    """The text, broken into lines of at most that many points."""
    lines = text = printable(text)
    characters = len(text)
    while characters > 4 and _text_points(lines, size) > points:
        characters = int(0.9 * characters)
        lines = textwrap.fill(text, characters)
    return lines
