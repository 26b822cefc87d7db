"""The tables that judge: the verdicts, the wrong runs, and the speed-ups over the baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..judging.claims import Hearing, judge, left_out, unlike_code
from ..judging.noise import Standing, compare, geometric_mean
from ..pairing import WITHHELD
from ..points import TIME, Point, grouped
from ..reproduction import is_published
from ..study import Study
from ..typesetting import Cell, ReportTable, listed
from ..view import TKHUS_SPAN, TKUS, View
from .cells import (
    TASK,
    TOPIC,
    Rows,
    caption,
    dataset_cell,
    interval_cells,
    rival_cells,
    task_cells,
    why_no_verdict,
)

_SPEEDS = {Standing.LESS: "faster", Standing.SAME: "no difference", Standing.MORE: "slower"}
_OF_THE_INTERVAL = ("Speed-up low", "Speed-up high")
_Pairs = Sequence[tuple[Point, Point]]


def comparison_tables(study: Study) -> Iterator[ReportTable]:
    yield from (build(study) for build in (claims_table, _wrong, _missed, _summary, _speed_ups))


def claims_table(study: Study) -> ReportTable:
    topics = ", ".join(dict.fromkeys(study.dataset_title(p.data.name) for p in study.in_scope))
    text = f"Verdicts from the runs on {topics}."
    rows = [(claim.text, claim.verdict, claim.evidence) for claim in judge(study)]
    return ReportTable("claims", text, ["Claim", "Verdict", "Evidence"], rows)


def paper_claims(study: Study) -> Iterator[ReportTable]:
    """The paper's claims on its own data, if the study's verdicts take in other data too."""
    published = [point for point in study.recorded if is_published(point)]
    if (study.subjects, study.baseline) == ([TKUS], TKHUS_SPAN) and published != study.points:
        runs = (run for point in published for run in point.runs)
        flaws = {point.case.key: point.flaws for point in published}
        table = claims_table(Study(runs, [], View(), flaws, (), study.conformance))
        yield replace(table, name="paper_claims")


def _wrong(study: Study) -> ReportTable:
    rows: Rows = [
        [*task_cells(study, p.task), study.title(p.algorithm), p.flaw.status, p.flaw.reason]
        for p in study.points
        if p.flaw
    ]
    text = "Runs whose patterns are refuted or disputed. They give no figure and no verdict."
    return ReportTable("wrong", text, [*TASK, "Algorithm", "Finding", "Because"], rows, TOPIC)


def _missed(study: Study) -> ReportTable:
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
    return ReportTable("missed", text, [*TASK, "Algorithm", "Missed", "Surplus"], rows, TOPIC)


def _time_verdict(study: Study, pair: tuple[Point, Point]) -> str:
    hearing = Hearing.of_pairs(study, [pair], TIME)
    if hearing.no_verdict:
        return hearing.no_verdict
    speed = _SPEEDS[next(filter(hearing.count, _SPEEDS))]
    return f"{speed} (unverified)" if any(point.is_unverified for point in pair) else speed


def _cautions(study: Study, pairs: _Pairs) -> str:
    """For the end of a caption: the cases without a verdict, and those that are left out."""
    names = {(point.algorithm, other.algorithm) for point, other in pairs}
    doubts = Hearing.of_pairs(study, pairs, TIME).doubts
    sentences = [f"{doubt}. It gets no verdict" for doubt in doubts]
    sentences += left_out(max((study.left_out(*two) for two in names), default=0))
    text = "".join(f" {sentence}." for sentence in sentences)
    return text + why_no_verdict(compare(*pair, TIME) for pair in pairs)


def _baselines(study: Study, pairs: _Pairs) -> str:
    return listed([study.title(other.algorithm) for _, other in pairs] or [study.baseline])


def _speed_ups(study: Study) -> ReportTable:
    pairs = [pair for subject in study.subjects for pair in study.pairs(subject)]
    is_one = len({point.algorithm for point, _ in pairs}) == 1
    has_rivals = len({other.algorithm for _, other in pairs}) > 1
    tasks = [point.task for point in study.in_scope]
    pairs.sort(key=lambda pair: tasks.index(pair[0].task))
    rows: Rows = [
        [
            *task_cells(study, point.task),
            None if is_one else study.title(point.algorithm),
            study.title(other.algorithm) if has_rivals else None,
            *(*rival_cells(study, [point, other], TIME), study.speed_up(point)),
            *(_time_verdict(study, (point, other)), study.sssr(point)),
        ]
        for point, other in pairs
    ]
    subject = study.title(pairs[0][0].algorithm if is_one else study.view.subject)
    baseline = _baselines(study, pairs)
    columns = [*TASK, "Subject", "Baseline", f"{subject} (s)", f"{baseline} (s)"]
    if study.parents and not is_one:
        subject, columns[-2:] = "Each miner", ["Subject (s)", "Baseline (s)"]
    columns += ["Speed-up", "Verdict", "SSSR"]
    text = (
        f"{subject}, the subject, against {baseline}, the baseline: time to load and mine, "
        "and the share of the baseline's candidates that the subject saves (SSSR). "
        "A speed-up above 1 favours the subject"
    )
    text = caption(study, text, dict.fromkeys(point for pair in pairs for point in pair), rows)
    table = ReportTable("speedup", text + _cautions(study, pairs), columns, rows, TOPIC)
    return table.without_empty("Subject", "Baseline")


def _summary(study: Study) -> ReportTable:
    """Each algorithm against the baseline, on each dataset and on all of them."""
    rows: Rows = []
    shown: list[tuple[Point, Point]] = []
    for name in dict.fromkeys([*study.subjects, *study.drawn]):
        pairs = study.pairs(name)
        datasets = grouped(pairs, lambda pair: pair[0].data.name)
        if len(pairs) > 1:
            shown += pairs
            if name in study.subjects or len(datasets) < len(pairs):
                rows += [
                    [study.title(name), dataset_cell(study, dataset), *_summed(study, own)]
                    for dataset, own in datasets.items()
                ]
            if len(datasets) > 1:
                rows.append([study.title(name), "All", *_summed(study, pairs)])
    sentences = [
        f"Speed-up over {_baselines(study, shown)}: the geometric mean of the cases in which "
        "both finished, with its 95% interval over those cases",
        "A win or a loss is a case that is faster or slower beyond noise",
        *dict.fromkeys(
            s for pair in shown for s in unlike_code(study, (p.algorithm for p in pair))
        ),
    ]
    columns = ["Algorithm", "Dataset", "Cases", "Speed-up", *_OF_THE_INTERVAL]
    columns += ["Wins", "Ties", "Losses", "Note"]
    text = f"{'. '.join(sentences)}.{_cautions(study, shown)}"
    table = ReportTable("summary", text, columns, rows, ["Algorithm"])
    return table.without_empty("Note").only_in_csv(*_OF_THE_INTERVAL)


def _summed(study: Study, pairs: _Pairs) -> list[Cell]:
    hearing = Hearing.of_pairs(study, pairs, TIME)
    speed_ups = [ratio for point, _ in pairs if (ratio := study.speed_up(point))]
    mean: list[Cell] = [None] * 4
    if speed_ups and hearing.no_verdict != WITHHELD:
        mean = [len(speed_ups), *interval_cells(geometric_mean(speed_ups))]
    if hearing.no_verdict:
        return [*mean, None, None, None, hearing.no_verdict]
    is_unverified = any(point.is_unverified for case in hearing.used for point in case)
    return [*mean, *map(hearing.count, _SPEEDS), "unverified" if is_unverified else None]
