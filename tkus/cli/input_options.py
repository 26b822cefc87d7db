"""The flags that say how to read FILE. Each is the argument of `tkus.read` of the same name."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from tkus.cli.terminal import say
from tkus.core.errors import InputError
from tkus.core.flags import flag
from tkus.io.options import DECLARED, SWITCH

if TYPE_CHECKING:
    from tkus.core.database import Database
    from tkus.io.reading import Marked


def reads_a_database(command: Callable[..., None]) -> Callable[..., None]:
    for name in reversed(DECLARED):
        command = _with_flag(name)(command)
    return click.argument("file")(command)


def _with_flag(name: str) -> Callable[..., Any]:
    takes, help, repeats, _ = DECLARED[name]
    if takes == SWITCH:
        return click.option(flag(name), is_flag=True, help=help)
    return click.option(
        flag(name),
        type=click.Choice(takes) if isinstance(takes, tuple) else str,
        metavar=None if isinstance(takes, tuple) else takes,
        multiple=True,
        callback=lambda _context, _option, given: (
            (given or None) if repeats else _last(name, given)
        ),
        help=f"{help} May be repeated." if repeats else help,
    )


def _last(name: str, given: Sequence[str]) -> str | None:
    if len(set(given)) > 1:
        say(f"warning: {flag(name)} takes one value, so only the last, {given[-1]!r}, is used")
    last = given[-1] if given else None
    return "\t" if name == "delimiter" and last in ("tab", r"\t") else last


def input_files(options: Mapping[str, Any]) -> list[str | None]:
    """The files that these flags read, which a command must not overwrite."""
    return [options["file"], options["utility_table"], *(options["join"] or ())]


def load(**options: Any) -> "Database":
    return load_marked((), **options).database


def load_marked(conditions: Sequence[str], file: str, **options: Any) -> "Marked":
    from tkus.io.asking import Unclear
    from tkus.io.reading import read_marked

    try:
        return read_marked(file, conditions, **options)
    except Unclear as question:
        from tkus.cli.next_command import with_commands

        raise with_commands(
            question, sys.argv[1:], input_files({"file": file, **options})
        ) from None


def load_quietly(**options: Any) -> "Database":
    """For a command that shows the database's notes itself. Before an error they are still said."""
    import logging

    notices = logging.getLogger("tkus.read")
    notices.disabled = True
    try:
        with warnings.catch_warnings(record=True) as held:
            return load(**options)
    except InputError:
        for warning in held:
            say(f"warning: {warning.message}")
        raise
    finally:
        notices.disabled = False
