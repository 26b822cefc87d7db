"""What `tkus mine` does around a search: the miner, the progress bar and the notes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

import tkus
from tkus.core.values import utility_text
from tkus.output.display import partial_notice

_LONG_SECONDS = 5
_FEW_SEQUENCES = 2
_HINT = (
    "This search is taking a while. --max-length 3 or --min-support 10 make it much shorter, "
    "and --timeout or Ctrl-C give the best patterns so far."
)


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


@contextmanager
def progress_display() -> Iterator[Callable[[tkus.Progress], None]]:
    console = Console(stderr=True, soft_wrap=True, highlight=False)
    bar = bars.Progress(
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.description}"),
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task, hints = bar.add_task("", total=1), [_HINT]

    def update(now: tkus.Progress) -> None:
        if hints and now.elapsed >= _LONG_SECONDS:
            console.print(hints.pop())
        if console.is_terminal and now.done < 1:
            threshold = utility_text(now.threshold, grouped=True)
            text = f"{now.elapsed:.0f} s, {now.nodes:,} nodes, threshold {threshold}"
            bar.start()
            bar.update(task, completed=now.done, description=text, refresh=True)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def notes(result: tkus.Result, sequences: int) -> Iterator[str]:
    narrow = sum(pattern.support <= _FEW_SEQUENCES for pattern in result)
    if 2 * narrow > len(result) and sequences > _FEW_SEQUENCES:
        yield (
            f"note: {narrow:,} of these {len(result):,} patterns rest on one or two sequences. "
            "For patterns that many share, add --min-support or --max-length."
        )
    if not result.complete:
        yield partial_notice(result)
    elif result.k and len(result) > result.k:
        yield f"note: {len(result):,} patterns for k={result.k:,}, because the last ones tie."
    elif result.k and len(result) < result.k:
        yield f"note: only {len(result):,} patterns qualify."
