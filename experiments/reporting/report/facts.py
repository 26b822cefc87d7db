"""What a reader must know before the numbers: how they were measured, and what is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ..judging.noise import is_replicated
from ..study import Study
from ..tables.cells import not_measured_together, notes_on, roles
from ..typesetting import counted

_MACHINE = "{processor}, {cores} cores, {memory_gb} GB, {system}, Python {python}"
_CODE = "tkus {tkus}, Numba {numba}, NumPy {numpy}"


def facts(study: Study, omissions: list[str]) -> Iterator[str]:
    """The sentences that open the report."""
    if study.points:
        yield from _conditions(study)
        yield from _checks(study)
    for sentence in [*not_measured_together(study, study.points), *notes_on(study, study.points)]:
        yield f"{sentence}."
    yield from (f"{s[0].upper()}{s[1:]}." for s in [*mixed_origins(study), *omissions])
    if generated := [d.name for d in study.datasets if d.data and d.data.origin == "generated"]:
        yield f"Generated data, never compared with the paper: {', '.join(generated)}."
    for record in study.datasets:
        if record.problem:
            yield f"Not run: {record.name}, because {record.problem}."


def failed_checks(study: Study) -> dict[str, list[str]]:
    """For each miner that fails conformance, the lines that show the smallest case found."""
    return {
        study.title(name): record.failure.splitlines()
        for name in study.drawn
        if (record := study.conformance.get(name)) and record.failure
    }


def mixed_origins(study: Study) -> Iterator[str]:
    """Says so if what is drawn was not all made by one version of tkus on one machine."""
    machines = {point.runs[0].machine_key for point in study.points}
    versions = {point.case.mining_code for point in study.points}
    for noun, origins in (("machine", machines), ("version of tkus", versions)):
        if len(origins) > 1:
            yield f"the runs that are drawn come from more than one {noun}"


def why_no_verdicts(study: Study) -> str | None:
    """None if some case sets the subject against the baseline."""
    if any(map(study.against_baseline, study.subjects)):
        return None
    return (
        f"No speed-ups are judged, since no case sets the subject, {study.view.subject}, against "
        f"the baseline, {study.view.baseline}. Choose them with subject= and baseline=."
    )


def _conditions(study: Study) -> Iterator[str]:
    runs = [run for point in study.points for run in point.runs]
    statuses = Counter(
        point.flaws[run.repeat].status if run.repeat in point.flaws else run.measured.status
        for point in study.points
        for run in point.runs
    )
    yield f"{len(runs)} runs: " + ", ".join(f"{n} {name}" for name, n in statuses.items()) + "."
    if hidden := sum(len(point.runs) for point in study.recorded) - len(runs):
        yield f"The keys under draw leave out {hidden} more, which runs.csv lists."
    yield why_no_verdicts(study) or f"{next(roles(study))}."
    yield f"Machine: {_each(_MACHINE, (run.machine for run in runs))}."
    yield f"Code: {_each(_CODE, (run.code for run in runs))}."
    limits = ", ".join(f"{limit:,g}" for limit in sorted({run.timeout for run in runs}))
    yield (
        f"Time is loading plus mining, without compilation, under a timeout of {limits} s. "
        "Memory growth is the most resident memory held, less that after the warm-up. "
        "A range in brackets, or a whisker, spans the repeats, and the value is their median."
    )
    if not is_replicated(*study.points):
        yield "One run a cell supports no verdict on time or memory. Use repeats=5."
    if shared := sum(run.measured.shared_machine for run in runs):
        yield f"{shared} runs shared their machine with another run, which disturbs times."


def _checks(study: Study) -> Iterator[str]:
    """What shows that the patterns are right."""
    finished = [run for p in study.points for run in p.runs if run.measured.status == "ok"]
    judges = Counter(run.check.by for run in finished if run.check and run.check.agrees)
    by = ", ".join(f"{count} by {study.plain_title(name)}" for name, count in judges.items())
    yield (
        f"Verified against an independent exact answer: {judges.total()} of "
        f"{counted(len(finished), 'finished run')}{f' ({by})' * bool(by)}."
    )
    names = study.algorithms_of(study.points)
    for name in names:
        if record := study.conformance.get(name):
            outcome = f"passed on {counted(record.cases, 'case')}" if record.passed else "failed"
            yield (
                f"Conformance, recorded on {record.miner.finished[:10]} with seed {record.seed}: "
                f"{study.plain_title(name)} {(record.passed and record.summary) or outcome}"
            ).removesuffix(".") + "."
    if unchecked := [study.plain_title(name) for name in names if name not in study.conformance]:
        yield (
            f"This folder has no conformance record of {', '.join(unchecked)}. "
            "experiment=conformance makes one."
        )


def _each(template: str, records: Iterable[Mapping[str, object]]) -> str:
    return "; ".join(sorted({template.format_map(defaultdict(lambda: "?", r)) for r in records}))
