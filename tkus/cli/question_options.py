"""The flags that put the question. Each is the argument of `tkus.mine` of the same name."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

from tkus.core import option_kinds as kinds
from tkus.core.flags import flag
from tkus.core.limits import MAX_K
from tkus.core.plain_text import without_isolates
from tkus.core.query import DEFINED, TARGETS

if TYPE_CHECKING:
    from tkus.core.database import Database

_Command = Callable[..., None]


def parse_k(text: str) -> int | str:
    return text if text == "all" else click.IntRange(1, MAX_K)(text)


# How click reads each kind. It passes any other on as text.
_PARSED: dict[kinds.OptionKind, dict[str, Any]] = {
    kinds.K: {"type": parse_k, "default": "10"},
    kinds.COUNT: {"type": click.IntRange(min=1)},
    kinds.SWITCH: {"is_flag": True},
    kinds.ANY_ITEM: {"multiple": True},
    kinds.ALL_ITEMS: {"multiple": True},
    kinds.SECONDS: {"type": click.FloatRange(min=0)},
}


def question_flags(names: Iterable[str]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for name in reversed(list(names)):
            kind, help, _ = DEFINED[name]
            if kind.metavar is not None:
                settings = {"metavar": kind.metavar, "help": help, **_PARSED.get(kind, {})}
                command = click.option(flag(name), **settings)(command)
        return command

    return decorate


def take_question(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the question from a command's options, and refuse now what no file could answer."""
    from tkus.core.arguments import to_query

    taken = {name: options.pop(name, None) for name in DEFINED}
    question = {name: value for name, value in taken.items() if value not in (None, ())}
    to_query({"k": 1} | question, spell=flag)
    return question


def fit_question(question: Mapping[str, Any], database: "Database") -> dict[str, Any]:
    """Split lists of targets at their commas, and refuse what this database cannot answer."""
    from tkus.core.arguments import to_query
    from tkus.core.item_lookup import ItemLookup

    lookup = ItemLookup(database)

    def items(text: str) -> list[str]:
        """The longest runs between commas that are items, since a name may hold a comma."""
        parts, found = text.split(","), []
        while parts:
            runs = (n for n in range(min(len(parts), 20), 1, -1) if ",".join(parts[:n]) in lookup)
            size = next(runs, 1)
            found.append(",".join(parts[:size]).strip())
            del parts[:size]
        return [text] if text in lookup else list(filter(None, found)) or [text]

    fitted = dict(question)
    for name in fitted.keys() & TARGETS:
        fitted[name] = [item for text in question[name] for item in items(without_isolates(text))]
    to_query({"k": 1} | fitted, database, spell=flag)
    return fitted
