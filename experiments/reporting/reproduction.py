"""The paper's printed numbers, each beside ours. Only the paper's own files are compared."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .points import CANDIDATES, DISPUTED, MEASURES, WRONG, Point, grouped
from .study import Study
from .typesetting import Cell, ReportTable, Titled
from .view import DATASET_TITLES, PLAIN_TKUS, TITLES, TKHUS_SPAN, TKUS, VARIANTS

EXACT, DIFFERS, NOT_RUN, NOT_SCORED = "exact", "differs", "not run", "not scored"
FEATURES = {
    "sequences": "Sequences",
    "distinct_items": "Items",
    "items_per_sequence": "Items / seq.",
    "longest_sequence": "Longest",
    "itemsets_per_sequence": "Itemsets / seq.",
    "items_per_itemset": "Items / itemset",
}
_SSSR = "sssr_percent"
_SCORED = {
    CANDIDATES: "Candidate counts",
    _SSSR: "SSSR",
    **dict.fromkeys(FEATURES, "Dataset features"),
}
_TABLE_NUMBERS = {"datasets": 4, "ablation": 5, "candidates": 6}
_FOLDER = Path(__file__).with_name("paper")


class Printed(NamedTuple):
    """One number in one of the paper's tables."""

    table: str
    dataset: str
    k: int | None
    algorithm: str
    measure: str
    value: Decimal | None
    """None is a timeout."""


class PaperCell(NamedTuple):
    """A printed number beside ours."""

    printed: Printed
    ours: Decimal | str | None
    outcome: str
    detail: str


@cache
def printed_numbers() -> list[Printed]:
    lines = (_FOLDER / "printed_numbers.csv").read_text().splitlines()
    return [
        Printed(
            table, dataset, int(k) if k else None, name, measure, None if v == "/" else Decimal(v)
        )
        for table, dataset, k, name, measure, v in csv.reader(lines[2:])
    ]


def known_disagreements() -> list[str]:
    """A paragraph on each place where our results are known to differ from the paper's."""
    return (_FOLDER / "disagreements.txt").read_text("utf-8").strip().split("\n\n")


def is_published(point: Point) -> bool:
    """Whether it asks the paper's own question of one of the paper's own files."""
    return point.data.origin == "published" and not point.case.query


def _place_in_paper(point: Point) -> tuple[str, int | None, str]:
    """The plain TKUS is the same search as the compiled one, so it has the same place."""
    name = TKUS if point.algorithm == PLAIN_TKUS else point.algorithm
    return point.data.title, point.k, name


def paper_candidates(point: Point) -> int | str | None:
    """The paper's count for this case, if it prints one. `/` is a timeout."""
    if not is_published(point):
        return None
    case = *_place_in_paper(point), CANDIDATES
    for printed in printed_numbers():
        if (printed.dataset, printed.k, printed.algorithm, printed.measure) == case:
            return "/" if printed.value is None else int(printed.value)
    return None


def paper_cells(study: Study, points: Sequence[Point]) -> list[PaperCell]:
    """Each number that the paper prints, beside that of these points."""
    compiled_last = sorted(points, key=lambda point: point.algorithm == TKUS)
    found = {_place_in_paper(point): point for point in compiled_last if is_published(point)}
    ablated = {(dataset, k) for dataset, k, name in found if name in VARIANTS}
    features = {
        record.name: record.features
        for record in study.dataset_records
        if record.features and record.data and record.data.origin == "published"
    }

    def ours(printed: Printed) -> float | str | None:
        """Our value, the status of a run that did not finish, or None."""
        if printed.k is None:
            return features.get(printed.dataset, {}).get(printed.measure)
        point = found.get((printed.dataset, printed.k, printed.algorithm))
        # Without its variants, TKUS's count is a cell of the table of candidates alone.
        if not point or (
            printed.table == "ablation" and (printed.dataset, printed.k) not in ablated
        ):
            return None
        if printed.measure == _SSSR:
            rate = study.sssr(point, TKHUS_SPAN)
            return None if rate is None else 100 * rate
        return point.median(printed.measure) if point.ok else point.status

    return [_beside(printed, ours(printed)) for printed in printed_numbers()]


