"""The paper's printed numbers, each beside ours. Only the paper's own files are compared."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..records.current import grouped
from .points import CANDIDATES, DISPUTED, PEAK, TIME, WRONG, Point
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
_SSSR, _MEASURES = "sssr_percent", {str(m.name): m for m in (TIME, PEAK, CANDIDATES)}
_SCORED = {"candidates": "Candidate counts", _SSSR: "SSSR"}
_SCORED |= dict.fromkeys(FEATURES, "Dataset features")
_TABLE_NUMBERS = {"datasets": 4, "ablation": 5, "candidates": 6}
PAPER = Path(__file__).with_name("paper")


class PaperCell(NamedTuple):
    """One number in one of the paper's tables, beside ours. `/` is a timeout."""

    table: str
    dataset: str
    k: int | None
    algorithm: str
    measure: str
    theirs: Decimal | str
    ours: Decimal | str | None = None
    outcome: str = NOT_RUN
    detail: str = NOT_RUN


@cache
def printed_numbers() -> list[PaperCell]:
    lines = (PAPER / "printed_numbers.csv").read_text().splitlines()
    return [
        PaperCell(table, data, int(k) if k else None, name, measure, v if v == "/" else Decimal(v))
        for table, data, k, name, measure, v in csv.reader(lines[2:])
    ]


def is_published(point: Point) -> bool:
    """Whether it asks the paper's own question of one of the paper's own files."""
    return point.data.origin == "published" and not point.case.query


def _place_in_paper(point: Point) -> tuple[str, int | None, str]:
    """The plain TKUS is the same search as the compiled one, so it has the same place."""
    name = TKUS if point.algorithm == PLAIN_TKUS else point.algorithm
    return point.data.title, point.k, name


def paper_candidates(point: Point) -> Decimal | str | None:
    """The paper's count for this case, if it prints one."""
    case = *_place_in_paper(point), CANDIDATES.name
    counts = (
        c.theirs for c in printed_numbers() if (c.dataset, c.k, c.algorithm, c.measure) == case
    )
    return next(counts, None) if is_published(point) else None


def paper_cells(study: Study, points: Sequence[Point]) -> list[PaperCell]:
    """Each number that the paper prints, beside that of these points."""
    compiled_last = sorted(points, key=lambda point: point.algorithm == TKUS)
    found = {_place_in_paper(point): point for point in compiled_last if is_published(point)}
    ablated = {(dataset, k) for dataset, k, name in found if name in VARIANTS}
    features = {
        record.name: record.features
        for record in study.records.datasets
        if record.features and record.data and record.data.origin == "published"
    }

    def ours(cell: PaperCell) -> float | str | None:
        """Our value, the status of a run that did not finish, or None."""
        if cell.k is None:
            return features.get(cell.dataset, {}).get(cell.measure)
        point = found.get((cell.dataset, cell.k, cell.algorithm))
        # Without its variants, TKUS's count is a cell of the table of candidates alone.
        if not point or (cell.table == "ablation" and (cell.dataset, cell.k) not in ablated):
            return None
        if cell.measure == _SSSR:
            rate = study.sssr(point, TKHUS_SPAN)
            return None if rate is None else 100 * rate
        return point.median(_MEASURES[cell.measure]) if point.ok else point.status

    return [_beside(cell, ours(cell)) for cell in printed_numbers()]


def _beside(cell: PaperCell, ours: float | str | None) -> PaperCell:
    if ours is None:
        return cell
    if cell.measure not in _SCORED:
        shown = ours if isinstance(ours, str) else Decimal(f"{ours:.3g}") + 0
        return cell._replace(ours=shown, outcome=NOT_SCORED, detail=NOT_SCORED)
    if (cell.theirs, ours) == ("/", "timeout"):
        return cell._replace(ours="/", outcome=EXACT, detail="both timed out")
    if isinstance(ours, str):
        detail = f"ours is {ours}" if ours in (WRONG, DISPUTED) else "ours did not finish"
        return cell._replace(ours=ours, outcome=DIFFERS, detail=detail)
    if isinstance(theirs := cell.theirs, str):
        return cell._replace(ours=Decimal(ours), outcome=DIFFERS, detail="the paper's timed out")
    if (value := Decimal(ours).quantize(theirs)) == theirs:  # Rounded as the paper rounds.
        return cell._replace(ours=value, outcome=EXACT, detail=EXACT)
    change = f"differs by {value - theirs:+,} ({(value - theirs) / theirs:+.2%})"
    return cell._replace(ours=value, outcome=DIFFERS, detail=change)


def counts_that_ran(cells: Sequence[PaperCell]) -> list[PaperCell]:
    return [c for c in cells if c.measure == CANDIDATES.name and c.outcome != NOT_RUN]


def share_exact(cells: Sequence[PaperCell]) -> str:
    return f"{sum(cell.outcome == EXACT for cell in cells)} of {len(cells)}"


def score(cells: Sequence[PaperCell]) -> str | None:
    """A sentence on how many of the paper's candidate counts are reproduced, if any ran."""
    if not (counts := counts_that_ran(cells)):
        return None
    datasets = grouped(counts, lambda cell: DATASET_TITLES[cell.dataset])
    each = ", ".join(f"{name} {share_exact(datasets[name])}" for name in sorted(datasets))
    where = f": {each}" if len(datasets) > 1 else f", on {min(datasets)}"
    return f"{share_exact(counts)} candidate counts equal the paper's{where}."


def paper_tables(cells: Sequence[PaperCell]) -> Iterator[ReportTable]:
    """None without any of the paper's data."""
    if all(cell.outcome == NOT_RUN for cell in cells):
        return
    counts = Counter((_SCORED.get(cell.measure), cell.outcome) for cell in cells)
    kinds = dict.fromkeys(_SCORED.values())
    totals = [(k, counts[k, EXACT], counts[k, DIFFERS], counts[k, NOT_RUN]) for k in kinds]
    caption = "The cells of the paper's Tables 4 to 6 that do not depend on the machine."
    yield ReportTable("agreement", caption, ["Cells", "Exact", "Differ", "Not run"], totals)

    cases = grouped((cell for cell in cells if cell.outcome == NOT_SCORED), _labels).items()
    rows = [[*case, time.theirs, time.ours, mb.theirs, mb.ours] for case, (time, mb) in cases]
    caption = (
        "The times and peak memory of the paper's Table 5 beside ours. The paper ran Java on "
        "another machine, so they are not scored. /: timeout."
    )
    columns = ["Dataset", "k", "Algorithm", "Paper (s)", "Ours (s)", "Paper (MB)", "Ours (MB)"]
    yield ReportTable("paper_costs", caption, columns, rows, groups=2)

    columns = ["Dataset", "k", "Algorithm", "Measure", "The paper's", "Ours", "Outcome"]
    titles = {name: m.title for name, m in _MEASURES.items()} | FEATURES | {_SSSR: "SSSR (%)"}
    for name, own in grouped(cells, lambda cell: cell.table).items():
        rows = [[*_labels(c), titles[c.measure], c.theirs, c.ours, c.detail] for c in own]
        caption = f"The paper's Table {_TABLE_NUMBERS[name]} ({name}), cell by cell."
        yield ReportTable(f"paper_{name}", caption, columns, rows)


def _labels(cell: PaperCell) -> tuple[Cell, ...]:
    return Titled(cell.dataset, DATASET_TITLES[cell.dataset]), cell.k, TITLES.get(cell.algorithm)
