"""One search on 1 and 2 local Dask workers, and a projection for more workers."""

import asyncio
import sys
from collections.abc import Callable, Iterator
from itertools import cycle, islice, product
from statistics import median, median_low
from timeit import repeat
from typing import Any

import tkus
from experiments.benchmarks.engine import Case
from experiments.benchmarks.projection import Costs, SimulatedCluster, simulate
from experiments.reporting.typesetting import Table
from tkus.miners.plus.cluster.dask_miner import Client, DaskMiner
from tkus.miners.plus.cluster.remote import pack
from tkus.miners.plus.loading import load_kernels
from tkus.miners.plus.rules import rules_for

_PROJECTED_WORKERS = (1, 2, 8, 32, 128)
_PROBES, _AT_ONCE = 64, 16
_ORDER = bytes(2000)  # About as large as a real one.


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
            client.run(load_kernels, constrained=False)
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
        costs = _costs(client, pack(database, rules_for(database, query)))
    rows = []
    for workers in _PROJECTED_WORKERS:
        cluster = SimulatedCluster(workers, costs)
        nodes = simulate(database, query, cluster).candidates
        rows.append([workers, len(cluster.stations), cluster.slices, nodes, cluster.now()])
        cluster.stations.clear()  # Their workspaces can take gigabytes.
    caption = (
        f"A projection, not a measurement. It charges {1000 * costs.round_trip:.1f} ms for a "
        f"round trip, {1000 * costs.message:.1f} ms of the scheduler for each slice, and "
        f"{1000 * costs.transfer:.0f} ms for each copy of the database"
    )
    columns = ["Workers", "Taken on", "Slices", "Nodes", "Projected seconds", "Projected speed-up"]
    return Table("projection", caption, columns, [[*row, rows[0][-1] / row[-1]] for row in rows])


def _costs(client: Client, parcel: bytes) -> Costs:
    workers = list(client.nthreads())

    async def empty_slices(at_once: int) -> None:
        for _ in range(_PROBES // at_once):
            addresses = islice(cycle(workers), at_once)
            await asyncio.gather(*(client.run(len, _ORDER, workers=[to]) for to in addresses))

    def empty_tasks(at_once: int) -> None:
        for _ in range(_PROBES // at_once):
            client.gather([client.submit(int, pure=False) for _ in range(at_once)])

    return Costs(
        round_trip=_seconds(lambda: client.sync(empty_slices, 1)) / _PROBES,
        message=_seconds(lambda: client.sync(empty_slices, _AT_ONCE)) / _PROBES,
        task_round_trip=_seconds(lambda: empty_tasks(1)) / _PROBES,
        task=_seconds(lambda: empty_tasks(_AT_ONCE)) / _PROBES,
        transfer=_seconds(lambda: client.scatter(parcel, hash=False)) / 2,  # By the scheduler.
    )


def _seconds(action: Callable[[], object]) -> float:
    return median(repeat(action, number=1, repeat=3))
