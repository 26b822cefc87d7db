"""A cluster of any size in simulated time, under the real executor and with the real kernels."""

import heapq
import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple
from unittest.mock import patch

import tkus
from tkus.miners.plus.cluster.executor import ClusterExecutor, SlotReport
from tkus.miners.plus.cluster.remote import SliceRequest, WorkerState, pack
from tkus.miners.plus.driver import Driver
from tkus.miners.plus.rules import rules_for
from tkus.miners.plus.stalls import StallMonitor
from tkus.miners.plus.workers.indexing import Indexer


class Errand(NamedTuple):
    """The seconds that it takes to have a worker do nothing, and to hear back."""

    round_trip: float
    scheduler: float
    """The processor time of the scheduler."""
    client: float
    """The processor time of the client."""


class Costs(NamedTuple):
    """As measured on a real cluster."""

    message: Errand
    task: Errand
    transfer: float
    """The seconds to copy the database from one process to another."""


class SimulatedCluster:
    """A link to workers of one thread, each with a workspace of its own.

    A slice runs when it is sent, and its report is held back by the processor time that it took.
    Messages queue for the one scheduler. The client does one thing at a time.
    """

    def __init__(self, workers: int, costs: Costs) -> None:
        self.slices = 0
        self.states: list[WorkerState] = []
        self.payload = b""
        self._workers, self._costs = workers, costs
        self._now = self._scheduler_free = 0.0
        self._counted = time.process_time()
        self._holders: list[float] = []  # A heap of the times when each can pass the database on.
        self._due: list[tuple[float, int, SlotReport]] = []
        self._serial = count()

    def now(self) -> float:
        before, self._counted = self._counted, time.process_time()
        self._now += self._counted - before
        return self._now

    def ask_for(self, slots: int, worked: float) -> None:
        costs = self._costs
        while len(self.states) < min(slots, self._workers):
            self._post(costs.message)  # Asks for its version.
            asked = self._post(costs.task)
            # The first copy goes by way of the scheduler. Any holder can pass it on.
            source = heapq.heappop(self._holders) if self._holders else asked + costs.transfer
            arrived = max(asked, source) + costs.transfer
            for _ in range(2 if self.states else 1):
                heapq.heappush(self._holders, arrived)
            with self._on_a_worker(len(self.states), arrived):
                self.states.append(state := pickle.loads(self.payload))
                state.indexer.index(state.rules)  # A real worker does so in its first slice.
            self.states[-1].indexer = self.states[0].indexer  # To save this machine's memory.

    def send(self, slot: Any, request: SliceRequest) -> None:
        self.slices += 1
        with self._on_a_worker(slot, self._post(self._costs.message)) as outcomes:
            outcomes.append(self.states[slot].run(0, request))

    def receive(self) -> SlotReport:
        due, _, report = heapq.heappop(self._due)
        self._now = max(self.now(), due)
        return report

    def _post(self, errand: Errand) -> float:
        """Charge for both ways at once, and return when the worker's own time begins."""
        self._now = self.now() + errand.client
        self._scheduler_free = max(self._scheduler_free, self._now) + errand.scheduler
        return self._scheduler_free + max(errand.round_trip - errand.scheduler - errand.client, 0)

    @contextmanager
    def _on_a_worker(self, slot: int, start: float) -> Iterator[list[Any]]:
        outcomes: list[Any] = []
        before = time.thread_time()
        yield outcomes
        seconds = time.thread_time() - before
        self._counted += seconds
        heapq.heappush(
            self._due, (start + seconds, next(self._serial), SlotReport(slot, *outcomes))
        )


def simulate(database: tkus.Database, query: tkus.Query, cluster: SimulatedCluster) -> tkus.Result:
    cluster.payload = pack(database, rules_for(database, query))
    # Stalls are judged by the real clock, which knows nothing of the simulated workers.
    with patch.object(StallMonitor, "consider", lambda *_: None):
        return Driver(Indexer(database), query).search(ClusterExecutor(cluster))


def local_cluster(workers, **options):
    """A real one, on this machine."""
    from distributed import Client

    return Client(
        n_workers=workers,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler would serve HTTP on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        set_as_default=False,
        **options,
    )
