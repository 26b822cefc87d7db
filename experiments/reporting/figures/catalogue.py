"""Which figures a study has, and what each shows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from ...process.measurement import NODES
from ...records.current import grouped
from ..judging.growth import fit_scaling
from ..points import CANDIDATES, CPU, MEMORY, PEAK, TIME, Measure, Point, by_task, memory_measure
from ..reproduction import PaperCell, counts_that_ran, share_exact
from ..study import Ablation, Study
from ..typesetting import FAILURES, NoResult, Spread
from ..view import DATASET_TITLES, TITLES, TKHUS_SPAN, TKUS, VARIANTS
from ..x_axis import PARAMETER, natural
from .charts import ChartData, Plot, PlotKind, Series, Style, styles_for

_BLACK = Style({"color": "black", "marker": "o", "markersize": 3, "linestyle": "solid"})
# The paper's value is a ring, and ours is a dot that sits in it if the two are the same.
_RING = {"fillstyle": "none", "linestyle": "none", "markersize": 7.5}
_DOT = {"fillstyle": "full", "markersize": 2.5}
_COLUMN_INCHES, _PAGE_INCHES, _BARS_INCHES = 3.4, 7.0, 1.45
_TIMED = ("runtime", "cpu_time", "memory", "convergence", "scalability")
_MEMORY = "as in Figure 6 of the TKUS paper. A flat line means that the data sets it, and not k"
_CAPTIONS = {
    "against_paper": "The candidate counts of the paper's Tables 5 and 6 (hollow marks) and ours "
    "(solid). Where our mark is centred in the paper's, the two agree",
    TIME: "Time to load and mine, as in Figure 5 of the TKUS paper. Lower is faster, and a gap "
    "within the whiskers may be noise",
    CPU: "User and system time. Where it exceeds the time to load and mine, several cores worked",
    MEMORY: f"Growth of resident memory over the warmed-up process, {_MEMORY}",
    PEAK: f"Peak memory of the whole process, with its runtime, such as Python or Java, {_MEMORY}",
    CANDIDATES: "Candidates, as in Figure 4 of the TKUS paper. The gap between two lines is the "
    "search that the lower one saves",
    "counters": "What the miners count themselves, such as the nodes that each strategy prunes",
    "threshold": "The final threshold, as in Figure 4 of the TKUS paper. It is the utility of the "
    "last pattern, and the lower it falls, the less can be pruned",
    "convergence": "Each miner's threshold as a share of the final one, sampled as it reports. "
    "The sooner a line rises, the sooner its miner can prune",
    "ablation": "and its variants, as in Figure 3 of the TKUS paper. A bar's difference from the "
    "first is the effect of that variant's change",
    "scalability": "Cost against size, as in Figure 7 of the TKUS paper. Each curve is a fixed "
    "cost plus a power of the size, so a straight one is linear growth",
}


def charts(study: Study, cells: Sequence[PaperCell]) -> list[ChartData]:
    caution = "".join(f" {s}." for s in study.unlike_code(study.algorithms_of(study.points)))

    def chart(name: str, plots: list[Plot], measure: Measure | None = None) -> ChartData:
        caption = f"{_CAPTIONS[measure or name]}.{caution if name in _TIMED else ''}"
        return ChartData(name, caption, _width(study, plots), plots)

    memory = memory_measure(study.points)
    names = {TIME: "runtime", CPU: "cpu_time", memory: "memory", CANDIDATES: "candidates"}
    sizes = chart("scalability", [*_sizes(study)])
    found = [
        chart("against_paper", [*_against_paper(counts_that_ran(cells))]),
        *(chart(name, [*_along_x(study, measure)], measure) for measure, name in names.items()),
        chart("counters", [plot for each in study.counters() for plot in _along_x(study, each)]),
        chart("threshold", [] if study.axis.kind == PARAMETER else [*_thresholds(study)]),
        chart("convergence", [*_convergence(study)]),
        *(_ablation(study, ablation) for ablation in study.ablations()),
        sizes._replace(width=_width(study, study.against_size()), row_of=2),
    ]
    return [each for each in found if each.plots]


def _width(study: Study, panels: Collection[object]) -> float:
    return study.view.width or (_COLUMN_INCHES if len(panels) == 1 else _PAGE_INCHES)


def _series(study: Study, name: str, points: Mapping[str, Point], measure: Measure) -> Series:
    """`name` is that of an algorithm, or of the line that the values of its parameter make."""
    lines = (each for each in study.drawn if study.axis.line(each) == name)
    first = name if name in study.drawn else next(lines)
    marks = {tick: p.spread(measure) if p.ok else FAILURES[p.status] for tick, p in points.items()}
    style = styles_for(study.algorithms)[first]
    return Series(study.title(name), style, study.drawn.index(first), marks)


def _measurable(points: list[Point], measure: Measure) -> list[Point]:
    """Without a miner that does not report this measure, or counts it unlike the first one."""
    counted = [point for point in points if point.spread(measure)]
    if measure == CANDIDATES and counted:
        first = min(counted, key=lambda point: point.runs[0].measured.candidate_kind != NODES)
        counted = [p for p in counted if p.runs[0].counts_candidates_like(first.runs[0])]
    silent = {point.algorithm for point in points if point.ok and point not in counted}
    return [point for point in points if point.algorithm not in silent or point.flaw] or points


def _bars(study: Study, title: str, own: list[Point], names: list[str], measure: Measure) -> Plot:
    """Each of `names` has a place, whether or not it has a point here."""
    shown = _measurable(own, measure)
    series = [_series(study, p.algorithm, {p.algorithm: p}, measure) for p in shown]
    return Plot(PlotKind.BARS, title, "", measure.title, names, series)


def _along_x(study: Study, measure: Measure) -> Iterator[Plot]:
    for topic, curves in study.curves().items():
        title, points, axis = study.topic_title(topic), curves.points, study.axis.title
        if not measure.is_shown_for(points):
            continue
        if len(curves.ticks) == 1:
            bars = _bars(study, title, points, study.algorithms_of(points), measure)
            yield bars._replace(x_label=f"{axis} = {min(curves.ticks)}")
        else:
            names = study.lines_of(_measurable(points, measure))
            series = [_series(study, name, curves.lines[name], measure) for name in names]
            yield Plot(PlotKind.LINES, title, axis, measure.title, [*curves.ticks], series)


def _mark(value: Decimal | str | None) -> Spread | NoResult:
    """Text is a run's status, or `/` for a timeout."""
    if isinstance(value, Decimal):
        return Spread(float(value), float(value), float(value))
    return FAILURES.get(value or "", FAILURES["timeout"])


