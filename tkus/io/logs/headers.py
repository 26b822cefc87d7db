"""Decides which column plays which role."""

import re
from collections.abc import Sequence

from tkus.core.errors import InputError
from tkus.io.cells.column import clean
from tkus.io.notes import tell
from tkus.io.options import Options, flag


def _with_ids(stems: str) -> set[str]:
    endings = ("", "id", "no", "nr", "number", "code", "key")
    return {stem + ending for stem in stems.split() for ending in endings}


_OBVIOUS = {
    "sequence": _with_ids("sequence seq customer cust client user session visitor member buyer")
    | {"sid"},
    "time": {
        stem + ending
        for stem in ("", "invoice", "order", "event", "purchase", "transaction", "sale", "created")
        for ending in ("date", "time", "datetime", "timestamp")
    }
    | {"ts", "day", "when", "createdat"},
    "item": _with_ids("item product sku article page") | {"stockcode"},
    "utility": {"utility", "revenue", "profit", "amount", "sales", "total", "linetotal", "value"},
    "quantity": {"quantity", "qty", "units"},
    "price": {"price", "unitprice", "itemprice", "priceeach"},
}
_ROLES = (*_OBVIOUS, "name")
_LEAST_COLUMNS = 4


def _folded(title: object) -> str:
    return " ".join(str(title).split()).casefold()


def _letters(title: object) -> str:
    """`Unit_Price (GBP)` as `unitprice`."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", _folded(title))


def header_rank(cells: Sequence[object], options: Options) -> tuple[int, int]:
    """Tells a header from a title: the roles that a row could name, then its filled cells."""
    folded, letters = set(map(_folded, cells)), set(map(_letters, cells))
    roles = sum(
        bool(letters & _OBVIOUS.get(role, set())) if given is None else _folded(given) in folded
        for role, given in ((role, getattr(options, role)) for role in _ROLES)
    )
    filled = sum(clean(cell) is not None for cell in cells)
    return roles, min(filled, _LEAST_COLUMNS)


def columns_called(name: object, titles: Sequence[str]) -> list[int]:
    exact = [i for i, title in enumerate(titles) if title == str(name).strip()]
    return exact or [i for i, title in enumerate(titles) if _folded(title) == _folded(name)]


def find_column(name: object, titles: Sequence[str], option: str, source: str) -> int:
    found = columns_called(name, titles)
    if len(found) != 1:
        amount = "more than one column" if found else "no column"
        raise InputError(
            f"{source}: {amount} is called {name!r}, as {flag(option)} asks. "
            f"The columns are: {', '.join(filter(None, titles))}"
        )
    return found[0]


def choose_columns(
    header: Sequence[object], options: Options, source: str, has_prices: bool
) -> dict[str, int]:
    """The index of each role's column. With `has_prices`, a utility table stands in for one."""
    titles = ["" if title is None else str(title).strip() for title in header]

    def unclear(cause: str) -> InputError:
        return InputError(f"{source}: {cause}. The columns are: {', '.join(filter(None, titles))}")

    chosen = {}
    for role in _ROLES:
        if (given := getattr(options, role)) is not None:
            chosen[role] = find_column(given, titles, role, source)
    taken = {index for role, index in chosen.items() if role != "name"}
    guesses = {
        role: [i for i, title in enumerate(titles) if _letters(title) in names and i not in taken]
        for role, names in _OBVIOUS.items()
    }

    def value_roles() -> tuple[str, ...]:
        if has_prices:
            options.refuse(source, "priced by a utility table", "utility", "price")
            return ("quantity",)
        if "utility" in chosen:
            return ("utility",)
        if chosen.keys() & {"quantity", "price"}:
            return ("quantity", "price")
        has_factors = bool(guesses["quantity"] and guesses["price"])
        if has_factors == bool(guesses["utility"]):
            raise unclear(
                "cannot tell what a row is worth: use --utility, or --quantity and --price"
            )
        return ("quantity", "price") if has_factors else ("utility",)

    guessed = []

    def guess(roles: tuple[str, ...]) -> None:
        for role in (role for role in roles if role not in chosen):
            if len(guesses[role]) != 1:
                rivals = " or ".join(titles[index] for index in guesses[role])
                cause = f"the {role} column could be {rivals}" if rivals else f"no {role} column"
                raise unclear(f"{cause}: name it with {flag(role)}")
            chosen[role] = guesses[role][0]
            guessed.append(f"{role}={titles[chosen[role]]!r}")

    guess(("sequence", "time", "item"))
    guess(value_roles())
    if guessed:
        tell(f"Using the columns {', '.join(guessed)}.")
    return chosen
