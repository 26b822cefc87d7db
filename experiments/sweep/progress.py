"""Shows how a sweep is going, and counts the outcomes that decide its exit code."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from rich import progress as rich
from rich.console import Console

from tkus.core.plain_text import printable

from ..process.measurement import NOTES, Status
from ..process.run_folder import WatcherReport
from ..process.starting import Listener

_FIRST_LINE_SECONDS, _LINE_SECONDS = 10, 30


@dataclass(frozen=True, kw_only=True)
class Event:
    """A trial has started, has ended with a status, or has news of its search or its check."""

    title: str
    key: str
    repeat: int
    status: Status | None = None
    remark: str | None = None
    wrong: bool = False
    reused: bool = False
    seconds: float | None = None
    error: str | None = None
    overflows: bool = False
    log: str | None = None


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
            say(f"after {seconds:,.0f} s, {_state(seen)}")

    return listen


def _state(seen: WatcherReport) -> str:
    if "threshold" in seen.news:
        return "the threshold is {threshold}, with {candidates:,} candidates".format(**seen.news)
    return "still warming up" if seen.stage["stage"] == "warm_up" else "still running"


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
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._display = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.TaskProgressColumn(),
            rich.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=2,
            disable=not self._console.is_terminal,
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

    @property
    def has_bar(self) -> bool:
        return not self._display.disable

    def hear(self, event: Event) -> None:
        if event.wrong:
            self.wrong.add(event.key)
        if event.remark:
            self.say(f"{event.title}: {event.remark}")
            return
        if (task := self.running.pop((event.key, event.repeat), None)) is not None:
            self._display.remove_task(task)
        if event.status is None:
            task = self._display.add_task(printable(event.title), total=None)
            self.running[event.key, event.repeat] = task
            return
        self.advance()
        self.keys.add(event.key)
        self.statuses[event.status] += 1
        outcome = f"{event.seconds:.2f} s" if event.status == "ok" else event.status
        if event.error:
            outcome += f": {event.error}"
        elif event.reused:
            outcome += " (reused)"
        if event.log and event.status == "error":
            outcome += f" (see {event.log})"
        self.say(f"{event.title}: {outcome}")
        if event.overflows:
            self.say(f"warning: {event.title} {NOTES['int32_overflow']}")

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
        self._console.print(printable(message))
