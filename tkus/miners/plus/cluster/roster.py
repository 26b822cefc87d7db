"""The Dask workers that one search has taken on, and the messages to and from them.

The database is ordinary Dask data. A task on each worker unpacks it under a key of that worker's
own, which has one replica, so the active memory manager never drops it. Slices then go by
`Client.run`, which costs the scheduler a fraction of what a task does. The scheduler handles only
bytes and functions of the standard library, so it needs no tkus.
"""

import asyncio
import logging
import pickle
import time
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any, Self
from uuid import uuid4

from distributed import Client, Future

from tkus.core.errors import InputError
from tkus.miners.plus.cluster.foreman import Report
from tkus.miners.plus.cluster.installation import complaint, fingerprint
from tkus.miners.plus.cluster.remote import Order, run_tkus_slice

_POLL_SECONDS = 0.05
_ROLL_CALL_SECONDS = 0.25
_NOTICE_SECONDS, _WORKER_SECONDS = 3, 30
# Dask reckons half a second for a task that has never run, so this announces as much work again
# as has been done, twice over. An adaptive cluster then grows by a thread for every ten tasks.
_BACKLOG_PER_SECOND, _MOST_BACKLOG = 4, 2560
_BACKLOG_AFTER_SECONDS = 2

_log = logging.getLogger("tkus")


class Roster:
    """The foreman's link to Dask. Its coroutines run in the client's event loop.

    A slot is the queue of its orders. Futures are released by hand, since a traceback can keep
    them from the garbage collector.
    """

    def __init__(self, client: Client, parcel: bytes, patient: bool) -> None:
        """`parcel` unpickles as a worker's `Station`. If `patient`, wait for workers forever."""
        self._client, self._parcel, self._patient = client, parcel, patient
        self._loop = client.loop.asyncio_loop
        self._reports: SimpleQueue[Report | Exception] = SimpleQueue()
        self._wanted, self._worked = 0, 0.0
        self._present: dict[str, int] = {}  # Threads by address.
        self._employed: dict[str, asyncio.Task[None]] = {}
        self._refused: dict[str, str] = {}  # The complaint, by address.
        self._untold: list[str] = []
        self._ready: set[str] = set()
        self._scattered: Future | None = None
        self._scattering = asyncio.Lock()
        self._backlog: list[Future] = []
        self._start = self._last_staffed = self.now()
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
            self._loop.call_soon_threadsafe(self._take_on)

    def send(self, slot: Any, order: Order) -> None:
        self._loop.call_soon_threadsafe(slot.put_nowait, order)

    def receive(self) -> Report | None:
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
                for address in self._employed.keys() - self._present.keys():
                    self._employed[address].cancel()
                self._take_on()
                self._require_a_worker()
                self._announce_backlog()
                await asyncio.sleep(_ROLL_CALL_SECONDS)
        except OSError as error:
            self._reports.put(InputError(f"the Dask cluster failed: {error}"))
        except Exception as error:
            self._reports.put(error)
        finally:
            self._present = {}
            for employment in self._employed.values():
                employment.cancel()
            for future in filter(None, [self._scattered, *self._backlog]):
                future.release()

    def _take_on(self) -> None:
        # A worker that is still busy with other tasks, or unpacking, must not block the rest.
        overdue = self.now() - self._start > _BACKLOG_AFTER_SECONDS
        counted = self._ready if overdue else self._employed
        slots = sum(self._present.get(address, 0) for address in counted)
        for address, threads in self._present.items():
            if slots < self._wanted and not (address in self._employed or address in self._refused):
                self._employed[address] = asyncio.create_task(self._employ(address, threads))
                slots += threads

    def _require_a_worker(self) -> None:
        if self._present and self._present.keys() <= self._refused.keys():
            raise InputError(self._refused[next(iter(self._present))])
        while self._ready and self._untold:
            _log.warning("Searching without a worker: %s.", self._untold.pop())
        if self._present:
            self._last_staffed = self.now()
        waited = self.now() - self._last_staffed
        if waited > _NOTICE_SECONDS and not self._gave_notice:
            self._gave_notice = True
            _log.warning("Waiting for the Dask cluster to get a worker.")
        on_order = getattr(self._client.cluster, "requested", None)
        if waited > _WORKER_SECONDS and not (self._patient or on_order):
            raise InputError(
                f"the Dask cluster has had no worker for {_WORKER_SECONDS} s. "
                "If workers take longer to start, give a timeout: the search waits until then"
            )

    def _announce_backlog(self) -> None:
        """Slices are no tasks, so show an adaptive cluster the work as tasks that never run."""
        size = 0 if self._present else 1
        if self.now() - self._start > _BACKLOG_AFTER_SECONDS:
            size = min(1 + int(_BACKLOG_PER_SECOND * self._worked), _MOST_BACKLOG)
        if size > len(self._backlog):
            keys = [f"tkus-backlog-{uuid4().hex}" for _ in range(size - len(self._backlog))]
            self._backlog += self._client.map(len, keys, key=keys, resources={"tkus-backlog": 1})

    async def _employ(self, address: str, threads: int) -> None:
        slots: list[asyncio.Queue[Order]] = [asyncio.Queue() for _ in range(threads)]
        station = None
        try:
            if not await self._has_our_tkus(address):
                return
            parcel = await self._parcel_on_cluster(address)
            station = self._client.submit(pickle.loads, parcel, workers=[address], pure=False)
            if failure := await station.exception():
                self._refuse(address, f"the Dask worker at {address} failed: {failure!r}")
            elif station.status == "finished":
                self._ready.add(address)
                async with asyncio.TaskGroup() as group:
                    for thread, slot in enumerate(slots):
                        group.create_task(self._serve(address, station.key, thread, slot))
        except* (OSError, CancelledError):
            pass  # The worker is gone, or else the next roll call takes it on again.
        except* Exception as failures:
            self._reports.put(failures.exceptions[0])
        finally:
            del self._employed[address]
            self._ready.discard(address)
            for slot in slots:
                self._reports.put(Report(slot, left=True))
            if station:
                station.release()

    async def _has_our_tkus(self, address: str) -> bool:
        answer = (await self._client.run(fingerprint, workers=[address], on_error="return"))[
            address
        ]
        if isinstance(answer, OSError):
            raise answer
        if fault := complaint(address, answer):
            self._refuse(address, fault)
        return not fault

    def _refuse(self, address: str, fault: str) -> None:
        self._refused[address] = fault
        self._untold.append(fault)
        self._take_on()

    async def _parcel_on_cluster(self, address: str) -> Future:
        """The client sends it to one worker, and again only if all that had it are gone."""
        async with self._scattering:
            if self._scattered is None or self._scattered.status != "finished":
                self._scattered = await self._client.scatter(
                    self._parcel, workers=[address], hash=False
                )
            return self._scattered

    async def _serve(
        self, address: str, station: Any, thread: int, slot: asyncio.Queue[Order]
    ) -> None:
        self._reports.put(Report(slot))
        while order := await slot.get():
            answers = await self._client.run(
                run_tkus_slice, station, thread, order, workers=[address]
            )
            self._reports.put(Report(slot, pickle.loads(answers[address])))
