"""The flags that put the question. Each is the argument of `tkus.mine` of the same name."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from tkus.core.choices import TARGETS, TIES
from tkus.core.limits import MAX_K

if TYPE_CHECKING:
    from tkus.core.database import Database

_Command = Callable[..., None]


def _count(flag: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(flag, type=click.IntRange(min=1), metavar="N", help=help)


def _target(flag: str, help: str) -> Callable[[_Command], _Command]:
    return click.option(flag, metavar="ITEM", multiple=True, help=help)


_GAPS = [
    _count("--max-gap", "Steps at most N itemsets apart. 1 is contiguous."),
    click.option("--max-wait", metavar="T", help="Steps at most T apart, such as 30d or 15min."),
]
_QUESTION = [
    click.option("-k", type=click.IntRange(1, MAX_K), default=10, help="How many patterns (10)."),
    _count("--max-length", "At most N items in a pattern."),
    _count("--min-length", "At least N items."),
    _count("--min-steps", "At least N steps, such as visits."),
    click.option("--min-support", metavar="N|P%", help="In at least N sequences, or P% of them."),
    click.option("--distinct", is_flag=True, help="No item twice in a pattern."),
    _target(
        "--starts-with", "The first step holds any of these: ids or names, as A,B or repeated."
    ),
    _target("--ends-with", "The last step holds any of these."),
    _target("--contains", "The pattern holds all of these."),
    *_GAPS,
    click.option("--ties", type=click.Choice(TIES), help="Keep all that tie (all), or stop at k."),
    _count("--max-per-item", "Skip a pattern with an item that is in N better ones."),
    click.option(
        "--timeout", type=click.FloatRange(min=0), metavar="S", help="Stop after S seconds."
    ),
]


def asks_a_question(command: _Command) -> _Command:
    return _decorated(command, _QUESTION)


def limits_gaps(command: _Command) -> _Command:
    return _decorated(command, _GAPS)


def _decorated(command: _Command, options: list[Callable[[_Command], _Command]]) -> _Command:
    for decorate in reversed(options):
        command = decorate(command)
    return command


def flag(argument: str) -> str:
    return "-k" if argument == "k" else "--" + argument.replace("_", "-")


def take_question(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the question from a command's options, and refuse now what no file could answer."""
    from tkus.core.arguments import OPTIONS, to_query

    taken = {name: options.pop(name, None) for name in ("k", *OPTIONS)}
    question = {name: value for name, value in taken.items() if value not in (None, ())}
    to_query(question, spell=flag)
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
        fitted[name] = [item for text in question[name] for item in items(text)]
    to_query(fitted, database, spell=flag)
    return fitted
