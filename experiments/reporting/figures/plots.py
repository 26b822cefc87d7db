"""The paper's figures, from our records."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from experiments.reporting.fitting import fit_to_size
from experiments.reporting.points import TKUS, VARIANTS, Point, Results, algorithms_of, title
from experiments.reporting.styles import RC, style_of
from experiments.reporting.tables import MEASURES
from tkus.core.plain_text import printable

_PANEL_INCHES = (3.2, 2.6)
_LOG_AXIS_RANGE = 12


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    png: bytes
    pdf: bytes


def draw_figures(results: Results) -> list[Drawing]:
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [_save(*named) for named in _figures(results)]


def _figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    if panels := results.against_k():
        yield "runtime", "Time to load and mine against k.", _against_k(panels, "runtime_s")
        caption = "Growth of peak memory over the warmed-up process against k."
        yield "memory", caption, _against_k(panels, "memory_growth_mb")
        caption = "Candidates (left axis) and the final threshold (right axis) against k."
        yield "candidates", caption, _against_k(panels, "candidates")
    if ablations := results.ablations():
        yield "ablation", "TKUS without each strategy.", _ablation(ablations)
    if sweeps := results.against_size():
        yield "scalability", "Whole copies of a dataset, with linear fits.", _scalability(sweeps)


def _save(name: str, caption: str, figure: Figure) -> Drawing:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = int(figure.get_figwidth() // 1.6)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=150)
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Drawing(name, caption, png.getvalue(), pdf.getvalue())


def _grid(panels: int, columns: int) -> tuple[Figure, list[Axes]]:
    rows, (width, height) = math.ceil(panels / columns), _PANEL_INCHES
    figure = Figure(figsize=(max(width * columns, 5), height * rows + 0.6))
    figure.set_layout_engine("constrained", wspace=0.06)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]


def _against_k(panels: dict[str, list[Point]], measure: str) -> Figure:
    figure, all_axes = _grid(len(panels), columns=2 if len(panels) == 4 else min(len(panels), 3))
    for axes, (dataset, points) in zip(all_axes, panels.items(), strict=True):
        _draw_lines(axes, points, measure, x=lambda point: point.k)
        _scale_y(axes, points, measure)
        axes.set(title=_name(dataset), xlabel="k")
        ks = sorted({point.k for point in points})
        if ks[-1] >= _LOG_AXIS_RANGE * ks[0]:
            axes.set_xscale("log")
        if len(ks) <= 8:
            axes.set_xticks(ks, list(map(_number, ks)))
        else:
            axes.xaxis.set_major_formatter(FuncFormatter(_number))
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False, labelsize=8)
        if measure == "candidates":
            _draw_thresholds(axes.twinx(), points)
    return figure


def _draw_lines(
    axes: Axes, points: list[Point], measure: str, x: Callable[[Point], int], joined: bool = True
) -> None:
    for name in algorithms_of(points):
        own, style = [p for p in points if p.algorithm == name], style_of(name)
        spreads = [point.spread(measure) for point in own]
        axes.plot(
            list(map(x, own)),
            [spread.median if spread else math.nan for spread in spreads],
            color=style.color,
            marker=style.marker,
            markerfacecolor=style.color if name == TKUS else "none",
            markersize=4 if name == TKUS else 6,
            linestyle=style.dashes if joined else "none",
            label=printable(title(name)),
            clip_on=False,  # A marker near zero would be cut in half.
        )
        for point, spread in zip(own, spreads, strict=True):
            if spread and spread.low < spread.high:
                axes.vlines(x(point), spread.low, spread.high, color=style.color, linewidth=1)
            elif not point.ok:
                _mark_unfinished(axes, x(point), point)


def _mark_unfinished(axes: Axes, x: float, point: Point) -> None:
    """A cross at the top edge, over the algorithm's own marker."""
    style, edge = style_of(point.algorithm), axes.get_xaxis_transform()
    axes.plot(
        x, 1, style.marker, color=style.color, mfc="none", ms=9, transform=edge, clip_on=False
    )
    axes.plot(x, 1, "kx", transform=edge, clip_on=False, label=point.status.replace("_", " "))


def _draw_thresholds(axes: Axes, points: list[Point]) -> None:
    thresholds = {p.k: float(p.min_utility) for p in points if p.min_utility is not None}
    ks, values = list(thresholds), list(thresholds.values())
    axes.plot(ks, values, ":", color="0.35", marker=".", label="Final threshold")
    axes.set_ylabel("Final threshold (utility)")
    axes.yaxis.set_major_formatter(FuncFormatter(_number))
    axes.spines["right"].set_visible(True)
    axes.grid(False)


def _ablation(cases: dict[tuple[str, int], list[Point]]) -> Figure:
    figure, all_axes = _grid(3, columns=3)
    figure.set_figwidth(max(figure.get_figwidth(), 3 * len(cases)))
    family = (TKUS, *VARIANTS)
    for axes, measure in zip(
        all_axes, ("runtime_s", "memory_growth_mb", "candidates"), strict=True
    ):
        for group, points in enumerate(cases.values()):
            for point in points:
                x = group + (family.index(point.algorithm) - 1.5) / 5
                _draw_bar(axes, x, point, measure)
        _scale_y(axes, [point for points in cases.values() for point in points], measure)
        axes.set_xticks(range(len(cases)), [f"{_name(name, 12)}\nk={k:,}" for name, k in cases])
        axes.grid(False, axis="x")
    return figure


def _draw_bar(axes: Axes, x: float, point: Point, measure: str) -> None:
    style, spread = style_of(point.algorithm), point.spread(measure)
    if not spread:
        _mark_unfinished(axes, x, point)
        return
    look = {"color": style.color, "hatch": style.hatch, "label": title(point.algorithm)}
    axes.bar(x, spread.median, 0.2, edgecolor="black", linewidth=0.5, **look)  # type: ignore[arg-type]
    axes.vlines(x, spread.low, spread.high, color="black", linewidth=1)


def _scalability(sweeps: dict[tuple[str, int], list[Point]]) -> Figure:
    figure, all_axes = _grid(2 * len(sweeps), columns=2)
    panels = ((*sweep, m) for sweep in sweeps.items() for m in ("runtime_s", "memory_growth_mb"))
    for axes, ((dataset, k), points, measure) in zip(all_axes, panels, strict=True):
        _draw_lines(axes, points, measure, x=lambda point: point.data.sequences, joined=False)
        ends = [points[0].data.sequences, points[-1].data.sequences]
        for name in algorithms_of(points):
            if fit := fit_to_size([point for point in points if point.algorithm == name], measure):
                style, values = style_of(name), [fit.intercept + fit.slope * end for end in ends]
                axes.plot(ends, values, color=style.color, linestyle=style.dashes, linewidth=1)
        axes.set(title=f"{_name(dataset)}, k={k:,}", xlabel="Sequences", ylabel=MEASURES[measure])
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(_number))
    return figure


def _scale_y(axes: Axes, points: list[Point], measure: str) -> None:
    values = [value for point in points if (value := point.median(measure)) is not None]
    if values and max(values) >= _LOG_AXIS_RANGE * min(values) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        if max(values) < 300 * min(values):
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    else:
        axes.set_ylim(0, 1.1 * max(axes.dataLim.ymax, 1e-3) if values else 1)
    axes.set_ylabel(MEASURES[measure])
    axes.yaxis.set_major_formatter(FuncFormatter(_number))


def _number(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def _name(dataset: str, width: int = 30) -> str:
    return textwrap.fill(printable(dataset), width)
