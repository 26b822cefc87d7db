"""How the jobs of one sweep, wherever they run, tell the sweep what happens."""

import json
import time
import uuid
from pathlib import Path
from typing import Any

from tkus.core.files import write_atomically


class Ledger:
    """A file per event, which needs no locks and works on a shared file system."""

    def __init__(self, sweep_folder: Path) -> None:
        self._folder = sweep_folder / "events"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._read: set[Path] = set()

    def post(self, kind: str, **details: object) -> None:
        name = f"{time.time_ns()}-{uuid.uuid4().hex}.json"
        write_atomically(self._folder / name, json.dumps({"kind": kind, **details}))

    def new_events(self) -> list[dict[str, Any]]:
        paths = sorted(set(self._folder.glob("*.json")) - self._read)
        self._read.update(paths)
        return [json.loads(path.read_bytes()) for path in paths]
