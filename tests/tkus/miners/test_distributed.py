"""TKUS+ on real Dask clusters, bound to the loopback address."""

import gc
import logging
import os
import pickle
import subprocess
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pytest
from conformance import Conformance
from distributed import Client
from simulated_cluster import local_cluster
from support import (
    RUNNING_EXAMPLE,
    command_line,
    database,
    endless_database,
    environment,
    expected_pairs,
    from_text,
    pairs,
    random_sequences,
    run_python,
    shared,
    wait_until,
)

import tkus
from tkus.distributed import DaskMiner
from tkus.miners.plus.cluster import executor, remote, worker_pool
from tkus.miners.plus.cluster.remote import fingerprint, mismatch
from tkus.miners.plus.workers import indexing

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture
def miner(client):
    return DaskMiner(client)


@pytest.fixture
def sent(monkeypatch):
    """The slot of each slice, as it is sent."""
    slots, send = [], worker_pool.WorkerPool.send

    def spy(self, slot, request):
        slots.append(slot)
        send(self, slot, request)

    monkeypatch.setattr(worker_pool.WorkerPool, "send", spy)
    return slots


def mine_until(client, condition, **options):
    """Run a search that would never end, and stop it once the condition holds."""

    def stop(progress):
        if condition(progress):
            raise KeyboardInterrupt

    options = {"timeout": 200, "progress": stop} | options
    result = tkus.mine(endless_database(), 5, miner=DaskMiner(client), **options)
    assert not result.complete
    return result


def wait_until_idle(client):
    wait_until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )


class TestDaskMiner(Conformance):
    examples = 10


@pytest.mark.parametrize(("name", "k"), [("Kosarak10k", 80), ("Leviathan", 500), ("SIGN", 500)])
def test_the_known_answers_on_public_data(miner, name, k):
    result = tkus.mine(tkus.read(shared("data", f"{name}.txt")), k, miner=miner)
    assert pairs(result) == expected_pairs(f"{name}.k{k}.txt")


@pytest.mark.parametrize("count", [1, 2], ids=["one", "all"])
def test_killing_workers_changes_nothing(client, miner, monkeypatch, count):
    monkeypatch.setattr(executor, "slice_seconds", lambda *_: 0)
    db = database(random_sequences(7, sequences=300, itemsets=30, items=25))
    send, slices = worker_pool.WorkerPool.send, []
    victims = dict(list(client.run(os.getpid).items())[:count])

    def kill_and_send(self, slot, request):
        slices.append(request)
        if len(slices) == 3:
            for pid in victims.values():
                psutil.Process(pid).kill()
        send(self, slot, request)

    monkeypatch.setattr(worker_pool.WorkerPool, "send", kill_and_send)
    result = tkus.mine(db, 200, miner=miner)
    assert len(slices) > 3
    wait_until(lambda: len(client.nthreads().keys() - victims.keys()) == 2)  # Both are back.
    assert result.complete
    assert result.patterns == tkus.mine(db, 200).patterns


