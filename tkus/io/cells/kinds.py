"""What a column seems to hold, judged by its first cells."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum, auto
from itertools import islice
from numbers import Real

from tkus.io.cells import dates
from tkus.io.cells.column import ERRORS, NO_NUMBER
from tkus.io.cells.dates import is_clock
from tkus.io.cells.numbers import is_number

_CELLS_TO_JUDGE = 60
_PLAIN_NUMBER = re.compile(
    r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:([, .'])\d{3})(?:\1\d{3})*"
)


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DAY = auto()
    TIMESTAMP = auto()
    CLOCK = auto()
    TEXT = auto()


DATES = (Kind.DAY, Kind.TIMESTAMP)


def kind_of(cells: Iterable[object]) -> Kind:
    """That of most cells. A few clock times make timestamps of a column of days."""
    filled = (
        c for c in cells if c is not None and str(c) not in NO_NUMBER and str(c) not in ERRORS
    )
    counts = Counter(map(_kind, islice(filled, _CELLS_TO_JUDGE)))
    if counts[Kind.TIMESTAMP]:
        counts[Kind.TIMESTAMP] += counts.pop(Kind.DAY, 0)
    return counts.most_common(1)[0][0] if counts else Kind.EMPTY


def _kind(cell: object) -> Kind:
    if isinstance(cell, bool):
        return Kind.TEXT
    if isinstance(cell, Real | Decimal) or (
        isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)
    ):
        return Kind.NUMBER
    if is_clock(cell):
        return Kind.CLOCK
    if isinstance(cell, date) or dates.is_date(cell):
        when: datetime = next(iter(dates.readings(cell).values())).when
        return Kind.DAY if when.time() == time() else Kind.TIMESTAMP
    # Three capitals and digits may be money, but are far more often a code.
    return Kind.NUMBER if is_number(cell) and not str(cell).isalnum() else Kind.TEXT
