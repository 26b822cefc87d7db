"""Checks the arguments of `tkus.mine`, and turns them into a `Query`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from itertools import product
from typing import Any

from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.miner import Miner
from tkus.core.query import DEFINED, OPTIONS, TARGETS, Query
from tkus.core.values import Label
from tkus.core.waits import wait_text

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
    query = checked(arguments, spell)
    if query.k is None and query.min_utility is None:
        raise InputError(
            f"{spell('k')} must be a whole number, 1 or more. "
            f"To ask for all patterns, give {spell('min_utility')} too"
        )
    if miner is not None:
        _refuse_unsupported(miner, query, database, spell)
    if database is None:
        # An id and a name may turn out to be one item, so the targets cannot be counted yet.
        _refuse_contradictions(replace(query, contains=None, starts_with=None), spell)
        return query
    query = fitted(query, database, spell)
    _refuse_contradictions(query, spell)
    return query


def checked(arguments: Mapping[str, Any], spell: Spelling = str) -> Query:
    """Check each argument by itself. Shares and display names stay as they are."""
    if unknown := [name for name in arguments if name not in DEFINED]:
        raise InputError(f"{spell(unknown[0])} is none of {', '.join(map(spell, OPTIONS))}")
    given = {name: value for name, value in arguments.items() if value is not None}
    return Query(**{name: DEFINED[name].kind.check(spell(name), given[name]) for name in given})


def fitted(query: Query, database: Database, spell: Spelling = str) -> Query:
    """Turn shares into numbers and names into labels, and check that waits suit the times."""
    given = query.given.items()
    return Query(**{name: DEFINED[name].kind.fit(spell(name), v, database) for name, v in given})


def require_database(database: object) -> None:
    if not isinstance(database, Database):
        kind = type(database).__name__
        raise InputError(f"this function takes a Database, not a {kind}: get one from tkus.read")


def _refuse_unsupported(
    miner: Miner, query: Query, database: Database | None, spell: Spelling
) -> None:
    name = type(miner).__name__
    if lacking := [spell(option) for option in query.given if option not in {"k", *miner.options}]:
        raise InputError(f"{name} does not support {', '.join(lacking)}")
    if database is not None and "signed" not in miner.options and database.signed:
        raise InputError(
            f"{name} does not support signed utilities, and this database has zeros or losses. "
            "Read it without keeping negatives and zeros, or use another miner"
        )


def _refuse_contradictions(query: Query, spell: Spelling) -> None:
    _refuse_impossible_waits(query, spell)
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


def _refuse_impossible_waits(query: Query, spell: Spelling) -> None:
    """Only where `min_steps` asks for a second step. Otherwise single steps still qualify."""
    least, waits = query.min_wait, (query.min_steps or 1) - 1
    for name, times in ("max_wait", 1), ("max_span", waits):
        most = getattr(query, name)
        are_alike = most is not None and isinstance(least, timedelta) == isinstance(most, timedelta)
        if waits and least and are_alike and _number(most) < times * _number(least):
            raise InputError(
                f"no pattern can qualify: {waits + 1:,} steps that are at least {wait_text(least)} "
                f"apart ({spell('min_wait')}) do not fit {spell(name)}, which is {wait_text(most)}"
            )


def _number(wait: Wait) -> Fraction:
    return Fraction(wait // timedelta.resolution if isinstance(wait, timedelta) else wait)


def _fewest_items(query: Query) -> int | None:
    """The length of the shortest pattern that meets the targets. None if there is none."""
    needed = set(query.contains or ())
    shared = set(query.starts_with or ()) & set(query.ends_with or ())

    def best_choices(items: tuple[Label, ...] | None) -> list[Label | None]:
        return sorted(items or [None], key=lambda x: (x not in needed, x not in shared))[:2]

    lengths = []
    for first, last in product(best_choices(query.starts_with), best_choices(query.ends_with)):
        twice = first is not None and first == last and (query.min_steps or 1) > 1
        if not (twice and query.distinct):
            lengths.append(len(needed | {first, last} - {None}) + twice)
    return min(lengths, default=None)
