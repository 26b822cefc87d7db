"""TKUS+ on a dask.distributed cluster. Needs the `dask` extra."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from typing import Any, ClassVar

from tkus.core.database import Database
from tkus.core.errors import InputError, missing_extra
from tkus.core.miner import Miner, Query
from tkus.core.result import Result
from tkus.jit.compiling import Records
from tkus.miners.common.positions import index_positions
from tkus.miners.plus.cluster.remote import Cargo, run_slice, slice_work, spare_tasks
from tkus.miners.plus.crew import ThreadCrew
from tkus.miners.plus.steering import OPTIONS, Steering, rules_for
from tkus.miners.plus.tasks import Outcome, Task
from tkus.miners.plus.threaded import load_kernels

try:
    from distributed import Client, KilledWorker
except ImportError:
    raise missing_extra("dask", "Mining on a cluster") from None

_CONNECT_SECONDS = 3
_WORKER_SECONDS = 30
_POLL_SECONDS = 0.05
_ATTEMPTS = 4


class DaskMiner(Miner):
    """Searches on the threads of the workers that a `distributed.Client` has when it starts.

    The patterns are those of `tkus.TKUSPlus`. The database must fit in each worker's memory.
    """

    options: ClassVar[frozenset[str]] = OPTIONS

    def __init__(self, client: Client) -> None:
        if not isinstance(client, Client):
            raise InputError(f"DaskMiner takes a distributed.Client, not {client!r}")
        self._client = client

    def warm_up(self) -> None:
        load_kernels()
        with _cluster_errors():
            self._client.gather(
                [
                    self._client.submit(
                        _load_kernels, workers=[worker], allow_other_workers=True, pure=False
                    )
                    for worker in self._threads_by_worker()
                ]
            )

    def search(self, database: Database, query: Query) -> Result:
        positions = index_positions(database)
        with _cluster_errors():
            slots = sum(self._threads_by_worker().values())
            dispatcher = _Dispatcher(self._client, Cargo(database, rules_for(positions, query)))
            steering = Steering(database, positions, query)
            steering.agenda.spare_tasks = spare_tasks(slots)
            with closing(dispatcher):
                return steering.search(ThreadCrew([dispatcher.run] * slots))

    def _threads_by_worker(self) -> dict[str, int]:
        _wait_for_a_worker(self._client)
        return self._client.nthreads()


class _Dispatcher:
    """Sends slices to the cluster. A slice changes nothing there, so it is safe to repeat.

    Futures are released by hand, since a traceback can keep them from the garbage collector.
    """

    def __init__(self, client: Client, cargo: Cargo) -> None:
        self._client, self._cargo, self._lock = client, cargo, threading.Lock()
        self._shipped = self._ship()

    def run(self, task: Task, signals: Records) -> Outcome:
        for _ in range(_ATTEMPTS - 1):
            shipped = self._shipped
            try:
                return self._attempt(task, signals)
            except (CancelledError, KilledWorker):
                if signals[0].closed:
                    raise
                with self._lock:  # Every worker that had the database may have died.
                    if self._shipped is shipped:
                        _wait_for_a_worker(self._client, lambda: signals[0].closed)
                        self._shipped = self._ship()
                        shipped.release()
        return self._attempt(task, signals)

    def close(self) -> None:
        self._shipped.release()

    def _ship(self) -> Any:
        return self._client.scatter(self._cargo, broadcast=True, hash=False)

    def _attempt(self, task: Task, signals: Records) -> Outcome:
        signal = signals[0]
        order = task.path, task.nodes, int(signal.threshold), int(signal.floor), slice_work(signals)
        future = self._client.submit(run_slice, self._shipped, *order, pure=False)
        ended = threading.Event()
        future.add_done_callback(lambda _: ended.set())
        try:
            while not ended.wait(_POLL_SECONDS):
                if signal.closed:
                    raise CancelledError
            return future.result()
        finally:
            future.release()


def _wait_for_a_worker(client: Client, cancelled: Callable[[], bool] = lambda: False) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        if cancelled():
            raise CancelledError
        if time.monotonic() > deadline:
            raise InputError(f"the Dask cluster has had no worker for {_WORKER_SECONDS} s")
        time.sleep(_POLL_SECONDS)


def _load_kernels() -> None:
    load_kernels()


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (CancelledError, KilledWorker, OSError) as error:
        raise InputError(f"the Dask cluster failed: {error or type(error).__name__}") from None


def connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
