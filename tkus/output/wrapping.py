"""Patterns by their display names, in lines of a given width."""

from collections.abc import Iterable, Mapping

from tkus.core.notation import pattern_writer
from tkus.core.plain_text import printable
from tkus.core.result import Pattern
from tkus.core.values import Label

_INDENT = "  "
_SHORTEST_STEP = len("{a} -> ")


def pattern_lines(
    patterns: Iterable[Pattern], names: Mapping[Label, str], width: int, most_lines: int
) -> list[list[str]]:
    """The lines of each pattern. One that is too long is cut, and ends with its number of items."""
    write, room = pattern_writer(names), width * most_lines
    steps = room // _SHORTEST_STEP + 2
    return [
        _wrapped(printable(write(pattern.itemsets[:steps])[: 2 * room]), pattern, width, most_lines)
        for pattern in patterns
    ]


def _wrapped(text: str, pattern: Pattern, width: int, most_lines: int) -> list[str]:
    """Break text into lines. textwrap would take 20 times as long, on up to 100,000 patterns."""
    lines: list[str] = []
    while len(text) > width:
        if len(lines) == most_lines - 1:
            ending = f" ... ({pattern.length:,} items)"
            return [*lines, text[: _line_end(text, width - len(ending))] + ending]
        end = _line_end(text, width)
        lines.append(text[:end])
        text = _INDENT + text[end:].lstrip(" ")
    return [*lines, text]


def _line_end(text: str, width: int) -> int:
    space = text.rfind(" ", len(_INDENT), width + 1)
    return width if space < 0 else space
