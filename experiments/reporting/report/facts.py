"""What a reader must know before the numbers: how they were measured, and what is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from experiments.reporting.judging.noise import is_replicated
from experiments.reporting.study import Study
from experiments.reporting.tables.findings import notes_on, roles

_MACHINE = "{processor}, {cores} cores, {memory_gb} GB, {system}, Python {python}"
_CODE = "tkus {tkus}, Numba {numba}, NumPy {numpy}"


def facts(study: Study, omissions: list[str]) -> Iterator[str]:
    if study.points:
        yield from _conditions(study)
    yield from (f"{sentence}." for sentence in notes_on(study, study.points))
    yield from (f"{sentence[0].upper()}{sentence[1:]}." for sentence in omissions)
    if generated := [d.name for d in study.datasets if d.data and d.data.origin == "generated"]:
        yield f"Generated data, never compared with the paper: {', '.join(generated)}."
    for record in study.datasets:
        if record.problem:
            yield f"Not run: {record.name}, because {record.problem}."


def why_no_verdicts(study: Study) -> str | None:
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
        yield "Verdicts on time and memory from one run a cell are unreplicated. Use repeats=5."
    if shared := sum(run.measured.shared_machine for run in runs):
        yield f"{shared} runs shared their machine with another run, which disturbs times."


def _each(template: str, records: Iterable[Mapping[str, object]]) -> str:
    return "; ".join(sorted({template.format_map(defaultdict(lambda: "?", r)) for r in records}))
