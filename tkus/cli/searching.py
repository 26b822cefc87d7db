"""Around a command's search: its miner, compiling ahead, its progress and its deadline."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import tkus
from tkus.cli.terminal import say
from tkus.core.arguments import to_query
from tkus.core.miner import Progress
from tkus.core.query import TARGETS
from tkus.core.values import utility_text
from tkus.jit import in_parallel
from tkus.miners.common.warm_up import tiny_database
from tkus.miners.common.watch import Watch
from tkus.miners.mining import LEAST_SECONDS, cut_to_fit, enough_items
from tkus.output.display import Measures
from tkus.output.formats import render

if TYPE_CHECKING:
    from rich import progress as bars

# A quick search should not wait for the library that draws the bar.
_BAR_SECONDS = 0.5
_HINT_SECONDS = 5
_SHORT_PATTERN, _COMMON_SUPPORT = 3, 10


@contextmanager
def chosen_miner(threads: int | None, scheduler: str | None) -> Iterator[tkus.Miner]:
    if scheduler is None:
        yield tkus.TKUSPlus(threads)
    elif threads is not None:
        raise tkus.InputError("--threads does not go with --scheduler: the workers' threads count")
    else:
        from tkus.miners.plus.cluster.dask_miner import DaskMiner, connect

        with connect(scheduler) as client:
            yield DaskMiner(client)


def warming_up(
    miner: tkus.Miner | None, question: Mapping[str, Any], signed: bool, matches: bool
) -> AbstractContextManager[None]:
    """While the block reads the file, prepare the kernels of the miner and of the matcher."""
    stand_in = tiny_database()  # For the file, which has not been read yet.
    if signed:
        stand_in = replace(stand_in, utilities=-stand_in.utilities)
    targets = dict.fromkeys(question.keys() & TARGETS, stand_in.labels[0])
    # Thresholds choose no kernel, and a share would need the file.
    query = to_query({**question, **targets, "min_support": None, "min_utility": 1})
    calls = [partial(miner.warm_up_for, stand_in, query)] if miner else []
    if matches:
        calls.append(partial(warm_up_measures, "max_span" in question))
    return in_background(*calls)


def warm_up_measures(has_span: bool = False) -> None:
    from tkus.analysis.matching import Matcher
    from tkus.analysis.times import with_positions_as_times

    stand_in = with_positions_as_times(tiny_database())
    Matcher(stand_in, tkus.Query(max_span=1 if has_span else None)).match([(stand_in.labels,)])


def warm_up_order() -> None:
    from tkus.analysis.order.effects import find_order_effects

    find_order_effects(tiny_database())


@contextmanager
def in_background(*warm_ups: Callable[[], object]) -> Iterator[None]:
    """Load or compile kernels during the block. An error in the block does not wait for that."""

    def attempt() -> None:
        with suppress(Exception):  # The real call will fail in the same way, and report it.
            in_parallel(*warm_ups)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    yield
    thread.join()


def finished_in_time(
    database: tkus.Database,
    result: tkus.Result,
    seconds: float,
    format: str,
    with_measures: bool,
    threads: int | None,
) -> tuple[tkus.Result, Measures]:
    """As much of a result, and of its measures, as can be worked out and written in time."""
    watch, columns = Watch(database, tkus.Query(timeout=seconds)), {}
    if with_measures:
        from tkus.analysis.matching import prepare
        from tkus.analysis.measuring import MEASURES, measure_best_first

        columns = {name: [None] * len(result) for name in MEASURES}
        with watch:  # Ctrl-C ends the measuring, and loses no result. Half the time is for writing.
            matcher, patterns = prepare(database, result, lambda: watch.time_left < seconds / 2)
            measure_best_first(matcher, patterns, columns, threads)

    def measures_of(part: tkus.Result) -> Measures:
        return {name: column[: len(part)] for name, column in columns.items()}

    left = max(watch.time_left, LEAST_SECONDS / 2)
    shown = cut_to_fit(result, lambda sample: render(sample, format, measures_of(sample)), left)
    return shown, measures_of(shown)


@contextmanager
def progress_display(
    question: Mapping[str, Any], sequences: int
) -> Iterator[Callable[[Progress], None]]:
    hints = [_hint(question, sequences)]
    bar = None
    on_terminal = sys.stderr.isatty() or bool(os.environ.get("FORCE_COLOR"))

    def update(now: Progress) -> None:
        nonlocal bar
        if hints and now.elapsed >= _HINT_SECONDS:
            (bar.console.print if bar else say)(hints.pop())
        if on_terminal and now.elapsed >= _BAR_SECONDS and now.done < 1:
            bar = bar or _started_bar()
            threshold = utility_text(now.threshold, grouped=True)
            text = f"{now.elapsed:.0f} s, {now.nodes:,} nodes, threshold {threshold}"
            bar.update(bar.task_ids[0], completed=now.done, description=text, refresh=True)

    try:
        yield update
    finally:
        if bar:
            bar.stop()


def _hint(question: Mapping[str, Any], sequences: int) -> str:
    """Advice on how to shorten a search, with only such limits as a pattern could still meet."""
    unused = []
    if "max_length" not in question:
        unused.append(f"--max-length {max(_SHORT_PATTERN, enough_items(question))}")
    if "min_support" not in question and sequences > _COMMON_SUPPORT:
        unused.append(f"--min-support {min(_COMMON_SUPPORT, sequences // 4)}")
    shortcut = " or ".join(unused) or "A lower --max-length or a higher --min-support"
    return (
        f"This search is taking a while. {shortcut} would shorten it, "
        "and --timeout or Ctrl-C give the best patterns so far."
    )


def _started_bar() -> "bars.Progress":
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.description}"),
        console=Console(stderr=True, soft_wrap=True, highlight=False),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    bar.add_task("", total=1)
    bar.start()
    return bar
