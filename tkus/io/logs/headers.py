"""Finds columns by their titles, and the row that holds the titles."""

from collections.abc import Container, Sequence

from tkus.core.errors import InputError
from tkus.core.flags import flag
from tkus.io.cells.column import clean
from tkus.io.logs.vocabulary import tier
from tkus.io.options import Options
from tkus.io.spellings import composed

ROLES = ("sequence", "time", "item", "utility", "quantity", "price")
_LEAST_COLUMNS = 4
_MOST_TITLES_TO_JUDGE = 300


def _folded(title: object) -> str:
    return composed(" ".join(str(title).split()).casefold())


def columns_called(name: object, titles: Sequence[str]) -> list[int]:
    exact = [i for i, title in enumerate(titles) if title == str(name).strip()]
    return exact or [i for i, title in enumerate(titles) if _folded(title) == _folded(name)]


def find_column(name: object, titles: Sequence[str], option: str, source: str) -> int:
    found = columns_called(name, titles)
    if len(found) != 1:
        amount = "more than one column" if found else "no column"
        hint = " To give columns by number, add --no-header." if str(name).isdigit() else ""
        raise InputError(
            f"{source}: {amount} is called {name!r}, as {flag(option)} asks.{hint} "
            f"{column_list(titles)}"
        )
    return found[0]


def column_list(titles: Sequence[str]) -> str:
    return f"The columns are: {', '.join(title[:60] for title in titles[:100] if title)}"


def ranked(role: str, titles: Sequence[str], taken: Container[int] = ()) -> list[list[int]]:
    """The columns whose titles suggest a role, in groups from the best tier to the worst."""
    tiers = {i: tier(role, title) for i, title in enumerate(titles) if i not in taken}
    levels = sorted({level for level in tiers.values() if level is not None})
    return [[index for index in tiers if tiers[index] == level] for level in levels]


def best(role: str, titles: Sequence[str], taken: Container[int] = ()) -> list[int]:
    return next(iter(ranked(role, titles, taken)), [])


def header_rank(cells: Sequence[object], options: Options) -> tuple[int, int]:
    """How much a row looks like a header: how many roles it names, then how many cells it fills."""
    titles = [str(cell) for cell in cells[:_MOST_TITLES_TO_JUDGE] if clean(cell) is not None]
    roles = sum(_has_column(role, titles, options) for role in (*ROLES, "name"))
    return roles, min(len(titles), _LEAST_COLUMNS)


def is_a_log(titles: Sequence[str], options: Options) -> bool:
    """Whether the titles have a sequence, a time and an item."""
    return all(_has_column(role, titles, options) for role in ROLES[:3])


def _has_column(role: str, titles: Sequence[str], options: Options) -> bool:
    if given := options.columns_for(role):
        return bool(columns_called(given[0], titles))
    return role != "name" and any(tier(role, title) is not None for title in titles)
