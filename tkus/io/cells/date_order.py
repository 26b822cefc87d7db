"""Reads a column of dates in the one order of day and month that fits them all."""

from contextlib import suppress
from datetime import date, datetime, timedelta

from tkus.core.choices import DATE_ORDERS
from tkus.io.asking import Unclear
from tkus.io.cells import dates
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.dates import Moment
from tkus.io.notes import tell

_Readings = dict[str, Moment]

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Four days in ten fall on or before the 12th, so a few such dates prove nothing.
_DAYS_THAT_PROVE_A_SWAP = 5
_DAYS_THAT_PROVE_A_YEAR = 7
_SOME_YEARS = timedelta(days=4 * 365)


def in_one_order(column: Column, given: str | None) -> list[Moment]:
    cells = column.parsed(dates.readings)
    orders = {given} if given else set(DATE_ORDERS)
    for index, cell in enumerate(cells):
        if orders.isdisjoint(cell):
            known = " or ".join(_ORDER_NAMES[order] for order in sorted(orders))
            why = "--date-order says" if given else "earlier rows are"
            raise column.error(index, f"is not a date with the {known}, as {why}")
        orders.intersection_update(cell)
    if _first_ambiguous(cells, orders) is not None:
        for _, cell in _all_readings(column):
            orders = orders.intersection(cell) or orders
        orders = _without_far_fetched(cells, orders)
    if (unsettled := _first_ambiguous(cells, orders)) is not None:
        days = (f"{cells[unsettled][o].when:%Y-%m-%d} {_ORDER_NAMES[o]}" for o in sorted(orders))
        raise Unclear(
            f"{column.cite(unsettled)} is ambiguous: it is {' and '.join(days)}",
            [{"date_order": order} for order in sorted(orders)],
        )
    order = min(orders)
    if _is_half_converted(column, order, is_asked=given is not None):
        return [
            _swapped(readings[order]) if _is_converted(cell) else readings[order]
            for cell, readings in zip(column.cells, cells, strict=True)
        ]
    return [cell[order] for cell in cells]


def _first_ambiguous(cells: list[_Readings], orders: set[str]) -> int | None:
    first, *others = orders
    differing = (i for other in others for i, c in enumerate(cells) if c[other] != c[first])
    return next(differing, None)


def _without_far_fetched(cells: list[_Readings], orders: set[str]) -> set[str]:
    """With a year of two digits, taking the day for the year scatters a log over decades."""
    days = {order: {cell[order].when.date() for cell in cells} for order in orders}
    spans = {order: max(found) - min(found) for order, found in days.items()}
    if len(days[min(orders)]) < _DAYS_THAT_PROVE_A_YEAR:
        return orders
    return {order for order in orders if spans[order] <= 3 * min(spans.values()) + _SOME_YEARS}


def _all_readings(column: Column) -> list[tuple[object, _Readings]]:
    """Of every date that the column held, in the rows left out too."""
    found = []
    for cell in column.all_cells:
        with suppress(BadCell):
            found.append((cell, dates.readings(cell)))
    return found


def _is_converted(cell: object) -> bool:
    """Whether a spreadsheet could have made this date. Saved as CSV, those have the year first."""
    return isinstance(cell, date) or (isinstance(cell, str) and bool(dates.ISO.fullmatch(cell)))


def _swapped(moment: Moment) -> Moment:
    when = moment.when
    return moment._replace(when=when.replace(month=when.day, day=when.month))


def _is_half_converted(column: Column, order: str, is_asked: bool) -> bool:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest.

    Then no converted date is past the 12th, and every date left as text is.
    """
    first = next(filter(_is_converted, column.all_cells), None)
    if order == "ymd" or first is None:
        return False
    converted: list[Moment] = []
    texts: list[datetime] = []
    for cell in column.all_cells:
        with suppress(BadCell, KeyError):
            readings = dates.readings(cell)
            is_converted, moment = _is_converted(cell), readings[order]
            if is_converted != (moment.when.day <= 12) or not (is_converted or len(readings) < 3):
                return False
            converted.append(moment) if is_converted else texts.append(moment.when)
    changed = {m.when.date() for m in converted if m.when.day != m.when.month}
    if not (texts and changed):
        return False

    def span(moments: list[Moment]) -> timedelta:
        days = [when.date() for when in (*texts, *(moment.when for moment in moments))]
        return max(days) - min(days)

    as_stored, repaired = span(converted), span(list(map(_swapped, converted)))
    is_likely = len(changed) >= _DAYS_THAT_PROVE_A_SWAP and repaired <= as_stored + timedelta(62)
    if isinstance(first, str) and not is_likely:
        return False
    day = min(changed)
    finding = (
        f"Column {column.title!r} has dates past the 12th as text with the {_ORDER_NAMES[order]}, "
        "and only earlier days as real dates. A spreadsheet does that when it swaps day and month"
    )
    example = f"{day} as {day.replace(month=day.day, day=day.month)}"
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
        form += " " + ":".join(fields) + " %p" * (len(clock) > 1)
    return form
