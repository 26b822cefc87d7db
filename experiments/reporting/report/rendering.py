"""report.html, which is one self-contained file, and its Markdown twin."""

import base64
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import jinja2

from experiments.reporting.claims import claims_table
from experiments.reporting.figures import Drawing
from experiments.reporting.paper import DIFFERS, EXACT, NOT_RUN, Comparison, compare
from experiments.reporting.points import Results, title
from experiments.reporting.tables import FEATURES, MEASURES
from experiments.reporting.typesetting import Cell, Table, markdown_text, show

_KINDS = {
    "candidates": "Candidate counts",
    "sssr_percent": "SSSR",
    **dict.fromkeys(FEATURES, "Dataset features"),
    **dict.fromkeys(["runtime_s", "peak_memory_mb"], "Time and memory"),
}
_LABELS = {**MEASURES, **FEATURES, "sssr_percent": "SSSR (%)"}


def paper_comparison(results: Results) -> list[Table]:
    """The count of cells, the claims, and every cell. Empty without any of the paper's data."""
    cells = compare(results)
    has_copies = any(point.data.origin == "published" for point in results.points)
    if not has_copies and all(cell.outcome == NOT_RUN for cell in cells):
        return []
    return [_agreement(cells), claims_table(results), *_cell_tables(cells)]


def render(
    results: Results, tables: list[Table], comparison: list[Table], drawings: list[Drawing]
) -> dict[str, str]:
    folder = Path(__file__).parent
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        show=show, plain=markdown_text, base64=lambda data: base64.b64encode(data).decode()
    )
    context = {
        "facts": list(_facts(results)),
        "tables": tables,
        "drawings": drawings,
        "summaries": comparison[:2],
        "cell_tables": comparison[2:],
        "disagreements": (folder / "disagreements.txt").read_text("utf-8").strip().split("\n\n"),
    }
    names = ("report.html", "report.md")
    return {name: environment.get_template(f"{name}.j2").render(context) for name in names}


def _facts(results: Results) -> Iterator[str]:
    runs = [run for point in results.points for run in point.runs]
    if runs:
        statuses = Counter(run.measured.status for run in runs)
        yield f"{len(runs)} runs: " + ", ".join(f"{n} {name}" for name, n in statuses.items()) + "."
        machine = "{processor}, {cores} cores, {memory_gb} GB, {system}, Python {python}"
        yield "Machine: " + "; ".join(sorted({machine.format(**r.machine) for r in runs})) + "."
        code = "tkus {tkus}, Numba {numba}, NumPy {numpy}"
        yield "Code: " + "; ".join(sorted({code.format(**run.code) for run in runs})) + "."
        limits = ", ".join(f"{limit:,g}" for limit in sorted({run.timeout for run in runs}))
        yield (
            f"Time is loading plus mining, without compilation, under a timeout of {limits} s. "
            "Memory growth is peak RSS less that of the warmed-up process. "
            "A range in brackets spans the repeats, and the number before it is their median."
        )
    if shared := sum(run.measured.shared_machine for run in runs):
        yield f"{shared} runs shared their machine with another run, which disturbs times."
    if generated := [d.name for d in results.datasets if d.data and d.data.origin == "generated"]:
        yield f"Generated data, never compared with the paper: {', '.join(generated)}."
    for record in results.datasets:
        if record.problem:
            yield f"Not run: {record.name}, because {record.problem}."


def _agreement(cells: list[Comparison]) -> Table:
    counts = Counter((_KINDS[cell.printed.measure], cell.outcome) for cell in cells)
    rows: list[list[Cell]] = [
        [kind, *(counts[kind, outcome] for outcome in (EXACT, DIFFERS, NOT_RUN))]
        for kind in dict.fromkeys(_KINDS.values())
    ]
    caption = "The paper's cells. Its times and memory are those of Java on another machine."
    return Table("agreement", caption, ["Cells", "Exact", "Differ", "Not run"], rows)


def _cell_tables(cells: list[Comparison]) -> Iterator[Table]:
    columns = ["Dataset", "k", "Algorithm", "Measure", "The paper's", "Ours", "Outcome"]
    for name in dict.fromkeys(cell.printed.table for cell in cells):
        rows = [
            [
                *(printed.dataset, printed.k, title(printed.algorithm), _LABELS[printed.measure]),
                *("/" if printed.value is None else printed.value, cell.ours, cell.detail),
            ]
            for cell in cells
            if (printed := cell.printed).table == name
        ]
        yield Table(f"paper_{name}", f"The paper's table of {name}, cell by cell.", columns, rows)
