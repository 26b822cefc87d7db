"""Has the charts that changed painted, on every core."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress

from tkus.core.limits import usable_cores

from ..typesetting import counted
from .charts import ChartData, Drawing


def draw_figures(
    charts: Sequence[ChartData], files: Mapping[str, bytes], say: Callable[[str], None]
) -> list[Drawing]:
    """`files` are those that the results folder has already, by name."""
    drawings = {}
    for chart in charts:
        png, pdf = (files.get(f"figures/{chart.name}.{suffix}", b"") for suffix in ("png", "pdf"))
        if all(chart.fingerprint.encode() in content for content in (png, pdf)):
            drawings[chart.name] = Drawing(chart.name, chart.caption, png, pdf)
    if changed := [chart for chart in charts if chart.name not in drawings]:
        say(f"Drawing {counted(len(changed), 'figure')}")
        gc.disable()  # Matplotlib makes very many objects, and few of them become garbage.
        try:
            drawings |= {drawing.name: drawing for drawing in _painted(changed)}
        finally:
            gc.enable()
    return [drawings[chart.name] for chart in charts]


def _painted(charts: list[ChartData]) -> list[Drawing]:
    from .painting import font_settings, paint  # Only a change pays for importing Matplotlib.

    font_settings()  # Once here, and not in each worker.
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
