"""The tables of the paper's study: the datasets, and what each algorithm costs on them."""

import statistics
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product

from ...records.current import grouped
from ..judging.growth import fit_scaling
from ..points import CANDIDATES, CPU, MEMORY, PEAK, TIME, Measure, memory_measure
from ..reproduction import FEATURES
from ..study import Ablation, Study
from ..typesetting import Cell, CsvOnly, IfFilled, ReportTable, Share, Spread
from ..x_axis import SEQUENCES, number
from . import cells
from .cells import TASK, TOPIC, caption, rival_cells, task_cells, topic_cells

_MEMORY_MEANINGS = {
    MEMORY: "memory growth",
    PEAK: "the peak memory of the whole process, which includes a program's runtime, and for a "
    "Python miner the harness's own libraries",
}


def cost_tables(study: Study) -> Iterator[ReportTable]:
    yield _datasets(study)
    yield from (_ablation(study, ablation) for ablation in study.ablations())
    yield _candidates(study)
    yield _thresholds(study)
    memory = memory_measure(study.points)
    text = f"Time to load and mine, and {_MEMORY_MEANINGS[memory]}"
    text += ", as in Figures 5 and 6 of the TKUS paper"
    yield _along_x(study, "efficiency", ". ".join([text, *cells.roles(study)]), [TIME, memory])
    text = "CPU time. Where it exceeds the time to load and mine, several cores worked"
    yield _along_x(study, "cpu_time", text, [CPU])
    text = "What the miners count themselves, such as the nodes that each strategy prunes"
    yield _along_x(study, "counters", text, study.counters())
    yield _sizes(study)
    yield _fits(study)


def _datasets(study: Study) -> ReportTable:
    rows = []
    for record in study.datasets:
        values = map((record.features or {"sequences": "not run"}).get, FEATURES)
        rounded = [round(Decimal(v), 2) if isinstance(v, float) else v for v in values]
        rows.append([cells.dataset_cell(study, record.name), *rounded])
    text = "Features computed from the files, as in Table 4 of the TKUS paper."
    columns = ["Dataset", *FEATURES.values()]
    printed = [row for row in rows if row[1] != "not run"]
    table = ReportTable("datasets", f"{text} Longest counts items.", columns, printed)
    table.csv_rows = [columns, *rows]
    return table


def _ablation(study: Study, ablation: Ablation) -> ReportTable:
    points = ablation.points
    names = study.algorithms_of(points)
    memory = dict.fromkeys([PEAK, memory_measure(points)])
    rows = []
    for task, own in ablation.tasks.items():
        variants = [*map({point.algorithm: point for point in own}.get, names)]
        for measure in [TIME, CPU, *memory, CANDIDATES, *study.counters(points)]:
            if measure.is_shown_for(points):
                labels = [*task_cells(study, task), measure.title]
                rows.append(labels + rival_cells(study, variants, measure))
    miner = study.bare_title(ablation.miner)
    titles = [study.title(name).replace(f"{miner} without ", "without ") for name in names]
    text = f"{miner} and its variants, as in Table 5 of the TKUS paper"
    text += f". A variant's distance from {miner} is the effect of its change"
    text = caption(study, text, points, rows)
    return ReportTable(ablation.name, text, [*TASK, "Result", *titles], rows, len(TASK))


def _tick_cell(tick: str) -> Cell:
    return tick if (value := number(tick)) is None else value


def _along_x(study: Study, name: str, text: str, measures: list[Measure]) -> ReportTable:
    """A column for each algorithm, and a row for each measure at each value of the x-axis."""
    panels = study.curves(every_topic=True)
    points = [point for curves in panels.values() for point in curves.points]
    reporting = (p for p in points if not p.ok or any(m.is_shown_for([p]) for m in measures))
    names = study.lines_of(reporting)
    rows = []
    for topic, curves in panels.items():
        for measure, tick in product(measures, curves.ticks):
            if measure.is_shown_for(curves.points):
                labels = [*topic_cells(study, topic), measure.title, _tick_cell(tick)]
                rows.append(labels + rival_cells(study, curves.at(tick, names), measure))
    columns = [*TOPIC, "Result", study.axis.title, *map(study.title, names)]
    text = caption(study, text, points, rows, timed=not all(m.is_count for m in measures))
    return ReportTable(name, text, columns, rows, len(TOPIC) + 1)


def _candidates(study: Study) -> ReportTable:
    panels = study.curves(every_topic=True)
    points = [point for curves in panels.values() for point in curves.points]
    names = study.lines_of(points)
    subjects = [name for name in names if name in map(study.axis.line, study.subjects)]
    rates = [IfFilled(f"SSSR of {study.title(n)}" if subjects[1:] else "SSSR") for n in subjects]
    rows = []
    for topic, curves in panels.items():
        for tick, task in curves.ticks.items():
            counts = rival_cells(study, curves.at(tick, names), CANDIDATES)
            shares = [study.sssr(point) if point else None for point in curves.at(tick, subjects)]
            labels = [*topic_cells(study, topic), _tick_cell(tick)]
            rows.append([*labels, *counts, *shares, study.threshold(task)])
    text = "Candidates, and the final threshold, as in Table 6 of the TKUS paper"
    if any(isinstance(own, Share) for row in rows for own in row):
        sides = ((study.title(study.rival(name)), study.title(name)) for name in subjects)
        saved = ", or ".join(f"of {rival}'s that {subject} saves" for rival, subject in sides)
        text += f". SSSR, the search space shrinkage rate, is the share {saved}"
    text = caption(study, text, points, rows, timed=False)
    columns = [*TOPIC, study.axis.title, *map(study.title, names), *rates, "Final threshold"]
    table = ReportTable("candidates", text, columns, rows, len(TOPIC))
    table.csv_rows = [*_as_in_the_paper(table)]
    return table


