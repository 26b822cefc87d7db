"""Keeps text from users as text, wherever it is shown."""

import unicodedata
from collections.abc import Iterable

# Control characters, line separators, and the marks that reorder text.
_ACTIVE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Numeral(str):
    """A number that we wrote out. In CSV, its minus sign starts no formula."""


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on, as Python escapes."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _ACTIVE_CATEGORIES or character in _REORDERING
        else character
        for character in text
    )


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which an apostrophe precedes any text that a spreadsheet would run as a formula."""
    # csv.writer goes character by character, which takes seconds over very long patterns.
    return "\n".join([*(",".join(map(_csv_cell, row)) or '""' for row in rows), ""])


def _csv_cell(cell: object) -> str:
    if cell is None:
        return ""
    text = _inert(cell) if isinstance(cell, str) and not isinstance(cell, Numeral) else str(cell)
    if "," in text or '"' in text or "\n" in text:
        return '"{}"'.format(text.replace('"', '""'))
    return text


def _inert(cell: str) -> str:
    guard = "'" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else ""
    return guard + cell.replace("\r", "\n")  # Some readers take a lone CR for the end of a row.


def plural(noun: str) -> str:
    return f"{noun[:-1]}ies" if noun.endswith("ty") else f"{noun}s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else plural(noun)}"
