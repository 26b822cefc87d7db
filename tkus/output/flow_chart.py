"""Patterns as lines that run from step to step.

All are equally wide. Patterns count the same rows again, so widths would suggest a false total.
Heights are in inches, from the top.
"""

import textwrap
from dataclasses import dataclass, field
from itertools import cycle, pairwise
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tkus.core.plain_text import isolated, isolated_by_line, printable
from tkus.core.result import Pattern, Result
from tkus.core.values import Label
from tkus.output.display import utilities_with_support

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
_BOX, _STUB = 1.9, 1.7  # Inches across.
_PITCH = _BOX + 2.3  # From one column to the next.
_LEGEND = "A line is one pattern. Patterns share rows, so their utilities do not add up."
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
    def height(self) -> float:
        return max(BAND_HEIGHT * len(self.bands), _TEXT_LINE * (len(self.lines) + 0.5))

    @property
    def middle(self) -> float:
        return self.top + self.height / 2

    def height_of_neighbours(self) -> float:
        """The mean over the boxes that its bands come from and go to."""
        boxes = (box for band in self.bands for box in band.boxes)
        beside = [box.middle for box in boxes if abs(box.column - self.column) == 1]
        return fmean(beside or [self.middle])

    def route(self, band: "Band") -> list[float]:
        """A sort key that gives the bands between two boxes the same order at both ends."""
        here = band.boxes.index(self)
        return [box.middle for box in (*band.boxes[:here][::-1], *band.boxes[here + 1 :])]

    def top_of(self, band: "Band") -> float:
        return self.middle + BAND_HEIGHT * (self.bands.index(band) - len(self.bands) / 2)


@dataclass(eq=False)
class Band:
    """One pattern, on its way through a box for each step."""

    boxes: list[Box]


def draw_flow(
    figure: Figure, result: Result, patterns: list[Pattern], top_shares: list[float | None]
) -> None:
    columns, bands = lay_out(result, patterns)
    boxes = [box for column in columns for box in column]
    left = -_STUB if any(len(band.boxes) == 1 and not band.boxes[0].column for band in bands) else 0
    right = (len(columns) - 1) * _PITCH + _BOX
    bottom = max(box.top + box.height for box in boxes)
    spare = max(0.05, (7.5 - right + left) / 2)
    figure.set_size_inches(right - left + 2 * spare + 0.1, bottom + 1.4)
    axes = figure.add_subplot(xlim=(left - spare, right + spare), ylim=(bottom + 0.4, -0.25))
    axes.set_axis_off()

    firsts = dict.fromkeys(band.boxes[0] for band in bands)
    colours = dict(zip(firsts, cycle(_COLOURS), strict=False))
    narrow = [(share or 0) > 0.5 for share in top_shares]
    for band, label, dashed in zip(bands, utilities_with_support(patterns), narrow, strict=True):
        _draw_band(axes, band, colours[band.boxes[0]], label, dashed)
    for box in boxes:
        _draw_box(axes, box)
    for column in range(len(columns)):
        before = len(columns) - 1 - column
        from_end = f"{before} before the last" if before else "Last step"
        heading = from_end if ends_align(result) else f"Step {column + 1}"
        if not before and max(len(p.itemsets) for p in patterns) > len(columns):
            heading = "Last step"
        axes.text(column * _PITCH + _BOX / 2, -0.08, heading, ha="center", size=9, weight="bold")
    legend = _LEGEND
    if any(narrow):
        legend += "\nA dashed line gets most of its utility from one sequence."
    axes.text((left + right) / 2, bottom + 0.35, legend, ha="center", size=7.5, color="0.35")


def _draw_box(axes: Axes, box: Box) -> None:
    left = box.column * _PITCH
    axes.add_patch(Rectangle((left, box.top), _BOX, box.height, fc="0.95", ec="0.45", lw=0.6))
    text = "\n".join(box.lines)
    axes.text(left + _BOX / 2, box.middle, text, ha="center", va="center", size=7, parse_math=False)


def _draw_band(axes: Axes, band: Band, colour: str, label: str, dashed: bool) -> None:
    stops = [(box.column * _PITCH, box.top_of(band)) for box in band.boxes]
    end, level = stops[-1]
    if len(stops) == 1:  # A pattern of one step comes from nowhere.
        stops.insert(0, (end - _STUB - _BOX, level))
    along = np.linspace(0, 1, 60)
    # It runs level for its last part, under the label.
    eased = (1 - np.cos(np.pi * np.minimum(2.5 * along, 1))) / 2
    for (start, high), (stop, low) in pairwise(stops):
        x = start + _BOX + (stop - start - _BOX) * along
        y = high + (low - high) * eased
        axes.plot(x, y + 0.85 * BAND_HEIGHT, "--" if dashed else "-", color=colour, lw=1.6)
    axes.text(end - 0.04, level + 0.4 * BAND_HEIGHT, label, ha="right", va="center", size=6.5)


def lay_out(result: Result, patterns: list[Pattern]) -> tuple[list[list[Box]], list[Band]]:
    """The boxes of each column, and a band for each pattern."""
    count = min(max(len(pattern.itemsets) for pattern in patterns), _MOST_COLUMNS)
    boxes: list[dict[object, Box]] = [{} for _ in range(count)]
    bands = [Band([]) for _ in patterns]
    for band, pattern in zip(bands, patterns, strict=True):
        steps: list[tuple[Label, ...] | int] = list(pattern.itemsets)
        if len(steps) > count:  # A long pattern's middle is one box, with its number of steps.
            steps[count - 2 : -1] = [len(steps) - count + 1]
        for column, step in enumerate(steps, count - len(steps) if ends_align(result) else 0):
            band.boxes.append(boxes[column].setdefault(step, Box(column, _lines(result, step))))
            band.boxes[-1].bands.append(band)
    columns = [list(column.values()) for column in boxes]
    _untangle(columns)
    return columns, bands


def ends_align(result: Result) -> bool:
    """Where the question is what leads to an item, the last steps share a column."""
    return bool(result.ends_with and not result.starts_with)


def _lines(result: Result, step: tuple[Label, ...] | int) -> list[str]:
    if isinstance(step, int):
        return [f"... {step:,} more steps ..."]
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
    for _ in range(4):
        for column in (*columns[1:], *columns[-2::-1]):
            column.sort(key=Box.height_of_neighbours)
            _stack(column, tallest)
    for box in (box for column in columns for box in column):
        box.bands.sort(key=box.route)


def _stack(column: list[Box], height: float) -> None:
    """Spread the boxes evenly over the height."""
    space = (height - sum(box.height for box in column)) / len(column)
    top = space / 2
    for box in column:
        box.top = top
        top += box.height + space
