"""Spans of time as users write them: `30d`, `1h 30min`, a `timedelta`, or a plain number."""

import re
import sys
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Real

from tkus.core.clock import Clock, Wait
from tkus.core.errors import InputError

_MICROSECOND = timedelta(microseconds=1)
# The first name of each is the one that `wait_text` writes.
_UNITS = {
    timedelta(weeks=1): ("w", "wk", "week"),
    timedelta(days=1): ("d", "day"),
    timedelta(hours=1): ("h", "hr", "hour"),
    timedelta(minutes=1): ("min", "m", "minute"),
    timedelta(seconds=1): ("s", "sec", "second"),
    timedelta(milliseconds=1): ("ms", "millisecond"),
    _MICROSECOND: ("us", "microsecond"),
}
_SPANS = {name: span for span, names in _UNITS.items() for name in names}
_NUMBER = r"(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})"
_TERM = re.compile(rf"({_NUMBER})\s*([a-zA-Z]+)[\s,]*")
_CALENDAR_UNIT = re.compile(r"M|(?i:mo|mon|month|y|yr|year)s?")
_LONGEST = 10**30  # No two times are further apart.


def to_wait(value: object, name: str) -> Wait:
    """The span that the argument called `name` gives."""
    wait = _from_text(value.strip(), name) if isinstance(value, str) else _from_object(value)
    if wait is None:
        raise InputError(
            f"{name} must be a span of time, 0 or more, such as 30d, 12h, 15min, 45s or 2w, "
            f"or a number where the times are plain numbers, not {value!r}"
        )
    return wait


def require_fitting(wait: Wait, clock: Clock | None, name: str) -> None:
    if clock is None:
        raise InputError(
            f"{name} needs times, and this data has none. "
            "To limit the itemsets from one step to the next, use max_gap (--max-gap)"
        )
    text = wait_text(wait)
    if clock.is_calendar and not isinstance(wait, timedelta):
        raise InputError(f"the times are dates, so {name} needs a unit, such as {text}d or {text}h")
    if not clock.is_calendar and isinstance(wait, timedelta):
        raise InputError(
            f"the times are plain numbers, so {name} must be a number in their unit, not {text}. "
            "If they are Unix times, read them with --time-format unix or unix-ms"
        )


def wait_text(wait: Wait) -> str:
    """Text that `to_wait` reads back exactly."""
    if not isinstance(wait, timedelta):
        return format(Decimal(wait), "f")
    unit = next(unit for unit in _UNITS if unit.days <= 1 and not wait % unit)
    return f"{wait // unit}{_UNITS[unit][0]}"


def _from_text(text: str, name: str) -> Wait | None:
    if re.fullmatch(_NUMBER, text):
        return _from_object(Decimal(text))
    if not text or _TERM.sub("", text):
        return None
    microseconds = Fraction(0)
    for number, unit in _TERM.findall(text):
        if _CALENDAR_UNIT.fullmatch(unit):
            raise InputError(
                f"{name} is {text!r}, but months and years differ in length: give days, such as 30d"
            )
        span = _SPANS.get(unit.lower()) or _SPANS.get(unit.lower().removesuffix("s"))
        if span is None:
            return None
        microseconds += Fraction(number) * (span // _MICROSECOND)
    return min(int(microseconds), timedelta.max // _MICROSECOND) * _MICROSECOND


def _from_object(value: object) -> Wait | None:
    np = sys.modules.get("numpy")  # Not imported here, since the help text must do without it.
    if np and isinstance(value, np.timedelta64):
        fixed = np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic")
        value = value.astype("m8[us]").item() if fixed else None
    if isinstance(value, timedelta):
        span = timedelta(value.days, value.seconds, value.microseconds)  # Not pandas' subclass.
        return span if span >= timedelta(0) else None
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    number = Decimal(str(float(value) if isinstance(value, Fraction) else value))
    if not number.is_finite() or number < 0:
        return None
    number = min(number, Decimal(_LONGEST))
    return int(number) if number == int(number) else number
