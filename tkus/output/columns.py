"""Lines up text in columns. Nothing is cut or wrapped, whatever the terminal's width."""

from collections.abc import Mapping, Sequence

from tkus.core.plain_text import isolated, printable, without_isolates

# One long cell should not push the other rows' numbers off the screen.
_MOST_PADDED_WIDTH = 72


def aligned(rows: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> str:
    return "\n".join(aligned_columns(list(zip(*rows, strict=True)), to_the_right))


def titled(columns: Mapping[str, Sequence[str]], to_the_left: int) -> list[str]:
    """The lines of a table whose first few columns are text, and whose others are numbers."""
    cells = [[title, *column] for title, column in columns.items()]
    return aligned_columns(cells, [index >= to_the_left for index in range(len(cells))])


def aligned_columns(columns: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> list[str]:
    """A line for each row."""
    padded = map(_padded, columns, to_the_right)
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _padded(cells: Sequence[str], to_the_right: bool) -> list[str]:
    is_ascii = all(map(str.isascii, cells))
    if not is_ascii:
        cells = list(map(isolated, cells))
    if not "".join(cells).isprintable():
        cells = list(map(printable, cells))
    widths = list(map(len if is_ascii else _cell_width, cells))
    widest = max((width for width in set(widths) if width <= _MOST_PADDED_WIDTH), default=0)
    if to_the_right:
        return [" " * (widest - width) + cell for cell, width in zip(cells, widths, strict=True)]
    return [cell + " " * (widest - width) for cell, width in zip(cells, widths, strict=True)]


def _cell_width(text: str) -> int:
    from rich.cells import cell_len

    return cell_len(without_isolates(text))
