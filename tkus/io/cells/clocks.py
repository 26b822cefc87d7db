"""Reads a column of clock times, which go with a column of dates."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np

from tkus.io.cells import dates
from tkus.io.cells.blanks import BLANKS
from tkus.io.cells.column import BadCell, BadCells, Column
from tkus.io.cells.dates import Moment

_DAY = date(2000, 1, 1)
_LAST_YEAR_WITHOUT_A_DATE = 1904  # Where a spreadsheet's calendar may begin.
_LONGEST_SPAN_HOURS = 3
_UNREADABLE = "is not a time of day"


def is_clock(cell: object) -> bool:
    if isinstance(cell, datetime):
        return cell.year <= _LAST_YEAR_WITHOUT_A_DATE
    if isinstance(cell, str):
        return bool(re.match(r"\d\d?:\d\d", cell)) and dates.is_date(f"{_DAY} {cell}")
    return isinstance(cell, time | timedelta)


def read_clocks(column: Column) -> list[Moment]:
    """Each on one made-up day. Whole numbers are hours, HHMM or HHMMSS, by the longest of them."""
    wholes = filter(None, map(_whole_number, column.all_cells))
    digits = max((len(whole) + len(whole) % 2 for whole in wholes), default=2)
    return column.parsed(lambda cell: _clock(cell, digits))


def are_clocks(cells: Sequence[object]) -> bool:
    """Whether the cells are times of day, hours, HHMM or HHMMSS, or fractions of a day."""
    return bool(_read_all(cells))


def are_short_spans(cells: Sequence[object]) -> bool:
    """Whether the cells, read as times of day, all fall in the first hours of the night."""
    clocks = _read_all(cells)
    return bool(clocks) and all(clock.when.hour < _LONGEST_SPAN_HOURS for clock in clocks)


def _read_all(cells: Sequence[object]) -> list[Moment]:
    filled = [cell for cell in dict.fromkeys(cells) if cell not in BLANKS]
    try:
        return read_clocks(Column("", str, np.arange(len(filled)), filled))
    except BadCells:
        return []


def on_day(day: Moment, clock: Moment) -> Moment:
    when = datetime.combine(day.when.date(), clock.when.timetz())
    return clock._replace(when=when if when.tzinfo else when.replace(tzinfo=day.when.tzinfo))


def _whole_number(cell: object) -> str | None:
    match = re.fullmatch(r"([0-9]{1,6})(?:\.0)?", str(cell))
    return match[1] if match else None


def _clock(cell: object, digits: int) -> Moment:
    if whole := _whole_number(cell):
        cell = ":".join(re.findall("..", whole.zfill(digits).ljust(6, "0")))
    elif isinstance(cell, Real | Decimal) or re.fullmatch(r"0\.\d{3,20}", str(cell)):
        fraction = float(str(cell))  # Of a day, as a spreadsheet stores it.
        cell = timedelta(seconds=round(fraction * 86400)) if 0 <= fraction < 1 else None
    if isinstance(cell, timedelta) and cell.days == 0:
        return Moment(datetime.combine(_DAY, time()) + cell)
    if isinstance(cell, datetime):
        return Moment(cell)
    if isinstance(cell, time):
        return Moment(datetime.combine(_DAY, cell))
    if isinstance(cell, str):
        cell = re.sub(r"^(\d\d?) ?([ap]\.?m\.?)$", r"\1:00 \2", cell, flags=re.IGNORECASE)
        for text in (f"{_DAY} {cell}", cell) if ":" in cell else (f"{_DAY} {cell}",):
            if dates.is_date(text):
                return next(iter(dates.readings(text).values()))
    raise BadCell(_UNREADABLE)
