"""Patterns by their display names, in lines of a given width."""

from collections.abc import Callable, Iterable, Mapping

from tkus.core.notation import pattern_text, step_joiner
from tkus.core.plain_text import isolated, isolated_by_line, printable
from tkus.core.result import Pattern
from tkus.core.values import Itemsets, Label

_INDENT = "  "
_SHORTEST_STEP = len("{a} -> ")


def shown_writer(names: Mapping[Label, str]) -> Callable[[Itemsets], str]:
    """Writes patterns for people: by their display names, with each name's direction isolated."""

    def step_text(step: tuple[Label, ...]) -> str:
        shown = tuple(isolated(names.get(label, label)) for label in step)
        return printable(pattern_text((shown,)))

    return step_joiner(" -> ", step_text)


def pattern_lines(
    patterns: Iterable[Pattern], names: Mapping[Label, str], width: int, most_lines: int
) -> list[list[str]]:
    """The lines of each pattern. One that is too long is cut, and ends with its number of items."""
    write, room = shown_writer(names), width * most_lines
    steps = room // _SHORTEST_STEP + 2
    return [
        _wrapped(write(pattern.itemsets[:steps])[: 2 * room], pattern, width, most_lines)
        for pattern in patterns
    ]


def _wrapped(text: str, pattern: Pattern, width: int, most_lines: int) -> list[str]:
    """Break text into lines. textwrap would take 20 times as long, on up to 100,000 patterns."""
    lines: list[str] = []
    while len(text) > width:
        if len(lines) == most_lines - 1:
            ending = f" ... ({pattern.length:,} items)"
            *lines, last = isolated_by_line([*lines, text[: _line_end(text, width - len(ending))]])
            return [*lines, last + ending]
        end = _line_end(text, width)
        lines.append(text[:end])
        text = _INDENT + text[end:].lstrip(" ")
    return isolated_by_line([*lines, text]) if lines else [text]


def _line_end(text: str, width: int) -> int:
    space = text.rfind(" ", len(_INDENT), width + 1)
    return width if space < 0 else space
