"""Reads a date or timestamp, in each order of day, month and year that fits, or a time of day."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from tkus.io.cells.column import BLANKS, BadCell, BadCells, Column, tried
from tkus.io.options import DATE_ORDERS

ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[-+]\d\d:?\d\d)?)?")
# Hours from UTC. Where two zones share their letters, all of a log's times move alike.
_ZONES = dict.fromkeys(["z", "utc", "gmt", "wet"], 0.0) | {
    **{"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "est": -5, "edt": -4},
    **{"bst": 1, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "ist": 5.5},
    **{"sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CLOCK = re.compile(
    r"(?:^|[\st,_]+|\sat\s|(?<=\d{4}):)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: \([a-z ]+\))?)?(?=\s|$)"
)
_DOTTED_CLOCK = re.compile(
    r"(?<=\d\d)(?:[ :](\d\d?)[.h](\d\d)(?:\.(\d\d)(?:\.(\d{1,9}))?)?|_(\d\d)-(\d\d)-(\d\d))"
    r"(?=(?: ?[ap]m| uhr)?$)"
)
_COMPACT = re.compile(r"\d{8}T\d{4,6}(?:Z|[-+]\d\d:?\d\d)?")
_MONTH_NAMES = [
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
]
_MONTHS = {"mrz": 3, "mrt": 3, "maj": 5} | {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July.
}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|de|um|uhr|à)\b"
)
_DATE_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-zà-ü]+)|[^\s/.,\-年月日]")
_PERIOD = re.compile(r"(\d{4})[- ]?([qmw])(\d\d?)")  # 2024Q1, 2024M01 or 2024-W01.
_LAST_YEAR_OF_THIS_CENTURY = 68  # As strptime reads two digits.
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_UNREADABLE = "is not a date (--time-format can give its form)"
_DAY = date(2000, 1, 1)
_LAST_YEAR_WITHOUT_A_DATE = 1904  # Where a spreadsheet's calendar may begin.
_LONGEST_SPAN_HOURS = 3


class Moment(NamedTuple):
    when: datetime
    nanoseconds: int = 0
    """Beyond the microseconds."""

    @property
    def instant(self) -> int:
        """Nanoseconds since 1970. An offset counts, so a repeated hour is two hours."""
        when = self.when
        seconds = (when.toordinal() - _EPOCH_DAY) * 86400 + when.hour * 3600 + when.minute * 60
        if offset := when.utcoffset():
            seconds -= offset.days * 86400 + offset.seconds
        return ((seconds + when.second) * 10**6 + when.microsecond) * 1000 + self.nanoseconds


def is_date(cell: object) -> bool:
    return tried(readings, cell) is not None


def has_month_name(cell: object) -> bool:
    return any(word in _MONTHS for word in re.findall(r"[^\W\d_]+", str(cell).lower()))


def readings(cell: object) -> dict[str, Moment]:
    """By date order. A cell that shows its order has the same reading under all three."""
    if type(cell).__name__ == "Period":  # Of pandas, which is slow to import.
        cell = getattr(cell, "start_time", None)
    if isinstance(cell, datetime):
        return dict.fromkeys(DATE_ORDERS, Moment(cell, getattr(cell, "nanosecond", 0)))
    if isinstance(cell, date):
        return dict.fromkeys(DATE_ORDERS, Moment(datetime(cell.year, cell.month, cell.day)))
    if isinstance(cell, int | float) and 10**7 <= cell < 10**8 and cell == int(cell):
        cell = str(int(cell))
    if not isinstance(cell, str) or len(cell) > 100:
        raise BadCell(_UNREADABLE)
    try:
        if ISO.fullmatch(cell) or _COMPACT.fullmatch(cell):
            return dict.fromkeys(DATE_ORDERS, Moment(datetime.fromisoformat(cell)))
        return _spelled_otherwise(cell.lower())
    except BadCell:
        raise
    except ValueError as error:
        raise BadCell(f"is not a real date or time ({error})") from None


def _spelled_otherwise(text: str) -> dict[str, Moment]:
    clock = _CLOCK.search(text) or _CLOCK.search(
        text := _DOTTED_CLOCK.sub(lambda m: " " + ":".join(filter(None, m.groups())), text)
    )
    if not clock:
        return {order: Moment(day) for order, day in _days(text).items()}
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("the hour must be from 1 to 12")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    microseconds, nanoseconds = divmod(int((clock["fraction"] or "").ljust(9, "0")), 1000)
    zone = None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    elif clock["zone"]:
        zone = timezone(timedelta(hours=_ZONES[clock["zone"]]))
    days = _days(f"{text[: clock.start()]} {text[clock.end() :]}")
    time_of_day = time(hour, int(clock["minute"]), int(clock["second"] or 0), microseconds, zone)
    return {o: Moment(datetime.combine(day, time_of_day), nanoseconds) for o, day in days.items()}


@lru_cache(maxsize=2**14)
def _days(text: str) -> dict[str, datetime]:
    if period := _PERIOD.fullmatch(text.strip()):
        year, unit, number = int(period[1]), period[2], int(period[3])
        if unit == "w":
            return dict.fromkeys(DATE_ORDERS, datetime.fromisocalendar(year, number, 1))
        month = 3 * number - 2 if unit == "q" else number
        return dict.fromkeys(DATE_ORDERS, datetime(year, month, 1))
    parts = [match[1] or match[2] or "?" for match in _DATE_PART.finditer(_FILLER.sub("", text))]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2 and len(parts[0]) == 4 and parts[0].isdigit():
        parts.append("1")  # A year and a month.
    elif len(parts) == 2 and len(parts[1]) == 4 and parts[1].isdigit():
        parts = [parts[1], parts[0], "1"]
    if len(parts) != 3 or not all(part.isdigit() or part in _MONTHS for part in parts):
        raise BadCell(_UNREADABLE)

    if len(parts[0]) == 4 and parts[0].isdigit():
        meant = dict.fromkeys(DATE_ORDERS, "ymd")
    elif parts[0] in _MONTHS:
        meant = dict.fromkeys(DATE_ORDERS, "mdy")
    elif parts[1] in _MONTHS:
        meant = {"dmy": "dmy", "mdy": "dmy", "ymd": "ymd" if len(parts[2]) <= 2 else "dmy"}
    else:  # Nobody writes 10.12.01 with the year first.
        meant = {order: order for order in DATE_ORDERS if order != "ymd" or "." not in text}
    if days := {order: day for order in meant if (day := _day(parts, meant[order]))}:
        return days
    raise BadCell("is not a real date")


def _day(parts: list[str], order: str) -> datetime | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError, OverflowError):
        if len(year) in (2, 4) and len(day) <= 2:
            if len(year) == 2:
                year = f"{20 if int(year) <= _LAST_YEAR_OF_THIS_CENTURY else 19}{year}"
            return datetime(int(year), _MONTHS.get(month) or int(month), int(day))
    return None


def is_clock(cell: object) -> bool:
    if isinstance(cell, datetime):
        return cell.year <= _LAST_YEAR_WITHOUT_A_DATE
    if isinstance(cell, str):
        return bool(re.match(r"\d\d?:\d\d", cell)) and is_date(f"{_DAY} {cell}")
    return isinstance(cell, time | timedelta)


def read_clocks(column: Column) -> list[Moment]:
    """Each on one made-up day. Whole numbers are hours, HHMM or HHMMSS, by the longest of them."""
    wholes = filter(None, map(_whole_number, column.all_cells))
    digits = max((len(whole) + len(whole) % 2 for whole in wholes), default=2)
    return column.parsed(lambda cell: _clock(cell, digits))


def clocks_in(cells: Sequence[object]) -> list[Moment]:
    """Empty, unless all the cells are times of day, hours, HHMM, HHMMSS or fractions of a day."""
    try:
        return read_clocks(Column.of([cell for cell in dict.fromkeys(cells) if cell not in BLANKS]))
    except BadCells:
        return []


def are_short_spans(cells: Sequence[object]) -> bool:
    """Whether the cells, read as times of day, all fall in the first hours of the night."""
    clocks = clocks_in(cells)
    return bool(clocks) and all(clock.when.hour < _LONGEST_SPAN_HOURS for clock in clocks)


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
            if found := tried(readings, text):
                return next(iter(found.values()))
    raise BadCell("is not a time of day")
