"""Redraws everything in a results folder from its records, and sums up a sweep."""

import os
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from tkus import InputError
from tkus.core.plain_text import printable
from tkus.output.columns import aligned

from ..records.current import Current, current
from ..records.schema import Run
from ..records.store import Store
from .figures.catalogue import draw_figures
from .judging.claims import Claim
from .judging.recomputing import Recomputer
from .judging.refuting import find_flaws
from .latex import latex_document, latex_table
from .output_folder import replace_outputs
from .pairing import NOT_TESTED, WITHHELD
from .points import Point
from .report.facts import facts, failed_checks, mixed_origins, why_no_verdicts
from .report.rendering import render
from .study import Study
from .tables.against_paper import paper_tables
from .tables.catalogue import study_tables
from .tables.listings import runs_table, sweep_table
from .typesetting import Table, counted, show
from .view import View


@dataclass(frozen=True)
class Complaints:
    """What decides the exit code, once everything is drawn."""

    wrong: list[str]
    """A message for each case of the sweep whose patterns are refuted or disputed."""
    unknown: list[str]
    """A message for each choice of the view that matches no run."""


def publish(results_dir: Path, keys: Collection[str] | None, view: View) -> Complaints:
    """Write the outputs, and print the cases with these keys, or all."""
    store = Store(results_dir)
    if not store.folder.is_dir():
        raise InputError(f"{results_dir}: there are no records to draw from")
    # Under the lock, the sweep that ends last draws what both recorded.
    with store.lock("outputs"):
        study, records, omissions = load(store, keys or (), view)
        for sentence in [*omissions, *mixed_origins(study)]:
            _say(sentence)
        tables = study_tables(study)
        outputs = dict(_outputs(study, records.others, tables, omissions))
        for name in replace_outputs(results_dir, outputs):
            _say(f"{name} is out of date, but stays because it was edited")

    asked = [point for point in study.recorded if point.case.key in records.asked]
    own = study.points if keys is None else asked
    tasks = {point.task for point in own}
    if own:
        _print(sweep_table(study, own))
        _print_verdicts(study, tables)
    elif datasets := [table for table in tables if table.name == "datasets"]:
        _print(*datasets)
    if hidden := sum(point not in study.points for point in own):
        _say(
            f"The keys under draw leave {counted(hidden, 'case')} of this sweep out of the tables "
            "and figures. To draw all, add draw.datasets=null draw.algorithms=null draw.k=null"
        )
    _say(f"Wrote runs.csv, tables/, figures/ and report.html in {results_dir}")
    shown = dict.fromkeys([*own, *study.points])
    return Complaints(
        wrong=[_complaint(study, p) for p in shown if p.flaw and p.task in tasks],
        unknown=list(study.unknown_choices()),
    )


def load(store: Store, keys: Collection[str], view: View) -> tuple[Study, Current, list[str]]:
    """The study, the records that it is made of, and a sentence on each that it leaves out."""
    skipped: list[str] = []
    records = current(store, keys, skipped.append, rivals=(view.subject, view.baseline))
    flaws = find_flaws(records.runs, Recomputer(store, skipped.append))
    compared = {(record.content_key, record.k) for record in store.compared(skipped.append)}
    omissions = [
        *(f"set aside: {sentence}" for sentence in records.set_aside),
        *(f"skipped {why.removeprefix(f'{store.results_dir}{os.sep}')}" for why in skipped),
    ]
    if records.others:
        omissions.append(
            f"listed in runs.csv, but not drawn: {counted(len(records.others), 'run')} of the same "
            "cases from another sweep or machine"
        )
    study = Study(
        records.runs, records.datasets, view, flaws, compared, records.conformance, records.others
    )
    return study, records, omissions


def _outputs(
    study: Study, others: list[Run], tables: list[Table], omissions: list[str]
) -> Iterator[tuple[str, str | bytes]]:
    yield "runs.csv", runs_table(study, others).csv()
    paper, drawings = paper_tables(study), draw_figures(study)
    for table in [*tables, *paper.summaries, *paper.cells]:
        yield f"tables/{table.name}.csv", table.csv()
    for table in tables:
        yield f"tables/{table.name}.md", table.captioned_markdown()
        yield f"tables/{table.name}.tex", latex_table(table)
    yield "tables/all.tex", latex_document(tables)
    for drawing in drawings:
        yield f"figures/{drawing.name}.png", drawing.png
        yield f"figures/{drawing.name}.pdf", drawing.pdf
    yield from render(
        [*facts(study, omissions)], failed_checks(study), tables, paper, drawings
    ).items()


def _print(table: Table) -> None:
    print(aligned([table.columns, *([*map(show, row)] for row in table.rows)], table.numeric))


def _print_verdicts(study: Study, tables: list[Table]) -> None:
    """With the reason wherever there is no verdict."""
    claims = [Claim(*map(str, row)) for t in tables if t.name == "claims" for row in t.rows]
    if claims:
        print("\nVerdicts, on all that is drawn (the evidence is in tables/claims.md):")
        rows = [
            ["", text, verdict + f". {evidence}" * (verdict in (WITHHELD, NOT_TESTED))]
            for text, verdict, evidence in claims
        ]
        print(aligned(rows, [False] * 3))
    if len(study.algorithms) > 1 and (why := why_no_verdicts(study)):
        _say(why)


def _complaint(study: Study, point: Point) -> str:
    assert point.flaw
    case = " ".join(filter(None, [point.data.title, f"k={point.k or 'all'}", point.topic.query]))
    finding = f"{point.algorithm} is {point.flaw.status}"
    digests = {r.measured.digest for p in study.recorded if p.task == point.task for r in p.runs}
    if len(digests - {None}) > 1:
        return f"the algorithms disagree on {case}, and {finding}: {point.flaw.reason}"
    return f"{finding} on {case}: {point.flaw.reason}"


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr)