def _beside(printed: Printed, ours: float | str | None) -> PaperCell:
    theirs = printed.value
    if ours is None:
        return PaperCell(printed, None, NOT_RUN, NOT_RUN)
    if printed.measure not in _SCORED:
        shown = ours if isinstance(ours, str) else Decimal(f"{ours:.3g}") + 0
        return PaperCell(printed, shown, NOT_SCORED, NOT_SCORED)
    if isinstance(ours, str):
        if theirs is None and ours == "timeout":
            return PaperCell(printed, "/", EXACT, "both timed out")
        detail = f"ours is {ours}" if ours in (WRONG, DISPUTED) else "ours did not finish"
        return PaperCell(printed, ours, DIFFERS, detail)
    if theirs is None:
        return PaperCell(printed, Decimal(ours), DIFFERS, "the paper's timed out")
    if (value := Decimal(ours).quantize(theirs)) == theirs:  # Rounded as the paper rounds.
        return PaperCell(printed, value, EXACT, EXACT)
    change = f"differs by {value - theirs:+,} ({(value - theirs) / theirs:+.2%})"
    return PaperCell(printed, value, DIFFERS, change)


def counts_that_ran(cells: Sequence[PaperCell]) -> list[PaperCell]:
    return [c for c in cells if c.printed.measure == CANDIDATES and c.outcome != NOT_RUN]


def share_exact(cells: Sequence[PaperCell]) -> str:
    return f"{sum(cell.outcome == EXACT for cell in cells)} of {len(cells)}"


def score(cells: Sequence[PaperCell]) -> str | None:
    """A sentence on how many of the paper's candidate counts are reproduced, if any ran."""
    if not (counts := counts_that_ran(cells)):
        return None
    datasets = grouped(counts, lambda cell: DATASET_TITLES[cell.printed.dataset])
    each = ", ".join(f"{name} {share_exact(datasets[name])}" for name in sorted(datasets))
    where = f": {each}" if len(datasets) > 1 else f", on {min(datasets)}"
    return f"{share_exact(counts)} candidate counts equal the paper's{where}."


def paper_tables(cells: Sequence[PaperCell]) -> list[ReportTable]:
    """None without any of the paper's data."""
    if all(cell.outcome == NOT_RUN for cell in cells):
        return []
    return [_agreement(cells), _costs(cells), *_cell_by_cell(cells)]


def _agreement(cells: Sequence[PaperCell]) -> ReportTable:
    counts = Counter((_SCORED.get(cell.printed.measure), cell.outcome) for cell in cells)
    rows: list[list[Cell]] = [
        [kind, *(counts[kind, outcome] for outcome in (EXACT, DIFFERS, NOT_RUN))]
        for kind in dict.fromkeys(_SCORED.values())
    ]
    caption = "The cells of the paper's Tables 4 to 6 that do not depend on the machine."
    return ReportTable("agreement", caption, ["Cells", "Exact", "Differ", "Not run"], rows)


def _costs(cells: Sequence[PaperCell]) -> ReportTable:
    unscored = (cell for cell in cells if cell.outcome == NOT_SCORED)
    rows = [
        [*_labels(time.printed), _theirs(time), time.ours, _theirs(memory), memory.ours]
        for time, memory in grouped(unscored, lambda cell: (*_labels(cell.printed),)).values()
    ]
    caption = (
        "The times and peak memory of the paper's Table 5 beside ours. The paper ran Java on "
        "another machine, so they are not scored. /: timeout."
    )
    columns = ["Dataset", "k", "Algorithm", "Paper (s)", "Ours (s)", "Paper (MB)", "Ours (MB)"]
    return ReportTable("paper_costs", caption, columns, rows, ["Dataset", "k"])


def _cell_by_cell(cells: Sequence[PaperCell]) -> Iterator[ReportTable]:
    columns = ["Dataset", "k", "Algorithm", "Measure", "The paper's", "Ours", "Outcome"]
    titles = {**MEASURES, **FEATURES, _SSSR: "SSSR (%)"}
    for name, own in grouped(cells, lambda cell: cell.printed.table).items():
        rows = [
            [*_labels(c.printed), titles[c.printed.measure], _theirs(c), c.ours, c.detail]
            for c in own
        ]
        caption = f"The paper's Table {_TABLE_NUMBERS[name]} ({name}), cell by cell."
        yield ReportTable(f"paper_{name}", caption, columns, rows)


def _labels(printed: Printed) -> list[Cell]:
    dataset = Titled(printed.dataset, DATASET_TITLES[printed.dataset])
    return [dataset, printed.k, TITLES.get(printed.algorithm)]


def _theirs(cell: PaperCell) -> Cell:
    return "/" if cell.printed.value is None else cell.printed.value
