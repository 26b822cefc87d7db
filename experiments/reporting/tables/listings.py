"""The tables with a row for each run or case: runs.csv, and what a sweep prints."""

from typing import Any

from ...process.measurement import NOTES
from ...records.schema import Run, value_text
from ..points import CANDIDATES, PEAK, TIME, WRONG, Point, memory_measure
from ..reproduction import paper_candidates
from ..study import Study
from ..typesetting import IfFilled, ReportTable

_RECORDED = ("load_s", "mine_s", "memory_growth_mb", "threads", "shared_machine", "digest", "error")
_COLUMNS = (
    *("dataset", "algorithm", "k", "status", "runtime_s", "peak_memory_mb", "candidates", "sssr"),
    *("min_utility", "initial_threshold", "patterns", "paper_candidates", "sequences", "repeat"),
    *(*_RECORDED, "query", "speedup", "wrong", "refuting_pattern", "finding", *NOTES),
    *("verified", "verified_by", "cpu_s", "memory_kind", "candidate_kind"),
    *("machine", "batch", "drawn", "warm_up_s"),
)


def runs_table(study: Study) -> ReportTable:
    """Every current run, and then the others, which repeat their cases and are not drawn."""
    rows = []
    for point in study.recorded:
        shared = {"sssr": study.sssr(point), "speedup": study.speed_up(point)}
        drawn = {"drawn": value_text(point in study.points)}
        rows += [_row(study, point, run) | shared | drawn for run in point.runs]
    rows += [_row(study, Point([run]), run) for run in study.records.others]
    counters = dict.fromkeys(name for row in rows for name in row if name.startswith("counter:"))
    columns = [*_COLUMNS, *counters]
    return ReportTable("runs", "Every run", columns, [[*map(row.get, columns)] for row in rows])


def _row(study: Study, point: Point, run: Run) -> dict[str, Any]:
    flaw = point.flaws.get(run.repeat)
    is_wrong = flaw is not None and flaw.status == WRONG
    verified = False if is_wrong else run.verified
    return {
        **vars(run.measured),
        "dataset": point.data.title,
        "algorithm": point.algorithm,
        "k": point.k or "all",
        "runtime_s": run.measured.runtime_s,
        "patterns": study.pattern_counts.get(run.measured.digest),
        "paper_candidates": paper_candidates(point),
        "sequences": point.data.sequences,
        "repeat": run.repeat,
        "query": point.topic.query,
        "wrong": value_text(is_wrong),
        "refuting_pattern": flaw.pattern if flaw and is_wrong else None,
        "finding": flaw.reason if flaw else None,
        **{note: value_text(note in run.measured.notes) for note in NOTES},
        "verified": None if verified is None else value_text(verified),
        "verified_by": run.check and run.check.by,
        "machine": run.machine_key,
        "batch": run.batch,
        "drawn": "false",
        **{f"counter:{name}": count for name, count in run.measured.counters.items()},
    }


def sweep_table(study: Study, points: list[Point]) -> ReportTable:
    """What a sweep prints when it ends."""
    memory = memory_measure(points)
    rows = []
    for point in points:
        given = " (threshold given)" if "threshold_given" in point.notes else ""
        labels = point.data.title, point.topic.query or None, point.k or "all"
        costs = point.spread(TIME) or point.status, study.speed_up(point), point.spread(memory)
        counts = point.spread(CANDIDATES), paper_candidates(point), study.sssr(point)
        rows.append([*labels, point.algorithm + given, *costs, *counts])
    columns = ["Dataset", IfFilled("Query"), "k", "Algorithm", "Time (s)", IfFilled("Speed-up")]
    columns.append(PEAK.title if memory == PEAK else "Memory (MB)")
    columns += ["Candidates", IfFilled("Paper's"), IfFilled("SSSR")]
    return ReportTable("sweep", "This sweep", columns, rows)
