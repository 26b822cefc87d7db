"""The words that fit a log: customers and products in a shop, cases and activities in a process."""

import re
from typing import NamedTuple

from tkus.core.database import Database, Origin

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
    if len(origin.sequence) > 1:  # A customer in each of two shops is not two customers.
        return "sequence"
    return next(iter(named), "sequence" if origin.worth == "count" else "customer")
