"""How the jobs of one sweep, wherever they run, tell the sweep what happens."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from tkus.core.files import write_atomically

from ..process.measurement import Status


@dataclass(frozen=True, kw_only=True)
class Event:
    """A trial has started, has ended with a status, or has news of its check."""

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


Listener = Callable[[Event], None]


class EventFolder:
    """A file per event, which needs no locks and works on a shared file system."""

    def __init__(self, scratch: Path) -> None:
        self._folder = scratch / "events"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._read: set[Path] = set()

    def post(self, event: Event) -> None:
        name = f"{time.time_ns()}-{uuid.uuid4().hex}.json"
        write_atomically(self._folder / name, json.dumps(asdict(event)))

    def news(self) -> list[Event]:
        paths = sorted(set(self._folder.glob("*.json")) - self._read)
        self._read.update(paths)
        return [Event(**json.loads(path.read_bytes())) for path in paths]
