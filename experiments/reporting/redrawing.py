"""Redraws everything in a results folder from its records, and sums up a sweep."""

import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from experiments.records.store import Store
from experiments.reporting import report
from experiments.reporting.figures import draw_figures
from experiments.reporting.points import Point, Results, agree, load
from experiments.reporting.tables import paper_tables, runs_table, sweep_table
from experiments.reporting.typesetting import Table, show
from tkus import InputError
from tkus.core.files import write_atomically
from tkus.core.plain_text import printable
from tkus.output.columns import aligned


def publish(results_dir: Path, keys: Collection[str] | None) -> list[str]:
    """Print the cases with these keys, or all, and return a message for each that disagrees."""
    store = Store(results_dir)
    if not store.folder.is_dir():
        raise InputError(f"{results_dir}: there are no records to draw from")
    # Under the lock, the sweep that ends last draws what both recorded.
    with store.lock("outputs"):
        results = load(store, keys or (), lambda why: print(f"skipped {why}", file=sys.stderr))
        tables = paper_tables(results)
        for name, content in _outputs(results, tables):
            (results_dir / name).parent.mkdir(exist_ok=True)
            write_atomically(results_dir / name, content)

    own = [point for point in results.points if keys is None or point.runs[0].case.key in keys]
    for table in [sweep_table(results, own)] if own else tables[:1]:
        print(aligned([table.columns, *([*map(show, row)] for row in table.rows)], table.numeric))
    print(
        printable(f"Wrote runs.csv, tables/, figures/ and report.html in {results_dir}"),
        file=sys.stderr,
    )
    return [
        _disagreement(group)
        for group in results.finished_together()
        if not agree(group) and any(point in own for point in group)
    ]


def _outputs(results: Results, tables: list[Table]) -> Iterator[tuple[str, str | bytes]]:
    yield "runs.csv", runs_table(results).csv()
    comparison, drawings = report.paper_comparison(results), draw_figures(results)
    for table in [*tables, *comparison]:
        yield f"tables/{table.name}.csv", table.csv()
    for table in tables:
        yield f"tables/{table.name}.md", f"{table.caption}\n\n{table.markdown()}"
        yield f"tables/{table.name}.tex", table.latex()
    yield "tables/all.tex", _latex_document(tables)
    for drawing in drawings:
        yield f"figures/{drawing.name}.png", drawing.png
        yield f"figures/{drawing.name}.pdf", drawing.pdf
    yield from report.render(results, tables, comparison, drawings).items()


def _latex_document(tables: list[Table]) -> str:
    lines = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage[margin=15mm]{geometry}",
        r"\usepackage{booktabs}",
        r"\begin{document}",
        *(rf"\input{{{table.name}}}" for table in tables),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _disagreement(points: list[Point]) -> str:
    answers = sorted(
        {
            f"{point.algorithm} ({len(m.patterns or ())} patterns, digest {(m.digest or '')[:8]})"
            for point in points
            for m in (run.measured for run in point.runs)
        }
    )
    case = f"{points[0].data.title} k={points[0].k}"
    return f"the algorithms disagree on {case}, with different patterns: {', '.join(answers)}"
