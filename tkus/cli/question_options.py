"""The flags that put the question. Each is the argument of `tkus.mine` of the same name."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from tkus.core import option_kinds as kinds
from tkus.core.flags import flag
from tkus.core.limits import MAX_K
from tkus.core.plain_text import without_isolates
from tkus.core.query import DEFINED, GAPS, TARGETS

if TYPE_CHECKING:
    from tkus.core.database import Database

_Command = Callable[..., None]


def _k(text: str) -> int | str:
    return text if text == "all" else click.IntRange(1, MAX_K)(text)


# How click reads each kind. It passes any other on as text.
_PARSED: dict[kinds.OptionKind, dict[str, Any]] = {
    kinds.K: {"type": _k, "default": "10"},
    kinds.COUNT: {"type": click.IntRange(min=1)},
    kinds.SWITCH: {"is_flag": True},
    kinds.ANY_ITEM: {"multiple": True},
    kinds.ALL_ITEMS: {"multiple": True},
    kinds.SECONDS: {"type": click.FloatRange(min=0)},
}


def asks_a_question(command: _Command) -> _Command:
    return _with_flags(command, tuple(DEFINED))


def chooses_candidates(command: _Command) -> _Command:
    """The question of `tkus compare`, in which k has no default."""
    help = "Test the k most valuable patterns, and not the commonest."
    command = _with_flags(command, tuple(name for name in DEFINED if name != "k"))
    return click.option("-k", type=_k, metavar=kinds.K.metavar, help=help)(command)


def limits_gaps(command: _Command) -> _Command:
    return _with_flags(command, GAPS)


def _with_flags(command: _Command, names: tuple[str, ...]) -> _Command:
    for name in reversed(names):
        kind, help, _ = DEFINED[name]
        if kind.metavar is not None:
            parsed = _PARSED.get(kind, {})
            command = click.option(flag(name), metavar=kind.metavar, help=help, **parsed)(command)
    return command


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
