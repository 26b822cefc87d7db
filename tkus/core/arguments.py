"""Checks the arguments of `tkus.mine`, and turns them into a `Query`."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from tkus.core import limits
from tkus.core.choices import TARGETS, TIES
from tkus.core.database import Database
from tkus.core.errors import InputError, require_count
from tkus.core.item_lookup import ItemLookup
from tkus.core.miner import Miner, Query
from tkus.core.values import Label
from tkus.core.waits import require_fitting, to_wait

OPTIONS = tuple(field.name for field in fields(Query) if field.name != "k")

Spelling = Callable[[str], str]
"""Gives an argument the name by which the user knows it, such as its flag."""


def to_query(
    arguments: Mapping[str, Any],
    database: Database | None = None,
    miner: Miner | None = None,
    spell: Spelling = str,
) -> Query:
    """Raise `InputError` for anything that `tkus.mine` would refuse, without mining.

    `arguments` holds `k` and any of `OPTIONS`. What depends on the database or on the miner is
    checked only if that is given, and without a database the query is not fit to be mined.
    """
    if unknown := [name for name in arguments if name not in ("k", *OPTIONS)]:
        raise InputError(f"{spell(unknown[0])} is none of {', '.join(map(spell, OPTIONS))}")
    sequences = 1 if database is None else len(database)
    checks: dict[str, Callable[[str, Any], Any]] = {
        "min_support": lambda name, value: _support(name, value, sequences),
        "timeout": _seconds,
        "progress": _callback,
        "distinct": _switch,
        "starts_with": _some_items,
        "ends_with": _some_items,
        "contains": lambda name, value: _items(name, value) or None,
        "max_wait": lambda name, value: to_wait(value, name),
        "ties": _ties,
    }
    query = Query(
        k=require_count(spell("k"), arguments.get("k"), most=limits.MAX_K),
        **{
            name: checks.get(name, require_count)(spell(name), value)
            for name, value in arguments.items()
            if name != "k" and value is not None
        },
    )
    if miner is not None:
        _refuse_unsupported(miner, query, database, spell)
    if database is None:
        # An id and a name may turn out to be one item, so the targets cannot be counted yet.
        _refuse_contradictions(replace(query, contains=None, starts_with=None), spell)
        return query
    if query.max_wait is not None:
        require_fitting(query.max_wait, database.clock, spell("max_wait"))
    query = _with_labels(query, database, spell)
    _refuse_contradictions(query, spell)
    return query


def require_database(database: object) -> None:
    if not isinstance(database, Database):
        kind = type(database).__name__
        raise InputError(f"this function takes a Database, not a {kind}: get one from tkus.read")


def _support(name: str, value: object, sequences: int) -> int:
    text = str(value).strip()
    if re.fullmatch(r"\+?\d(_?\d){0,99}", text):
        return require_count(name, int(text))
    if not (match := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:[eE]-\d\d?)?)\s*(%)?", text)):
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
    if not 0 < number <= 100:
        raise InputError(f"{name} must be a share above 0% and up to 100%, not {text}")
    return math.ceil(Fraction(number) * sequences / 100)


def _seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"{name} must be a number of seconds, 0 or more, not {value!r}")
    return float(value)


def _callback(name: str, value: object) -> object:
    if not callable(value):
        raise InputError(f"{name} must be a function that takes a tkus.Progress, not {value!r}")
    return value


def _switch(name: str, value: object) -> bool | None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value) or None


def _ties(name: str, value: object) -> str | None:
    if value not in TIES:
        raise InputError(f"{name} must be one of {TIES}, not {value!r}")
    return "cut" if value == "cut" else None


def _items(name: str, value: object) -> tuple[Any, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = tuple(value) if several else (value,)  # type: ignore[arg-type]
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Real):
            raise InputError(f"{name} takes labels or display names, and {item!r} is neither")
    return items


def _some_items(name: str, value: object) -> tuple[Any, ...]:
    if not (items := _items(name, value)):
        raise InputError(f"{name} is empty, so no pattern could qualify")
    return items


def _with_labels(query: Query, database: Database, spell: Spelling) -> Query:
    lookup = ItemLookup(database)
    targets: dict[str, Any] = {}
    for name in TARGETS:
        try:
            indices = sorted(set(map(lookup.index, getattr(query, name) or ())))
        except InputError as error:
            raise InputError(f"{spell(name)}: {error}") from None
        targets[name] = tuple(database.labels[index] for index in indices) or None
    return replace(query, **targets)


def _refuse_unsupported(
    miner: Miner, query: Query, database: Database | None, spell: Spelling
) -> None:
    name = type(miner).__name__
    given = (option for option in OPTIONS if getattr(query, option) is not None)
    if lacking := [spell(option) for option in given if option not in miner.options]:
        raise InputError(f"{name} does not support {', '.join(lacking)}")
    if database is not None and "signed" not in miner.options and database.signed:
        raise InputError(
            f"{name} does not support signed utilities, and this database has zeros or losses. "
            "Read it without keeping negatives and zeros, or use another miner"
        )


def _refuse_contradictions(query: Query, spell: Spelling) -> None:
    fewest = _fewest_items(query)
    if fewest is None:
        raise InputError(
            f"no pattern can qualify: {spell('starts_with')} and {spell('ends_with')} name the "
            f"same item, {spell('min_steps')} puts it in two steps, and {spell('distinct')} "
            "forbids that"
        )
    if query.max_length is None:
        return
    limit = f"but {spell('max_length')} allows only {query.max_length:,}"
    for name in ("min_length", "min_steps"):
        if (least := getattr(query, name) or 1) > query.max_length:
            raise InputError(
                f"no pattern can qualify: {spell(name)} needs at least {least:,} items, {limit}"
            )
    if fewest > query.max_length:
        names = [spell(name) for name in (*TARGETS, "min_steps") if getattr(query, name)]
        need = "needs" if len(names) == 1 else "need"
        raise InputError(
            f"no pattern can qualify: {' and '.join(names)} {need} at least {fewest:,} items, "
            + limit
        )


def _fewest_items(query: Query) -> int | None:
    """The length of the shortest pattern that meets the targets. None if there is none."""
    needed = set(query.contains or ())

    def best_choices(
        items: tuple[Label, ...] | None, others: tuple[Label, ...] | None
    ) -> list[Any]:
        shared = set(others or ())
        ranked = sorted(items or (), key=lambda item: (item not in needed, item not in shared))
        return ranked[:2] or [None]

    lengths = []
    for first, last in product(
        best_choices(query.starts_with, query.ends_with),
        best_choices(query.ends_with, query.starts_with),
    ):
        twice = first is not None and first == last and (query.min_steps or 1) > 1
        if not (twice and query.distinct):
            lengths.append(len(needed | {first, last} - {None}) + twice)
    return min(lengths, default=None)
