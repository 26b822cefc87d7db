"""Makes the page of `tkus report`, which settles by itself what other commands leave to a flag."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tkus.analysis.overview import investigate
from tkus.cli.input_options import load_quietly
from tkus.cli.searching import in_background, warm_up_measures, warm_up_order
from tkus.cli.terminal import say
from tkus.core.database import Database, Note
from tkus.core.errors import InputError
from tkus.core.flags import as_flags
from tkus.core.values import Utility
from tkus.io.asking import Unclear
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.mining import mine
from tkus.output.report.page import Report, written
from tkus.output.report.vocabulary import Recipes


def make_report(reading: dict[str, Any]) -> Report:
    file = reading["file"]
    say(f"Reading {file}")
    warm_up_search = partial(mine, tiny_database(), 1, min_steps=2)
    with in_background(warm_up_search, warm_up_order, warm_up_measures):
        database, reading, returned = _read(reading)
    starts = {"read": "", "doubt": "warning: ", "left out": "warning: left out "}
    for note in database.notes:
        say(starts[note.kind] + note.text)
    flags = as_flags({name: value for name, value in reading.items() if name != "file"})
    recipes = Recipes([f"./{file}" if file.startswith("-") and file != "-" else file, *flags])
    title = "standard input" if file == "-" else file
    return written(investigate(database, say), recipes, title, returned)


def _read(reading: dict[str, Any]) -> tuple[Database, dict[str, Any], Utility]:
    """The database, the options that read it, and what returns took off its total."""
    file = reading["file"]
    can_reread = file != "-" and (Path(file).is_file() or not Path(file).exists())  # No pipe.
    notes = []
    try:
        database = load_quietly(**reading)
    except InputError as error:
        if not (can_reread and (columns := _columns_of_value(error.__context__))):
            raise
        reading = reading | {"utility": columns[0]}
        database = load_quietly(**reading)
        others = " or ".join(map(repr, columns[1:]))
        text = f"Values come from the column {columns[0]!r}. For {others}, name it with --utility."
        notes.append(Note("doubt", text))
    origin, total, settled = database.origin, database.total_utility, {}
    if origin and origin.name_column and not database.names:
        settled["name"] = origin.name_column
    if origin and origin.has_returns:
        settled["negatives"] = "cancel"
    if can_reread and settled:
        reading = reading | settled
        database = load_quietly(**reading)
    database = replace(database, notes=(*notes, *database.notes))
    return database, reading, total - database.total_utility


def _columns_of_value(question: BaseException | None) -> list[str]:
    """The choices, if the reader asked only which column to add up. Any gives a true report."""
    answers = question.answers if isinstance(question, Unclear) else []
    if any(answer.keys() - {"utility", "quantity", "price", "count"} for answer in answers):
        return []
    columns = [str(answer["utility"]) for answer in answers if answer.keys() == {"utility"}]
    return columns if len(columns) > 1 else []
