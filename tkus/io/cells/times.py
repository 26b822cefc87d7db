"""Reads a column of times, in the one order of day and month that fits, and ranks the rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal
from typing import Any, NamedTuple

import numpy as np

from tkus.core.clock import Clock
from tkus.io.amounts import Codes, code_type
from tkus.io.asking import Unclear
from tkus.io.cells import dates
from tkus.io.cells.column import BadCell, Column, combined, together, tried
from tkus.io.cells.dates import Moment, read_clocks
from tkus.io.cells.kinds import Kind, kind_of
from tkus.io.cells.labels import to_text
from tkus.io.cells.numbers import read_numbers
from tkus.io.notes import doubt, tell
from tkus.io.options import DATE_ORDERS, Options

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Times that count from an epoch: its start, the nanoseconds in a unit, and those worth keeping.
_COUNTED = {
    "unix": (_UNIX_EPOCH, 10**9, 1),
    "unix-ms": (_UNIX_EPOCH, 10**6, 1),
    "unix-us": (_UNIX_EPOCH, 10**3, 1),
    "excel": (datetime(1899, 12, 30), 86400 * 10**9, 10**6),
}
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?Z?)?", re.ASCII)
_MOST_TICKS = 2**62  # So that a difference fits too.
_MOST_DECIMALS = 100
_EXACT = Context(prec=2000)

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Four days in ten fall on or before the 12th, so a few such dates prove nothing.
_DAYS_THAT_PROVE_A_SWAP = 5
_DAYS_THAT_PROVE_A_YEAR = 7
_SOME_YEARS = timedelta(days=4 * 365)


class Timeline(NamedTuple):
    ranks: Codes
    """For each row. Rows of equal rank happen together."""
    titles: list[str]
    clock: Clock | None
    """Both for each rank."""
    ungrouped: "Timeline | None" = None

    @property
    def exact(self) -> "Timeline":
        """The times as written, before any grouping by hour, day, week or month."""
        return self.ungrouped or self


def read_times(columns: Sequence[Column], options: Options) -> Timeline:
    """From one column, from a date and a clock, or from a year, month, day, hour and so on."""
    if len(columns) > 2:
        columns = [_joined(columns[:3], "-"), *([_joined(columns[3:], ":")] if columns[3:] else [])]
    elif len(columns) == 2 and kind_of(columns[0].cells) is Kind.CLOCK:
        columns = columns[::-1]
    elif len(columns) == 2 and re.search("%[HI]", options.time_format or ""):
        columns = [_joined(columns, " ")]
    column = columns[0]
    kind = kind_of(column.cells) if options.time_format is None else None
    if len(columns) == 2:
        if kind is Kind.NUMBER:
            is_compact = likely_format(column.cells[0]) == "%Y%m%d"
            options = replace(options, time_format=None if is_compact else "excel")  # Day numbers.
        hours = columns[1]
        days, clocks = together(lambda: read_moments(column, options), lambda: read_clocks(hours))
        _refuse_mixed_zones(hours, clocks)
        both = combined([replace(column, cells=days), replace(hours, cells=clocks)])
        codes, moments = both.codes, [_on_day(day, clock) for day, clock in both.cells]
    elif kind is Kind.NUMBER:
        return _numbered(column, options)
    elif kind is Kind.CLOCK:
        tell(f"Column {column.title!r} has no dates, so all its times are taken as of one day.")
        codes, moments = column.codes, read_clocks(column)
    elif not (options.time_format or options.group_by) and (timeline := _in_iso_form(column)):
        return timeline
    else:
        codes, moments = column.codes, read_moments(column, options)
    written = _calendar(codes, moments)
    if not options.group_by:
        return written
    periods = [Moment(_start_of(options.group_by, moment.when)) for moment in moments]
    return _calendar(codes, periods)._replace(ungrouped=written)


def read_moments(column: Column, options: Options) -> list[Moment]:
    """For each distinct cell."""
    if (form := options.time_format) is None:
        moments = _in_one_order(column, options.date_order)
    elif form in _COUNTED:
        numbers = iter(read_numbers([column], options.decimal)[0])
        moments = column.parsed(lambda _: _from_count(next(numbers), form))
    else:
        moments = column.parsed(lambda cell: _from_format(cell, form))
    _refuse_mixed_zones(column, moments)
    return moments


def likely_format(cell: object) -> str | None:
    """The `time_format` with which a number is a date of recent decades."""
    whole = re.split("[.,]", str(cell))[0]
    if len(whole) in (8, 12, 14) and whole[:2] in ("19", "20") and dates.is_date(whole[:8]):
        return "%Y%m%d%H%M%S"[: len(whole) - 2]
    return {5: "excel", 9: "unix", 10: "unix", 13: "unix-ms", 16: "unix-us"}.get(len(whole))


def _in_iso_form(column: Column) -> Timeline | None:
    """A shortcut for the commonest form, in which a log may have millions of distinct times."""
    try:
        # A row left out may show that a spreadsheet has swapped the days and months of these.
        if not all(map(_ISO.fullmatch, filter(None, column.all_cells))):
            return None
        zone, *others = {"+00:00" if cell[-1] == "Z" else "" for cell in column.cells}
        if others:
            return None
        texts = [cell.removesuffix("Z") for cell in column.cells] if zone else column.cells
        instants, ranks = np.unique(np.array(texts, "datetime64[us]"), return_inverse=True)
    except (TypeError, ValueError):
        return None
    titles = [when.isoformat(" ") + zone for when in instants.tolist()]
    clock = _clock(instants.astype(np.int64).tolist(), decimals=6, is_calendar=True)
    return Timeline(ranks.astype(code_type(len(titles)))[column.codes], titles, clock)


def _numbered(column: Column, options: Options) -> Timeline:
    (numbers,) = read_numbers([column], options.decimal)
    if options.group_by:
        form = likely_format(numbers[0])
        raise Unclear(
            f"{column.cite(0)} is a number, which has no {options.group_by}. Say what it means "
            "with --time-format, such as unix, unix-ms, excel or %Y%m%d",
            [{"time_format": form}] if form else [],
        )
    year_last = re.compile(r"[0-3]?\d[0-3]\d(?:19|20)\d\d")
    if all(year_last.fullmatch(str(n)) for n in numbers) and not all(map(likely_format, numbers)):
        doubt(
            f"{column.cite(0)} is ordered as a number. If it is a date with the year last, "
            "add --time-format %d%m%Y or --time-format %m%d%Y"
        )
    decimals = min(max(0, *(-int(n.as_tuple().exponent) for n in numbers)), _MOST_DECIMALS)
    keys = [int(number.scaleb(decimals, _EXACT)) for number in numbers]
    return _timeline(column.codes, keys, column.cells, decimals, is_calendar=False)


def _joined(columns: Sequence[Column], mark: str) -> Column:
    if len(columns) == 1:
        return columns[0]
    parts = [column.mapped(lambda cell: to_text(cell).zfill(2)) for column in columns]
    return combined(parts).mapped(mark.join)


def _on_day(day: Moment, clock: Moment) -> Moment:
    zone = clock.when.tzinfo or day.when.tzinfo
    return clock._replace(when=datetime.combine(day.when.date(), clock.when.time(), zone))


def _calendar(codes: Codes, moments: list[Moment]) -> Timeline:
    keys, shown = [m.instant for m in moments], [m.when for m in moments]
    return _timeline(codes, keys, shown, decimals=9, is_calendar=True)


def _timeline(
    codes: Codes, keys: list[int], shown: list[Any], decimals: int, is_calendar: bool
) -> Timeline:
    """`codes` are each row's index into the keys, which count units of 10 ** -decimals."""
    titles = dict(zip(keys, shown, strict=True))
    ranks = {key: rank for rank, key in enumerate(sorted(titles))}
    by_row = np.fromiter(map(ranks.__getitem__, keys), code_type(len(ranks)), len(keys))[codes]
    clock = _clock(list(ranks), decimals, is_calendar)
    return Timeline(by_row, [str(titles[key]) for key in ranks], clock)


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


