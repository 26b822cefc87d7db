"""Shows how a sweep is going, and counts the outcomes that decide its exit code."""

import time
from collections import Counter
from collections.abc import Callable

from rich import progress as rich
from rich.console import Console

from tkus.core.plain_text import printable

from ..process.run_folder import WatcherReport
from ..process.starting import Listener

_FIRST_LINE_SECONDS, _LINE_SECONDS = 10, 30


def following(say: Callable[[str], None]) -> Listener:
    """Turns what a run's watcher reports into a line now and then."""
    message, start, due = None, time.monotonic(), _FIRST_LINE_SECONDS

    def listen(seen: WatcherReport) -> None:
        nonlocal message, due
        if seen.news.get("message") != message:
            message = seen.news["message"]
            say(message)
        if (seconds := time.monotonic() - start) >= due and not seen.is_over:
            due += _LINE_SECONDS
            state = "still warming up" if seen.stage["stage"] == "warm_up" else "still running"
            if "threshold" in seen.news:
                state = "the threshold is {threshold}, with {candidates:,} candidates"
            say(f"after {seconds:,.0f} s, {state.format(**seen.news)}")

    return listen


class SweepProgress:
    def __init__(self) -> None:
        self.keys: set[str] = set()
        """Of the cases that were run or reused."""
        self.wrong: set[str] = set()
        """The keys of the cases whose patterns differ from the exact answer."""
        self.has_data = False
        self.problems: dict[str, bool] = {}
        """Each message once, and whether it is only about a dataset that could not be had."""
        self.statuses: Counter[str] = Counter()
        self.running: dict[tuple[str, int], rich.TaskID] = {}
        """By the key of the case and the repeat."""
        console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.has_bar = console.is_terminal
        self._display = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.TaskProgressColumn(),
            rich.TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=2,
            disable=not self.has_bar,
        )
        self._sweep = self._display.add_task("Reading the data", total=None)

    def __enter__(self) -> "SweepProgress":
        self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.has_bar:
            self._display.stop()

    def expect(self, title: str, steps: int) -> None:
        self._display.update(self._sweep, description=printable(title), total=steps, completed=0)

    def advance(self, steps: int = 1) -> None:
        self._display.advance(self._sweep, steps)

    def hear(self, kind: str, key: str, repeat: int, text: str) -> None:
        """Of a trial. `kind` is `started`, `remark`, `wrong`, or the status with which it ended."""
        if kind not in ("remark", "wrong") and (key, repeat) in self.running:
            self._display.remove_task(self.running.pop((key, repeat)))
        if kind == "started":
            self.running[key, repeat] = self._display.add_task(printable(text), total=None)
            return
        if kind == "wrong":
            self.wrong.add(key)
        elif kind != "remark":
            self.advance()
            self.keys.add(key)
            self.statuses[kind] += 1
        self.say(text)

    def download_bar(self, file: str) -> Callable[[float], None]:
        title = f"Downloading {file}"
        task = self._display.add_task(printable(title), total=1, visible=False)
        unsaid = [title]

        def report(share: float) -> None:
            if unsaid:
                self.say(unsaid.pop())
            self._display.update(task, completed=share, visible=share < 1)

        return report

    def say(self, message: str) -> None:
        self._display.console.print(printable(message))
