"""The paper's tables, from our records."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from experiments.reporting.fitting import fit_to_size
from experiments.reporting.paper import paper_candidates
from experiments.reporting.points import TKUS, VARIANTS, Point, Results, algorithms_of, title
from experiments.reporting.typesetting import Cell, Table

MEASURES = {
    "runtime_s": "Time (s)",
    "peak_memory_mb": "Peak memory (MB)",
    "memory_growth_mb": "Memory growth (MB)",
    "candidates": "Candidates",
}
FEATURES = {
    "sequences": "Sequences",
    "distinct_items": "Items",
    "items_per_sequence": "Items / seq.",
    "longest_sequence": "Longest",
    "itemsets_per_sequence": "Itemsets / seq.",
    "items_per_itemset": "Items / itemset",
}
_MARKS = {"timeout": "/", "out_of_memory": "out of memory", "error": "error"}
_RECORDED = (
    "load_s",
    "mine_s",
    "memory_growth_mb",
    "threads",
    "shared_machine",
    "digest",
    "error",
)


def paper_tables(results: Results) -> list[Table]:
    builders = (_datasets, _ablation, _candidates, _efficiency, _scalability, _fits)
    return [table for table in (build(results) for build in builders) if table.rows]


def runs_table(results: Results) -> Table:
    """runs.csv, which has a row for each repeat."""
    columns = [
        *("dataset", "algorithm", "k", "status", "runtime_s", "peak_memory_mb", "candidates"),
        *("sssr", "min_utility", "initial_threshold", "patterns", "paper_candidates"),
        *("sequences", "repeat", *_RECORDED),
    ]
    rows: list[list[Any]] = []
    for point in results.points:
        for run in point.runs:
            measured = run.measured
            row: list[Any] = [
                point.data.title,
                point.algorithm,
                point.k,
                measured.status,
                measured.runtime_s,
            ]
            row += [measured.peak_memory_mb, measured.candidates, results.sssr(point)]
            row += [measured.min_utility, measured.initial_threshold]
            row += [None if measured.patterns is None else len(measured.patterns)]
            row += [paper_candidates(point), point.data.sequences, run.repeat]
            rows.append([*row, *(getattr(measured, name) for name in _RECORDED)])
    return Table("runs", "Every run", columns, rows)


def sweep_table(results: Results, points: list[Point]) -> Table:
    columns = ["Dataset", "k", "Algorithm", "Time (s)", "Peak MB", "Candidates", "Paper's", "SSSR"]
    rows: list[list[Cell]] = [
        [
            *(point.data.title, point.k, point.algorithm),
            point.spread("runtime_s") or point.status,
            *(point.spread("peak_memory_mb"), point.median("candidates")),
            *(paper_candidates(point), results.sssr(point)),
        ]
        for point in points
    ]
    return Table("sweep", "This sweep", columns, rows)


def _cell(point: Point | None, measure: str) -> Cell:
    return (point.spread(measure) or _MARKS.get(point.status)) if point else None


def _datasets(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for record in results.datasets:
        if features := record.features:
            values = [features[name] for name in FEATURES]
            rounded = [round(Decimal(v), 2) if isinstance(v, float) else v for v in values]
            rows.append([record.name, *rounded])
        else:
            rows.append([record.name, "not run", *[None] * (len(FEATURES) - 1)])
    caption = "Features of the datasets, computed from the files. Longest counts items."
    return Table("datasets", caption, ["Dataset", *FEATURES.values()], rows)


def _ablation(results: Results) -> Table:
    family = (TKUS, *VARIANTS)
    rows: list[list[Cell]] = [
        [dataset, k, label, *(_cell(results.find(dataset, name, k), measure) for name in family)]
        for dataset, k in results.ablations()
        for measure, label in MEASURES.items()
    ]
    columns = ["Dataset", "k", "Result", *(title(name).removeprefix("TKUS ") for name in family)]
    return Table("ablation", "TKUS without each strategy. / is a timeout.", columns, rows)


def _candidates(results: Results) -> Table:
    def rows_of(dataset: str, points: list[Point], ks: list[int]) -> Iterator[list[Cell]]:
        for name in algorithms_of(points):
            yield [title(name), *(_cell(results.find(dataset, name, k), "candidates") for k in ks)]
        ours = [results.find(dataset, TKUS, k) for k in ks]
        rates = [results.sssr(point) if point else None for point in ours]
        if any(rate is not None for rate in rates):
            yield ["SSSR", *rates]
        thresholds = {point.k: point.min_utility for point in points if point.ok}
        yield ["Final threshold", *map(thresholds.get, ks)]

    rows: list[list[Cell]] = []
    for dataset, points in results.against_k().items():
        ks = sorted({point.k for point in points})
        rows += [[dataset, "k", *ks], *([dataset, *row] for row in rows_of(dataset, points, ks))]
    tests = max(map(len, rows), default=2) - 2
    return Table(
        "candidates",
        "Candidates, and the share of TKHUS-Span's that TKUS saves (SSSR). / is a timeout.",
        ["Dataset", "Result", *(f"Test {number}" for number in range(1, tests + 1))],
        [row + [None] * (tests + 2 - len(row)) for row in rows],
    )


def _efficiency(results: Results) -> Table:
    measures = ("runtime_s", "memory_growth_mb")
    panels = results.against_k()
    names = algorithms_of(point for points in panels.values() for point in points)
    rows: list[list[Cell]] = [
        [dataset, MEASURES[m], k, *(_cell(results.find(dataset, name, k), m) for name in names)]
        for dataset, points in panels.items()
        for m in measures
        for k in sorted({point.k for point in points})
    ]
    caption = "Time to load and mine, and memory growth. / is a timeout."
    return Table("efficiency", caption, ["Dataset", "Result", "k", *map(title, names)], rows)


def _scalability(results: Results) -> Table:
    measures = ("runtime_s", "memory_growth_mb")
    rows: list[list[Cell]] = [
        [
            dataset,
            k,
            point.data.sequences,
            title(point.algorithm),
            *(_cell(point, m) for m in measures),
        ]
        for (dataset, k), points in results.against_size().items()
        for point in points
    ]
    columns = ["Dataset", "k", "Sequences", "Algorithm", *map(MEASURES.__getitem__, measures)]
    return Table("scalability", "Whole copies of a dataset. / is a timeout.", columns, rows)


def _fits(results: Results) -> Table:
    rows: list[list[Cell]] = [
        [dataset, k, title(name), MEASURES[m], 10_000 * fit.slope, fit.intercept, fit.r_squared]
        for (dataset, k), points in results.against_size().items()
        for name in algorithms_of(points)
        for m in ("runtime_s", "memory_growth_mb")
        if (fit := fit_to_size([point for point in points if point.algorithm == name], m))
    ]
    columns = ["Dataset", "k", "Algorithm", "Result", "Per 10,000 seq.", "Intercept", "R²"]
    return Table("scalability_fit", "Linear fits to the number of sequences.", columns, rows)
