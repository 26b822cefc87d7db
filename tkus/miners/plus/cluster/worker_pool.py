"""The Dask workers that one search uses, and the messages to and from them.

The pool polls the scheduler for workers that have joined or left. It checks each new worker's
installation, and sends it the database. Slices then go by `Client.run`, which costs the scheduler
a fraction of what a task does.
"""

import asyncio
import logging
import pickle
import time
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any, Self, cast
from uuid import uuid4

from distributed import Client, Future

from tkus.core.errors import InputError
from tkus.miners.plus.cluster.executor import SlotReport
from tkus.miners.plus.cluster.remote import SliceRequest, fingerprint, mismatch, run_tkus_slice


class ScatteredDatabase:
    """The client sends it to one worker, and the others fetch it from their peers.

    Each unpacks it under a key of its own. Such a key has one replica, so Dask's active memory
    manager never drops it. The scheduler sees only bytes and `pickle.loads`, and needs no tkus.
    """

    def __init__(self, client: Client, pickled: bytes) -> None:
        self._client, self._pickled = client, pickled
        self._sending: asyncio.Future[Future] | None = None

    async def unpack_on(self, address: str) -> Future:
        if self._sending is None or _is_lost(self._sending):
            scatter = self._client.scatter(self._pickled, workers=[address], hash=False)
            self._sending = asyncio.ensure_future(scatter)
        # Other workers may be waiting for it, and if cancelled it could stay on the cluster.
        scattered = await asyncio.shield(self._sending)
        return self._client.submit(pickle.loads, scattered, workers=[address], pure=False)

    def release(self) -> None:
        if self._sending:
            self._sending.add_done_callback(lambda sent: _is_lost(sent) or sent.result().release())


def _is_lost(sending: asyncio.Future[Future]) -> bool:
    if not sending.done():
        return False
    return sending.cancelled() or bool(sending.exception()) or sending.result().status != "finished"


# Dask reckons half a second for a task that has never run, and by default starts a thread for
# every five seconds of tasks. So this claims that twice the work done so far is still to come.
_TASKS_PER_SECOND = 4
_MOST_TASKS = 2560

_POLL_SECONDS = 0.05
_MEMBERSHIP_SECONDS = 0.25
_NOTICE_SECONDS, _WORKER_SECONDS = 3, 30
_SHORT_SEARCH_SECONDS = 2
_FALSE_STARTS = 4

_log = logging.getLogger("tkus")


