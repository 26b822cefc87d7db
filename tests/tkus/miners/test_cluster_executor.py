"""The sharing out of a search, on simulated clusters of any size."""

import pickle

import numpy as np
import pytest
from simulated_cluster import Costs, Errand, SimulatedCluster, simulate
from support import database, random_sequences

import tkus
from tkus.jit import dtype_of
from tkus.miners.plus.cluster import executor, remote
from tkus.miners.plus.cluster.executor import SlotReport
from tkus.miners.plus.kernels.workspace import OpenNode
from tkus.miners.plus.rules import rules_for
from tkus.miners.plus.workers.tasks import Task

COSTS = Costs(Errand(0.002, 0.0005, 0.0005), Errand(0.01, 0.002, 0.001), transfer=0.001)


@pytest.fixture
def db(monkeypatch):
    """A small database, and slices so short that its search takes dozens."""
    monkeypatch.setattr(remote, "_FIRST_WORK", 5000)
    monkeypatch.setattr(executor, "slice_seconds", lambda *_: 0)
    return database(random_sequences(7, sequences=60, itemsets=12, items=15))


class LossyCluster(SimulatedCluster):
    """Every fourth slice takes its worker with it, while there is another."""

    lost = reports = 0

    def receive(self):
        report = super().receive()
        self.reports += 1
        if report.outcome and self.reports % 4 == 0 and self.lost < min(3, len(self.states) - 1):
            self.lost += 1
            return SlotReport(report.slot, left=True)
        return report


@pytest.mark.parametrize("workers", [1, 2, 8])
@pytest.mark.parametrize("options", [{}, {"min_support": 3, "max_length": 5}])
def test_neither_the_size_of_a_cluster_nor_its_losses_change_the_patterns(db, workers, options):
    cluster = LossyCluster(workers, COSTS)
    result = simulate(db, tkus.Query(k=100, **options), cluster)
    assert result.patterns == tkus.mine(db, 100, **options).patterns
    assert len(cluster.states) >= min(workers, 3)
    assert bool(cluster.lost) == (workers > 1)


def test_a_short_search_takes_on_few_workers():
    cluster = SimulatedCluster(1000, COSTS)
    simulate(database([[{1: 2}, {2: 3}]]), tkus.Query(k=1), cluster)
    assert 0 < len(cluster.states) < 16


def test_a_long_search_uses_many_slots_even_if_it_seems_all_but_done():
    assert executor.useful_slots(worked=3600, share_left=0) > 128


@pytest.mark.parametrize("ways", [1, 2, 3, 20])
@pytest.mark.parametrize("deep_share", [0, 0.01, 5])
def test_splitting_near_the_root_deals_out_each_node_once(ways, deep_share):
    nodes = np.zeros(8, dtype_of(OpenNode))
    nodes["depth"], nodes["code"] = [0, 0, 0, 1, 1, 3, 3, 3], range(8)
    nodes["share"] = [1, 1, 1, 0.1, 0.1, *3 * [deep_share]]
    parts = Task(None, np.arange(3, dtype=np.uint32), nodes).split_near_root(ways)
    assert min(ways, 4) <= len(parts) <= ways
    assert sorted(np.concatenate([part.nodes["code"] for part in parts])) == list(range(8))
    for part in parts:
        assert list(part.nodes["depth"]) == sorted(part.nodes["depth"])
        assert len(part.path) == part.nodes["depth"][-1]
    if deep_share < 1:
        assert [len(part.path) for part in parts] == [3] + [0] * (len(parts) - 1)


@pytest.mark.parametrize("utility", [127, 128, 2**15, 2**31, 2**62])
def test_the_database_arrives_whole_and_without_its_labels(utility):
    sent = database([[{"secret": utility}, {"b": 1}]])
    payload = remote.pack(sent, rules_for(sent, tkus.Query(k=1)))
    arrived = pickle.loads(payload).indexer.database
    assert b"secret" not in payload
    assert (arrived.utilities.tolist(), arrived.utilities.dtype) == ([utility, 1], np.int64)
    assert (arrived.items.tolist(), arrived.items.dtype) == ([1, 0], np.uint32)
