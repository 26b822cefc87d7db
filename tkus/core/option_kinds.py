"""The kinds of value that the options of a `Query` take, and how each is checked.

The command's help is built from this module, so it must load without NumPy.
"""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from tkus.core import limits
from tkus.core.clock import Wait
from tkus.core.errors import InputError, require_count
from tkus.core.item_lookup import ItemLookup
from tkus.core.values import Label, Utility
from tkus.core.waits import require_fitting, to_wait

if TYPE_CHECKING:
    from tkus.core.database import Database

_NUMBER_OR_SHARE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*(%)?")


class OptionKind(NamedTuple):
    """`check` and `fit` take the option's name for their messages, and raise `InputError`."""

    metavar: str | None
    """What the command's help calls the value. None if no flag can give one."""
    check: Callable[[str, Any], Any]
    """Turns what a user or a saved result gave into its one form, or into None for the default.

    That form is also the stored one: a number, text, a list of labels or a span of time.
    """
    fit: Callable[[str, Any, "Database"], Any] = lambda name, value, database: value
    """Turns a checked value into what a miner needs for this database."""


def _k(name: str, value: object) -> int | None:
    is_all = isinstance(value, str) and value == "all"
    return None if is_all else require_count(name, value, most=limits.MAX_K)


def _share(name: str, percent: Decimal) -> str:
    if not 0 < percent <= 100:
        raise InputError(f"{name} must be a share above 0% and up to 100%, not {percent:f}%")
    return f"{percent:f}%"


def _share_of(share: str, whole: int) -> int:
    return math.ceil(Fraction(share.removesuffix("%")) * whole / 100)


def _support(name: str, value: object) -> int | str:
    text = str(value).strip()
    if re.fullmatch(r"\+?\d(_?\d){0,99}", text):
        return require_count(name, int(text))
    if not (match := _NUMBER_OR_SHARE.fullmatch(text)):
        raise InputError(
            f"{name} must be a number of sequences, or a share of them such as 0.5%, not {value!r}"
        )
    number = Decimal(match[1])
    if not match[2]:
        meant = f"{(100 * number).normalize():f}% or {text}%" if 0 < number <= 1 else "0.5% or 50%"
        raise InputError(
            f"{name} must be a whole number of sequences, not {text}. "
            f"Write a share of them with a percent sign, such as {meant}"
        )
    return _share(name, number)


def _in_sequences(name: str, support: int | str, database: "Database") -> int:
    return _share_of(support, len(database)) if isinstance(support, str) else support


def _utility(name: str, value: object) -> Utility | str:
    if not (match := _NUMBER_OR_SHARE.fullmatch(str(value).strip())):
        raise InputError(
            f"{name} must be a number, 0 or more, or a share of the total utility such as 1.5%, "
            f"not {value!r}"
        )
    number = Decimal(match[1])
    if match[2]:
        return _share(name, number)
    return int(number) if number == int(number) else number


def _in_units(name: str, utility: Utility | str, database: "Database") -> Utility:
    """Rounded up to the data's last decimal, which changes no answer."""
    if not isinstance(utility, str):
        return database.to_utility(database.to_units(utility))
    if database.total_utility <= 0:
        raise InputError(
            f"{name} is a share of the total utility, but with its losses that total is "
            f"{database.total_utility:,}. Give a number"
        )
    return database.to_utility(_share_of(utility, database.to_units(database.total_utility)))


def _seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"{name} must be a number of seconds, 0 or more, not {value!r}")
    return float(value)


def _callback(name: str, value: object) -> object:
    if not callable(value):
        raise InputError(f"{name} must be a function that takes a tkus.Progress, not {value!r}")
    return value


def _switch(name: str, value: object) -> bool | None:
    if type(value).__name__ != "bool":  # NumPy's has this name too.
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value) or None


def _ties(name: str, value: object) -> str | None:
    if value not in ("all", "cut"):
        raise InputError(f"{name} must be one of ('all', 'cut'), not {value!r}")
    return "cut" if value == "cut" else None


def _items(name: str, value: object) -> tuple[Any, ...] | None:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = tuple(value) if several else (value,)  # type: ignore[arg-type]
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Real):
            raise InputError(f"{name} takes labels or display names, and {item!r} is neither")
    return items or None


def _some_items(name: str, value: object) -> tuple[Any, ...]:
    if not (items := _items(name, value)):
        raise InputError(f"{name} is empty, so no pattern could qualify")
    return items


def _in_labels(name: str, items: tuple[Any, ...], database: "Database") -> tuple[Label, ...]:
    try:
        indices = sorted(set(map(ItemLookup(database).index, items)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return tuple(database.labels[index] for index in indices)


def _on_the_clock(name: str, wait: Wait, database: "Database") -> Wait:
    require_fitting(wait, database.clock, name)
    return wait


K = OptionKind("N|all", _k)
COUNT = OptionKind("N", require_count)
SUPPORT = OptionKind("N|P%", _support, _in_sequences)
UTILITY = OptionKind("X|P%", _utility, _in_units)
SWITCH = OptionKind("", _switch)
ANY_ITEM = OptionKind("ITEM", _some_items, _in_labels)
ALL_ITEMS = OptionKind("ITEM", _items, _in_labels)
WAIT = OptionKind("T", lambda name, value: to_wait(value, name), _on_the_clock)
TIES = OptionKind("[all|cut]", _ties)
SECONDS = OptionKind("S", _seconds)
CALLBACK = OptionKind(None, _callback)
