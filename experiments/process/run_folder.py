"""The temporary folder through which the sweep, the watcher and the worker of a run talk."""

import json
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

_MOST_PRINTED = 2**20


@dataclass(frozen=True)
class RunLimits:
    timeout: float = math.inf
    warm_up_timeout: float = math.inf
    memory_limit_mb: float = math.inf

    def at_least(self, **least: float) -> "RunLimits":
        return replace(self, **{name: max(getattr(self, name), least[name]) for name in least})


@dataclass(frozen=True, kw_only=True)
class RunRequest(RunLimits):
    """What a worker is to do, and the limits under which it does so."""

    algorithm: dict[str, Any]
    """A `_target_` and its arguments."""
    task: Literal["mine", "check", "describe"] = "mine"
    path: str = ""
    read: dict[str, Any] = field(default_factory=dict)
    k: int | None = 1
    arguments: dict[str, Any] = field(default_factory=dict)
    """The other arguments of `tkus.mine`, or those of `run_suite`."""
    traces_code: bool = False


class Journal:
    """A file of JSON lines, which keeps what a worker wrote before it was killed."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def add(self, **entry: object) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(entry) + "\n")

    def unread(self) -> list[dict[str, Any]]:
        """The whole lines since the last call."""
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                whole, newline, _ = file.read().rpartition(b"\n")
        except FileNotFoundError:
            return []
        self._position += len(whole + newline)
        return [json.loads(line) for line in whole.splitlines()]


@dataclass
class WatcherReport:
    """What the watcher has seen of a run so far."""

    is_over: bool = False
    verdict: dict[str, str] | None = None
    """The run's `status`, and any `error`, if it passed a limit."""
    exit_code: int | None = None
    stage: dict[str, Any] = field(default_factory=lambda: {"stage": "warm_up"})
    """The worker's last entry."""
    news: dict[str, Any] = field(default_factory=dict)
    """The latest of each kind: `threshold` and `candidates`, a `message`, or a check's progress."""
    peak_mb: float = 0
    """Of the samples in the timed stage."""
    shared_machine: bool = False


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.request = path / "request.json"
        self.answer = path / "answer.json"
        self.log = path / "log"
        self.program = path / "program"
        """Holds an outside program's input, and all that it writes and prints."""
        self.stages = Journal(path / "stages")
        self.news = Journal(path / "news")
        """How far the worker has got, and what it has to tell the user."""
        self.used_code = Journal(path / "used-code")

    def enter(self, stage: Literal["warm_up", "timed", "wind_down"], **details: object) -> None:
        """Each stage has its own time limit, which starts afresh if the stage does."""
        self.stages.add(stage=stage, **details)

    def printed(self) -> bytes:
        paths = (self.program / "stdout", self.program / "stderr", self.log)
        return b"".join(_both_ends(path) for path in paths if path.exists())


def _both_ends(path: Path) -> bytes:
    with path.open("rb") as file:
        if (excess := path.stat().st_size - _MOST_PRINTED) <= 0:
            return file.read()
        head = file.read(_MOST_PRINTED // 2)
        file.seek(excess, 1)
        return head + f"\n[{excess:,} bytes left out]\n".encode() + file.read()
