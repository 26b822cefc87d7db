"""Where the boxes and bands of a flow chart go. Heights are in inches, from the top."""

import textwrap
from dataclasses import dataclass, field
from statistics import fmean

from tkus.core.plain_text import isolated, isolated_by_line, printable
from tkus.core.result import Pattern, Result
from tkus.core.values import Label

_MOST_COLUMNS = 6
BAND_HEIGHT = 0.18
"""Room for a pattern's line, and its label above it."""
_SPACE, _TEXT_LINE = 0.09, 0.125
_LABEL_WIDTH, _MOST_NAMES = 27, 3


@dataclass(eq=False)
class Box:
    """One step, shared by all the patterns that have it in the same column."""

    column: int
    lines: list[str]
    bands: "list[Band]" = field(default_factory=list)
    top: float = 0.0

    @property
    def filled(self) -> float:
        return BAND_HEIGHT * len(self.bands)

    @property
    def height(self) -> float:
        return max(self.filled, _TEXT_LINE * (len(self.lines) + 0.5))

    @property
    def middle(self) -> float:
        return self.top + self.height / 2

    def neighbours(self, band: "Band") -> list[float]:
        """The heights of the band's boxes on either side of this one."""
        return [other.middle for other in band.boxes if abs(other.column - self.column) == 1]

    def route(self, band: "Band") -> list[float]:
        """A sort key that gives the bands between two boxes the same order at both ends."""
        here = band.boxes.index(self)
        return [box.middle for box in (*band.boxes[:here][::-1], *band.boxes[here + 1 :])]

    def top_of(self, band: "Band") -> float:
        return self.middle - self.filled / 2 + BAND_HEIGHT * self.bands.index(band)


@dataclass(eq=False)
class Band:
    """One pattern, on its way through a box for each step."""

    boxes: list[Box]


def lay_out(result: Result, patterns: list[Pattern]) -> tuple[list[list[Box]], list[Band]]:
    """The boxes of each column, and a band for each pattern."""
    count = min(max(len(pattern.itemsets) for pattern in patterns), _MOST_COLUMNS)
    boxes: list[dict[object, Box]] = [{} for _ in range(count)]
    bands = []
    for pattern in patterns:
        steps = _steps(result, pattern)
        band = Band([])
        first = count - len(steps) if ends_align(result) else 0
        for column, (key, lines) in enumerate(steps, first):
            band.boxes.append(boxes[column].setdefault(key, Box(column, lines)))
            band.boxes[-1].bands.append(band)
        bands.append(band)
    columns = [list(column.values()) for column in boxes]
    _untangle(columns)
    return columns, bands


def ends_align(result: Result) -> bool:
    """Where the question is what leads to an item, the last steps share a column."""
    return bool(result.ends_with and not result.starts_with)


def _steps(result: Result, pattern: Pattern) -> list[tuple[object, list[str]]]:
    """A key and the text for each of a pattern's boxes. A long pattern's middle is one box."""
    steps = pattern.itemsets
    hidden = steps[_MOST_COLUMNS - 2 : -1] if len(steps) > _MOST_COLUMNS else ()
    shown = (*steps[: _MOST_COLUMNS - 2], steps[-1]) if hidden else steps
    boxes: list[tuple[object, list[str]]] = [(step, _lines(result, step)) for step in shown]
    if hidden:
        boxes.insert(-1, (len(hidden), [f"... {len(hidden):,} more steps ..."]))
    return boxes


def _lines(result: Result, step: tuple[Label, ...]) -> list[str]:
    names = [printable(isolated(result.names.get(label, label))) for label in step]
    if len(together := " + ".join(names)) <= _LABEL_WIDTH:
        return [together]
    more = [f"+ {len(names) - _MOST_NAMES:,} more"] if len(names) > _MOST_NAMES else []
    texts = [names[0], *(f"+ {name}" for name in names[1:_MOST_NAMES]), *more]
    wrapper = textwrap.TextWrapper(_LABEL_WIDTH, max_lines=2, placeholder="...")
    return [line for text in texts for line in isolated_by_line(wrapper.wrap(text))]


def _untangle(columns: list[list[Box]]) -> None:
    """Move each box towards the mean height of its neighbours, in sweeps to and fro."""
    tallest = max(sum(box.height + _SPACE for box in column) for column in columns)
    for column in columns:
        _stack(column, tallest)
    for column in 4 * [*columns[1:], *columns[-2::-1]]:
        column.sort(key=_height_of_neighbours)
        _stack(column, tallest)
    for box in (box for column in columns for box in column):
        box.bands.sort(key=box.route)


def _height_of_neighbours(box: Box) -> float:
    return fmean([height for band in box.bands for height in box.neighbours(band)] or [box.middle])


def _stack(column: list[Box], height: float) -> None:
    """Spread the boxes evenly over the height."""
    space = (height - sum(box.height for box in column)) / len(column)
    top = space / 2
    for box in column:
        box.top = top
        top += box.height + space
