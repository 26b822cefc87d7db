"""A cluster of any size in simulated time, under the real foreman and with the real kernels."""

import heapq
import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any
from unittest.mock import patch

import tkus
from tkus.miners.plus.cluster.foreman import Foreman, Report
from tkus.miners.plus.cluster.remote import Order, Station, pack
from tkus.miners.plus.stalls import StallRelief
from tkus.miners.plus.indexing import Indexer
from tkus.miners.plus.rules import rules_for
from tkus.miners.plus.steering import Steering


@dataclass(frozen=True, kw_only=True)
class Costs:
    """In seconds, as measured on a real cluster."""

    round_trip: float
    """Of an empty slice."""
    message: float
    """What the scheduler and the client spend on one slice, when they are kept busy."""
    task_round_trip: float
    task: float
    """The same two for a Dask task, such as the one that unpacks the database."""
    transfer: float
    """Of the database, from one process to another."""


class SimulatedCluster:
    """A link to workers of one thread, each with a workspace of its own.

    A slice runs when it is sent, and its report is held back by the processor time that it took.
    Messages queue for the one scheduler. The client's own processor time passes as it is.
    """

    def __init__(self, workers: int, costs: Costs) -> None:
        self.slices = 0
        self.stations: list[Station] = []
        self.parcel = b""
        self._workers, self._costs = workers, costs
        self._now = self._scheduler_free = 0.0
        self._counted = time.process_time()
        self._holders: list[float] = []  # A heap of the times when each can pass the database on.
        self._due: list[tuple[float, int, Report]] = []
        self._serial = count()

    def now(self) -> float:
        before, self._counted = self._counted, time.process_time()
        self._now += self._counted - before
        return self._now

    def ask_for(self, slots: int, worked: float) -> None:
        costs = self._costs
        while len(self.stations) < min(slots, self._workers):
            asked = self._through_scheduler(self.now(), costs.message + costs.task)
            # The first copy goes by way of the scheduler. Any holder can pass it on.
            source = heapq.heappop(self._holders) if self._holders else asked + costs.transfer
            arrived = max(asked, source) + costs.transfer
            for _ in range(2 if self.stations else 1):
                heapq.heappush(self._holders, arrived)
            with self._on_a_worker(len(self.stations), arrived + costs.task_round_trip):
                self.stations.append(pickle.loads(self.parcel))
            self.stations[-1].indexer = self.stations[0].indexer  # To save this machine's memory.

    def send(self, slot: Any, order: Order) -> None:
        self.slices += 1
        sent = self._through_scheduler(self.now(), self._costs.message / 2)
        latency = max(self._costs.round_trip - self._costs.message, 0)
        with self._on_a_worker(slot, sent + latency) as outcomes:
            outcomes.append(self.stations[slot].run(0, order))

    def receive(self) -> Report:
        due, _, report = heapq.heappop(self._due)
        self._now = self._through_scheduler(max(self.now(), due), self._costs.message / 2)
        return report

    def _through_scheduler(self, arrival: float, cost: float) -> float:
        self._scheduler_free = max(self._scheduler_free, arrival) + cost
        return self._scheduler_free

    @contextmanager
    def _on_a_worker(self, slot: int, start: float) -> Iterator[list[Any]]:
        outcomes: list[Any] = []
        before = time.thread_time()
        yield outcomes
        seconds = time.thread_time() - before
        self._counted += seconds
        heapq.heappush(self._due, (start + seconds, next(self._serial), Report(slot, *outcomes)))


def simulate(database: tkus.Database, query: tkus.Query, cluster: SimulatedCluster) -> tkus.Result:
    cluster.parcel = pack(database, rules_for(database, query))
    # Stalls are judged by the real clock, which knows nothing of the simulated workers.
    with patch.object(StallRelief, "consider", lambda *_: None):
        return Steering(Indexer(database), query).search(Foreman(cluster))
