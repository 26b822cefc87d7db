"""Reads one date or timestamp, in each order of day, month and year that fits it."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from tkus.core.choices import DATE_ORDERS
from tkus.io.cells.column import BadCell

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
MONTHS = {"mrz": 3, "mrt": 3, "maj": 5} | {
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
_PERIOD = re.compile(r"(\d{4})[- ]?([qmw])(\d\d?)")
_LAST_YEAR_OF_THIS_CENTURY = 68  # As strptime reads two digits.
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_UNREADABLE = "is not a date (--time-format can give its form)"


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
    try:
        readings(cell)
    except BadCell:
        return False
    return True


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
        hour = hour % 12 + 12 * (clock["half"] == "p")
    microseconds, nanoseconds = divmod(int((clock["fraction"] or "").ljust(9, "0")), 1000)
    zone = None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    elif clock["zone"]:
        zone = timezone(timedelta(hours=_ZONES[clock["zone"]]))
    time = hour, int(clock["minute"]), int(clock["second"] or 0), microseconds, zone
    days = _days(f"{text[: clock.start()]} {text[clock.end() :]}")
    return {
        o: Moment(datetime(d.year, d.month, d.day, *time), nanoseconds) for o, d in days.items()
    }


@lru_cache(maxsize=2**14)
def _days(text: str) -> dict[str, datetime]:
    if period := _PERIOD.fullmatch(text.strip()):
        return dict.fromkeys(DATE_ORDERS, _first_day(int(period[1]), period[2], int(period[3])))
    parts = [match[1] or match[2] or "?" for match in _DATE_PART.finditer(_FILLER.sub("", text))]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2 and len(parts[0]) == 4 and parts[0].isdigit():
        parts.append("1")  # A year and a month.
    elif len(parts) == 2 and len(parts[1]) == 4 and parts[1].isdigit():
        parts = [parts[1], parts[0], "1"]
    if len(parts) != 3 or not all(part.isdigit() or part in MONTHS for part in parts):
        raise BadCell(_UNREADABLE)

    has_month_name = not all(map(str.isdigit, parts))
    if len(parts[0]) == 4 and parts[0].isdigit():
        certain = "ymd"
    elif has_month_name:
        certain = "mdy" if parts[0] in MONTHS else "dmy"
    else:
        # Nobody writes 10.12.01 with the year first.
        orders = DATE_ORDERS[:2] if "." in text else DATE_ORDERS
        days = {order: day for order in orders if (day := _day(parts, order))}
        if not days:
            raise BadCell("is not a real date")
        return days
    if not (day := _day(parts, certain)):
        raise BadCell("is not a real date")
    return dict.fromkeys(DATE_ORDERS, day)


def _first_day(year: int, unit: str, number: int) -> datetime:
    """Of a quarter, month or week, written as 2024Q1, 2024M01 or 2024-W01."""
    if unit == "w":
        return datetime.fromisocalendar(year, number, 1)
    return datetime(year, 3 * number - 2 if unit == "q" else number, 1)


def _day(parts: list[str], order: str) -> datetime | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError, OverflowError):
        if len(year) in (2, 4) and len(day) <= 2:
            century = (
                0 if len(year) == 4 else 2000 if int(year) <= _LAST_YEAR_OF_THIS_CENTURY else 1900
            )
            return datetime(century + int(year), MONTHS.get(month) or int(month), int(day))
    return None
