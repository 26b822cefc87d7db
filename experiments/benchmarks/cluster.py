"""One search on 1 and 2 local Dask workers, and a projection for more workers."""

import heapq
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from statistics import median, median_low

import tkus
from experiments.benchmarks.engine import Case
from experiments.reporting.typesetting import Table
from tkus.jit.compiling import Records
from tkus.miners.common.positions import index_positions
from tkus.miners.plus.agenda import Runner
from tkus.miners.plus.cluster.dask_miner import Client, DaskMiner
from tkus.miners.plus.cluster.remote import Cargo, run_slice, slice_work, spare_tasks
from tkus.miners.plus.crew import ThreadCrew
from tkus.miners.plus.steering import Steering, rules_for
from tkus.miners.plus.tasks import Outcome, Task

_PROJECTED_WORKERS = (1, 2, 8, 32, 128)
_PROBES = 200


@dataclass(frozen=True)
class _Slice:
    parent: int | None
    """The slice that left this one's task. None starts a pass, after all earlier slices."""
    seconds: float


def cluster_tables(case: Case, min_support: int | None, rounds: int) -> Iterator[Table]:
    database, query = tkus.read(case.path), tkus.Query(k=case.k, min_support=min_support)
    yield _measured(str(case), database, query, rounds)
    yield _projected(database, query)


def local_cluster(workers: int) -> Client:
    return Client(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler would serve HTTP on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        set_as_default=False,
    )


def _measured(name: str, database: tkus.Database, query: tkus.Query, rounds: int) -> Table:
    """The clusters take turns, so that a drifting machine affects both alike."""
    results: dict[int, list[tkus.Result]] = {1: [], 2: []}
    for _, workers in product(range(rounds), results):
        with local_cluster(workers) as client:
            miner = DaskMiner(client)
            result = tkus.mine(database, query.k, miner=miner, min_support=query.min_support)
        print(f"{name}: workers={workers}: {result.seconds}", file=sys.stderr)
        results[workers].append(result)
        if result.patterns != results[1][0].patterns:
            raise tkus.InputError("the clusters returned different patterns")
    seconds = {n: median(result.seconds for result in own) for n, own in results.items()}
    nodes = {n: median_low(result.candidates or 0 for result in own) for n, own in results.items()}
    rows = [[n, seconds[n], seconds[1] / seconds[n], nodes[n], nodes[n] / nodes[1]] for n in nodes]
    return Table("dask", name, ["Workers", "Seconds", "Speed-up", "Nodes", "× nodes"], rows)


def _projected(database: tkus.Database, query: tkus.Query) -> Table:
    with local_cluster(2) as client:
        latency, dispatch = _overheads(client)
    rows = []
    for workers in _PROJECTED_WORKERS:
        slices, serial = _Recorder(database, query, workers).record()
        rows.append((workers, len(slices), serial + _makespan(slices, workers, latency, dispatch)))
    caption = (
        f"A projection, from measured task times, {1000 * latency:.1f} ms for a round trip "
        f"and {1000 * dispatch:.1f} ms of the scheduler for each task"
    )
    columns = ["Workers", "Tasks", "Projected seconds", "Projected speed-up"]
    return Table("projection", caption, columns, [[*row, rows[0][2] / row[2]] for row in rows])


def _overheads(client: Client) -> tuple[float, float]:
    """The seconds per empty task when they go one at a time, and when they go all at once."""
    start = time.perf_counter()
    for _ in range(_PROBES):
        client.submit(int, pure=False).result()
    middle = time.perf_counter()
    client.gather([client.submit(int, pure=False) for _ in range(_PROBES)])
    return (middle - start) / _PROBES, (time.perf_counter() - middle) / _PROBES


class _Recorder:
    """Splits a search as a cluster of that size would, but runs and times one slice at a time.

    All slices share one workspace, since one for each worker would not fit on one machine.
    """

    def __init__(self, database: tkus.Database, query: tkus.Query, workers: int) -> None:
        self._database, self._query, self._workers = database, query, workers
        self._slices: list[_Slice] = []
        self._left_by: dict[tuple[bytes, int], int] = {}
        self._turn = threading.Lock()

    def record(self) -> tuple[list[_Slice], float]:
        """The slices, and the processor time that the steering thread took."""
        start = time.thread_time()
        positions = index_positions(self._database)
        cargo = Cargo(self._database, rules_for(positions, self._query))
        runners = [self._runner(cargo)] * self._workers
        steering = Steering(self._database, positions, self._query)
        steering.agenda.spare_tasks = spare_tasks(self._workers)
        steering.search(ThreadCrew(runners))
        return self._slices, time.thread_time() - start

    def _runner(self, cargo: Cargo) -> Runner:
        def run(task: Task, signals: Records) -> Outcome:
            order = int(signals[0].threshold), int(signals[0].floor), slice_work(signals)
            with self._turn:
                start = time.thread_time()
                outcome = run_slice(cargo, task.path, task.nodes, *order)
                parent = next((self._left_by[node] for node in _nodes(task)), None)
                self._slices.append(_Slice(parent, time.thread_time() - start))
                self._left_by.update(
                    dict.fromkeys(_nodes(outcome.remainder), len(self._slices) - 1)
                )
            return outcome

        return run


def _nodes(task: Task | None) -> Iterator[tuple[bytes, int]]:
    if task and task.nodes is not None:
        for depth, code, _ in task.nodes.tolist():
            yield task.path[:depth].tobytes(), code


def _makespan(slices: list[_Slice], workers: int, latency: float, dispatch: float) -> float:
    """Give each slice, once its parent has ended, to the first free worker, via one scheduler."""
    children = defaultdict(list)
    for index, piece in enumerate(slices):
        children[piece.parent].append(index)
    now = 0.0
    for root in children[None]:
        ready, free, scheduler = [(now, root)], [now] * workers, now
        while ready:
            since, index = heapq.heappop(ready)
            scheduler = max(scheduler, since, heapq.heappop(free)) + dispatch
            end = scheduler + max(latency - dispatch, 0) + slices[index].seconds
            heapq.heappush(free, end)
            now = max(now, end)
            for child in children[index]:
                heapq.heappush(ready, (end, child))
    return now
