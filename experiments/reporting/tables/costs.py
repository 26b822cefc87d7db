"""The tables of the paper's study: the datasets, and what each algorithm costs on them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ..ablations import Ablation
from ..points import (
    CANDIDATES,
    CPU,
    MEMORY,
    PEAK,
    TIME,
    Point,
    counters_of,
    measure_title,
    memory_measure,
)
from ..study import Study
from ..typesetting import Cell, Table
from ..x_axis import Curves, number
from .cells import (
    TASK,
    TOPIC,
    Rows,
    caption,
    dataset_cell,
    rival_cells,
    roles,
    task_cells,
    topic_cells,
)

FEATURES = {
    "sequences": "Sequences",
    "distinct_items": "Items",
    "items_per_sequence": "Items / seq.",
    "longest_sequence": "Longest",
    "itemsets_per_sequence": "Itemsets / seq.",
    "items_per_itemset": "Items / itemset",
}
_MEMORY_MEANINGS = {
    MEMORY: "memory growth",
    PEAK: (
        "the peak memory of the whole process, which includes a program's runtime, and for a "
        "Python miner the harness's own libraries"
    ),
}


def cost_tables(study: Study) -> Iterator[Table]:
    yield _datasets(study)
    yield from (_ablation(study, ablation) for ablation in study.ablations())
    yield _candidates(study)
    memory = memory_measure(study.points)
    subject = ". ".join([f"Time to load and mine, and {_MEMORY_MEANINGS[memory]}", *roles(study)])
    yield _along_x(study, "efficiency", subject, [TIME, memory])
    yield _along_x(study, "cpu_time", "User and system time of all of a run's processes", [CPU])
    yield _along_x(study, "counters", "What the miners count themselves", counters_of(study.points))


def _datasets(study: Study) -> Table:
    rows: Rows = []
    for record in study.datasets:
        values = [(record.features or {}).get(name) for name in FEATURES]
        cells = [round(Decimal(v), 2) if isinstance(v, float) else v for v in values]
        first = cells[0] if record.features else "not run"
        rows.append([dataset_cell(study, record.name), first, *cells[1:]])
    text = "Features of the datasets, computed from the files. Longest counts items."
    table = Table("datasets", text, ["Dataset", *FEATURES.values()], rows)
    return replace(table, rows=[row for row in rows if row[1] != "not run"], as_csv=table)


def _reported(points: Sequence[Point], measures: Sequence[str]) -> list[str]:
    """Time and memory, which every run has, and those of the others that some point has."""
    return [m for m in measures if m in (TIME, MEMORY, PEAK) or any(p.values(m) for p in points)]


def _ablation(study: Study, ablation: Ablation) -> Table:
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
    miner = study.plain_title(ablation.miner)
    titles = [study.title(name).replace(f"{miner} without ", "without ") for name in names]
    text = caption(study, f"{miner} and its variants", points, rows)
    return Table(ablation.name, text, [*TASK, "Result", *titles], rows, TASK)


def _tick_cell(tick: str) -> Cell:
    return tick if (value := number(tick)) is None else value


def _rivals(curves: Curves, names: list[str], tick: str) -> list[Point | None]:
    return [curves.lines.get(name, {}).get(tick) for name in names]


def _along_x(study: Study, name: str, subject: str, measures: list[str]) -> Table:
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
    return Table(name, caption(study, subject, points, rows), columns, rows, groups)


def _candidates(study: Study) -> Table:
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
    table = Table("candidates", "", columns, rows, TOPIC).without_empty(*rates)
    text = "Candidates, and the final threshold"
    if set(rates) & set(table.columns):
        text += (
            f". SSSR, the search space shrinkage rate, is the share of "
            f"{study.title(study.baseline)}'s that {' or '.join(map(study.title, subjects))} saves"
        )
    text = caption(study, text, points, rows, timed=False)
    return replace(table, caption=text, as_csv=_as_in_the_paper(table))


def _as_in_the_paper(table: Table) -> Table:
    """Each dataset's block turned on its side, so that the paper's "test 1" and on are columns."""
    blocks: dict[tuple[Cell, ...], list[Sequence[Cell]]] = {}
    for row in table.rows:
        blocks.setdefault(tuple(row[: len(TOPIC)]), []).append(row[len(TOPIC) :])
    width = max(map(len, blocks.values()), default=0)
    rows: Rows = [
        [*topic, result, *cells, *[None] * (width - len(cells))]
        for topic, block in blocks.items()
        for result, *cells in zip(table.columns[len(TOPIC) :], *block, strict=True)
        if result == table.columns[-1] or any(own is not None for own in cells)
    ]
    columns = [*TOPIC, "Result", *(f"Test {test + 1}" for test in range(width))]
    return replace(table, columns=columns, rows=rows)