class WorkerPool:
    """The executor's link to Dask. Its coroutines run in the client's event loop.

    A slot is the queue of its requests. Futures are released by hand, since a traceback can keep
    them from the garbage collector.
    """

    def __init__(self, client: Client, payload: bytes, patient: bool) -> None:
        """`payload` unpickles as a `WorkerState`. If `patient`, wait for workers forever."""
        self._client, self._patient = client, patient
        self._scattered = ScatteredDatabase(client, payload)
        self._placeholders: list[Future] = []
        self._loop = cast(Any, client.loop).asyncio_loop
        self._reports: SimpleQueue[SlotReport | Exception] = SimpleQueue()
        self._wanted, self._worked = 0, 0.0
        self._present: dict[str, int] = {}  # Threads by address.
        self._in_use: dict[str, asyncio.Task[None]] = {}
        self._refused: dict[str, str] = {}  # The mismatch, by address.
        self._unlogged: list[str] = []
        self._ready: set[str] = set()
        self._false_starts = 0
        self._start = self._last_had_worker = self.now()
        self._gave_notice = False

    def __enter__(self) -> Self:
        self._watching = asyncio.run_coroutine_threadsafe(self._watch(), self._loop)
        return self

    def __exit__(self, *_: object) -> None:
        if not self._loop.is_closed():
            self._watching.cancel()

    def now(self) -> float:
        return time.monotonic()

    def ask_for(self, slots: int, worked: float) -> None:
        self._worked = worked
        if slots > self._wanted:
            self._wanted = slots
            self._loop.call_soon_threadsafe(self._add_workers)

    def send(self, slot: Any, request: SliceRequest) -> None:
        self._loop.call_soon_threadsafe(slot.put_nowait, request)

    def receive(self) -> SlotReport | None:
        if self._client.status != "running":
            raise InputError("the Dask client has lost its scheduler, or was closed")
        try:
            report = self._reports.get(timeout=_POLL_SECONDS)
        except Empty:
            return None
        if isinstance(report, Exception):
            raise report
        return report

    async def _watch(self) -> None:
        try:
            while True:
                self._present = await self._client.nthreads()
                for address in self._in_use.keys() - self._present.keys():
                    self._in_use[address].cancel()
                self._add_workers()
                self._require_a_worker()
                if self._is_long or not self._present:
                    self._show_demand()
                await asyncio.sleep(_MEMBERSHIP_SECONDS)
        except OSError as error:
            self._reports.put(InputError(f"the Dask cluster failed: {error}"))
        except Exception as error:
            self._reports.put(error)
        finally:
            self._present = {}
            for use in self._in_use.values():
                use.cancel()
            self._scattered.release()
            for placeholder in self._placeholders:
                placeholder.release()

    def _show_demand(self) -> None:
        """Make an adaptive cluster grow. Dask sizes one by its tasks, which slices are not.

        Placeholders ask for a resource that no worker has, so they never run, and count as work.
        """
        size = min(1 + int(_TASKS_PER_SECOND * self._worked), _MOST_TASKS)
        if keys := [f"tkus-backlog-{uuid4().hex}" for _ in range(size - len(self._placeholders))]:
            unmet = {"tkus-backlog": 1}
            self._placeholders += self._client.map(len, keys, key=keys, resources=unmet)

    @property
    def _is_long(self) -> bool:
        return self.now() - self._start > _SHORT_SEARCH_SECONDS

    def _add_workers(self) -> None:
        # A worker that is still busy with other tasks, or unpacking, must not block the rest.
        counted = self._ready if self._is_long else self._in_use
        slots = sum(self._present.get(address, 0) for address in counted)
        for address, threads in self._present.items():
            if slots < self._wanted and not (address in self._in_use or address in self._refused):
                self._in_use[address] = asyncio.create_task(self._use_worker(address, threads))
                slots += threads

    def _require_a_worker(self) -> None:
        if self._present and self._present.keys() <= self._refused.keys():
            raise InputError(self._refused[next(iter(self._present))])
        if self._false_starts >= _FALSE_STARTS and not self._ready:
            raise InputError(
                f"{self._false_starts} Dask workers were lost before they could start. "
                "Their logs may say why: each needs memory for the whole database"
            )
        while self._ready and self._unlogged:
            _log.warning("Searching without a worker: %s.", self._unlogged.pop())
        if self._present:
            self._last_had_worker = self.now()
        waited = self.now() - self._last_had_worker
        if waited > _NOTICE_SECONDS and not self._gave_notice:
            self._gave_notice = True
            _log.warning("Waiting for the Dask cluster to get a worker.")
        on_order = getattr(self._client.cluster, "requested", None)
        if waited > _WORKER_SECONDS and not (self._patient or on_order):
            raise InputError(
                f"the Dask cluster has had no worker for {_WORKER_SECONDS} s. "
                "If workers take longer to start, give a timeout: the search waits until then"
            )

    async def _use_worker(self, address: str, threads: int) -> None:
        slots: list[asyncio.Queue[SliceRequest]] = [asyncio.Queue() for _ in range(threads)]
        state = None
        try:
            answers = await self._client.run(fingerprint, workers=[address], on_error="return")
            if isinstance(answers[address], OSError):
                raise answers[address]
            if fault := mismatch(address, answers[address]):
                self._refuse(address, fault)
                return
            state = await self._scattered.unpack_on(address)
            if failure := await state.exception():
                self._refuse(address, f"the Dask worker at {address} failed: {failure!r}")
            elif state.status == "finished":
                self._ready.add(address)
                self._false_starts = 0
                async with asyncio.TaskGroup() as group:
                    for thread, slot in enumerate(slots):
                        group.create_task(self._serve(address, state.key, thread, slot))
        except* (OSError, CancelledError):
            pass  # The worker is gone, or else the next roll call takes it on again.
        except* Exception as failures:
            self._reports.put(failures.exceptions[0])
        finally:
            del self._in_use[address]
            self._false_starts += address not in self._ready and address not in self._refused
            self._ready.discard(address)
            for slot in slots:
                self._reports.put(SlotReport(slot, left=True))
            if state:
                state.release()

    def _refuse(self, address: str, fault: str) -> None:
        self._refused[address] = fault
        self._unlogged.append(fault)
        self._add_workers()

    async def _serve(
        self, address: str, state: Any, thread: int, slot: asyncio.Queue[SliceRequest]
    ) -> None:
        self._reports.put(SlotReport(slot))
        while request := await slot.get():
            answers = await self._client.run(
                run_tkus_slice, state, thread, request, workers=[address]
            )
            self._reports.put(SlotReport(slot, pickle.loads(answers[address])))
