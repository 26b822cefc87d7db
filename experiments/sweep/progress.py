"""Shows how a sweep is going, and counts the outcomes that decide its exit code."""

from collections import Counter
from collections.abc import Callable

from rich import progress as rich
from rich.console import Console

from tkus.core.plain_text import printable

from ..process.measurement import NOTES
from .job_events import Event


class Progress:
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

    def __enter__(self) -> "Progress":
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
        if event.remark:
            self.wrong |= {event.key} if event.wrong else set()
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
        detail = f": {event.error}" if event.error else " (reused)" * event.reused
        log = f" (see {event.log})" if event.log and event.status == "error" else ""
        self.say(f"{event.title}: {outcome}{detail}{log}")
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
