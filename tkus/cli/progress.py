"""What `tkus mine` shows during a search: a bar on a terminal, and one hint if it is long."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tkus.cli.terminal import say
from tkus.core.miner import Progress
from tkus.core.values import utility_text

if TYPE_CHECKING:
    from rich import progress as bars

# A quick search should not wait for the library that draws the bar.
_BAR_SECONDS = 0.5
_HINT_SECONDS = 5
_SHORT_PATTERN, _COMMON_SUPPORT = 3, 10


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
        ends = len(question.keys() & {"starts_with", "ends_with"})
        needed = [question.get("min_length", 0), question.get("min_steps", 0)]
        length = max(_SHORT_PATTERN, *needed, len(question.get("contains", ())) + ends)
        unused.append(f"--max-length {length}")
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
