"""The tables with a row for each run or case: runs.csv, and what a sweep prints."""

from collections.abc import Iterator
from typing import Any

from experiments.process.measurement import NOTES
from experiments.reporting.paper.cells import paper_candidates
from experiments.reporting.points import CANDIDATES, MEMORY, TIME, WRONG, Point
from experiments.reporting.study import Study
from experiments.reporting.tables.findings import speed_up
from experiments.reporting.typesetting import Cell, Table

_RECORDED = ("load_s", "mine_s", "memory_growth_mb", "threads", "shared_machine", "digest", "error")
_COLUMNS = (
    *("dataset", "algorithm", "k", "status", "runtime_s", "peak_memory_mb", "candidates", "sssr"),
    *("min_utility", "initial_threshold", "patterns", "paper_candidates", "sequences", "repeat"),
    *(*_RECORDED, "query", "speedup", "wrong", "refuting_pattern", "finding", *NOTES),
)


def runs_table(study: Study) -> Table:
    """Every current run, drawn or not."""
    # Runs with one digest have the same patterns, so only one of their records need list them.
    counts = {
        run.measured.digest: len(run.measured.patterns)
        for point in study.recorded
        for run in point.runs
        if run.measured.patterns is not None
    }
    rows = [row for point in study.recorded for row in _rows(study, point, counts)]
    return Table("runs", "Every run", _COLUMNS, [[row[name] for name in _COLUMNS] for row in rows])


def _rows(study: Study, point: Point, counts: dict[str | None, int]) -> Iterator[dict[str, Any]]:
    for run in point.runs:
        flaw = point.flaws.get(run.repeat)
        is_wrong = flaw is not None and flaw.status == WRONG
        yield {
            **vars(run.measured),
            "dataset": point.data.title,
            "algorithm": point.algorithm,
            "k": point.k,
            "runtime_s": run.measured.runtime_s,
            "sssr": study.sssr(point),
            "patterns": counts.get(run.measured.digest),
            "paper_candidates": paper_candidates(point),
            "sequences": point.data.sequences,
            "repeat": run.repeat,
            "query": point.topic.query,
            "speedup": speed_up(study, point),
            "wrong": _switch(is_wrong),
            "refuting_pattern": flaw.pattern if flaw and is_wrong else None,
            "finding": flaw.reason if flaw else None,
            **{note: _switch(note in run.measured.notes) for note in NOTES},
        }


def _switch(value: bool) -> str:
    return "true" if value else "false"


def sweep_table(study: Study, points: list[Point]) -> Table:
    rows: list[list[Cell]] = [
        [
            *(point.data.title, point.topic.query or None, point.k),
            point.algorithm + " (threshold given)" * point.noted("threshold_given"),
            *(point.spread(TIME) or point.status, speed_up(study, point), point.spread(MEMORY)),
            *(point.median(CANDIDATES), paper_candidates(point), study.sssr(point)),
        ]
        for point in points
    ]
    columns = [
        *("Dataset", "Query", "k", "Algorithm", "Time (s)", "Speed-up", "Memory (MB)"),
        *("Candidates", "Paper's", "SSSR"),
    ]
    table = Table("sweep", "This sweep", columns, rows)
    return table.without_empty("Query", "Speed-up", "Paper's", "SSSR")
