"""Lays out panels and their legend at the size at which they will be printed."""

import io
import math
import textwrap
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend_handler import HandlerTuple
from matplotlib.textpath import text_to_path

from tkus.core.plain_text import printable

from .styles import FONT_POINTS

COLUMN_INCHES, PAGE_INCHES = 3.4, 7.0
_NARROWEST_PANEL, _Y_AXIS_INCHES, _MOST_PER_ROW = 1.55, 0.55, 3
_LEGEND_POINTS, _HANDLE_EMS, _GAP_EMS = FONT_POINTS - 1, 2.8, 1.0
_DPI = 200
_MOST_PIXELS = 60_000  # Along one side. Matplotlib draws no more.


@dataclass(frozen=True)
class Drawing:
    """A finished figure."""

    name: str
    caption: str
    png: bytes
    pdf: bytes


@dataclass
class Key:
    """What the legend says, in the order of `rank`. A label may have a line and a bar."""

    rank: int
    handles: dict[type, Artist] = field(default_factory=dict)


class Sheet:
    """One figure. `row_of` panels belong together: they share a row if they fit, or else stack."""

    def __init__(
        self, panels: int, width: float, panel_height: float = 2.1, row_of: int | None = None
    ) -> None:
        per_row = max(1, min(panels, _MOST_PER_ROW, int(width / _NARROWEST_PANEL)))
        if row_of:
            per_row = row_of if row_of <= per_row else 1
        self._rows = math.ceil(panels / per_row)
        per_row = math.ceil(panels / self._rows)
        self.figure = Figure(figsize=(width, panel_height * self._rows), layout="constrained")
        self.axes = [self.figure.add_subplot(self._rows, per_row, n + 1) for n in range(panels)]
        self.plot_points = 72 * (width / per_row - _Y_AXIS_INCHES)
        """About how wide each panel's plot will be."""
        self.plot_height_points = 72 * (panel_height - 0.3)
        self._keys: dict[str, Key] = {}
        self._headroom = 0.0

    def explain(self, label: str, handle: Artist, rank: int) -> None:
        self._keys.setdefault(label, Key(rank)).handles[type(handle)] = handle

    def entitle(self, axes: Axes, title: str, xlabel: str, clearance: float = 0) -> None:
        """Several panels are lettered. The title keeps `clearance` points clear above the plot."""
        if len(self.axes) > 1:
            title = f"({_letter(self.axes.index(axes))}) {title}"
        text = wrapped(title, self.plot_points)
        axes.set_title(text, pad=4 + clearance, y=1)
        axes.set_xlabel(printable(xlabel))
        # The figure grows by what stands above the plots, which would otherwise squeeze them.
        above = clearance + (FONT_POINTS + 3) * text.count("\n")
        self._headroom = max(self._headroom, above / 72)

    def finish(self, name: str, caption: str) -> Drawing:
        height = self.figure.get_figheight() + self._rows * self._headroom + self._add_legend()
        self.figure.set_figheight(height)
        png, pdf = io.BytesIO(), io.BytesIO()
        self.figure.savefig(png, format="png", dpi=min(_DPI, _MOST_PIXELS // height))
        self.figure.set_layout_engine("none")
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return Drawing(name, caption, png.getvalue(), pdf.getvalue())

    def _add_legend(self) -> float:
        """In as many columns as fit. Return its height in inches."""
        if not self._keys:
            return 0
        room = 72 * self.figure.get_figwidth() - _LEGEND_POINTS
        entries = sorted(self._keys.items(), key=lambda entry: entry[1].rank)
        beside = _LEGEND_POINTS * (_HANDLE_EMS + _GAP_EMS + 0.5)
        labels = [wrapped(label, room - beside, _LEGEND_POINTS) for label, _ in entries]
        widths = [text_points(label, _LEGEND_POINTS) + beside for label in labels]

        def fits(columns: int) -> bool:
            # Matplotlib fills column by column, and makes the first ones the longer.
            rows, longer = divmod(len(widths), columns)
            starts = [column * rows + min(column, longer) for column in range(columns + 1)]
            used = sum(max(widths[start:end]) for start, end in pairwise(starts))
            return used <= room + _LEGEND_POINTS * _GAP_EMS

        handles: list[Any] = [tuple(key.handles.values()) for _, key in entries]
        legend = self.figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=max(filter(fits, range(1, len(labels) + 1)), default=1),
            fontsize=_LEGEND_POINTS,
            borderaxespad=0.2,
            handlelength=_HANDLE_EMS,
            handleheight=1.1,
            handletextpad=0.5,
            columnspacing=_GAP_EMS,
            labelspacing=0.3,
            borderpad=0,
            handler_map={tuple: HandlerTuple(ndivide=None)},
        )
        return legend.get_window_extent().height / self.figure.dpi + 0.1


def _letter(index: int) -> str:
    """a to z, and then aa."""
    return (_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("a") + index % 26)


def text_points(text: str, size: float = FONT_POINTS) -> float:
    """The width of its longest line."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def wrapped(text: str, points: float, size: float = FONT_POINTS) -> str:
    """The text, broken into lines of at most that many points."""
    lines = text = printable(text)
    characters = len(text)
    while characters > 4 and text_points(lines, size) > points:
        characters = int(0.9 * characters)
        lines = textwrap.fill(text, characters)
    return lines
