"""The tables that judge: the verdicts, the wrong runs, and the speed-ups over the baseline."""

from collections.abc import Iterator

from ...records.current import Current, grouped
from ..comparing import WITHHELD, Standing, geometric_mean
from ..judging.claims import hear_pairs, judge, left_out, qualified, unverified
from ..points import TIME
from ..reproduction import is_published
from ..study import Pair, Study
from ..typesetting import Cell, CsvOnly, IfFilled, ReportTable, listed
from ..view import TKHUS_SPAN, TKUS, View
from . import cells
from .cells import TASK, TOPIC, point_cells, task_cells

_SPEEDS = {Standing.LESS: "faster", Standing.SAME: "no difference", Standing.MORE: "slower"}


def comparison_tables(study: Study) -> list[ReportTable]:
    return [_claims(study), _wrong(study), _missed(study), _summary(study), _speed_ups(study)]


def _claims(study: Study, name: str = "claims") -> ReportTable:
    topics = ", ".join(dict.fromkeys(study.dataset_title(p.data.name) for p in study.in_scope))
    text = f"Verdicts from the runs on {topics}."
    rows = [(claim.text, claim.verdict, claim.evidence) for claim in judge(study)]
    return ReportTable(name, text, ["Claim", "Verdict", "Evidence"], rows)


def paper_claims(study: Study) -> Iterator[ReportTable]:
    """The paper's claims on its own data, if the study's verdicts take in other data too."""
    published = [point for point in study.recorded if is_published(point)]
    if (study.subjects, study.baseline) == ([TKUS], TKHUS_SPAN) and published != study.points:
        checks = Current(conformance=study.records.conformance)
        yield _claims(Study(published, View(), checks), "paper_claims")


def _wrong(study: Study) -> ReportTable:
    rows = [[*point_cells(study, p), p.flaw.status, p.flaw.reason] for p in study.points if p.flaw]
    text = "Runs whose patterns are refuted or disputed. They give no figure and no verdict."
    return ReportTable("wrong", text, [*TASK, "Algorithm", "Finding", "Because"], rows, len(TOPIC))


def _missed(study: Study) -> ReportTable:
    """Every checked case of each inexact miner, those that it gets right included."""
    rows = []
    for point in study.points:
        checks = [run.check for run in point.runs if run.check]
        if checks and point.algorithm in study.inexact:
            worst = max(checks, key=lambda check: (not check.agrees, check.missing))
            rows.append([*point_cells(study, point), worst.missing, worst.surplus])
    text = (
        "How many patterns of the exact answer each inexact miner misses, and how many it returns "
        "that do not belong there."
    )
    return ReportTable("missed", text, [*TASK, "Algorithm", "Missed", "Surplus"], rows, len(TOPIC))


def _cautions(study: Study, pairs: list[Pair]) -> str:
    """For the end of a caption: the cases without a verdict, and those that are left out."""
    names = {(point.algorithm, other.algorithm) for point, other in pairs}
    hearing = hear_pairs(study, pairs, TIME)
    sentences = [f"{doubt}. It gets no verdict" for doubt in hearing.doubts]
    sentences += left_out(max((study.left_out(*two) for two in names), default=0))
    return "".join(f" {s}." for s in sentences) + cells.why_no_verdict(hearing.obstacles)


def _baselines(study: Study, pairs: list[Pair]) -> str:
    return listed([study.title(other.algorithm) for _, other in pairs] or [study.baseline])


def _speed_ups(study: Study) -> ReportTable:
    pairs = [pair for subject in study.subjects for pair in study.pairs(subject)]
    is_one = len({point.algorithm for point, _ in pairs}) == 1
    has_rivals = len({other.algorithm for _, other in pairs}) > 1
    tasks = [point.task for point in study.in_scope]
    pairs.sort(key=lambda pair: tasks.index(pair[0].task))
    rows = []
    for point, other in pairs:
        pair, hearing = (point, other), hear_pairs(study, [(point, other)], TIME)
        verdict = hearing.no_verdict or qualified(_SPEEDS[hearing.used[pair].standing], [pair])
        row = [*task_cells(study, point.task), None if is_one else study.title(point.algorithm)]
        row.append(study.title(other.algorithm) if has_rivals else None)
        row += cells.rival_cells(study, pair, TIME)
        rows.append([*row, study.speed_up(point), verdict, study.sssr(point)])
    subject = study.title(pairs[0][0].algorithm if is_one else study.view.subject)
    baseline = _baselines(study, pairs)
    times = [f"{subject} (s)", f"{baseline} (s)"]
    if study.parents and not is_one:
        subject, times = "Each miner", ["Subject (s)", "Baseline (s)"]
    text = (
        f"{subject}, the subject, against {baseline}, the baseline: time to load and mine, "
        "and the share of the baseline's candidates that the subject saves (SSSR). "
        "A speed-up above 1 favours the subject"
    )
    text = cells.caption(study, text, [*dict.fromkeys(p for pair in pairs for p in pair)], rows)
    sides = IfFilled("Subject"), IfFilled("Baseline")
    columns = [*TASK, *sides, *times, "Speed-up", "Verdict", "SSSR"]
    return ReportTable("speedup", text + _cautions(study, pairs), columns, rows, len(TOPIC))


def _summary(study: Study) -> ReportTable:
    """Each algorithm against the baseline, on each dataset and on all of them."""
    rows, shown = [], []
    for name in dict.fromkeys([*study.subjects, *study.drawn]):
        pairs, title = study.pairs(name), study.title(name)
        datasets = grouped(pairs, lambda pair: pair[0].data.name)
        if len(pairs) > 1:
            shown += pairs
            if name in study.subjects or len(datasets) < len(pairs):
                for dataset, own in datasets.items():
                    rows.append([title, cells.dataset_cell(study, dataset), *_summed(study, own)])
            if len(datasets) > 1:
                rows.append([title, "All", *_summed(study, pairs)])
    sentences = [
        f"Speed-up over {_baselines(study, shown)}: the geometric mean of the cases in which "
        "both finished, with its 95% interval over those cases",
        "A win or a loss is a case that is faster or slower beyond noise",
        *dict.fromkeys(s for pair in shown for s in study.unlike_code(p.algorithm for p in pair)),
    ]
    columns = ["Algorithm", "Dataset", "Cases", "Speed-up", CsvOnly("Speed-up low")]
    columns += [CsvOnly("Speed-up high"), "Wins", "Ties", "Losses", IfFilled("Note")]
    text = f"{'. '.join(sentences)}.{_cautions(study, shown)}"
    return ReportTable("summary", text, columns, rows, groups=1)


def _summed(study: Study, pairs: list[Pair]) -> list[Cell]:
    hearing = hear_pairs(study, pairs, TIME)
    speed_ups = [ratio for point, _ in pairs if (ratio := study.speed_up(point))]
    mean: list[Cell] = [None] * 4
    if speed_ups and hearing.no_verdict != WITHHELD:
        mean = [len(speed_ups), *cells.interval_cells(geometric_mean(speed_ups))]
    if hearing.no_verdict:
        return [*mean, None, None, None, hearing.no_verdict]
    counts = [hearing.counts[standing] for standing in _SPEEDS]
    return [*mean, *counts, "unverified" if unverified(hearing.used) else None]