def _refuse_mixed_zones(column: Column, moments: list[Moment]) -> None:
    for index, moment in enumerate(moments):
        if (moment.when.tzinfo is None) != (moments[0].when.tzinfo is None):
            raise column.error(
                index,
                f"cannot be ordered against {str(column.cells[0])!r}: only one of them has a time "
                "zone. Give all times a zone, or none",
            )


def _from_count(number: Decimal, form: str) -> Moment:
    epoch, unit, grain = _COUNTED[form]
    try:
        count = round(_EXACT.divide(_EXACT.multiply(number, unit), grain)) * grain
        return Moment(epoch + timedelta(microseconds=count // 1000), count % 1000)
    except OverflowError:
        raise BadCell(f"is too large for {form}. For milliseconds use unix-ms") from None


def _from_format(cell: object, time_format: str) -> Moment:
    if isinstance(cell, date):
        return dates.readings(cell)["ymd"]
    text = to_text(cell)
    if len(text) == 7 and text.isdigit() and "%j" not in time_format:
        text = text.zfill(8)  # A number has lost the zero of 04032024.
    try:
        return Moment(datetime.strptime(text, time_format))
    except (ValueError, re.error):
        raise BadCell(f"does not have the form {time_format!r}") from None


def _start_of(period: str, when: datetime) -> datetime:
    """By the clock as written, so that a day is the shop's day. A week starts on Monday."""
    day = datetime(when.year, when.month, when.day)
    if period == "hour":
        return day.replace(hour=when.hour, tzinfo=when.tzinfo, fold=when.fold)
    days_in = {"day": 0, "week": day.weekday(), "month": day.day - 1}
    return day - timedelta(days_in[period])


def _in_one_order(column: Column, given: str | None) -> list[Moment]:
    cells = column.parsed(dates.readings)
    orders = {given} if given else set(DATE_ORDERS)
    for index, cell in enumerate(cells):
        if orders.isdisjoint(cell):
            known = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
            why = "--date-order says" if given else "earlier rows are"
            raise column.error(index, f"is not a date with the {known}, as {why}")
        orders.intersection_update(cell)
    if _first_ambiguous(cells, orders) is not None:
        for other in column.all_cells:  # Those of the rows that were left out count too.
            orders = orders.intersection(tried(dates.readings, other) or ()) or orders
        # With a year of two digits, taking the day for the year scatters a log over decades.
        likely, found = orders, {o: {cell[o].when.date() for cell in cells} for o in orders}
        if len(found[min(orders)]) >= _DAYS_THAT_PROVE_A_YEAR:
            longest = 3 * min(map(_span, found.values())) + _SOME_YEARS
            likely = {order for order in orders if _span(found[order]) <= longest}
        # Around a month's name, as in 05-Mar-24, the day comes first unless the user says not.
        if orders >= {"dmy", "mdy"} and any(map(dates.has_month_name, column.cells)):
            if likely == {"ymd"}:
                doubt(f"{column.cite(0)} is read day first. For year first, add --date-order ymd")
            likely = orders - {"ymd"}
        orders = likely
    if (unsettled := _first_ambiguous(cells, orders)) is not None:
        days = (f"{cells[unsettled][o].when:%Y-%m-%d} {_ORDER_NAMES[o]}" for o in sorted(orders))
        raise Unclear(
            f"{column.cite(unsettled)} is ambiguous: it is {' and '.join(days)}",
            [{"date_order": order} for order in sorted(orders)],
        )
    order = min(orders)
    moments = [cell[order] for cell in cells]
    if _is_half_converted(column, order, is_asked=given is not None):
        pairs = zip(column.cells, moments, strict=True)
        return [m._replace(when=_swapped(m.when)) if _is_converted(c) else m for c, m in pairs]
    return moments


def _first_ambiguous(cells: list[dict[str, Moment]], orders: set[str]) -> int | None:
    first, *others = orders
    differing = (i for other in others for i, c in enumerate(cells) if c[other] != c[first])
    return next(differing, None)


def _span(days: set[date]) -> timedelta:
    return max(days) - min(days)


def _is_converted(cell: object) -> bool:
    """Whether a spreadsheet could have made this date. Saved as CSV, those have the year first."""
    return isinstance(cell, date) or (isinstance(cell, str) and bool(dates.ISO.fullmatch(cell)))


def _swapped(day: date) -> Any:
    return day.replace(month=day.day, day=day.month)


def _is_half_converted(column: Column, order: str, is_asked: bool) -> bool:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest.

    Then no converted date is past the 12th, and every date left as text is.
    """
    first = next(filter(_is_converted, column.all_cells), None)
    if order == "ymd" or first is None:
        return False
    converted: set[date] = set()
    texts: set[date] = set()
    for cell in column.all_cells:
        if order in (readings := tried(dates.readings, cell) or {}):
            is_converted, day = _is_converted(cell), readings[order].when.date()
            if is_converted != (day.day <= 12) or not (is_converted or len(readings) < 3):
                return False
            (converted if is_converted else texts).add(day)
    changed = {day for day in converted if day.day != day.month}
    if not (texts and changed):
        return False
    as_stored, repaired = _span(texts | converted), _span(texts.union(map(_swapped, converted)))
    is_likely = len(changed) >= _DAYS_THAT_PROVE_A_SWAP and repaired <= as_stored + timedelta(62)
    if isinstance(first, str) and not is_likely:
        return False
    finding = (
        f"Column {column.title!r} has dates past the 12th as text with the {_ORDER_NAMES[order]}, "
        "and only earlier days as real dates. A spreadsheet does that when it swaps day and month"
    )
    example = f"{min(changed)} as {_swapped(min(changed))}"
    if not (is_asked or is_likely):
        raise Unclear(
            f"{column.place(0)}: half-converted dates? {finding}. The first choice below repairs "
            f"them, reading {example}, and the second takes them as stored",
            [{"date_order": order}, {"time_format": _format_of(column, order)}],
        )
    tell(f"{finding}. Repaired those dates, reading {example}.")
    return True


def _format_of(column: Column, order: str) -> str:
    """The strptime format of the dates that are text."""
    text = next(c for c in column.all_cells if not _is_converted(c) and dates.is_date(c))
    day, *clock = text.split()
    mark = next((mark for mark in "-." if mark in day), "/")
    year = "%Y" if len(day.rpartition(mark)[2]) == 4 else "%y"
    form = mark.join([f"%{order[0]}", f"%{order[1]}", year])
    if clock:
        fields = ["%I" if len(clock) > 1 else "%H", "%M", "%S"][: clock[0].count(":") + 1]
        form += " " + ":".join(fields) + (" %p" if clock[1:] else "")
    return form
