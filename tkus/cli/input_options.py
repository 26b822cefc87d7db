"""The flags that say how to read FILE. Each is the argument of `tkus.read` of the same name."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from tkus.cli.terminal import say
from tkus.core.choices import DATE_ORDERS, DECIMAL_MARKS, NEGATIVES, PERIODS, ZEROS
from tkus.core.errors import InputError

if TYPE_CHECKING:
    from tkus.core.database import Database

_COLUMNS = {
    "utility": "what a row is worth",
    "quantity": "quantities, which go with --price",
    "price": "unit prices",
    "name": "display names for the items",
}


def _single(flag: str, **settings: Any) -> Callable[..., Any]:
    """An option that takes one value. Of several the last counts, and a warning says so."""

    def last(_context: click.Context, _option: click.Parameter, given: Sequence[str]) -> str | None:
        if len(set(given)) > 1:
            say(f"warning: {flag} takes one value, so only the last, {given[-1]!r}, is used")
        return given[-1] if given else None

    return click.option(flag, multiple=True, callback=last, **settings)


_DECORATORS = [
    click.argument("file"),
    click.option(
        "--sequence",
        metavar="COL",
        multiple=True,
        help="Column of the customer or session. Repeat it if several name a sequence together.",
    ),
    click.option(
        "--item",
        metavar="COL",
        multiple=True,
        help="Column of the product or page. Repeat it to join columns, as in view|home.",
    ),
    *(_single(f"--{r}", metavar="COL", help=f"Column of {what}.") for r, what in _COLUMNS.items()),
    click.option(
        "--time",
        metavar="COL",
        multiple=True,
        help="Column of dates, timestamps or numbers. Repeat it to add a column of clock times.",
    ),
    click.option("--count", is_flag=True, help="Make each row worth 1."),
    click.option("--empty-as-zero", is_flag=True, help="Keep a row with no value, worth 0."),
    _single("--utility-table", metavar="FILE", help="Products' unit prices, and their names."),
    click.option(
        "--join",
        metavar="FILE",
        multiple=True,
        help="Add this table's columns, by the key that both have. May be repeated.",
    ),
    _single("--sql", metavar="QUERY", help="The query that gives the log, from a SQLite file."),
    _single("--split-items", metavar="SEP", help="What separates the items that one cell lists."),
    _single("--session-gap", metavar="T", help="A longer pause, such as 30min, starts a sequence."),
    click.option(
        "--where",
        metavar="TEST",
        multiple=True,
        help="Keep rows with COL=a,b, COL!=a,b, or <, <=, >, >=. May be repeated.",
    ),
    _single(
        "--negatives",
        type=click.Choice(NEGATIVES),
        help="Leave out returns and losses, take them off their purchases, or count them.",
    ),
    _single("--zeros", type=click.Choice(ZEROS), help="Whether steps that earn 0 count."),
    click.option("--fold-case", is_flag=True, help="Merge labels that differ only in case."),
    _single("--group-by", type=click.Choice(PERIODS), help="Make each period one itemset."),
    click.option("--strict", is_flag=True, help="Refuse rows that are otherwise left out."),
    click.option(
        "--missing",
        metavar="TEXT",
        multiple=True,
        callback=lambda _context, _option, given: given or None,
        help="What means no customer, in place of NA, NULL and the like. May be repeated.",
    ),
    _single("--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark."),
    _single("--date-order", type=click.Choice(DATE_ORDERS), help="How to read 03/04/2011."),
    _single("--time-format", metavar="FORM", help="A strptime format, unix, unix-ms or excel."),
    click.option(
        "--delimiter",
        metavar="CHAR",
        callback=lambda _context, _option, given: "\t" if given in ("tab", r"\t") else given,
        help="What separates the cells.",
    ),
    click.option("--no-header", is_flag=True, help="Columns are given by number, from 1."),
    _single("--encoding", metavar="NAME", help="The text encoding."),
    _single("--sheet", metavar="NAME", help="The sheet of a workbook."),
]


def reads_a_database(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in reversed(_DECORATORS):
        command = decorate(command)
    return command


def input_files(options: Mapping[str, Any]) -> list[str | None]:
    """The files that these flags read, which a command must not overwrite."""
    return [options["file"], options["utility_table"], *options["join"]]


def load(file: str, **options: Any) -> "Database":
    from tkus.io.asking import Unclear
    from tkus.io.reading import read

    try:
        return read(file, **options)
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