def test_an_adaptive_cluster_starts_from_no_worker():
    db = from_text(RUNNING_EXAMPLE)
    with local_cluster(0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert tkus.mine(db, 10, miner=DaskMiner(client)).patterns == tkus.mine(db, 10).patterns


def test_an_adaptive_cluster_grows_for_a_long_search_and_then_shrinks(sent, monkeypatch):
    monkeypatch.setattr(worker_pool, "_SHORT_SEARCH_SECONDS", 0)
    with local_cluster(0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="100ms", target_duration="1s")
        mine_until(client, lambda _: len(set(sent)) == 2)
        assert len(set(sent)) == 2
        wait_until(lambda: not client.nthreads())


def test_a_worker_that_joins_is_used(sent):
    with local_cluster(1, processes=False) as client:

        def add_one(progress):
            if progress.nodes:
                client.cluster.scale(2)
            return len(set(sent)) == 2

        mine_until(client, add_one)
    assert len(set(sent)) == 2


def test_no_worker_ends_in_the_timeout_or_an_error(monkeypatch, caplog):
    monkeypatch.setattr(worker_pool, "_NOTICE_SECONDS", 0)
    monkeypatch.setattr(worker_pool, "_WORKER_SECONDS", 0.1)
    db = from_text(RUNNING_EXAMPLE)
    with local_cluster(0, processes=False) as client:
        # With a timeout, it is still waiting well after it would have failed without one.
        mine_until(client, lambda progress: progress.elapsed > 0.5)
        with pytest.raises(tkus.InputError, match=r"has had no worker for 0\.1 s"):
            tkus.mine(db, 5, miner=DaskMiner(client))
    assert "Waiting for the Dask cluster to get a worker" in caplog.text


TEST_IS_OVER = threading.Event()


def wait_for_the_test():
    TEST_IS_OVER.wait()


def test_a_worker_that_is_busy_with_other_tasks_does_not_delay_the_timeout():
    with local_cluster(1, processes=False) as client:
        busy = client.submit(wait_for_the_test)
        try:
            wait_until(lambda: any(client.processing().values()))
            result = tkus.mine(from_text(RUNNING_EXAMPLE), 5, miner=DaskMiner(client), timeout=0.1)
            assert not busy.done()
        finally:
            TEST_IS_OVER.set()
    assert not result.complete


def test_workers_that_are_lost_again_and_again_give_an_error(monkeypatch):
    async def refuse_connection(*_):
        raise ConnectionError

    monkeypatch.setattr(worker_pool, "_MEMBERSHIP_SECONDS", 0.01)
    with local_cluster(1, processes=False) as client:
        with monkeypatch.context() as patch:
            patch.setattr(worker_pool.ScatteredDatabase, "unpack_on", refuse_connection)
            with pytest.raises(tkus.InputError, match="lost before they could start"):
                mine_until(client, lambda _: False)
        monkeypatch.setattr(worker_pool, "run_tkus_slice", refuse_connection)
        with pytest.raises(tkus.InputError, match="lost on the same part of the search"):
            mine_until(client, lambda _: False)


def test_a_client_that_closes_gives_an_error():
    with local_cluster(1, processes=False) as client:
        with pytest.raises(tkus.InputError, match="Dask"):
            mine_until(client, lambda progress: progress.nodes and client.close())
        with pytest.raises(tkus.InputError, match="was closed"):
            mine_until(client, bool)


def test_the_database_reaches_each_worker_once_while_replicas_are_dropped(
    client, sent, monkeypatch
):
    def transfers():
        logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
        return Counter(worker for worker, log in logs.items() for _ in log)

    def drop_replicas(_):
        client.amm.run_once()
        if len(set(sent)) == 2:
            rounds.append(len(sent))
        return len(rounds) > 3 and len(sent) > rounds[0] + 10

    wait_until_idle(client)  # An earlier search may still be fetching its database.
    before, rounds, scatter, scattered = transfers(), [], client.scatter, []
    monkeypatch.setattr(client, "scatter", lambda *a, **k: scattered.append(1) or scatter(*a, **k))
    mine_until(client, drop_replicas)
    assert scattered == [1]
    assert list((transfers() - before).values()) == [1]


@pytest.fixture
def no_garbage_collection():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_garbage_collection")
def test_timeouts_progress_and_cancelling_leave_the_cluster_idle(client, miner):
    reports = []
    result = tkus.mine(endless_database(), 5, miner=miner, timeout=0.3)
    assert not result.complete
    assert result.upper_bound >= result.min_utility
    mine_until(client, lambda now: reports.append(now) or (len(reports) > 1 and now.nodes))
    assert reports[-1].elapsed > reports[0].elapsed
    wait_until_idle(client)


def test_a_database_can_be_mined_inside_a_task(client):
    db = database(random_sequences(3, sequences=3000, itemsets=5, items=50))
    assert client.submit(tkus.mine, db, 5).result().patterns == tkus.mine(db, 5).patterns


@pytest.mark.parametrize("miner", [tkus.TKUS(), tkus.TKUSPlus()], ids=["tkus", "plus"])
@pytest.mark.parametrize("offset", [1, 2, 4])
def test_a_database_that_arrives_unaligned_mines_the_same(miner, offset):
    db, buffers = from_text(RUNNING_EXAMPLE), []
    pickled = pickle.dumps(db, protocol=5, buffer_callback=buffers.append)
    moved = [memoryview(bytes(offset) + buffer.raw())[offset:] for buffer in buffers]
    assert not all(np.frombuffer(buffer[:8], np.int64).flags.aligned for buffer in moved)
    arrived = pickle.loads(pickled, buffers=moved)
    assert tkus.mine(arrived, 5, miner=miner).patterns == tkus.mine(db, 5).patterns


def test_a_worker_that_spills_indexes_the_database_once(monkeypatch, sent):
    db = database(random_sequences(7, sequences=300, itemsets=30, items=25))
    right, index_for, indexed = tkus.mine(db, 200).patterns, indexing._index_for, []
    monkeypatch.setattr(executor, "slice_seconds", lambda *_: 0)
    monkeypatch.setattr(
        indexing, "_index_for", lambda *a: indexed.append(len(a[0])) or index_for(*a)
    )
    # With no room for data in memory, everything goes to disk, and is read back at each use.
    with local_cluster(1, processes=False, memory_limit="1TB") as client:
        (worker,) = client.cluster.workers.values()
        worker.data.n = 0
        assert tkus.mine(db, 200, miner=DaskMiner(client)).patterns == right
        assert any(label[0] == "disk-read" for label in worker.data.cumulative_metrics)
        wait_until(lambda: not remote._PINNED[worker])
    assert len(sent) > 3
    assert indexed.count(len(db)) == 2  # By the client, and by the worker.


def test_a_failure_in_a_slice_is_raised_and_slices_are_not_logged(monkeypatch, caplog):
    def fail(*_):
        raise MemoryError("too deep")

    monkeypatch.setattr(remote.WorkerState, "run", fail)
    with local_cluster(1, processes=False) as client:
        logging.getLogger("distributed.worker").addHandler(caplog.handler)
        with (
            caplog.at_level(logging.INFO, "distributed.worker"),
            pytest.raises(MemoryError, match="too deep"),
        ):
            mine_until(client, lambda _: False)
        logging.getLogger("distributed.worker").removeHandler(caplog.handler)
    assert "out-of-band function 'fingerprint'" in caplog.text
    assert "out-of-band function 'run_tkus_slice'" not in caplog.text


HIDE_TKUS = """
import sys
class Hider:
    def find_spec(name, *_):
        if name == "tkus":
            raise ModuleNotFoundError("No module named 'tkus'")
sys.meta_path.insert(0, Hider)
"""


@contextmanager
def dask_process(program, *arguments, has_tkus):
    hide = "" if has_tkus else HIDE_TKUS
    code = f"{hide}from distributed.cli.dask_{program} import main; main()"
    options = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    command = command_line("-c", code, *arguments, *options)
    with subprocess.Popen(command, env=environment(), stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def test_only_the_workers_need_tkus(caplog, tmp_path):
    # The scheduler picks its own port, since another test could take one that was picked for it.
    file = str(tmp_path / "scheduler.json")
    scheduler = "scheduler", "--port", 0, "--scheduler-file", file
    with ExitStack() as stack:
        stack.enter_context(dask_process(*scheduler, has_tkus=False))
        client = stack.enter_context(Client(scheduler_file=file, timeout=120, set_as_default=False))
        address = client.scheduler.address
        worker = "worker", address, "--no-nanny", "--nthreads", 2
        mine = "-m", "tkus", "mine", "-", "-k", 1, "--format", "spmf", "--scheduler", address
        stack.enter_context(dask_process(*worker, has_tkus=False))
        [bare] = wait_until(client.nthreads)
        done = run_python(*mine, stdin=RUNNING_EXAMPLE)
        assert done.returncode == 2
        assert f"the Dask worker at {bare} does not have tkus" in done.stderr
        assert 'pip install ".[dask]"' in done.stderr
        assert "Traceback" not in done.stderr

        stack.enter_context(dask_process(*worker, has_tkus=True))
        client.wait_for_workers(2)
        done = run_python(*mine, stdin=RUNNING_EXAMPLE)
        assert (done.returncode, done.stdout) == (0, "a -1 a -1 #UTIL: 75\n")
        mine_until(client, lambda _: bare in caplog.text)
        assert f"Searching without a worker: the Dask worker at {bare}" in caplog.text


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (ModuleNotFoundError("No module named 'tkus'"), "does not have tkus"),
        (Exception("No module named 'tkus.miners.plus.cluster'"), "has another version of tkus"),
        ("0" * 64, "has another version of tkus"),
        (ModuleNotFoundError("No module named 'numpy'"), "(No module named 'numpy')"),
    ],
)
def test_a_mismatch_names_the_worker_and_the_fault(answer, fault):
    assert mismatch("tcp://w:1", fingerprint()) is None
    assert "at tcp://w:1 " in mismatch("tcp://w:1", answer)
    assert fault in mismatch("tcp://w:1", answer)
