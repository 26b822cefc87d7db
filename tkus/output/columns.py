"""Lines up text in columns. Nothing is cut or wrapped, whatever the terminal's width."""

from collections.abc import Sequence

from rich.cells import cell_len

from tkus.core.plain_text import printable

# One long cell should not push the other rows' numbers off the screen.
_MOST_PADDED_WIDTH = 72


def aligned(rows: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> str:
    cells = [list(map(printable, row)) for row in rows]
    widths = [
        max((w for w in map(cell_len, column) if w <= _MOST_PADDED_WIDTH), default=0)
        for column in zip(*cells, strict=True)
    ]

    def padded(text: str, width: int, right: bool) -> str:
        padding = " " * (width - cell_len(text))
        return padding + text if right else text + padding

    return "\n".join("  ".join(map(padded, row, widths, to_the_right)).rstrip() for row in cells)
