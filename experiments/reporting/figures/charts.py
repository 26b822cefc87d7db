"""A chart is what a figure shows, as plain data. Only those that changed are painted again."""

import hashlib
import importlib.metadata
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tkus.core.limits import usable_cores

from ..points import NoResult
from ..typesetting import Spread, counted
from .styles import Style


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


class Chart(NamedTuple):
    """`row_of` plots belong together: they share a row if they fit, or else stack."""

    name: str
    caption: str
    width: float
    plots: Sequence[Plot]
    row_of: int | None = None
    plot_height: float = 2.1

    @property
    def fingerprint(self) -> str:
        """Of all that decides how it looks. Its files carry it."""
        return hashlib.sha256(repr((_painter(), self._replace(caption=""))).encode()).hexdigest()


class Drawing(NamedTuple):
    """A finished figure."""

    name: str
    caption: str
    png: bytes
    pdf: bytes


def draw_figures(
    charts: Sequence[Chart], files: Mapping[str, bytes], say: Callable[[str], None]
) -> list[Drawing]:
    """`files` are those that the results folder has already, by name."""
    drawings = {}
    for chart in charts:
        png, pdf = (files.get(f"figures/{chart.name}.{suffix}", b"") for suffix in ("png", "pdf"))
        if all(chart.fingerprint.encode() in content for content in (png, pdf)):
            drawings[chart.name] = Drawing(chart.name, chart.caption, png, pdf)
    if changed := [chart for chart in charts if chart.name not in drawings]:
        say(f"Drawing {counted(len(changed), 'figure')}")
        drawings |= {drawing.name: drawing for drawing in _painted(changed)}
    return [drawings[chart.name] for chart in charts]


def _painted(charts: list[Chart]) -> list[Drawing]:
    from .painting import paint  # Matplotlib is slow to import, so only a change pays for it.

    largest_first = sorted(charts, key=lambda chart: -len(chart.plots))
    if (workers := min(usable_cores(), len(charts))) > 1:
        # Some sandboxes have no semaphores, or no room for another process.
        with suppress(OSError, NotImplementedError, BrokenExecutor):
            pool = ProcessPoolExecutor(workers, initializer=_follow_parent)
            try:
                return [*pool.map(paint, largest_first)]
            finally:
                pool.shutdown(cancel_futures=True)
    return [*map(paint, charts)]


def _follow_parent() -> None:
    """A worker that outlived a killed sweep would hold the folder's lock for ever."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@cache
def _painter() -> tuple[str, ...]:
    sources = (Path(__file__).with_name(name) for name in ("painting.py", "styles.py"))
    return importlib.metadata.version("matplotlib"), *(path.read_text("utf-8") for path in sources)