def _as_in_the_paper(table: ReportTable) -> Iterator[Sequence[Cell]]:
    """Each dataset's block turned on its side, so that the paper's "test 1" and on are columns."""
    blocks = grouped(table.rows, lambda row: tuple(row[: table.depth]))
    width = max(map(len, blocks.values()), default=0)
    yield [*table.columns[: table.depth], "Result", *(f"Test {n + 1}" for n in range(width))]
    for topic, block in blocks.items():
        for result, *values in [*zip(table.columns, *block, strict=True)][table.depth :]:
            values += [None] * (width - len(block))
            if result == table.columns[-1] or any(value is not None for value in values):
                yield [*topic, result, *values]
            if any(isinstance(value, Spread) and value.low < value.high for value in values):
                for end in ("low", "high"):
                    yield [*topic, f"{result} {end}", *(getattr(v, end, None) for v in values)]


def _thresholds(study: Study) -> ReportTable:
    rows, counts = [], study.pattern_counts
    for point in study.points:
        if point.ok:
            firsts = (run.measured.initial_threshold for run in point.runs)
            first = min((Decimal(text) for text in firsts if text is not None), default=None)
            final, digest = point.min_utility, point.runs[0].measured.digest
            share = Share(first / final) if first is not None and final else None
            rows.append([*cells.point_cells(study, point), first, final, share, counts.get(digest)])
    text = (
        "The threshold at which each search starts, and that at which it ends, as in Figure 4 of "
        "the TKUS paper. The nearer the first is to the final one, the more is pruned from the "
        "start. Ties can make the patterns more than k."
    )
    figures = ["First threshold", "Final threshold", "First / final", "Patterns"]
    return ReportTable("thresholds", text, [*TASK, "Algorithm", *figures], rows, len(TASK))


def _sizes(study: Study) -> ReportTable:
    """A reader gets a column for each algorithm, and the CSV a row."""
    studies = study.against_size()
    points = [point for curves in studies.values() for point in curves.points]
    names, measures = study.algorithms_of(points), (TIME, memory_measure(points))
    rows, listed = [], []
    for task, curves in studies.items():
        labels = task_cells(study, task)
        for measure, size in product(measures, curves.ticks):
            rivals = rival_cells(study, curves.at(size, names), measure)
            rows.append([*labels, measure.title, int(size), *rivals])
        for point in curves.points:
            costs = (cells.cell(point, measure) for measure in measures)
            listed.append([*labels, point.data.sequences, study.title(point.algorithm), *costs])
    sizes = "datasets of rising size" if study.axis.kind == SEQUENCES else "copies of a dataset"
    text = f"Time and memory on {sizes}, as in Figure 7 of the TKUS paper"
    text = caption(study, text, points, rows)
    columns = [*TASK, "Result", "Sequences", *map(study.title, names)]
    table = ReportTable("scalability", text, columns, rows, len(TASK) + 1)
    columns = [*TASK, "Sequences", "Algorithm", *(measure.title for measure in measures)]
    table.csv_rows = ReportTable("scalability", text, columns, listed).csv_rows
    return table


def _fits(study: Study) -> ReportTable:
    rows, obstacles = [], []
    for task, curves in study.against_size().items():
        for name in study.algorithms_of(curves.points):
            for measure in (TIME, memory_measure(curves.points)):
                if scaling := fit_scaling(curves.lines[name].values(), measure):
                    labels = [*task_cells(study, task), study.title(name), measure.title]
                    curve: list[Cell] = [None] * 4
                    if growth := scaling.growth:
                        curve = [*cells.interval_cells(growth.exponent), growth.fixed]
                    rows.append(labels + _straight_line(scaling.medians) + curve)
                    obstacles.append(scaling.obstacle)
    text = (
        "Growth with the number of sequences n, as in Figure 7 of the TKUS paper, fitted as a "
        "fixed cost plus a multiple of n to an exponent. Linear growth has exponent 1. The "
        f"brackets hold its 95% interval.{cells.why_no_verdict(obstacles)}"
    )
    columns = [*TASK, "Algorithm", "Result", *map(CsvOnly, ["Per 10,000 seq.", "Intercept", "R²"])]
    columns += ["Exponent", CsvOnly("Exponent low"), CsvOnly("Exponent high"), "Fixed cost"]
    return ReportTable("scalability_fit", text, columns, rows, len(TASK) + 1)


def _straight_line(medians: dict[int, float]) -> list[Cell]:
    """The slope, the intercept and the R² of a line through the median cost at each size."""
    sizes, costs = [*medians], [*medians.values()]
    slope, intercept = statistics.linear_regression(sizes, costs)
    r_squared = statistics.correlation(sizes, costs) ** 2 if len(set(costs)) > 1 else 1.0
    return [10_000 * slope, intercept, r_squared]
