"""A chart is what a figure shows and how each algorithm looks in it, as plain data."""

import hashlib
import importlib.metadata
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cache
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from ..typesetting import NoResult, Spread
from ..view import TITLES

FONT_POINTS = 8
RC: Any = {
    "font.size": FONT_POINTS,
    "axes.titlesize": FONT_POINTS,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 5,
    "lines.markeredgewidth": 0.9,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A dataset may have dollar signs in its name.
}


class Style(NamedTuple):
    """How one algorithm's lines and bars look. Markers, dashes and hatches carry it in grey."""

    line: dict[str, Any]
    """The arguments of Matplotlib's `Line2D`."""
    hatch: str = ""


# Okabe and Ito's colours, and then Tol's, which stay apart for colour-blind readers. The lists
# have different lengths, so that no combination comes round again soon.
_COLORS = [
    *("#0072B2", "#56B4E9", "#E69F00", "#CC79A7", "#D55E00", "#882255", "#999933", "#009E73"),
    *("#000000", "#332288", "#44AA99", "#661100", "#AA4499"),
]
_MARKERS = "ovDPs<>^*Xpd"
_DASHES = [
    *((), (2, 2), (6, 1.5, 1, 1.5), (1, 1), (4, 1.5), (3, 1, 1, 1, 1, 1), (1, 3), (9, 2)),
    *((5, 1, 2, 1), (4, 4), (1, 1, 1, 4)),
]
_HATCHES = [
    *("", "/////", "xxxx", "....", "\\" * 5, "-----", "|||||", "++++", "ooo", "//", "**", "\\" * 2),
    *("--", "||", "xx", "OO", ".."),
]
_MOST_DISTINCT = (8, 7, 2, 5, 3, 6, 4, 1, 0)


def styles_for(algorithms: Sequence[str]) -> dict[str, Style]:
    """The shipped algorithms always look the same. Others take the looks that are left."""
    shipped = {name: number for number, name in enumerate(TITLES) if name in algorithms}
    numbers = chain(_MOST_DISTINCT, count(len(_MOST_DISTINCT)))
    spare = (number for number in numbers if number not in shipped.values())
    return {name: _style(shipped[name] if name in shipped else next(spare)) for name in algorithms}


def _style(number: int) -> Style:
    marker, filled = _MARKERS[number % len(_MARKERS)], number == 0 or number > len(_MARKERS)
    line = {
        "color": _COLORS[number % len(_COLORS)],
        "marker": marker,
        "fillstyle": "full" if filled else "none",
        "markersize": 3.5 if filled else 7 if marker == "*" else 5,
        "linestyle": (0, _DASHES[number % len(_DASHES)]),
    }
    return Style(line, _HATCHES[number % len(_HATCHES)])


class PlotKind(Enum):
    LINES = auto()
    POINTS = auto()
    BARS = auto()
    FITS = auto()
    """Points with their fitted curves, on linear axes."""
    THRESHOLD = auto()
    STEPS = auto()


class Series(NamedTuple):
    """One algorithm in one plot."""

    label: str
    style: Style
    rank: int
    """Its place in the legend."""
    marks: Mapping[str, Spread | NoResult | None]
    """By tick."""
    curve: Sequence[tuple[float, float]] = ()


class Plot(NamedTuple):
    """One panel of a chart."""

    kind: PlotKind
    title: str
    x_label: str
    y_label: str
    ticks: Sequence[str]
    series: Sequence[Series]


class ChartData(NamedTuple):
    """`row_of` plots belong together: they share a row if they fit, or else stack."""

    name: str
    caption: str
    width: float
    plots: Sequence[Plot]
    row_of: int | None = None
    plot_height: float = 2.1
    files: Mapping[str, bytes] = {}
    """By suffix, once it is painted."""

    @property
    def fingerprint(self) -> str:
        """Of all that decides how it looks. Its files carry it."""
        return hashlib.sha256(repr((_painter(), self._replace(caption=""))).encode()).hexdigest()


@cache
def _painter() -> tuple[str, ...]:
    sources = (Path(__file__).with_name(name) for name in ("painting.py", "charts.py"))
    return importlib.metadata.version("matplotlib"), *(path.read_text("utf-8") for path in sources)
