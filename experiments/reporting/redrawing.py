"""Redraws everything in a results folder from its records, and sums up a sweep."""

import os
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tkus import InputError
from tkus.cli.terminal import say
from tkus.core.plain_text import counted, printable
from tkus.output.columns import aligned

from ..records.current import current
from ..records.schema import ComparedRecord, family_of
from ..records.store import Store
from .figures.catalogue import charts
from .figures.drawing import draw_figures
from .judging.answers import judged_points
from .judging.claims import judge
from .latex import latex_document, latex_table
from .output_folder import replace_outputs, unedited_outputs
from .points import Point
from .report import mixed_origins, render, why_no_verdicts
from .reproduction import paper_cells, paper_tables, score
from .study import Study
from .tables.comparisons import comparison_tables, paper_claims
from .tables.costs import cost_tables
from .tables.listings import runs_table, sweep_table
from .typesetting import ReportTable, listed, show
from .view import View, named
from .x_axis import SEQUENCES, XAxis


class Published(NamedTuple):
    """What decides the exit code, and what the folder remembers, once everything is drawn."""

    wrong: list[str]
    """A message for each case of the sweep whose patterns are refuted or disputed."""
    unknown: list[str]
    """A message for each choice of the view that matches no run."""
    view: View
    """As it was drawn."""


def publish(results_dir: Path, keys: Collection[str] | None, view: View) -> Published:
    """Print the cases with these keys, or all, and write the outputs."""
    store = Store(results_dir)
    if not store.folder.is_dir():
        raise InputError(f"{results_dir}: there are no records to draw from")
    # Under the lock, the sweep that ends last draws what both recorded.
    with store.lock("outputs"):
        study, asked, omissions = _load(store, keys or (), view)
        for sentence in [*omissions, *mixed_origins(study)]:
            say(sentence)
        own, tables = study.points if keys is None else asked, study_tables(study)
        try:
            if own:
                _print(sweep_table(study, own if keys is None else study.as_swept(own)))
                _print_findings(study if keys is None else study.narrowed_to(own), own)
            elif datasets := [table for table in tables if table.name == "datasets"]:
                _print(*datasets)
            sys.stdout.flush()
        finally:  # The outputs are due even if nobody reads the table, as after `| head`.
            outputs = _outputs(study, tables, omissions, results_dir)
            for name in replace_outputs(results_dir, outputs):
                say(f"{name} is out of date, but stays because it was edited")

    if hidden := sum(point not in study.points for point in own):
        say(
            f"The keys under draw leave {counted(hidden, 'case')} of this sweep out of the tables "
            "and figures. To draw all, add draw.datasets=null draw.algorithms=null draw.k=null"
        )
    say(f"Wrote runs.csv, tables/, figures/ and report.html in {results_dir}")
    tasks, shown = {point.task for point in own}, dict.fromkeys([*own, *study.points])
    wrong = [_complaint(study, point) for point in shown if point.flaw and point.task in tasks]
    return Published(wrong, list(study.unknown_choices()), study.view)


def study_tables(study: Study) -> list[ReportTable]:
    """Those that have a row, in the report's order."""
    return [table for table in [*comparison_tables(study), *cost_tables(study)] if table.rows]


def _load(store: Store, keys: Collection[str], view: View) -> tuple[Study, list[Point], list[str]]:
    """The study, its points with these keys, and a sentence on each record that it leaves out."""
    skipped: list[str] = []
    records = current(store, keys, skipped.append, rivals=(view.subject, view.baseline))
    points = judged_points(records.runs, store, skipped.append)
    compared = {(r.content_key, r.k) for r in store.load(ComparedRecord, skipped.append)}
    omissions = [
        *(f"set aside: {sentence}" for sentence in records.set_aside),
        *(f"skipped {why.removeprefix(f'{store.results_dir}{os.sep}')}" for why in skipped),
    ]
    if records.others:
        omissions.append(
            f"listed in runs.csv, but not drawn: {counted(len(records.others), 'run')} of the same "
            "cases from another sweep or machine"
        )
    if asked := [point for point in points if point.case.key in records.asked]:
        view = _fitted(view, asked)
    study = Study(points, view, records, compared)
    if sizes := view.sizes.intersection(study.dataset_names) - {p.data.name for p in study.points}:
        omissions.append(f"not drawn: {listed(sorted(sizes))}, the sizes of a sweep of their own")
    return study, [point for point in study.recorded if point in asked], omissions


