"""The tables of cost against the size of the data."""

from collections.abc import Iterator

from ..judging.scaling import Scaling, fit_scaling
from ..points import MEASURES, TIME, grouped, memory_measure
from ..study import Study
from ..typesetting import Cell, Spread, Table
from ..x_axis import SEQUENCES
from .cells import (
    TASK,
    Rows,
    caption,
    cell,
    rival_cells,
    task_cells,
    why_no_verdict,
)

_OF_A_LINE = ("Per 10,000 seq.", "Intercept", "R²")
_OF_THE_INTERVAL = ("Exponent low", "Exponent high")


def scalability_tables(study: Study) -> Iterator[Table]:
    yield _costs(study)
    yield _fits(study)


def _costs(study: Study) -> Table:
    """A reader gets a column for each algorithm, and the CSV a row."""
    studies = study.against_size()
    points = [point for points in studies.values() for point in points]
    names, measures = study.algorithms_of(points), (TIME, memory_measure(points))
    rows: Rows = [
        [
            *(*task_cells(study, task), MEASURES[measure], size),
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
    text = caption(study, f"Time and memory on {sizes}", points, rows)
    columns = [*TASK, "Sequences", "Algorithm", *(MEASURES[measure] for measure in measures)]
    groups = [*TASK, "Result"]
    as_csv = Table("scalability", text, columns, listed)
    columns = [*groups, "Sequences", *map(study.title, names)]
    return Table("scalability", text, columns, rows, groups, as_csv)


def _fits(study: Study) -> Table:
    rows: Rows = []
    obstacles = []
    for task, points in study.against_size().items():
        for name in study.algorithms_of(points):
            line = [point for point in points if point.algorithm == name]
            for measure in (TIME, memory_measure(points)):
                if scaling := fit_scaling(line, measure):
                    labels = [*task_cells(study, task), study.title(name), MEASURES[measure]]
                    rows.append([*labels, *_fit_cells(scaling, measure)])
                    obstacles.append(scaling.obstacle)
    text = (
        "Growth with the number of sequences n, fitted as a fixed cost plus a multiple of n to an "
        "exponent. Linear growth has exponent 1. The brackets hold its 95% interval."
    )
    text += why_no_verdict(obstacles)
    groups = [*TASK, "Algorithm"]
    columns = [*groups, "Result", *_OF_A_LINE, "Exponent", *_OF_THE_INTERVAL, "Fixed cost"]
    table = Table("scalability_fit", text, columns, rows, groups)
    return table.only_in_csv(*_OF_A_LINE, *_OF_THE_INTERVAL)


def _fit_cells(scaling: Scaling, measure: str) -> list[Cell]:
    slope, intercept, r_squared = scaling.straight_line(measure)
    line: list[Cell] = [10_000 * slope, intercept, r_squared]
    if not scaling.growth:
        return [*line, None, None, None, None]
    value, low, high = scaling.growth.exponent
    exponent = Spread(value, value if low is None else low, high or value, places=2)
    return [*line, exponent, low, high, scaling.growth.fixed]
