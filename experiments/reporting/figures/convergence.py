"""The figure of threshold against time, which shows how soon a top-k miner can start to prune."""

from decimal import Decimal

from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from ...records.schema import Run
from ..points import Point, Task, grouped, k_order
from ..study import Study
from .axes import short_number
from .sheet import Sheet
from .styles import styles_for

_LOG_RANGE = 10
_Trace = list[tuple[float, float]]


def traced_tasks(study: Study) -> dict[Task, dict[str, _Trace]]:
    """One task for each topic: that with the most traces, and of those the one with the largest k.

    A trace is the seconds since a search began, and its threshold then as a share of the final one.
    """
    tasks = grouped(study.points, lambda point: point.task)
    traces = {
        task: {p.algorithm: trace for p in points if (trace := _trace(p, study.threshold(task)))}
        for task, points in tasks.items()
    }
    traced = (task for task in tasks if traces[task])
    topics = grouped(traced, lambda task: study.axis.topic(tasks[task][0])).values()
    chosen = (max(own, key=lambda t: (len(traces[t]), k_order(t.k), -t.copies)) for own in topics)
    return {task: traces[task] for task in chosen}


def convergence_sheet(study: Study, tasks: dict[Task, dict[str, _Trace]], width: float) -> Sheet:
    """A panel for each of `traced_tasks`. A marker shows where each search ended."""
    sheet, styles = Sheet(len(tasks), width), styles_for(study.algorithms)
    for axes, (task, traces) in zip(sheet.axes, tasks.items(), strict=True):
        ends = [trace[-1][0] for trace in traces.values()]
        for name, trace in traces.items():
            look = styles[name].line()
            seconds, shares = zip((0, 0), *trace, strict=True)
            axes.step(seconds, shares, where="post", markevery=[len(trace)], **look)
            sheet.explain(study.title(name), Line2D([], [], **look), study.drawn.index(name))
        axes.set_xlim(0, 1.05 * max(ends) or 1)
        if max(ends) >= _LOG_RANGE * min(ends) > 0:
            axes.set_xlim(min(ends) / _LOG_RANGE, 1.3 * max(ends))
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
        highest = max(share for trace in traces.values() for _, share in trace)
        axes.set_ylim(0, 1.07 * max(highest, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylabel("Threshold / final")
        sheet.entitle(axes, study.task_title(task), "Time of search (s)")
    return sheet


def _trace(point: Point, final: Decimal | None) -> _Trace:
    """That of the repeat with the median time. One that hit a limit ends short of the final."""
    runs: list[Run] = [run for run in point.runs if run.measured.thresholds]
    if point.flaw or not runs or not final:
        return []
    runs.sort(key=lambda run: run.measured.thresholds[-1][0])
    thresholds = runs[len(runs) // 2].measured.thresholds
    return [(seconds, float(Decimal(utility) / final)) for seconds, utility in thresholds]
