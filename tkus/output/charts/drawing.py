"""A bar chart of the best patterns."""

import io
import os
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from tkus.core.errors import InputError, require_count
from tkus.core.files import atomic_writer
from tkus.core.result import Result
from tkus.output.display import even_decimals, pattern_lines

_MOST_BARS = 200


class _Chart(Figure):
    """Shows itself in Jupyter, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def image_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lstrip(".").lower()
    if suffix == "pgf" or suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: end a chart's name with its format, such as .png, .pdf or .svg")
    return suffix


def bar_chart(result: Result, path: str | os.PathLike[str] | None, top: int) -> Figure:
    patterns = result.patterns[: require_count("top", top, _MOST_BARS)]
    labels = ["\n".join(pattern_lines(result, pattern, 56, 2)) for pattern in patterns]
    figure = _Chart(figsize=(9, 1.2 + 0.34 * len(patterns)), dpi=130, layout="constrained")
    axes = figure.add_subplot()
    utilities = [pattern.utility for pattern in patterns]
    bars = axes.barh(range(len(patterns)), list(map(float, utilities)), color="#0072B2")
    axes.bar_label(bars, even_decimals(utilities), padding=3, fontsize=8)
    axes.set_yticks(range(len(patterns)), labels, fontsize=8, parse_math=False)
    axes.set(xlabel="Utility", ylim=(max(len(patterns), 1) - 0.4, -0.6))
    state = "" if result.complete else " so far (partial result)"
    axes.set_title(f"The {len(patterns)} patterns of highest utility{state}")
    axes.margins(x=0.18)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    axes.spines[["top", "right"]].set_visible(False)
    if path is not None:
        kind = image_format(path)
        with atomic_writer(path) as file:
            figure.savefig(file, format=kind)
    return figure
