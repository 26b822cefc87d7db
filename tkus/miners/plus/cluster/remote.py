"""The side of a distributed search that runs on the workers, and the check of their tkus."""

import asyncio
import hashlib
import logging
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array
from tkus.miners.plus.kernels.signals import new_signals
from tkus.miners.plus.loading import load_kernels
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.root import Roots
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.tasks import Outcome, Task

_FIRST_WORK = 500_000
_LEAST_FINDINGS = 2000
_RELEASE_SECONDS = 0.25

# Threads start only as they are needed, and the client sends one slice for each of the worker's.
_THREADS = ThreadPoolExecutor(max_workers=1024, thread_name_prefix="tkus")
# By worker, since several can share a process, and then by key.
_PINNED: WeakKeyDictionary[Any, dict[str, "WorkerState"]] = WeakKeyDictionary()


class SliceRequest(NamedTuple):
    """Search a task for about this long."""

    task: Task
    threshold: int
    floor: int
    seconds: float


class WorkerState:
    """What a worker holds for one search: the database, and a workspace for each thread."""

    def __init__(self, database: Database, rules: Rules) -> None:
        self.indexer, self.rules = Indexer(database), rules
        self._roots = Roots(self.indexer)
        self._searchers: dict[int, Searcher] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        database = self.indexer.database
        items, utilities = _narrowed(database.items), _narrowed(database.utilities)
        return _unpack, (replace(database, items=items, utilities=utilities), self.rules)

    def run(self, thread: int, request: SliceRequest) -> Outcome:
        """Run one slice. It changes nothing that matters, so it is safe to repeat elsewhere."""
        start = time.thread_time()
        if thread not in self._searchers:
            self._searchers[thread] = Searcher(self._roots, request.task.scope)
        searcher, findings = self._searchers[thread], max(request.task.scope.k, _LEAST_FINDINGS)
        signals = new_signals(request.threshold, request.floor)
        outcome = searcher.run(request.task, signals, _FIRST_WORK, findings)
        while outcome.remainder and len(outcome.found) < findings:
            spent = time.thread_time() - start
            if spent >= request.seconds:
                break
            # Kernels count work, not time, and their pace varies: at most double the work so far.
            work = outcome.work * min(1, (request.seconds - spent) / max(spent, 1e-6))
            later = searcher.run(outcome.remainder, signals, int(work) + _FIRST_WORK, findings)
            outcome = outcome.followed_by(later)
        return outcome


def pack(database: Database, rules: Rules) -> bytes:
    """Bytes that unpickle as a `WorkerState`. The user's labels, names and ids stay behind."""
    anonymous = tuple(range(len(database.labels)))
    bare = replace(database, labels=anonymous, sequence_ids=(), names={}, times=())
    return pickle.dumps(WorkerState(bare, rules))


def _narrowed(numbers: Array) -> Array:
    """In the smallest type that holds them, which often more than halves the payload."""
    return numbers.astype(np.min_scalar_type(min(int(numbers.min()), -1 - int(numbers.max()))))


def _unpack(narrow: Database, rules: Rules) -> WorkerState:
    """A compile must hold up no slice. The index waits for the first, as Dask may spill this."""
    load_kernels(rules.features)
    items, utilities = narrow.items.astype(np.uint32), narrow.utilities.astype(np.int64)
    return WorkerState(replace(narrow, items=items, utilities=utilities), rules)


def _pinned(key: str, worker: Any) -> WorkerState:
    """The state under a key of the worker's data, held until that key is released.

    Dask may spill the data to disk, and what it read back would have no index and no workspaces.
    """

    def unpin_if_released() -> None:
        if key in worker.data:
            asyncio.get_running_loop().call_later(_RELEASE_SECONDS, unpin_if_released)
        else:
            del pinned[key]

    if key not in worker.data:
        raise ConnectionError("the worker no longer holds the database")
    if key not in (pinned := _PINNED.setdefault(worker, {})):
        pinned[key] = worker.data[key]
        unpin_if_released()
    return pinned[key]


async def run_tkus_slice(key: str, thread: int, request: SliceRequest, dask_worker: Any) -> bytes:
    """For `Client.run`, which supplies the worker. `key` is that of its `WorkerState`."""
    run = _pinned(key, dask_worker).run
    outcome = await asyncio.get_running_loop().run_in_executor(_THREADS, run, thread, request)
    return pickle.dumps(outcome)


# Dask would log a line for every slice.
logging.getLogger("distributed.worker").addFilter(
    lambda line: line.args != (run_tkus_slice.__name__,)
)


_REMEDY = (
    "Install this client's tkus in the Python environment of every worker, with "
    'pip install ".[dask]" from the same checkout, and restart the workers'
)


@cache
def fingerprint() -> str:
    """Of the source, since two checkouts can differ under one version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[3].rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def mismatch(address: str, answer: str | Exception) -> str | None:
    """What is wrong with a worker that gave this answer when asked for its fingerprint."""
    if answer == fingerprint():
        return None
    # Dask hands back only the text of an error that it met while unpickling.
    if "No module named 'tkus'" in str(answer):
        fault = "does not have tkus"
    elif isinstance(answer, str) or "No module named 'tkus." in str(answer):
        fault = "has another version of tkus than this client"
    else:
        fault = f"cannot import tkus ({answer})"
    return f"the Dask worker at {address} {fault}. {_REMEDY}"
