"""What a Hydra launcher runs, in this process or another: the cases of one job."""

import os
import socket
import time
from functools import cache
from itertools import product
from pathlib import Path

import psutil
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.process.starting import Order, run_isolated
from experiments.records import provenance
from experiments.records.schema import Case, Run
from experiments.records.store import Store
from experiments.sweep.datasets import Dataset, prepare, with_copies
from experiments.sweep.job_events import Ledger
from experiments.sweep.settings import Job, read_job
from tkus import InputError


def run_job(config: DictConfig) -> None:
    """Failures go to the ledger, because Hydra would print only the first of them."""
    if config.redraw:
        return
    sweep_folder = Path(HydraConfig.get().sweep.dir)
    ledger = Ledger(sweep_folder)
    try:
        job = read_job(config)
        if job.sizes is not None and (dataset := prepare(job, ledger)):
            for (copies, k), repeat in product(job.sizes, range(1, job.repeats + 1)):
                _run_once(job, with_copies(dataset, copies, sweep_folder), k, repeat, ledger)
    except InputError as error:
        ledger.post("problem", message=str(error))
    ledger.post("job")


def _run_once(job: Job, dataset: Dataset, k: int, repeat: int, ledger: Ledger) -> None:
    store = Store(job.results_dir)
    case = Case(
        data=dataset.data,
        algorithm=job.algorithm_name,
        config=job.algorithm,
        k=k,
        mining_code=provenance.mining_code_hash(job.algorithm),
    )
    title = f"{case.data.title} {case.algorithm} k={k}" + f" #{repeat}" * (job.repeats > 1)
    # Another sweep that wants the same run waits here, and then finds it recorded.
    with store.lock(f"{case.key}-{repeat}"):
        run = next(store.find_runs(case, repeat), None)
        reused = run is not None and not job.force and run.settles(job.timeout, job.memory_limit_mb)
        if run is None or not reused:
            ledger.post("start", title=title)
            order = Order(
                algorithm=job.algorithm,
                path=str(dataset.path),
                read=dataset.data.read,
                k=k,
                timeout=job.timeout,
                memory_limit_mb=job.memory_limit_mb,
            )
            run = Run(
                case=case,
                repeat=repeat,
                timeout=job.timeout,
                memory_limit_mb=job.memory_limit_mb,
                measured=run_isolated(order),
                code=provenance.code_version(),
                machine=provenance.machine(),
            )
            store.save_run(run)
    store.mark_current(run)
    measured = run.measured
    ledger.post(
        "run",
        title=title,
        key=case.key,
        reused=reused,
        status=measured.status,
        seconds=measured.runtime_s,
        error=measured.error,
    )


@cache
def sweep_name() -> str:
    """Names this process's sweep so that others can tell whether it is still alive."""
    return f"{socket.gethostname()}_{os.getpid()}_{time.time_ns()}"


def owner_is_gone(name: str) -> bool:
    """Whether the sweep of that name ran on this machine and has ended."""
    host, _, pid = name.rpartition("_")[0].rpartition("_")
    try:
        return host == socket.gethostname() and psutil.Process(int(pid)).status() == "zombie"
    except psutil.NoSuchProcess:
        return True
