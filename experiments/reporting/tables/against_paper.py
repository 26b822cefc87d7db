"""The report's tables on the paper: how many of its cells agree, and each of them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..paper.cells import (
    DIFFERS,
    EXACT,
    NOT_RUN,
    Comparison,
    compare,
    is_published,
)
from ..points import MEASURES
from ..study import Study
from ..typesetting import Cell, Table, Titled
from ..view import DATASET_TITLES, TITLES, TKHUS_SPAN, TKUS, View
from .comparisons import claims_table
from .costs import FEATURES

_KINDS = {
    "candidates": "Candidate counts",
    "sssr_percent": "SSSR",
    **dict.fromkeys(FEATURES, "Dataset features"),
    **dict.fromkeys(["runtime_s", "peak_memory_mb"], "Time and memory"),
}
_LABELS = {**MEASURES, **FEATURES, "sssr_percent": "SSSR (%)"}


class PaperTables(NamedTuple):
    summaries: list[Table]
    cells: list[Table]


def paper_tables(study: Study) -> PaperTables:
    """Empty without any of the paper's data."""
    cells = compare(study)
    if all(cell.outcome == NOT_RUN for cell in cells) and not any(
        map(is_published, study.recorded)
    ):
        return PaperTables([], [])
    return PaperTables([_agreement(cells), *_own_claims(study)], [*_cell_tables(cells)])


def _own_claims(study: Study) -> Iterator[Table]:
    """The paper's claims on its own data, if the study's verdicts take in other data too."""
    published = [point for point in study.recorded if is_published(point)]
    if (study.subjects, study.baseline) == ([TKUS], TKHUS_SPAN) and published != study.points:
        runs = (run for point in published for run in point.runs)
        flaws = {point.case.key: point.flaws for point in published}
        if (table := claims_table(Study(runs, [], View(), flaws, (), study.conformance))).rows:
            yield replace(table, name="paper_claims")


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
                *(
                    Titled(printed.dataset, DATASET_TITLES[printed.dataset]),
                    printed.k,
                    TITLES.get(printed.algorithm),
                    _LABELS[printed.measure],
                ),
                *("/" if printed.value is None else printed.value, cell.ours, cell.detail),
            ]
            for cell in cells
            if (printed := cell.printed).table == name
        ]
        yield Table(f"paper_{name}", f"The paper's table of {name}, cell by cell.", columns, rows)
