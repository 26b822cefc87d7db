"""Keeps text from users as text, wherever it is shown."""

import re
import unicodedata
from collections.abc import Iterable

# Control characters, line separators, and the marks that reorder text.
_ACTIVE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
_ISOLATED = re.compile(f"{_ISOLATE}([^{_ISOLATE}{_END_ISOLATE}]*){_END_ISOLATE}")
_RIGHT_TO_LEFT = {"R", "AL", "AN"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Numeral(str):
    """A number that we wrote out. In CSV, its minus sign starts no formula."""


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on, as Python escapes.

    The marks around an `isolated` label stay, since they move nothing outside it.
    """
    if text.isprintable():
        return text
    parts = list(map(_escaped, _ISOLATED.split(text)))
    parts[1::2] = map(isolated, parts[1::2])  # Every second part was between such marks.
    return "".join(parts)


def isolated(label: object) -> str:
    """A label to show among other text, in a terminal, a page or a picture, but not in data.

    Two Hebrew or Arabic labels would change places, and turn the arrow between them around. So
    each is put between Unicode's invisible marks for an isolate. Other text stays as it is,
    and so does text in which such labels are isolated already.
    """
    text = str(label)
    if text.isascii():
        return text
    directions = map(unicodedata.bidirectional, _ISOLATED.sub("", text))
    if _RIGHT_TO_LEFT.isdisjoint(directions):
        return text
    return _ISOLATE + _escaped(without_isolates(text)) + _END_ISOLATE


def without_isolates(text: str) -> str:
    """Text as it was before `isolated`, for measuring it or for reading it back."""
    return _ISOLATED.sub(r"\1", text)


def isolated_by_line(lines: Iterable[str]) -> list[str]:
    """For text that was wrapped or cut: end an open isolate with its line, and open it again."""
    mended, carried = [], ""
    for line in lines:
        words = line.lstrip(" ")
        line = line.removesuffix(words) + carried + words
        carried = _ISOLATE if line.rfind(_ISOLATE) > line.rfind(_END_ISOLATE) else ""
        mended.append(line + _END_ISOLATE if carried else line)
    return mended


def _escaped(text: str) -> str:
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
