"""One search on 1 and 2 local Dask workers, and a projection for more workers."""

import asyncio
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice, product
from statistics import median, median_low
from timeit import repeat
from typing import Any

import numpy as np

import tkus
from tkus.jit import Array
from tkus.miners.plus.cluster.dask_miner import Client, DaskMiner, connect
from tkus.miners.plus.cluster.remote import pack
from tkus.miners.plus.loading import load_kernels
from tkus.miners.plus.rules import rules_for

from ..reporting.typesetting import Table
from .engine import Case
from .projection import Costs, Errand, SimulatedCluster, simulate

_PROJECTED_WORKERS = (1, 2, 8, 32, 128)
_PROBES, _AT_ONCE = 96, 16
_REQUEST = bytes(2000)  # About as large as a real one.


def cluster_tables(case: Case, min_support: int | None, rounds: int) -> Iterator[Table]:
    database, query = tkus.read(case.path), tkus.Query(k=case.k, min_support=min_support)
    yield _measured(str(case), database, query, rounds)
    yield _projected(database, query)


def local_cluster(workers: int, **options: Any) -> Client:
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


def _measured(name: str, database: tkus.Database, query: tkus.Query, rounds: int) -> Table:
    """The clusters take turns, so that a drifting machine affects both alike."""
    results: dict[int, list[tkus.Result]] = {1: [], 2: []}
    for _, workers in product(range(rounds), results):
        with local_cluster(workers) as client:
            miner = DaskMiner(client)
            client.run(load_kernels, frozenset())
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
    # A second client has a thread to itself, so its processor time is not the scheduler's.
    with local_cluster(2) as owner, connect(owner.scheduler.address) as client:
        costs = _costs(client, pack(database, rules_for(database, query)))
    rows = []
    for workers in _PROJECTED_WORKERS:
        cluster = SimulatedCluster(workers, costs)
        nodes = simulate(database, query, cluster).candidates or 0
        rows.append([workers, len(cluster.states), cluster.slices, nodes, cluster.now()])
        cluster.states.clear()  # Their workspaces can take gigabytes.
    round_trip, scheduler, own = (1000 * seconds for seconds in costs.message)
    caption = (
        f"A projection, not a measurement. Each slice is charged a round trip of {round_trip:.1f} "
        f"ms, with {scheduler:.2f} ms of the scheduler and {own:.2f} ms of the client, and each "
        f"copy of the database {1000 * costs.transfer:.0f} ms"
    )
    columns = ["Workers", "Taken on", "Slices", "Nodes", "Projected seconds", "Projected speed-up"]
    return Table("projection", caption, columns, [[*row, rows[0][-1] / row[-1]] for row in rows])


def _costs(client: Client, payload: bytes) -> Costs:
    workers = list(client.nthreads())

    async def empty_slices(at_once: int) -> None:
        for _ in range(_PROBES // at_once):
            addresses = islice(cycle(workers), at_once)
            await asyncio.gather(*(client.run(len, _REQUEST, workers=[to]) for to in addresses))

    def empty_tasks(at_once: int) -> None:
        for _ in range(_PROBES // at_once):
            client.gather([client.submit(int, pure=False) for _ in range(at_once)])

    def errand(run: Callable[[int], object]) -> Errand:
        round_trip = _seconds(lambda: run(1)) / _PROBES
        before = _processor_seconds(client)
        run(_AT_ONCE)
        return Errand(round_trip, *((_processor_seconds(client) - before) / _PROBES).tolist())

    return Costs(
        message=errand(partial(client.sync, empty_slices)),
        task=errand(empty_tasks),
        transfer=_seconds(lambda: client.scatter(payload, hash=False)) / 2,  # By the scheduler.
    )


def _processor_seconds(client: Client) -> Array:
    """Of the scheduler, and of the client's event loop and this thread together."""

    async def of_the_loop() -> float:
        return time.thread_time()

    own = client.sync(of_the_loop) + time.thread_time()
    return np.array([client.run_on_scheduler(time.thread_time), own])


def _seconds(action: Callable[[], object]) -> float:
    return median(repeat(action, number=1, repeat=3))
