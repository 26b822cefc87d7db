"""report.html, which is one self-contained file, and its Markdown twin."""

import base64
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import jinja2

from tkus.core.plain_text import counted

from ..records.current import grouped
from .comparing import is_replicated
from .figures.charts import ChartData
from .reproduction import PAPER
from .study import Study
from .tables.cells import not_measured_together, notes_on, roles
from .typesetting import ReportTable, capitalised, is_winner, markdown_text, show

_MACHINE = "{processor}, {cores} cores, {memory_gb} GB, {system}, Python {python}"
_CODE = "tkus {tkus}, Numba {numba}, NumPy {numpy}"
_SECTIONS = {
    **dict.fromkeys(["against_paper", "agreement"], "score"),
    **dict.fromkeys(["claims", "wrong", "missed"], "verdicts"),
    **dict.fromkeys(["paper_claims", "paper_costs"], "paper"),
    **dict.fromkeys(["paper_datasets", "paper_ablation", "paper_candidates"], "cells"),
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=jinja2.select_autoescape(["html.j2"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(show=show, plain=markdown_text, base64=base64.b64encode)
_TEMPLATES.tests["best"] = is_winner


def render(
    study: Study,
    score: str | None,
    tables: list[ReportTable],
    drawings: list[ChartData],
    omissions: list[str],
) -> dict[str, str]:
    """The text of report.html and report.md, by those names."""
    context = {
        "score": score,
        "tables": defaultdict(list, grouped(tables, lambda t: _SECTIONS.get(t.name, "tables"))),
        "figures": defaultdict(list, grouped(drawings, lambda d: _SECTIONS.get(d.name, "figures"))),
        "failures": {
            study.title(name): record.failure.splitlines()
            for name in study.drawn
            if (record := study.records.conformance.get(name)) and record.failure
        },
        "disagreements": (PAPER / "disagreements.txt").read_text("utf-8").strip().split("\n\n"),
        "facts": [*_facts(study, omissions)],
    }
    names = ("report.html", "report.md")
    return {name: _TEMPLATES.get_template(f"{name}.j2").render(context) for name in names}


def _facts(study: Study, omissions: list[str]) -> Iterator[str]:
    """How the numbers were measured and checked, and what is left out."""
    if study.points:
        yield from _conditions(study)
        yield from _checks(study)
    for sentence in [*not_measured_together(study, study.points), *notes_on(study, study.points)]:
        yield f"{sentence}."
    yield from (f"{capitalised(s)}." for s in [*mixed_origins(study), *omissions])
    if generated := [d.name for d in study.datasets if d.data and d.data.origin == "generated"]:
        yield f"Generated data, never compared with the paper: {', '.join(generated)}."
    for record in study.datasets:
        if record.problem:
            yield f"Not run: {record.name}, because {record.problem}."


def mixed_origins(study: Study) -> Iterator[str]:
    """Says so if what is drawn was not all made by one version of tkus on one machine."""
    machines = {point.runs[0].machine_key for point in study.points}
    versions = {point.case.mining_code for point in study.points}
    for noun, origins in (("machine", machines), ("version of tkus", versions)):
        if len(origins) > 1:
            yield f"the runs that are drawn come from more than one {noun}"


def why_no_verdicts(study: Study) -> str | None:
    """None if some case sets the subject against the baseline."""
    if any(study.pairs(name) or name in study.parents for name in study.subjects):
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
        yield f"The tables and figures leave out {hidden} more, which runs.csv lists."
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
        yield "A single run supports no verdict on time or memory. Use repeats=5."
    if shared := sum(run.measured.shared_machine for run in runs):
        yield f"{shared} runs shared their machine with another run, which disturbs times."


def _checks(study: Study) -> Iterator[str]:
    """What shows that the patterns are right."""
    finished = [run for p in study.points for run in p.runs if run.measured.status == "ok"]
    judges = Counter(run.check.by for run in finished if run.check and run.check.agrees)
    by = "".join(f", {count} by {study.bare_title(name)}" for name, count in judges.items())
    share = f"{judges.total()} of {counted(len(finished), 'finished run')}"
    yield f"Verified against an independent exact answer: {share}{by}."
    names, checks = study.algorithms_of(study.points), study.records.conformance
    for name in names:
        if check := checks.get(name):
            passed = check.summary or f"passed on {counted(check.tried, 'test database')}"
            outcome = passed.removesuffix(".") if check.passed else "failed"
            yield (
                f"Conformance, recorded on {check.miner.finished[:10]} with seed {check.seed}: "
                f"{study.bare_title(name)} {outcome}."
            )
    if unchecked := [study.bare_title(name) for name in names if name not in checks]:
        yield (
            f"This folder has no conformance record of {', '.join(unchecked)}. "
            "experiment=conformance makes one."
        )


def _each(template: str, records: Iterable[Mapping[str, object]]) -> str:
    return "; ".join(sorted({template.format_map(defaultdict(lambda: "?", r)) for r in records}))
