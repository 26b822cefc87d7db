"""Puts the cells of a time column in order, and groups them by hour, day or week."""

import math
import re
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core.choices import DATE_ORDERS
from tkus.core.clock import Clock
from tkus.io.cells import dates
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.dates import Moment
from tkus.io.cells.numbers import read_numbers
from tkus.io.options import Options

_PLAIN_NUMBER = re.compile(
    r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:([, .'])\d{3})(?:\1\d{3})*"
)
_UNIX_UNITS = {"unix": 1, "unix-ms": 1000}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MOST_TICKS = 2**62  # So that a difference fits too.
_MOST_DECIMALS = 100
_EXACT = Context(prec=2000)
_EPOCH = datetime(1970, 1, 1)


class Timeline(NamedTuple):
    ranks: NDArray[np.int64]
    """For each row. Rows of equal rank happen together."""
    titles: list[str]
    clock: Clock | None
    """Both for each rank."""
    written: NDArray[np.int64]
    """Each row's rank before any grouping."""


def read_times(column: Column, options: Options, likely_mark: str | None) -> Timeline:
    if options.time_format is None and _is_number(column.cells[0]):
        if options.group_by:
            raise column.error(
                0,
                f"is a number, which has no {options.group_by}. Say what it means with "
                "--time-format, such as unix, unix-ms or %Y%m%d",
            )
        (numbers,) = read_numbers([column], options.decimal, likely_mark)
        decimals = min(max(0, *(-int(n.as_tuple().exponent) for n in numbers)), _MOST_DECIMALS)
        keys = [int(number.scaleb(decimals, _EXACT)) for number in numbers]
        return _timeline(column, keys, column.cells, decimals, is_calendar=False)
    moments = read_moments(column, options, likely_mark)
    written = _calendar(column, moments)
    if not options.group_by:
        return written
    periods = [Moment(_start_of(options.group_by, moment.when)) for moment in moments]
    return _calendar(column, periods)._replace(written=written.ranks)


def _calendar(column: Column, moments: list[Moment]) -> Timeline:
    keys, shown = [m.instant for m in moments], [m.when for m in moments]
    return _timeline(column, keys, shown, decimals=9, is_calendar=True)


def _timeline(
    column: Column, keys: list[int], shown: list[Any], decimals: int, is_calendar: bool
) -> Timeline:
    """Each distinct cell's key counts units of 10 ** -decimals."""
    titles = dict(zip(keys, shown, strict=True))
    ranks = {key: rank for rank, key in enumerate(sorted(titles))}
    by_row = np.fromiter(map(ranks.__getitem__, keys), np.int64, len(keys))[column.codes]
    clock = _clock(list(ranks), decimals, is_calendar)
    return Timeline(by_row, [str(titles[key]) for key in ranks], clock, by_row)


def _clock(ascending: list[int], decimals: int, is_calendar: bool) -> Clock | None:
    """In the longest tick that is exact, or else in the shortest that fits."""
    common, largest = math.gcd(*ascending), max(-ascending[0], ascending[-1])
    tick = 1
    while decimals and (common % (10 * tick) == 0 or largest // tick >= _MOST_TICKS):
        tick, decimals = 10 * tick, decimals - 1
    if largest // tick >= _MOST_TICKS:
        return None
    ticks = np.array([(key + tick // 2) // tick for key in ascending], np.int64)
    return Clock(ticks, decimals, is_calendar)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) or bool(
        isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)
    )


def read_moments(column: Column, options: Options, likely_mark: str | None) -> list[Moment]:
    if options.time_format in _UNIX_UNITS:
        (numbers,) = read_numbers([column], options.decimal, likely_mark)
        per_second = _UNIX_UNITS[options.time_format]
        seconds = (number / per_second for number in numbers)
        moments = column.parsed(lambda _: _from_unix(next(seconds)))
    elif options.time_format is not None:
        moments = column.parsed(lambda cell: _from_format(cell, str(options.time_format)))
    else:
        moments = _in_one_order(column, column.parsed(dates.readings), options.date_order)
    for index, moment in enumerate(moments):
        if (moment.when.tzinfo is None) != (moments[0].when.tzinfo is None):
            raise column.error(
                index,
                f"cannot be ordered against {str(column.cells[0])!r}: only one of them has a time "
                "zone. Give all times a zone, or none",
            )
    return moments


def _from_unix(seconds: Decimal) -> Moment:
    try:
        microseconds, nanoseconds = divmod(int(seconds * 10**9), 1000)
        return Moment(
            _EPOCH.replace(tzinfo=UTC) + timedelta(microseconds=microseconds), nanoseconds
        )
    except OverflowError:
        raise BadCell("is too large for a Unix time. For milliseconds use unix-ms") from None


def _from_format(cell: object, time_format: str) -> Moment:
    if isinstance(cell, datetime):
        return Moment(cell)
    try:
        return Moment(datetime.strptime(str(cell), time_format))
    except (ValueError, re.error):
        raise BadCell(f"does not have the form {time_format!r}") from None


def _in_one_order(
    column: Column, cells: list[dict[str, Moment]], given: str | None
) -> list[Moment]:
    orders = {given} if given else set(DATE_ORDERS)
    for index, cell in enumerate(cells):
        if orders.isdisjoint(cell):
            known = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
            why = "--date-order says" if given else "earlier rows are"
            raise column.error(index, f"is not a date with the {known}, as {why}")
        orders.intersection_update(cell)
    first, *others = sorted(orders)
    for index, cell in enumerate(cells):
        if any(cell[other] != cell[first] for other in others):
            choices = (f"{cell[o].when:%Y-%m-%d} with --date-order {o}" for o in sorted(orders))
            raise column.error(index, f"is ambiguous: it is {' and '.join(choices)}")
    return [cell[first] for cell in cells]


def _start_of(period: str, when: datetime) -> datetime:
    """By the clock as written, so that a day is the shop's day. A week starts on Monday."""
    day = datetime(when.year, when.month, when.day)
    if period == "hour":
        return day.replace(hour=when.hour, tzinfo=when.tzinfo, fold=when.fold)
    return day - timedelta(days=day.weekday() if period == "week" else 0)
