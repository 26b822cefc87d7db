"""Charts as Matplotlib figures: what all of them share, and those that are bars."""

import io
import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from tkus.analysis.comparison import Comparison
from tkus.analysis.matching import prepare
from tkus.analysis.measuring import measure
from tkus.core.choices import CHARTS
from tkus.core.database import Database
from tkus.core.errors import InputError, require_count
from tkus.core.files import atomic_writer
from tkus.core.plain_text import counted, isolated_by_line, printable
from tkus.core.result import Pattern, Result
from tkus.core.values import Label
from tkus.output.display import formatted, pattern_lines, question_text, utilities_with_support
from tkus.output.flow_chart import draw_flow

_MOST_PATTERNS, _MOST_DIFFERENCES = 200, 15
_SIDE_COLOURS = "#0072B2", "#E69F00", "#BBBBBB"


class _NotebookFigure(Figure):
    """Shows itself in Jupyter, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """The sizes are in inches."""
    return _NotebookFigure(figsize=(width, height), dpi=130, layout="constrained")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    suffix = image_format(path)
    with atomic_writer(path) as file:
        figure.savefig(file, format=suffix)


def image_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix == "pgf" or suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: end a chart's name with its format, such as .png, .pdf or .svg")
    return suffix


def draw(
    result: Result,
    path: str | os.PathLike[str] | None,
    top: int,
    kind: str,
    database: Database | None,
) -> Figure:
    if kind not in CHARTS:
        raise InputError(f"kind must be one of {CHARTS}, not {kind!r}")
    patterns = result.patterns[: require_count("top", top, _MOST_PATTERNS)]
    figure = new_figure(9, 1.4)
    if patterns:
        draw_kind = draw_flow if kind == "flow" else _draw_bars
        draw_kind(figure, result, patterns, _top_shares(patterns, database))
    else:
        figure.add_subplot().set_axis_off()
    _add_title(figure, result, len(patterns))
    if path is not None:
        save_figure(figure, path)
    return figure


def draw_comparison(found: Comparison, path: str | os.PathLike[str]) -> None:
    """For each of the clearest differences, a bar for each side's share."""
    shown = found.differences[:_MOST_DIFFERENCES]
    figure = new_figure(9, 2 + 0.5 * len(shown))
    axes, rows = figure.add_subplot(), np.arange(len(shown))
    if shown:
        for n, (title, shares) in enumerate(found.shares().items()):
            heights, shares = rows + 0.28 * (n - 1), shares[: len(shown)]
            bars = axes.barh(heights, shares, 0.28, color=_SIDE_COLOURS[n], label=title)
            axes.bar_label(bars, formatted(shares, ".1%"), padding=3, fontsize=7)
        patterns = [difference.pattern for difference in shown]
        figure.legend(loc="outside lower right", ncols=3, fontsize=8, frameon=False)
        _label_bars(axes, patterns, found.sides.database.names, "Share of sequences", "{x:.0%}")
        axes.margins(x=0.1)
        figure.suptitle(f"The clearest {counted(len(shown), 'difference')}")
    else:
        axes.set_axis_off()
        figure.suptitle("No difference is confirmed")
    axes.set_title(textwrap.fill(found.summary, 85), fontsize=7, color="0.35", parse_math=False)
    save_figure(figure, path)


def _label_bars(
    axes: Axes, patterns: Sequence[Pattern], names: Mapping[Label, str], title: str, form: str
) -> None:
    labels = list(map("\n".join, pattern_lines(patterns, names, 56, 2)))
    axes.set_yticks(range(len(patterns)), labels, fontsize=8, parse_math=False)
    axes.set(xlabel=title, ylim=(len(patterns) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter(form))
    axes.spines[["top", "right"]].set_visible(False)


def _top_shares(patterns: list[Pattern], database: Database | None) -> list[float | None]:
    """The part of each utility that the largest sequence supplies, where that is known."""
    if database is None:
        return [1.0 if pattern.support == 1 else None for pattern in patterns]
    return [x and min(x, 1.0) for x in measure(*prepare(database, patterns))["top_share"]]


def _add_title(figure: Figure, result: Result, shown: int) -> None:
    best = f"The {counted(shown, 'pattern')} of highest utility"
    title = best if shown else "No pattern qualifies"
    figure.suptitle(title if result.complete else f"{title} so far (partial result)")
    notes = isolated_by_line(textwrap.wrap(printable(question_text(result)), 115, max_lines=2))
    if length := result.exact_length:
        notes.append(f"The search is exact for patterns of up to {counted(length, 'item')}")
    figure.axes[0].set_title("\n".join(notes), fontsize=8, color="0.35", parse_math=False)


def _draw_bars(
    figure: Figure, result: Result, patterns: list[Pattern], top_shares: list[float | None]
) -> None:
    """A bar for each pattern, with the part that its largest sequence supplies."""
    figure.set_size_inches(9, 1.6 + 0.34 * len(patterns))
    axes = figure.add_subplot()
    utilities = [float(pattern.utility) for pattern in patterns]
    bars = axes.barh(range(len(patterns)), utilities, color="#0072B2")
    axes.bar_label(bars, utilities_with_support(patterns), padding=3, fontsize=8)
    if any(top_shares):
        parts = [each * (share or 0) for each, share in zip(utilities, top_shares, strict=True)]
        axes.barh(range(len(patterns)), parts, color="#E69F00", label="From one sequence alone")
        figure.legend(loc="outside lower right", fontsize=8, frameon=False)
    _label_bars(axes, patterns, result.names, "Utility", "{x:,.12g}")
    axes.margins(x=0.5)
