"""Tells the user what a reader guessed, left out or doubts, and keeps that for the Database."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from tkus.core.database import Note
from tkus.core.errors import InputError, warn
from tkus.io.amounts import Place

_NOTES: ContextVar[list[Note] | None] = ContextVar("notes")


@contextmanager
def taking_notes(quietly: bool = False) -> Iterator[list[Note]]:
    """Collect the notes made within. `quietly` drops them instead, and shows none."""
    notes: list[Note] = []
    token = _NOTES.set(None if quietly else notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def tell(text: str) -> None:
    """Say how the input was understood."""
    import logging

    if _is_new(Note("read", text)):
        logging.getLogger("tkus.read").warning("%s", text)


def doubt(text: str) -> None:
    """Warn of something that was read, but looks wrong."""
    if _is_new(Note("doubt", text)):
        warn(text)


def leave_out(
    source: str,
    place: Place,
    rows: NDArray[np.bool_],
    reason: str,
    strict: bool,
    advice: str = "",
    noun: str = "row",
) -> None:
    """Count the marked rows in a warning, or refuse them."""
    if not (count := int(np.count_nonzero(rows))):
        return
    first, advice = place(int(rows.argmax())), advice and f". {advice}"
    if strict:
        raise InputError(f"{first}: {reason}, which --strict refuses ({count:,} in all){advice}")
    where = first.removeprefix(source).removeprefix(", ").removeprefix("at ")
    where = f"first at {where}" if count > 1 else where
    text = f"{count:,} {noun}{'s' * (count > 1)} with {reason} ({where}){advice}"
    if _is_new(Note("left out", text)):
        warn(f"{source}: left out {text}")


def _is_new(note: Note) -> bool:
    notes = _NOTES.get([])
    if notes is None or note in notes:
        return False
    notes.append(note)
    return True
