"""How the page speaks to its reader: in the log's own words, and in commands or Python calls."""

import re
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from tkus.core.clock import Wait
from tkus.core.database import Database, Origin
from tkus.core.flags import as_flags, flag, shell_text
from tkus.core.plain_text import counted, isolated
from tkus.core.values import Label
from tkus.core.waits import wait_text

_SEQUENCE_WORDS = {
    "session": "session|visit(?!or)",
    "customer": "customer|client|household|member|buyer|shopper",
    "user": "user|visitor",
    "patient": "patient",
    "student": "student|learner",
    "case": "case",
}


class Words(NamedTuple):
    sequence: str
    item: str
    step: str
    value: str
    """The title of a column of utilities."""
    is_shop: bool
    is_counted: bool
    """Whether each row is worth 1, so that there is no money to speak of."""

    @property
    def had(self) -> str:
        return "bought" if self.is_shop else "had"


def words_for(database: Database) -> Words:
    origin = database.origin
    if origin is None:
        is_counted = not database.decimals and bool((database.utilities == 1).all())
        value = "Events" if is_counted else "Utility"
        return Words("sequence", "item", "step", value, is_shop=False, is_counted=is_counted)
    is_counted = origin.worth == "count"
    value = {"money": "Value", "quantity": "Quantity", "count": "Events"}[origin.worth]
    if origin.is_process:
        return Words("case", "activity", "step", value, is_shop=False, is_counted=is_counted)
    sequence = _sequence_word(origin)
    if is_counted:
        return Words(sequence, "item", "step", value, is_shop=False, is_counted=True)
    return Words(sequence, "product", "basket", value, is_shop=True, is_counted=False)


def _sequence_word(origin: Origin) -> str:
    title = " ".join(origin.sequence).lower()
    named = [word for word, signs in _SEQUENCE_WORDS.items() if re.search(signs, title)]
    if origin.in_sessions or "session" in named:
        return "session"
    if len(origin.sequence) != 1:  # A customer in each of two shops is not two customers.
        return "sequence"
    return next(iter(named), "sequence" if origin.worth == "count" else "customer")


def name(database: Database, label: Label) -> str:
    return isolated(database.names.get(label, label))


def span(wait: Wait) -> str:
    if isinstance(wait, timedelta) and wait.days:
        return counted(wait.days, "day")
    return wait_text(wait)


class Recipes(NamedTuple):
    """Writes the commands that give a page's figures, or the calls if it came from Python."""

    source: Sequence[str] = ()
    """The command's file and flags."""

    def run(self, command: str, **arguments: object) -> str:
        given = {
            name: wait_text(value) if isinstance(value, timedelta | Decimal) else value
            for name, value in arguments.items()
            if value is not None
        }
        if self.source:
            flags = as_flags({name: x if x is True else str(x) for name, x in given.items()})
            return shell_text(["tkus", command.replace("_", "-"), *self.source, *flags])
        listed = ["db", *(f"{name}={x!r}" for name, x in given.items() if name != "measures")]
        call = f"tkus.{command}({', '.join(listed)})"
        return f"tkus.measures(db, {call})" if "measures" in given else call

    def option(self, name: str, value: str) -> str:
        return f"{flag(name)} {value}" if self.source else f"{name}={value!r}"
