"""Which figures a study has, and what each shows."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from itertools import product

import matplotlib

from ..ablations import Ablation
from ..points import (
    CANDIDATES,
    CPU,
    MEMORY,
    PEAK,
    TIME,
    Point,
    Task,
    Topic,
    counters_of,
    memory_measure,
)
from ..study import Study
from ..x_axis import PARAMETER, Curves
from .axes import scale_y, tick_x
from .convergence import convergence_sheet, traced_tasks
from .panel import Panel
from .sheet import COLUMN_INCHES, PAGE_INCHES, Drawing, Sheet
from .styles import RC

_MEMORY_CAPTIONS = {
    MEMORY: "Growth of resident memory over the warmed-up process.",
    PEAK: "Peak resident memory of the whole process, with its runtime, such as Python or Java.",
}
_BARS_INCHES = 1.45


def draw_figures(study: Study) -> list[Drawing]:
    """Every figure of the study, as PNG and PDF."""
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [sheet.finish(name, caption) for name, caption, sheet in sheets(study)]


def sheets(study: Study) -> Iterator[tuple[str, str, Sheet]]:
    """Each figure's name, its caption and its sheet."""
    topics, memory = study.curves(), memory_measure(study.points)
    for name, measures, caption in (
        ("runtime", [TIME], "Time to load and mine."),
        ("cpu_time", [CPU], "User and system time of all of a run's processes."),
        ("memory", [memory], _MEMORY_CAPTIONS[memory]),
        ("candidates", [CANDIDATES], "Candidates."),
        ("counters", counters_of(study.points), "What the miners count themselves."),
    ):
        panels = [
            (topic, curves, measure)
            for measure in measures
            for topic, curves in topics.items()
            if measure in (TIME, memory) or any(point.values(measure) for point in curves.points)
        ]
        if panels:
            yield name, caption, _along_x(study, panels)
    if study.axis.kind != PARAMETER and (sheet := _thresholds(study, topics)):
        yield "threshold", "The final threshold: the utility of the last pattern.", sheet
    if tasks := traced_tasks(study):
        caption = "Each miner's threshold as a share of the final one, sampled as it reports."
        yield "convergence", caption, convergence_sheet(study, tasks, _width(study, tasks))
    for ablation in study.ablations():
        caption = f"{study.plain_title(ablation.miner)} and its variants."
        yield ablation.name, caption, _ablation(study, ablation)
    if studies := study.against_size():
        caption = "Cost against size. Each curve is a fixed cost plus a power of the size."
        yield "scalability", caption, _sizes(study, studies)


def _width(study: Study, panels: Collection[object]) -> float:
    return study.view.width or (COLUMN_INCHES if len(panels) == 1 else PAGE_INCHES)


def _along_x(study: Study, panels: Sequence[tuple[Topic, Curves, str]]) -> Sheet:
    sheet = Sheet(len(panels), _width(study, panels))
    for axes, (topic, curves, measure) in zip(sheet.axes, panels, strict=True):
        panel, label = Panel(sheet, axes, study, measure), study.axis.title
        if len(curves.ticks) == 1:
            panel.bars(curves.points, study.algorithms_of(curves.points))
            label += f" = {curves.ticks[0]}"
        else:
            panel.lines(curves)
        panel.entitle(study.topic_title(topic), label)
    return sheet


def _thresholds(study: Study, topics: dict[Topic, Curves]) -> Sheet | None:
    lines = {
        topic: {
            tick: float(utility)
            for tick in curves.ticks
            if (utility := study.threshold(curves.at(tick)[0].task)) is not None
        }
        for topic, curves in topics.items()
    }
    if not (lines := {topic: line for topic, line in lines.items() if len(line) > 1}):
        return None
    sheet = Sheet(len(lines), _width(study, lines))
    for axes, (topic, line) in zip(sheet.axes, lines.items(), strict=True):
        places = tick_x(axes, [*line], sheet.plot_points, may_be_log=True)
        axes.plot([*places.values()], [*line.values()], "k.-")
        scale_y(axes, [*line.values()], "Final threshold (utility)")
        axes.autoscale(axis="y")  # It is the fall that matters, and not the distance from 0.
        sheet.entitle(axes, study.topic_title(topic), study.axis.title)
    return sheet


def _ablation(study: Study, ablation: Ablation) -> Sheet:
    """A row for each task, since their costs are too far apart to share a linear axis."""
    measures = [TIME, memory_measure(ablation.points)]
    measures += [CANDIDATES] * any(point.values(CANDIDATES) for point in ablation.points)
    panels, names = [*product(ablation.tasks, measures)], study.algorithms_of(ablation.points)
    width = _width(study, ablation.tasks)
    sheet = Sheet(len(panels), width, _BARS_INCHES, row_of=len(measures))
    for axes, (task, measure) in zip(sheet.axes, panels, strict=True):
        panel = Panel(sheet, axes, study, measure)
        panel.bars(ablation.tasks[task], names)
        panel.entitle(study.task_title(task), "")
    return sheet


def _sizes(study: Study, studies: dict[Task, list[Point]]) -> Sheet:
    panels = [(task, m) for task, own in studies.items() for m in (TIME, memory_measure(own))]
    sheet = Sheet(len(panels), _width(study, studies), row_of=2)
    for axes, (task, measure) in zip(sheet.axes, panels, strict=True):
        panel = Panel(sheet, axes, study, measure)
        panel.fits_against_size(studies[task])
        panel.entitle(study.task_title(task), "Sequences")
    return sheet
