"""Has the charts that changed painted, on every core."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress

from tkus.cli.terminal import say
from tkus.core.limits import usable_cores
from tkus.core.plain_text import counted

from .charts import ChartData


def draw_figures(charts: Sequence[ChartData], old: Mapping[str, bytes]) -> list[ChartData]:
    """Each with its files. `old` are those that the results folder has already, by name."""
    drawn = {}
    for chart in charts:
        files = {end: old.get(f"figures/{chart.name}.{end}", b"") for end in ("png", "pdf")}
        if all(chart.fingerprint.encode() in content for content in files.values()):
            drawn[chart.name] = chart._replace(files=files)
    if changed := [chart for chart in charts if chart.name not in drawn]:
        say(f"Drawing {counted(len(changed), 'figure')}")
        gc.disable()  # Matplotlib makes very many objects, and few of them become garbage.
        try:
            drawn |= {chart.name: chart for chart in _painted(changed)}
        finally:
            gc.enable()
    return [drawn[chart.name] for chart in charts]


def _painted(charts: list[ChartData]) -> list[ChartData]:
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
