"""The tables that judge: the verdicts, the wrong runs, and the speed-ups over the baseline."""

from collections.abc import Iterator, Sequence

from ..judging.claims import judge, tally_pairs
from ..judging.inference import geometric_mean
from ..judging.noise import Outcome, compare
from ..pairing import WITHHELD, Obstacle
from ..points import TIME, Point, grouped
from ..study import Study
from ..typesetting import Cell, Spread, Table
from .cells import (
    TASK,
    TOPIC,
    Rows,
    caption,
    dataset_cell,
    rival_cells,
    task_cells,
    why_no_verdict,
)

_SPEEDS = {Outcome.LESS: "faster", Outcome.SAME: "no difference", Outcome.MORE: "slower"}
_OF_THE_INTERVAL = ("Speed-up low", "Speed-up high")
_Pairs = Sequence[tuple[Point, Point]]


def comparison_tables(study: Study) -> Iterator[Table]:
    yield from (build(study) for build in (claims_table, _wrong, _missed, _summary, _speed_ups))


def claims_table(study: Study) -> Table:
    topics = ", ".join(dict.fromkeys(study.dataset_title(p.data.name) for p in study.in_scope))
    text = f"Verdicts from the runs on {topics}."
    return Table("claims", text, ["Claim", "Verdict", "Evidence"], judge(study))


def _wrong(study: Study) -> Table:
    rows: Rows = [
        [*task_cells(study, p.task), study.title(p.algorithm), p.flaw.status, p.flaw.reason]
        for p in study.points
        if p.flaw
    ]
    text = "Runs whose patterns are refuted or disputed. They give no figure and no verdict."
    return Table("wrong", text, [*TASK, "Algorithm", "Finding", "Because"], rows, TOPIC)


def _missed(study: Study) -> Table:
    """Every checked case of each inexact miner, those that it gets right included."""
    rows: Rows = []
    for point in study.points:
        checks = [run.check for run in point.runs if run.check]
        if checks and point.algorithm in study.inexact:
            worst = max(checks, key=lambda check: (not check.agrees, check.missing or 0))
            counts = (0, 0) if worst.agrees else (worst.missing, worst.surplus)
            rows.append([*task_cells(study, point.task), study.title(point.algorithm), *counts])
    text = (
        "How many patterns of the exact answer each inexact miner misses, and how many it returns "
        "that do not belong there."
    )
    return Table("missed", text, [*TASK, "Algorithm", "Missed", "Surplus"], rows, TOPIC)


def _time_verdict(study: Study, point: Point, other: Point) -> str:
    if {point.algorithm, other.algorithm} & study.disqualified:
        return WITHHELD
    if isinstance(finding := compare(point, other, TIME), Obstacle):
        return finding.verdict
    return _SPEEDS[finding.outcome] + " (unverified)" * (point.is_unverified or other.is_unverified)


def _why_not(study: Study, pairs: _Pairs) -> str:
    """The sentences that explain the cases without a verdict."""
    names = {point.algorithm for pair in pairs for point in pair}
    sentences = [
        f" {study.title(name)} is inexact." + " It gets no verdict." * (name in study.disqualified)
        for name in sorted(names & study.inexact)
    ]
    judged = (pair for pair in pairs if not {p.algorithm for p in pair} & study.disqualified)
    return "".join(sentences) + why_no_verdict(compare(*pair, TIME) for pair in judged)


def _speed_ups(study: Study) -> Table:
    pairs = [pair for subject in study.subjects for pair in study.against_baseline(subject)]
    is_one = len(study.subjects) == 1
    tasks = [point.task for point in study.in_scope]
    pairs.sort(key=lambda pair: tasks.index(pair[0].task))
    rows: Rows = [
        [
            *(*task_cells(study, point.task), None if is_one else study.title(point.algorithm)),
            *(*rival_cells(study, [point, other], TIME), study.speed_up(point)),
            *(_time_verdict(study, point, other), study.sssr(point)),
        ]
        for point, other in pairs
    ]
    subject = study.title(study.subjects[0] if is_one else study.view.subject)
    baseline = study.title(study.baseline)
    columns = [*TASK, "Subject", f"{subject} (s)", f"{baseline} (s)", "Speed-up", "Verdict", "SSSR"]
    text = (
        f"{subject}, the subject, against {baseline}, the baseline: time to load and mine, "
        "and the share of the baseline's candidates that the subject saves (SSSR)"
    )
    text = caption(study, text, dict.fromkeys(point for pair in pairs for point in pair), rows)
    table = Table("speedup", text + _why_not(study, pairs), columns, rows, TOPIC)
    return table.without_empty("Subject")


def _summary(study: Study) -> Table:
    """Each algorithm against the baseline, on each dataset and on all of them."""
    rows: Rows = []
    shown: list[tuple[Point, Point]] = []
    for name in dict.fromkeys([*study.subjects, *study.drawn]):
        pairs = study.against_baseline(name)
        datasets = grouped(pairs, lambda pair: pair[0].data.name)
        if len(pairs) > 1:
            shown += pairs
            is_detailed = name in study.subjects or len(datasets) < len(pairs)
            for dataset, own in datasets.items() if is_detailed else ():
                rows.append([study.title(name), dataset_cell(study, dataset), *_summed(study, own)])
            if len(datasets) > 1:
                rows.append([study.title(name), "All", *_summed(study, pairs)])
    text = (
        f"Speed-up over {study.title(study.baseline)}: the geometric mean of the cases in which "
        "both finished, with its 95% interval over those cases. A win or a loss is a case that is "
        "faster or slower beyond noise."
    )
    columns = [
        *("Algorithm", "Dataset", "Cases", "Speed-up", *_OF_THE_INTERVAL),
        *("Wins", "Ties", "Losses", "Note"),
    ]
    table = Table("summary", text + _why_not(study, shown), columns, rows, ["Algorithm"])
    return table.without_empty("Note").only_in_csv(*_OF_THE_INTERVAL)


def _summed(study: Study, pairs: _Pairs) -> list[Cell]:
    tally = tally_pairs(study, pairs, TIME)
    speed_ups = [ratio for point, _ in pairs if (ratio := study.speed_up(point))]
    mean: list[Cell] = [None] * 4
    if speed_ups and tally.no_verdict != WITHHELD:
        value, low, high = geometric_mean(speed_ups)
        shown = Spread(value, low or value, high or value, places=2 if value >= 0.1 else 4)
        mean = [len(speed_ups), shown, low, high]
    if tally.no_verdict:
        return [*mean, None, None, None, tally.no_verdict]
    return [*mean, *map(tally.count, _SPEEDS), "unverified" if tally.unverified else None]
