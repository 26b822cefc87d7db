"""What a column seems to hold, judged by its first cells."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import time
from decimal import Decimal
from enum import Enum, auto
from itertools import islice
from numbers import Real

from tkus.io.cells.column import ERRORS, NO_NUMBER, tried
from tkus.io.cells.dates import is_clock, readings
from tkus.io.cells.numbers import is_number

_CELLS_TO_JUDGE = 60
_NOTHING = NO_NUMBER | ERRORS  # It has "None" too.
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
    filled = (cell for cell in cells if str(cell) not in _NOTHING)
    counts = Counter(map(_kind, islice(filled, _CELLS_TO_JUDGE)))
    if counts[Kind.TIMESTAMP]:
        counts[Kind.TIMESTAMP] += counts.pop(Kind.DAY, 0)
    return counts.most_common(1)[0][0] if counts else Kind.EMPTY


def _kind(cell: object) -> Kind:
    if isinstance(cell, bool):
        return Kind.TEXT
    is_plain = isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)
    if is_plain or isinstance(cell, Real | Decimal):
        return Kind.NUMBER
    if is_clock(cell):
        return Kind.CLOCK
    if found := tried(readings, cell):
        return Kind.DAY if next(iter(found.values())).when.time() == time() else Kind.TIMESTAMP
    # Three capitals and digits may be money, but are far more often a code.
    return Kind.NUMBER if is_number(cell) and not str(cell).isalnum() else Kind.TEXT
