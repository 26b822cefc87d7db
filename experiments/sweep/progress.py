"""Follows a sweep's ledger: shows its progress, and collects what the ending needs."""

import threading
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from experiments.sweep.job_events import Ledger
from tkus.core.plain_text import printable

_POLL_SECONDS = 0.25


class Monitor:
    def __init__(self, sweep_folder: Path, jobs: int) -> None:
        self.keys: set[str] = set()
        """Of the cases that were run or reused."""
        self.datasets: set[str] = set()
        self.problems: dict[str, bool] = {}
        """Each message once, and whether it is only about a dataset that could not be had."""
        self.failed_runs = 0
        self._ledger, self._stopped = Ledger(sweep_folder), threading.Event()
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._display = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=2,
            disable=not self._console.is_terminal,
        )
        self._sweep = self._display.add_task(f"Sweep of {jobs} jobs", total=jobs)
        self._tasks: dict[str, TaskID] = {}
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._display.start()
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._catch_up()
        if not self._display.disable:
            self._display.stop()

    def _follow(self) -> None:
        while not self._stopped.wait(_POLL_SECONDS):
            self._catch_up()

    def _catch_up(self) -> None:
        for event in self._ledger.new_events():
            match event["kind"]:
                case "start":
                    self._show(event["title"], total=None)
                case "run":
                    self._finish_run(event)
                case "job":
                    self._display.advance(self._sweep)
                case "download":
                    self._show_download(f"Downloading {event['file']}", event["share"])
                case "dataset":
                    self.datasets.add(event["name"])
                case "warning":
                    self._say(f"warning: {event['message']}")
                case "unavailable" | "problem":
                    self.problems[event["message"]] = event.get("optional", False)

    def _finish_run(self, event: dict[str, Any]) -> None:
        self._hide(event["title"])
        self.keys.add(event["key"])
        self.failed_runs += event["status"] == "error"
        outcome = f"{event['seconds']:.2f} s" if event["status"] == "ok" else event["status"]
        detail = f": {event['error']}" if event["error"] else " (reused)" * event["reused"]
        self._say(f"{event['title']}: {outcome}{detail}")

    def _show_download(self, title: str, share: float) -> None:
        if title not in self._tasks:
            self._say(title)
            self._show(title, total=1)
        self._display.update(self._tasks[title], completed=share, visible=share < 1)

    def _show(self, title: str, total: int | None) -> None:
        self._tasks[title] = self._display.add_task(printable(title), total=total)

    def _hide(self, title: str) -> None:
        if title in self._tasks:
            self._display.remove_task(self._tasks.pop(title))

    def _say(self, message: str) -> None:
        self._console.print(printable(message))
