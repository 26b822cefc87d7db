"""The tables with a row for each run or case: runs.csv, and what a sweep prints."""

from collections.abc import Sequence
from typing import Any

from ...process.measurement import NOTES
from ...records.schema import Run
from ..judging.refuting import failed_check
from ..paper.cells import paper_candidates
from ..points import (
    CANDIDATES,
    COUNTER,
    PEAK,
    TIME,
    WRONG,
    Flaw,
    Point,
    memory_measure,
)
from ..study import Study
from ..typesetting import Cell, Table

_RECORDED = ("load_s", "mine_s", "memory_growth_mb", "threads", "shared_machine", "digest", "error")
_COLUMNS = (
    *("dataset", "algorithm", "k", "status", "runtime_s", "peak_memory_mb", "candidates", "sssr"),
    *("min_utility", "initial_threshold", "patterns", "paper_candidates", "sequences", "repeat"),
    *(*_RECORDED, "query", "speedup", "wrong", "refuting_pattern", "finding", *NOTES),
    *("verified", "verified_by", "cpu_s", "memory_kind", "candidate_kind"),
    *("machine", "batch", "drawn"),
)


def runs_table(study: Study, others: Sequence[Run]) -> Table:
    """Every current run, and then `others`, which repeat their cases and are not drawn."""
    runs = [*(run for point in study.recorded for run in point.runs), *others]
    # Runs with one digest have the same patterns, so only one of their records need list them.
    counts = {
        r.measured.digest: len(r.measured.patterns) for r in runs if r.measured.patterns is not None
    }
    rows: list[dict[str, Any]] = [
        _row(point, run, point.flaws.get(run.repeat))
        | {"sssr": study.sssr(point), "speedup": study.speed_up(point), "drawn": _switch(is_drawn)}
        for point in study.recorded
        for is_drawn in [point in study.points]
        for run in point.runs
    ]
    rows += [_row(Point([run], {}), run, failed_check(run)) for run in others]
    for row in rows:
        row["patterns"] = counts.get(row["digest"])
    counters = dict.fromkeys(COUNTER + name for run in runs for name in run.measured.counters)
    columns = [*_COLUMNS, *counters]
    return Table("runs", "Every run", columns, [[*map(row.get, columns)] for row in rows])


def _row(point: Point, run: Run, flaw: Flaw | None) -> dict[str, Any]:
    is_wrong = flaw is not None and flaw.status == WRONG
    verified = False if is_wrong else run.verified
    return {
        **vars(run.measured),
        "dataset": point.data.title,
        "algorithm": point.algorithm,
        "k": point.k or "all",
        "runtime_s": run.measured.runtime_s,
        "paper_candidates": paper_candidates(point),
        "sequences": point.data.sequences,
        "repeat": run.repeat,
        "query": point.topic.query,
        "wrong": _switch(is_wrong),
        "refuting_pattern": flaw.pattern if flaw and is_wrong else None,
        "finding": flaw.reason if flaw else None,
        **{note: _switch(note in run.measured.notes) for note in NOTES},
        "verified": None if verified is None else _switch(verified),
        "verified_by": run.check and run.check.by,
        "machine": run.machine_key,
        "batch": run.batch,
        "drawn": _switch(False),
        **{COUNTER + name: count for name, count in run.measured.counters.items()},
    }


def _switch(value: bool) -> str:
    return "true" if value else "false"


def sweep_table(study: Study, points: list[Point]) -> Table:
    """What a sweep prints when it ends."""
    memory = memory_measure(points)
    rows: list[list[Cell]] = [
        [
            *(point.data.title, point.topic.query or None, point.k or "all"),
            point.algorithm + " (threshold given)" * point.noted("threshold_given"),
            *(point.spread(TIME) or point.status, study.speed_up(point), point.spread(memory)),
            *(point.median(CANDIDATES), paper_candidates(point), study.sssr(point)),
        ]
        for point in points
    ]
    columns = [
        *("Dataset", "Query", "k", "Algorithm", "Time (s)", "Speed-up"),
        "Peak memory (MB)" if memory == PEAK else "Memory (MB)",
        *("Candidates", "Paper's", "SSSR"),
    ]
    table = Table("sweep", "This sweep", columns, rows)
    return table.without_empty("Query", "Speed-up", "Paper's", "SSSR")
