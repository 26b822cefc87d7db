"""TKUS+ on real worker processes, bound to the loopback address."""

import gc
import os

import psutil
import pytest
from conformance import Conformance
from support import (
    RUNNING_EXAMPLE,
    database,
    endless_database,
    random_sequences,
    run_python,
    wait_until,
)

import tkus
from experiments.benchmarks.cluster import local_cluster
from tkus.distributed import DaskMiner, _Dispatcher
from tkus.miners.plus.cluster import remote


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture
def miner(client):
    return DaskMiner(client)


@pytest.fixture
def many_slices(monkeypatch):
    """A database, and slices so short that its search takes dozens."""
    monkeypatch.setattr(remote, "_LONG_SLICE", 100_000)
    monkeypatch.setattr(remote, "_SHORT_SLICE", 20_000)
    return database(random_sequences(7, sequences=150, itemsets=25, items=25))


class TestDaskMiner(Conformance):
    examples = 15


@pytest.mark.parametrize("workers", [1, 2])
def test_killing_a_worker_changes_nothing(many_slices, monkeypatch, workers):
    attempt, slices = _Dispatcher._attempt, []
    with local_cluster(workers) as client:
        victim = psutil.Process(next(iter(client.run(os.getpid).values())))

        def attempt_and_kill(self, task, signals):
            slices.append(task)
            if len(slices) == 8:
                victim.kill()
            return attempt(self, task, signals)

        monkeypatch.setattr(_Dispatcher, "_attempt", attempt_and_kill)
        result = tkus.mine(many_slices, 200, miner=DaskMiner(client))
    assert len(slices) > 12
    assert not victim.is_running()
    assert result.complete
    assert result.patterns == tkus.mine(many_slices, 200).patterns


@pytest.mark.parametrize("times_out", [True, False])
def test_losing_every_worker_ends_in_the_timeout_or_an_error(monkeypatch, times_out):
    monkeypatch.setattr(tkus.distributed, "_WORKER_SECONDS", 10**6 if times_out else 1)
    with local_cluster(1) as client:

        def mine(timeout):
            return tkus.mine(
                endless_database(),
                5,
                miner=DaskMiner(client),
                timeout=timeout,
                progress=lambda progress: progress.nodes and client.cluster.scale(0),
            )

        if times_out:
            assert not mine(timeout=4).complete
        else:
            with pytest.raises(tkus.InputError, match="has had no worker for 1 s"):
                mine(timeout=60)


def test_a_repeated_task_counts_no_pattern_twice(miner, many_slices, monkeypatch):
    attempt = _Dispatcher._attempt

    def twice(self, task, signals):
        first, second = attempt(self, task, signals), attempt(self, task, signals)
        second.found.extend(first.found)
        return second

    monkeypatch.setattr(_Dispatcher, "_attempt", twice)
    options = {"k": 200, "min_support": 3, "max_length": 6}
    expected = tkus.mine(many_slices, **options).patterns
    assert tkus.mine(many_slices, miner=miner, **options).patterns == expected


def test_the_database_is_shipped_once(client, miner, many_slices, monkeypatch):
    scatter, shipped = client.scatter, []
    monkeypatch.setattr(client, "scatter", lambda *a, **k: shipped.append(1) or scatter(*a, **k))
    tkus.mine(many_slices, 50, miner=miner)
    assert shipped == [1]


@pytest.fixture
def no_garbage_collection():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_garbage_collection")
def test_timeouts_progress_and_cancelling_leave_the_cluster_idle(client, miner):
    reports = []
    result = tkus.mine(endless_database(), 5, miner=miner, timeout=1.5, progress=reports.append)
    assert not result.complete
    assert result.upper_bound >= result.min_utility
    assert reports[-1].elapsed > reports[0].elapsed

    def cancel(progress):
        raise KeyboardInterrupt

    assert not tkus.mine(endless_database(), 5, miner=miner, progress=cancel).complete
    wait_until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)),
        seconds=30,
    )


def test_the_command_takes_a_scheduler(client):
    arguments = "mine", "-", "-k", 1, "--format", "spmf", "--scheduler", client.scheduler.address
    done = run_python("-m", "tkus", *arguments, stdin=RUNNING_EXAMPLE)
    assert (done.returncode, done.stdout) == (0, "a -1 a -1 #UTIL: 75\n")
