"""Patterns as lines that run from step to step.

All are equally wide. Patterns count the same rows again, so widths would suggest a false total.
"""

from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tkus.core.result import Pattern, Result
from tkus.output.charts.flow_layout import BAND_HEIGHT, Band, Box, ends_align, lay_out
from tkus.output.display import utilities_with_support

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
_BOX, _LINK, _STUB = 1.9, 2.3, 1.7  # Inches across.
_LEGEND = "A line is one pattern. Patterns share rows, so their utilities do not add up."


def draw_flow(
    figure: Figure, result: Result, patterns: list[Pattern], top_shares: list[float | None]
) -> None:
    columns, bands = lay_out(result, patterns)
    boxes = [box for column in columns for box in column]
    left = -_STUB if any(len(band.boxes) == 1 and not band.boxes[0].column for band in bands) else 0
    right = _left_edge(len(columns) - 1) + _BOX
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
        axes.text(_left_edge(column) + _BOX / 2, -0.08, heading, ha="center", size=9, weight="bold")
    legend = _LEGEND + any(narrow) * "\nA dashed line gets most of its utility from one sequence."
    axes.text((left + right) / 2, bottom + 0.35, legend, ha="center", size=7.5, color="0.35")


def _left_edge(column: int) -> float:
    return column * (_BOX + _LINK)


def _draw_box(axes: Axes, box: Box) -> None:
    left = _left_edge(box.column)
    axes.add_patch(Rectangle((left, box.top), _BOX, box.height, fc="0.95", ec="0.45", lw=0.6))
    text = "\n".join(box.lines)
    axes.text(left + _BOX / 2, box.middle, text, ha="center", va="center", size=7, parse_math=False)


def _draw_band(axes: Axes, band: Band, colour: str, label: str, dashed: bool) -> None:
    stops = [(_left_edge(box.column), box.top_of(band)) for box in band.boxes]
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
