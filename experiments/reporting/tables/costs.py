"""The tables of the paper's study: the datasets, and what each algorithm costs on them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ..judging.growth import Scaling, fit_scaling
from ..points import (
    CANDIDATES,
    CPU,
    MEMORY,
    PEAK,
    TIME,
    Point,
    counters_of,
    grouped,
    is_count,
    measure_title,
    memory_measure,
)
from ..reproduction import FEATURES
from ..study import Ablation, Study
from ..typesetting import Cell, ReportTable, Share, Spread, Winner
from ..x_axis import SEQUENCES, Curves, number
from .cells import (
    TASK,
    TOPIC,
    Rows,
    caption,
    cell,
    dataset_cell,
    interval_cells,
    rival_cells,
    roles,
    task_cells,
    topic_cells,
    why_no_verdict,
)

_OF_A_LINE = ("Per 10,000 seq.", "Intercept", "R²")
_OF_THE_INTERVAL = ("Exponent low", "Exponent high")
_MEMORY_MEANINGS = {
    MEMORY: "memory growth",
    PEAK: (
        "the peak memory of the whole process, which includes a program's runtime, and for a "
        "Python miner the harness's own libraries"
    ),
}


def cost_tables(study: Study) -> Iterator[ReportTable]:
    yield _datasets(study)
    yield from (_ablation(study, ablation) for ablation in study.ablations())
    yield _candidates(study)
    yield _thresholds(study)
    memory = memory_measure(study.points)
    text = f"Time to load and mine, and {_MEMORY_MEANINGS[memory]}"
    text += ", as in Figures 5 and 6 of the TKUS paper"
    yield _along_x(study, "efficiency", ". ".join([text, *roles(study)]), [TIME, memory])
    text = "CPU time. Where it exceeds the time to load and mine, several cores worked"
    yield _along_x(study, "cpu_time", text, [CPU])
    text = "What the miners count themselves, such as the nodes that each strategy prunes"
    yield _along_x(study, "counters", text, counters_of(study.points))
    yield _sizes(study)
    yield _fits(study)


def _datasets(study: Study) -> ReportTable:
    rows: Rows = []
    for record in study.datasets:
        values = [(record.features or {}).get(name) for name in FEATURES]
        cells = [round(Decimal(v), 2) if isinstance(v, float) else v for v in values]
        first = cells[0] if record.features else "not run"
        rows.append([dataset_cell(study, record.name), first, *cells[1:]])
    text = (
        "Features computed from the files, as in Table 4 of the TKUS paper. Longest counts items."
    )
    table = ReportTable("datasets", text, ["Dataset", *FEATURES.values()], rows)
    return replace(table, rows=[row for row in rows if row[1] != "not run"], as_csv=table)


def _reported(points: Sequence[Point], measures: Sequence[str]) -> list[str]:
    """Time and memory, which every run has, and those of the others that some point has."""
    return [m for m in measures if m in (TIME, MEMORY, PEAK) or any(p.values(m) for p in points)]


def _ablation(study: Study, ablation: Ablation) -> ReportTable:
    points = ablation.points
    names = study.algorithms_of(points)
    memory = dict.fromkeys([PEAK, memory_measure(points)])
    measures = _reported(points, [TIME, CPU, *memory, CANDIDATES, *counters_of(points)])
    rows: Rows = [
        [
            *(*task_cells(study, task), measure_title(measure)),
            *rival_cells(study, [*map({p.algorithm: p for p in own}.get, names)], measure),
        ]
        for task, own in ablation.tasks.items()
        for measure in measures
    ]
    miner = study.bare_title(ablation.miner)
    titles = [study.title(name).replace(f"{miner} without ", "without ") for name in names]
    text = f"{miner} and its variants, as in Table 5 of the TKUS paper"
    text += f". A variant's distance from {miner} is the effect of its change"
    text = caption(study, text, points, rows)
    return ReportTable(ablation.name, text, [*TASK, "Result", *titles], rows, TASK)


def _tick_cell(tick: str) -> Cell:
    return tick if (value := number(tick)) is None else value


def _rivals(curves: Curves, names: list[str], tick: str) -> list[Point | None]:
    return [curves.lines.get(name, {}).get(tick) for name in names]


def _along_x(study: Study, name: str, subject: str, measures: list[str]) -> ReportTable:
    """A column for each algorithm, and a row for each measure at each value of the x-axis."""
    panels = study.curves(every_topic=True)
    points = [point for curves in panels.values() for point in curves.points]
    names = study.lines_of(p for p in points if _reported([p], measures) or not p.ok)
    rows: Rows = [
        [
            *(*topic_cells(study, topic), measure_title(measure), _tick_cell(tick)),
            *rival_cells(study, _rivals(curves, names, tick), measure),
        ]
        for topic, curves in panels.items()
        for measure in _reported(curves.points, measures)
        for tick in curves.ticks
    ]
    groups = [*TOPIC, "Result"]
    columns = [*groups, study.axis.title, *map(study.title, names)]
    text = caption(study, subject, points, rows, timed=not all(map(is_count, measures)))
    return ReportTable(name, text, columns, rows, groups)


def _candidates(study: Study) -> ReportTable:
    panels = study.curves(every_topic=True)
    points = [point for curves in panels.values() for point in curves.points]
    names = study.lines_of(points)
    subjects = [name for name in names if name in map(study.axis.line, study.subjects)]
    rates = [f"SSSR of {study.title(name)}" if subjects[1:] else "SSSR" for name in subjects]
    rows: Rows = [
        [
            *(*topic_cells(study, topic), _tick_cell(tick)),
            *rival_cells(study, _rivals(curves, names, tick), CANDIDATES),
            *(study.sssr(point) if point else None for point in _rivals(curves, subjects, tick)),
            study.threshold(curves.at(tick)[0].task),
        ]
        for topic, curves in panels.items()
        for tick in curves.ticks
    ]
    columns = [*TOPIC, study.axis.title, *map(study.title, names), *rates, "Final threshold"]
    table = ReportTable("candidates", "", columns, rows, TOPIC).without_empty(*rates)
    text = "Candidates, and the final threshold, as in Table 6 of the TKUS paper"
    if set(rates) & set(table.columns):
        saved = (
            f"of {study.title(study.rival(name))}'s that {study.title(name)} saves"
            for name in subjects
        )
        text += f". SSSR, the search space shrinkage rate, is the share {', or '.join(saved)}"
    text = caption(study, text, points, rows, timed=False)
    return replace(table, caption=text, as_csv=_as_in_the_paper(table))


def _as_in_the_paper(table: ReportTable) -> ReportTable:
    """Each dataset's block turned on its side, so that the paper's "test 1" and on are columns."""
    blocks: dict[tuple[Cell, ...], list[Sequence[Cell]]] = {}
    for row in table.rows:
        blocks.setdefault(tuple(row[: len(TOPIC)]), []).append(row[len(TOPIC) :])
    width = max(map(len, blocks.values()), default=0)
    rows: Rows = []
    for topic, block in blocks.items():
        for result, *cells in zip(table.columns[len(TOPIC) :], *block, strict=True):
            cells += [None] * (width - len(cells))
            if result == table.columns[-1] or any(own is not None for own in cells):
                rows.append([*topic, result, *cells])
            spreads = [own.value if isinstance(own, Winner) else own for own in cells]
            if any(isinstance(own, Spread) and own.low < own.high for own in spreads):
                for end in ("low", "high"):
                    rows.append(
                        [*topic, f"{result} {end}", *(getattr(s, end, None) for s in spreads)]
                    )
    columns = [*TOPIC, "Result", *(f"Test {test + 1}" for test in range(width))]
    return replace(table, columns=columns, rows=rows)


def _thresholds(study: Study) -> ReportTable:
    counts = study.pattern_counts()
    rows: Rows = []
    for point in study.points:
        if point.ok:
            firsts = (run.measured.initial_threshold for run in point.runs)
            first = min((Decimal(text) for text in firsts if text is not None), default=None)
            final = point.min_utility
            share = Share(first / final) if first is not None and final else None
            labels = [*task_cells(study, point.task), study.title(point.algorithm)]
            rows.append([*labels, first, final, share, counts.get(point.runs[0].measured.digest)])
    text = (
        "The threshold at which each search starts, and that at which it ends, as in Figure 4 of "
        "the TKUS paper. The nearer the first is to the final one, the more is pruned from the "
        "start. Ties can make the patterns more than k."
    )
    columns = [
        *TASK,
        "Algorithm",
        "First threshold",
        "Final threshold",
        "First / final",
        "Patterns",
    ]
    return ReportTable("thresholds", text, columns, rows, TASK)


def _sizes(study: Study) -> ReportTable:
    """A reader gets a column for each algorithm, and the CSV a row."""
    studies = study.against_size()
    points = [point for points in studies.values() for point in points]
    names, measures = study.algorithms_of(points), (TIME, memory_measure(points))
    rows: Rows = [
        [
            *(*task_cells(study, task), measure_title(measure), size),
            *rival_cells(study, [*map({p.algorithm: p for p in rivals}.get, names)], measure),
        ]
        for task, own in studies.items()
        for measure in measures
        for size, rivals in grouped(own, lambda point: point.data.sequences).items()
    ]
    listed: Rows = [
        [
            *(*task_cells(study, task), point.data.sequences, study.title(point.algorithm)),
            *(cell(point, measure) for measure in measures),
        ]
        for task, own in studies.items()
        for point in own
    ]
    sizes = "datasets of rising size" if study.axis.kind == SEQUENCES else "copies of a dataset"
    text = caption(
        study, f"Time and memory on {sizes}, as in Figure 7 of the TKUS paper", points, rows
    )
    columns = [*TASK, "Sequences", "Algorithm", *map(measure_title, measures)]
    groups = [*TASK, "Result"]
    as_csv = ReportTable("scalability", text, columns, listed)
    columns = [*groups, "Sequences", *map(study.title, names)]
    return ReportTable("scalability", text, columns, rows, groups, as_csv)


def _fits(study: Study) -> ReportTable:
    rows: Rows = []
    obstacles = []
    for task, points in study.against_size().items():
        for name in study.algorithms_of(points):
            line = [point for point in points if point.algorithm == name]
            for measure in (TIME, memory_measure(points)):
                if scaling := fit_scaling(line, measure):
                    labels = [*task_cells(study, task), study.title(name), measure_title(measure)]
                    rows.append([*labels, *_fit_cells(scaling, measure)])
                    obstacles.append(scaling.obstacle)
    text = (
        "Growth with the number of sequences n, as in Figure 7 of the TKUS paper, fitted as a "
        "fixed cost plus a multiple of n to an exponent. Linear growth has exponent 1. The "
        "brackets hold its 95% interval."
    )
    text += why_no_verdict(obstacles)
    groups = [*TASK, "Algorithm"]
    columns = [*groups, "Result", *_OF_A_LINE, "Exponent", *_OF_THE_INTERVAL, "Fixed cost"]
    table = ReportTable("scalability_fit", text, columns, rows, groups)
    return table.only_in_csv(*_OF_A_LINE, *_OF_THE_INTERVAL)


def _fit_cells(scaling: Scaling, measure: str) -> list[Cell]:
    slope, intercept, r_squared = scaling.straight_line(measure)
    line: list[Cell] = [10_000 * slope, intercept, r_squared]
    if not scaling.growth:
        return [*line, None, None, None, None]
    return [*line, *interval_cells(scaling.growth.exponent), scaling.growth.fixed]