def _fitted(view: View, own: list[Point]) -> View:
    """Without the choices that an earlier command made for other cases than this sweep's."""
    datasets = {point.data.name for point in own}
    is_by_size = view.x == SEQUENCES
    sizes = view.sizes.union(view.datasets) if is_by_size else view.sizes
    suits = {
        "datasets": named(view.datasets, datasets),
        "algorithms": named(view.algorithms, {point.algorithm for point in own}),
        "k": any(point.k in view.k for point in own),
        "x": datasets <= sizes if is_by_size else XAxis.of(view.x, own),
    }
    if is_by_size and not suits["x"]:  # They were chosen as the sizes.
        suits["datasets"] = False
    unsuited = [key for key in suits if f"draw.{key}" in view.remembered and not suits[key]]
    if unsuited:
        say(f"forgotten, as unfit for this sweep: {listed(f'draw.{key}' for key in unsuited)}")
        view = replace(view, **{key: getattr(View(), key) for key in unsuited})
    if view.x != SEQUENCES:
        return replace(view, sizes=sizes - datasets)
    if not view.datasets and len(datasets) > 1:
        view = replace(view, datasets=tuple(sorted(datasets)))
    return replace(view, sizes=sizes | datasets)


def _outputs(
    study: Study, tables: list[ReportTable], omissions: list[str], results_dir: Path
) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {"runs.csv": runs_table(study).csv()}
    for table in tables:
        files[f"tables/{table.name}.md"] = table.captioned_markdown()
        files[f"tables/{table.name}.tex"] = latex_table(table)
    files["tables/all.tex"] = latex_document(tables)
    cells = paper_cells(study, study.recorded)
    tables = [*tables, *(t for t in [*paper_claims(study), *paper_tables(cells)] if t.rows)]
    files |= {f"tables/{table.name}.csv": table.csv() for table in tables}
    drawings = draw_figures(charts(study, cells), unedited_outputs(results_dir, "figures"))
    for drawing in drawings:
        files |= {f"figures/{drawing.name}.{end}": each for end, each in drawing.files.items()}
    return files | render(study, score(cells), tables, drawings, omissions)


def _print(table: ReportTable) -> None:
    print(aligned([table.columns, *([*map(show, row)] for row in table.rows)], table.numeric))


def _print_findings(study: Study, own: list[Point]) -> None:
    """The score against the paper, and the verdicts, each with what limits it."""
    names = dict.fromkeys(point.algorithm for point in own)
    for name in names:
        if study.rival(name) != study.baseline:
            print(printable(f"The speed-up and SSSR of {name} are against {study.rival(name)}."))
    for sentence in study.unlike_code(names):
        print(printable(f"{sentence}."))
    if reproduced := score(paper_cells(study, own)):
        print(f"\n{reproduced}")
    if claims := judge(study):
        print("\nVerdicts on these cases (tables/claims.md has the evidence for the whole folder):")
        rows = [["", claim.text, ". ".join([claim.verdict, *claim.cautions])] for claim in claims]
        print(aligned(rows, [False] * 3))
    if len(names) > 1 and (why := why_no_verdicts(study)):
        say(why)
    for name in sorted(study.unchecked.intersection(names)):
        say(
            f"No verdict on {name} can hold until its present code has passed conformance. "
            f"Check it with experiment=conformance algorithm={family_of(name)} and its other keys"
        )


def _complaint(study: Study, point: Point) -> str:
    assert point.flaw
    case = " ".join(filter(None, [point.data.title, f"k={point.k or 'all'}", point.topic.query]))
    finding = f"{point.algorithm} is {point.flaw.status}"
    digests = {r.measured.digest for p in study.recorded if p.task == point.task for r in p.runs}
    if len(digests - {None}) > 1:
        return f"the algorithms disagree on {case}, and {finding}: {point.flaw.reason}"
    return f"{finding} on {case}: {point.flaw.reason}"
