"""Which figures a study has, and what each shows."""

import warnings
from collections.abc import Collection, Iterator
from itertools import product

import matplotlib

from experiments.reporting.figures.axes import scale_y, tick_x
from experiments.reporting.figures.panel import Panel
from experiments.reporting.figures.sheet import COLUMN_INCHES, PAGE_INCHES, Drawing, Sheet
from experiments.reporting.figures.styles import RC
from experiments.reporting.points import CANDIDATES, MEMORY, TIME, Point, Topic
from experiments.reporting.study import Study

_AGAINST_K = {
    "runtime": (TIME, "Time to load and mine."),
    "memory": (MEMORY, "Growth of resident memory over the warmed-up process."),
    "candidates": (CANDIDATES, "Candidates."),
}
_ABLATIONS_PER_PANEL = 3


def draw_figures(study: Study) -> list[Drawing]:
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [sheet.finish(name, caption) for name, caption, sheet in sheets(study)]


def sheets(study: Study) -> Iterator[tuple[str, str, Sheet]]:
    topics = study.against_k()
    for name, (measure, caption) in _AGAINST_K.items():
        panels = {
            topic: points
            for topic, points in topics.items()
            if measure != CANDIDATES or any(point.spread(measure) for point in points)
        }
        if panels:
            yield name, caption, _against_k(study, panels, measure)
    if sheet := _thresholds(study, topics):
        yield "threshold", "The final threshold: the utility of the k-th pattern.", sheet
    if ablations := study.ablations():
        yield "ablation", "TKUS without each strategy.", _ablation(study, ablations)
    if sweeps := study.against_size():
        yield "scalability", "Whole copies of a dataset, with linear fits.", _sizes(study, sweeps)


def _width(study: Study, topics: Collection[object]) -> float:
    return study.view.width or (COLUMN_INCHES if len(topics) == 1 else PAGE_INCHES)


def _against_k(study: Study, topics: dict[Topic, list[Point]], measure: str) -> Sheet:
    sheet = Sheet(len(topics), _width(study, topics))
    for axes, (topic, points) in zip(sheet.axes, topics.items(), strict=True):
        panel, has_one_k = Panel(sheet, axes, study, measure), points[0].k == points[-1].k
        if has_one_k:
            panel.bars({f"k = {points[0].k:,}": points})
        else:
            panel.lines_against_k(points)
        panel.entitle(study.topic_title(topic), "" if has_one_k else "k")
    return sheet


def _thresholds(study: Study, topics: dict[Topic, list[Point]]) -> Sheet | None:
    curves = {
        topic: {p.k: float(u) for p in points if (u := study.threshold(topic, p.k)) is not None}
        for topic, points in topics.items()
    }
    if not (curves := {topic: curve for topic, curve in curves.items() if len(curve) > 1}):
        return None
    sheet = Sheet(len(curves), _width(study, curves))
    for axes, (topic, curve) in zip(sheet.axes, curves.items(), strict=True):
        axes.plot([*curve], [*curve.values()], "k.-")
        tick_x(axes, [*curve], sheet.plot_points, may_be_log=True)
        scale_y(axes, [*curve.values()], "Final threshold (utility)")
        axes.autoscale(axis="y")  # It is the fall that matters, and not the distance from 0.
        sheet.entitle(axes, study.topic_title(topic), "k")
    return sheet


def _ablation(study: Study, cases: dict[tuple[Topic, int], list[Point]]) -> Sheet:
    groups = [(f"{study.topic_title(topic)}\nk = {k:,}", ps) for (topic, k), ps in cases.items()]
    step = _ABLATIONS_PER_PANEL
    rows = [dict(groups[start : start + step]) for start in range(0, len(groups), step)]
    panels = [*product(rows, (TIME, MEMORY, CANDIDATES))]
    sheet = Sheet(len(panels), _width(study, cases))
    for axes, (row, measure) in zip(sheet.axes, panels, strict=True):
        Panel(sheet, axes, study, measure).bars(row)
    return sheet


def _sizes(study: Study, sweeps: dict[tuple[Topic, int], list[Point]]) -> Sheet:
    panels = [*product(sweeps, (TIME, MEMORY))]
    sheet = Sheet(len(panels), _width(study, sweeps), most_per_row=2)
    for axes, ((topic, k), measure) in zip(sheet.axes, panels, strict=True):
        panel = Panel(sheet, axes, study, measure)
        panel.fits_against_size(sweeps[topic, k])
        panel.entitle(f"{study.topic_title(topic)}, k = {k:,}", "Sequences")
    return sheet
