"""Tells the user what a reader guessed, left out or doubts, and keeps that for the Database."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from tkus.core.database import Note
from tkus.core.errors import InputError, warn
from tkus.core.plain_text import counted
from tkus.core.values import Utility, utility_text
from tkus.io.amounts import Mask, Place


@dataclass
class Notebook:
    is_quiet: bool = False
    notes: list[Note] = field(default_factory=list)
    left_out: list[tuple[str, int, Utility | None]] = field(default_factory=list)
    doubts_a_column: bool = False
    """Whether a column that was named may not be what it was named as."""


_NOTEBOOK: ContextVar[Notebook] = ContextVar("notebook")


@contextmanager
def taking_notes(quietly: bool = False) -> Iterator[Notebook]:
    """Collect the notes made within. `quietly` shows none of them."""
    token = _NOTEBOOK.set(Notebook(quietly))
    try:
        yield _NOTEBOOK.get()
    finally:
        _NOTEBOOK.reset(token)


def notebook() -> Notebook:
    return _NOTEBOOK.get(Notebook())


def tell(text: str) -> None:
    """Say how the input was understood."""
    import logging

    if _is_to_show(Note("read", text)):
        logging.getLogger("tkus.read").warning("%s", text)


def doubt(text: str) -> None:
    """Warn of something that was read, but looks wrong."""
    if _is_to_show(Note("doubt", text)):
        warn(text)


def leave_out(
    source: str,
    place: Place,
    rows: Mask,
    reason: str,
    strict: bool,
    advice: str = "",
    noun: str = "row",
    worth: Utility | None = None,
) -> None:
    """Count the marked rows in a warning, or refuse them."""
    if not (count := int(np.count_nonzero(rows))):
        return
    first, advice = place(int(rows.argmax())), advice and f". {advice}"
    if worth:
        advice = f". Together they are worth {utility_text(worth, grouped=True)}{advice}"
    if strict:
        raise InputError(f"{first}: {reason}, which --strict refuses ({count:,} in all){advice}")
    notebook().left_out.append((reason, count, worth))
    where = first.removeprefix(source).removeprefix(", ").removeprefix("at ")
    where = f"first at {where}" if count > 1 else where
    text = f"{counted(count, noun)} with {reason} ({where}){advice}"
    if _is_to_show(Note("left out", text)):
        warn(f"{source}: left out {text}")


def _is_to_show(note: Note) -> bool:
    book = notebook()
    if book.is_quiet or note in book.notes:
        return False
    book.notes.append(note)
    return True
