"""The flags that say how to read FILE. Each is the argument of `tkus.read` of the same name."""

import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from tkus.cli.terminal import say
from tkus.core.choices import DATE_ORDERS, DECIMAL_MARKS, NEGATIVES, PERIODS, ZEROS
from tkus.core.errors import InputError

if TYPE_CHECKING:
    from tkus.core.database import Database

_COLUMNS = {
    "sequence": "the customer or session",
    "item": "the product or page",
    "utility": "what a row is worth",
    "quantity": "quantities, which go with --price",
    "price": "unit prices",
    "name": "display names for the items",
}
_DECORATORS = [
    click.argument("file"),
    *(
        click.option(f"--{r}", metavar="COL", help=f"Column of {what}.")
        for r, what in _COLUMNS.items()
    ),
    click.option(
        "--time",
        metavar="COL",
        multiple=True,
        help="Column of dates, timestamps or numbers. Repeat it to add a column of clock times.",
    ),
    click.option("--count", is_flag=True, help="Make each row worth 1."),
    click.option("--utility-table", metavar="FILE", help="Products' unit prices, and their names."),
    click.option(
        "--where",
        metavar="TEST",
        multiple=True,
        help="Keep rows with COL=a,b, COL!=a,b, or <, <=, >, >=. May be repeated.",
    ),
    click.option(
        "--negatives",
        type=click.Choice(NEGATIVES),
        help="Leave out returns and losses, take them off their purchases, or count them.",
    ),
    click.option("--zeros", type=click.Choice(ZEROS), help="Whether steps that earn 0 count."),
    click.option("--fold-case", is_flag=True, help="Merge labels that differ only in case."),
    click.option("--group-by", type=click.Choice(PERIODS), help="Make each period one itemset."),
    click.option("--strict", is_flag=True, help="Refuse rows that are otherwise left out."),
    click.option(
        "--missing",
        metavar="TEXT",
        multiple=True,
        callback=lambda _context, _option, given: given or None,
        help="What means no customer, in place of NA, NULL and the like. May be repeated.",
    ),
    click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark."),
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="How to read 03/04/2011."),
    click.option(
        "--time-format", metavar="FORM", help="A strptime format, unix, unix-ms or excel."
    ),
    click.option(
        "--delimiter",
        metavar="CHAR",
        callback=lambda _context, _option, given: "\t" if given in ("tab", r"\t") else given,
        help="What separates the cells.",
    ),
    click.option("--no-header", is_flag=True, help="Columns are given by number, from 1."),
    click.option("--encoding", metavar="NAME", help="The text encoding."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
]


def reads_a_database(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in reversed(_DECORATORS):
        command = decorate(command)
    return command


def load(file: str, **options: Any) -> "Database":
    from tkus.io.asking import Unclear
    from tkus.io.reading import read

    try:
        return read(file, **options)
    except Unclear as question:
        from tkus.cli.next_command import with_commands

        raise with_commands(question, sys.argv[1:], [file, options["utility_table"]]) from None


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