def _against_paper(cells: list[PaperCell]) -> Iterator[Plot]:
    """A plot against k for each dataset, and one more for the ablation on all of them."""
    by_k = (cell for cell in cells if cell.table == "candidates")
    for dataset, own in sorted(grouped(by_k, lambda cell: cell.dataset).items()):
        yield _both_counts(PlotKind.LINES, DATASET_TITLES[dataset], "k", own)
    if variants := [cell for cell in cells if cell.table == "ablation"]:
        yield _both_counts(PlotKind.POINTS, "Ablation", "", variants)


def _both_counts(kind: PlotKind, title: str, x_label: str, cells: list[PaperCell]) -> Plot:
    ticks = {cell: str(cell.k) if x_label else DATASET_TITLES[cell.dataset] for cell in cells}
    series = []
    for name, own in grouped(cells, lambda cell: cell.algorithm).items():
        theirs = {ticks[cell]: _mark(cell.theirs) for cell in own}
        ours = {ticks[cell]: _mark(cell.ours) for cell in own}
        line, rank = styles_for([name])[name].line, 2 * [TKUS, TKHUS_SPAN, *VARIANTS].index(name)
        series.append(Series(f"{TITLES[name]}: the paper's", Style(line | _RING), rank, theirs))
        series.append(Series(f"{TITLES[name]}: ours", Style(line | _DOT), rank + 1, ours))
    title += f": {share_exact(cells)} equal"
    return Plot(kind, title, x_label, "Candidates", sorted({*ticks.values()}, key=natural), series)


def _thresholds(study: Study) -> Iterator[Plot]:
    for topic, curves in study.curves().items():
        finals = {tick: study.threshold(task) for tick, task in curves.ticks.items()}
        marks = {tick: _mark(final) for tick, final in finals.items() if final is not None}
        if len(marks) > 1:
            labels = study.topic_title(topic), study.axis.title, "Final threshold (utility)"
            yield Plot(PlotKind.THRESHOLD, *labels, [*marks], [Series("", _BLACK, 0, marks)])


def _convergence(study: Study) -> Iterator[Plot]:
    """One task for each topic: that with the most traces, and of those the largest k."""
    traced = [point for point in study.points if _trace(study, point)]
    for points in grouped(traced, study.axis.topic).values():
        tasks = by_task(points)
        task = max(tasks, key=lambda task: (len(tasks[task]), task.k or np.inf, -task.copies))
        series = [
            _series(study, point.algorithm, {}, TIME)._replace(curve=_trace(study, point))
            for point in tasks[task]
        ]
        labels = study.task_title(task), "Time of search (s)", "Threshold / final"
        yield Plot(PlotKind.STEPS, *labels, [], series)


def _trace(study: Study, point: Point) -> list[tuple[float, float]]:
    """The seconds since the search began, and the threshold then as a share of the final one.

    It is that of the repeat with the median time. One that hit a limit ends short of the final.
    """
    traces = [run.measured.thresholds for run in point.runs if run.measured.thresholds]
    if point.flaw or not traces or not (final := study.threshold(point.task)):
        return []
    median = sorted(traces, key=lambda trace: trace[-1][0])[len(traces) // 2]
    return [(seconds, float(Decimal(utility) / final)) for seconds, utility in median]


def _ablation(study: Study, ablation: Ablation) -> ChartData:
    """A row for each task, since their costs are too far apart to share a linear axis."""
    measures, names = [TIME, memory_measure(ablation.points)], study.algorithms_of(ablation.points)
    if any(point.spread(CANDIDATES) for point in ablation.points):
        measures.append(CANDIDATES)
    plots = [
        _bars(study, study.task_title(task), points, names, measure)
        for task, points in ablation.tasks.items()
        for measure in measures
    ]
    caption = f"{study.bare_title(ablation.miner)} {_CAPTIONS['ablation']}."
    width = _width(study, ablation.tasks)
    return ChartData(ablation.name, caption, width, plots, len(measures), _BARS_INCHES)


def _sizes(study: Study) -> Iterator[Plot]:
    for task, curves in study.against_size().items():
        for measure in (TIME, memory_measure(curves.points)):
            lines = []
            for name in study.algorithms_of(curves.points):
                series = _series(study, name, curves.lines[name], measure)
                if (fit := fit_scaling(curves.lines[name].values(), measure)) and fit.growth:
                    sizes = np.linspace(min(fit.medians), max(fit.medians)).tolist()
                    series = series._replace(curve=[(size, fit.growth.at(size)) for size in sizes])
                lines.append(series)
            labels = study.task_title(task), "Sequences", measure.title
            yield Plot(PlotKind.FITS, *labels, [*curves.ticks], lines)
