"""The paper's printed numbers, each beside ours. Only the paper's own files are compared."""

import csv
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from ..points import DISPUTED, WRONG, Point, Task, Topic
from ..study import Study
from ..view import TKHUS_SPAN

EXACT, DIFFERS, NOT_RUN = "exact", "differs", "not run"


@dataclass(frozen=True)
class Printed:
    """One number in one of the paper's tables."""

    table: str
    dataset: str
    k: int | None
    algorithm: str
    measure: str
    value: Decimal | None
    """None is a timeout."""


@dataclass(frozen=True)
class Comparison:
    printed: Printed
    ours: Decimal | str | None
    outcome: str
    detail: str


@cache
def printed_numbers() -> list[Printed]:
    lines = Path(__file__).with_name("printed_numbers.csv").read_text().splitlines()
    return [
        Printed(
            table, dataset, int(k) if k else None, name, measure, None if v == "/" else Decimal(v)
        )
        for table, dataset, k, name, measure, v in csv.reader(lines[2:])
    ]


def known_disagreements() -> list[str]:
    """A paragraph on each place where our results are known to differ from the paper's."""
    return Path(__file__).with_name("disagreements.txt").read_text("utf-8").strip().split("\n\n")


def is_published(point: Point) -> bool:
    """Whether it asks the paper's own question of one of the paper's own files."""
    return point.data.origin == "published" and not point.case.query


def paper_candidates(point: Point) -> int | str | None:
    """The paper's count for this case, if it prints one. `/` is a timeout."""
    case = point.data.title, point.k, point.algorithm, "candidates"
    for printed in printed_numbers() if is_published(point) else ():
        if (printed.dataset, printed.k, printed.algorithm, printed.measure) == case:
            return "/" if printed.value is None else int(printed.value)
    return None


def compare(study: Study) -> list[Comparison]:
    """Each number that the paper prints, beside ours."""
    return [_compare(printed, _ours(printed, study)) for printed in printed_numbers()]


def _ours(printed: Printed, study: Study) -> float | str | None:
    """Our value, the status of a run that did not finish, or None."""
    if printed.k is None:
        for record in study.dataset_records:
            origin = record.data and record.data.origin
            if record.features and (record.name, origin) == (printed.dataset, "published"):
                return record.features.get(printed.measure)
        return None
    point = study.find(Task(Topic(printed.dataset, ""), 1, printed.k), printed.algorithm)
    if not point or not is_published(point):
        return None
    if printed.measure == "sssr_percent":
        rate = study.sssr(point, TKHUS_SPAN)
        return None if rate is None else 100 * rate
    return point.median(printed.measure) if point.ok else point.status


def _compare(printed: Printed, ours: float | str | None) -> Comparison:
    theirs = printed.value
    if ours is None:
        return Comparison(printed, None, NOT_RUN, NOT_RUN)
    if isinstance(ours, str):
        if theirs is None and ours == "timeout":
            return Comparison(printed, "/", EXACT, "both timed out")
        detail = f"ours is {ours}" if ours in (WRONG, DISPUTED) else "ours did not finish"
        return Comparison(printed, ours, DIFFERS, detail)
    if theirs is None:
        places = 0 if printed.measure == "candidates" else 2
        return Comparison(printed, round(Decimal(ours), places), DIFFERS, "the paper's timed out")
    # Rounded as the paper rounds, but a time of ours may be far below its one second.
    value = (
        round(Decimal(ours), 2)
        if printed.measure == "runtime_s"
        else Decimal(ours).quantize(theirs)
    )
    if value == theirs:
        return Comparison(printed, value, EXACT, EXACT)
    change = f"differs by {value - theirs:+,} ({(value - theirs) / theirs:+.2%})"
    return Comparison(printed, value, DIFFERS, change)
