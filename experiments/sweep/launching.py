"""Hands the rounds of a sweep to a Hydra launcher, and follows them to their end."""

import math
import os
import subprocess
import time
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from itertools import chain
from multiprocessing.pool import ThreadPool
from pathlib import Path

from filelock import FileLock, Timeout
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from tkus import InputError

from .. import PACKAGE
from ..process.run_folder import Journal
from ..process.starting import ending_with
from ..records.store import Store
from . import exact_answers
from .command_line import quoted
from .grid import Grid
from .plan import Round, launcher_jobs
from .progress import SweepProgress
from .running import record_killed, run_round

_POLL_SECONDS = 0.25
_SUBMITITS_DEFAULT_MINUTES = 60
# To start a job, to start a run and write its record, and the notice that submitit gives.
_SPARE_MINUTES = 3
_SUBMITTING_SECONDS = 5


class LauncherFailed(InputError):
    pass


def _given_minutes(config: DictConfig) -> int | None:
    """The launcher's limit on a job, if somebody chose one."""
    minutes = config.hydra.launcher.get("timeout_min")
    overridden = any("launcher.timeout_min" in o for o in config.hydra.overrides.hydra)
    return minutes if overridden or minutes != _SUBMITITS_DEFAULT_MINUTES else None


def refuse_conflict(config: DictConfig, timeout: float) -> None:
    if (minutes := _given_minutes(config)) is not None and 60 * minutes < timeout:
        raise InputError(
            f"the launcher would end a job after hydra.launcher.timeout_min={minutes}, before a "
            f"run reaches timeout={timeout:g} seconds. Raise the first to at least "
            f"{math.ceil(timeout / 60) + _SPARE_MINUTES}, or lower the second"
        )


def _minutes_needed(trials: Round) -> float:
    limits = [trial.limits for trial in trials]
    seconds = sum(each.warm_up_timeout + each.timeout for each in limits)
    if trials[0].repeat == 1:
        seconds += exact_answers.most_seconds(limits[0])
    return seconds / 60 + _SPARE_MINUTES * len(trials)


def launch(
    rounds: list[Round], grid: Grid, store: Store, scratch: Path, progress: SweepProgress
) -> None:
    work, config = launcher_jobs(rounds), deepcopy(grid.config)
    OmegaConf.update(config, "hydra.sweep.dir", str(scratch))
    if "timeout_min" in config.hydra.launcher and _given_minutes(config) is None:
        minutes = max(sum(map(_minutes_needed, job)) for job in work)
        config.hydra.launcher.timeout_min = math.ceil(minutes)
    slurm_folder = _use_own_slurm_folder(config.hydra.launcher, scratch)
    # Each job tells what happens through a file of its own, so that no lock is needed.
    journals = [Journal(scratch / f"job-{number}.events") for number in range(len(work))]
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader=grid.loader, callbacks=Callbacks(None)),
        task_function=partial(_run_job, work, journals, store, scratch),
        config=config,
    )
    overrides = [[*grid.group_overrides, f"hydra.sweep.dir={quoted(str(scratch))}"]] * len(work)
    # A job imports this package by name. Under `run.py`, that name is not the installed one.
    if PACKAGE == "experiments":
        folders = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))

    # This pool's thread does not hold up the exit after Ctrl-C.
    with ending_with(scratch.name), ThreadPool(1) as pool:
        launched = pool.apply_async(launcher.launch, [overrides], {"initial_job_idx": 0})
        try:
            is_over = False
            while not is_over:
                launched.wait(_POLL_SECONDS)
                # A launcher gives up at the first job that fails, while the others go on.
                if launched.ready() and not launched.successful():
                    time.sleep(_POLL_SECONDS)
                is_over = launched.ready() and not any(map(_is_held, scratch.glob("job-*.lock")))
                for entry in chain(*map(Journal.unread, journals)):
                    progress.hear(*entry["event"])
        except KeyboardInterrupt:
            if slurm_folder:
                cancel_jobs(slurm_folder, launched.ready, progress.say)
            raise
    trials = list(chain(*rounds))
    for trial in trials:
        if (trial.case.key, trial.repeat) in progress.running:
            record_killed(trial, store, progress.hear)
    try:
        problems = [job.return_value for job in launched.get()]
    except Exception as error:
        left = len(trials) - progress.statuses.total()
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise LauncherFailed(
            f"a job of the launcher failed, and {left} of {len(trials)} runs were not started: "
            f"{cause} Its logs are in {scratch}. Repeat the command to go on"
        ) from None
    progress.problems |= dict.fromkeys(filter(None, problems), False)


def _run_job(
    work: list[list[Round]], journals: list[Journal], store: Store, scratch: Path, _: DictConfig
) -> str | None:
    """Returns what stopped it, since a launcher would show an exception with its traceback."""
    number = HydraConfig.get().job.num
    try:
        with FileLock(scratch / f"job-{number}.lock"):
            for trials in work[number]:
                run_round(trials, store, lambda *event: journals[number].add(event=event))
    except (InputError, OSError) as error:
        return str(error)
    return None


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


def _use_own_slurm_folder(launcher: DictConfig, scratch: Path) -> Path | None:
    """Have submitit keep the files of this sweep's jobs apart. None for another launcher."""
    if not launcher._target_.endswith(".SlurmLauncher"):
        return None
    folder = Path(str(launcher.submitit_folder).partition("%")[0]).expanduser().absolute()
    if not folder.is_relative_to(scratch):
        folder /= scratch.name
    launcher.submitit_folder = str(folder / "%j")
    return folder


def cancel_jobs(folder: Path, is_over: Callable[[], bool], say: Callable[[str], None]) -> None:
    """submitit writes JOB_submitted.pkl once sbatch has given the id, which may be any moment."""
    deadline = time.monotonic() + _SUBMITTING_SECONDS
    while not (submitted := list(folder.glob("*/*_submitted.pkl"))):
        if is_over() or time.monotonic() > deadline:
            return
        time.sleep(0.05)
    # The tasks 12_0 and 12_1 are cancelled by the id of their array, 12.
    ids = sorted({path.name.partition("_")[0] for path in submitted})
    try:
        done = subprocess.run(["scancel", *ids], capture_output=True, text=True, errors="replace")
        problem = done.returncode and (done.stderr.strip() or f"exit code {done.returncode}")
    except OSError as error:
        problem = error.strerror or str(error)
    if problem:
        say(f"warning: the jobs may still be queued ({problem}). Run: scancel {' '.join(ids)}")
    else:
        say(f"Cancelled Slurm job {', '.join(ids)}")
