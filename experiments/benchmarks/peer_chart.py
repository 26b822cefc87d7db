"""Draws the times of TKUS+ and its peers: a panel for each case, and a dot for each miner."""

import io
import math

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..reporting.figures.styles import RC
from .engine import Benchmark
from .peers import Timing, Timings, yardstick

_OURS, _THEIRS = "#0072B2", "#555555"


def draw_peers(benchmark: Benchmark, timings: Timings) -> bytes:
    """A PNG. Dots and not bars, since a logarithmic axis has no zero for a bar to start from."""
    rows = [len(miners) for miners in timings.values()]
    with matplotlib.rc_context(RC | {"font.size": 9, "axes.titlesize": 9}):
        figure = Figure((7.5, 0.7 + 0.22 * sum(rows) + 0.3 * len(rows)), layout="constrained")
        panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=rows)[:, 0]
        for axes, (case, miners) in zip(panels, timings.items(), strict=True):
            axes.set_title(case, loc="left", fontweight="bold")
            _draw_case(axes, miners, benchmark.timeout)
        low, high = panels[-1].get_xlim()
        panels[-1].set_xlim(low / 1.2, high * 8)  # Room for the labels.
        panels[-1].set_xlabel(
            "Seconds to load and mine: the median and the range, on a logarithmic scale.\n"
            f"TKUS+ has {benchmark.threads} threads, and the others have one."
        )
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    return png.getvalue()


def _draw_case(axes: Axes, miners: list[Timing], timeout: float) -> None:
    for row, miner in enumerate(miners):
        color, ours = _OURS if miner.is_ours else _THEIRS, yardstick(miners, miner)
        seconds = [timeout if taken == math.inf else taken for taken in miner.seconds]
        middle, label = miner.median, f"{miner.median:.3g} s"
        if middle == math.inf:
            middle, label = timeout, f"over {timeout:g} s"
        elif miner is not ours:
            label += f" ({middle / ours.median:.0f} times as long)"
        axes.plot([min(seconds), max(seconds)], [row, row], color=color)
        face = "white" if miner.is_given_threshold else color
        axes.plot(middle, row, "o", color=color, markerfacecolor=face)
        axes.annotate(label, (max(seconds), row), (7, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(miners)), [miner.title for miner in miners])
    axes.set(xscale="log", ylim=(len(miners) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(False, axis="y")
