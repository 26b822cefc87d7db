"""Reads a log for `tkus report`, which settles by itself what other commands leave to a flag."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tkus.cli.input_options import load_quietly
from tkus.core.database import Database, Note
from tkus.core.errors import InputError
from tkus.io.asking import Unclear, as_flags


def read_for_report(reading: dict[str, Any]) -> tuple[Database, list[str]]:
    """The database, and the words of a command that would read it in the same way."""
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
    origin = database.origin
    if can_reread and origin and origin.name_column and not database.names:
        reading = reading | {"name": origin.name_column}
        database = load_quietly(**reading)
    flags = as_flags({name: value for name, value in reading.items() if name != "file"})
    source = [f"./{file}" if file.startswith("-") and file != "-" else file, *flags]
    return replace(database, notes=(*notes, *database.notes)), source


def _columns_of_value(question: BaseException | None) -> list[str]:
    """The choices, if the reader asked only which column to add up. Any gives a true report."""
    answers = question.answers if isinstance(question, Unclear) else []
    if any(answer.keys() - {"utility", "quantity", "price", "count"} for answer in answers):
        return []
    columns = [str(answer["utility"]) for answer in answers if answer.keys() == {"utility"}]
    return columns if len(columns) > 1 else []
