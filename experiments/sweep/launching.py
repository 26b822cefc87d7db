"""Hands the rounds of a sweep to a Hydra launcher, and follows them to their end."""

import math
import os
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from functools import partial
from pathlib import Path
from threading import Thread

from filelock import FileLock, Timeout
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from tkus import InputError

from .. import PACKAGE
from ..process import launcher_cleanup
from ..records.store import Store
from . import checking, slurm
from .command_line import quoted
from .grid import Grid
from .job_events import EventFolder
from .plan import Round, Trial, launcher_jobs
from .progress import Progress
from .running import record_killed, run_round

_POLL_SECONDS = 0.25
_SUBMITITS_DEFAULT_MINUTES = 60
# To start a job, to start a run and write its record, and the notice that submitit gives.
_SPARE_MINUTES = 3


class LauncherFailed(InputError):
    pass


def is_in_process(config: DictConfig) -> bool:
    return config.hydra.runtime.choices["hydra/launcher"] == "basic"


def given_minutes(config: DictConfig) -> int | None:
    """The launcher's limit on a job, if somebody chose one."""
    minutes = config.hydra.launcher.get("timeout_min")
    overridden = any("launcher.timeout_min" in o for o in config.hydra.overrides.hydra)
    return minutes if overridden or minutes != _SUBMITITS_DEFAULT_MINUTES else None


def refuse_conflict(config: DictConfig, timeout: float) -> None:
    if (minutes := given_minutes(config)) is not None and 60 * minutes < timeout:
        raise InputError(
            f"the launcher would end a job after hydra.launcher.timeout_min={minutes}, before a "
            f"run reaches timeout={timeout:g} seconds. Raise the first to at least "
            f"{math.ceil(timeout / 60) + _SPARE_MINUTES}, or lower the second"
        )


def minutes_needed(work: list[list[Round]]) -> int:
    def of_run(trial: Trial) -> float:
        return (trial.job.limits.warm_up_timeout + trial.job.limits.timeout) / 60 + _SPARE_MINUTES

    def of_round(trials: Round) -> float:
        to_check = checking.most_seconds(trials[0].job.limits) if trials[0].repeat == 1 else 0
        return sum(map(of_run, trials)) + to_check / 60

    return math.ceil(max(sum(map(of_round, job)) for job in work))


def launch(
    rounds: list[Round], grid: Grid, store: Store, scratch: Path, progress: Progress
) -> None:
    work, events = launcher_jobs(rounds), EventFolder(scratch)
    trials = [trial for trials in rounds for trial in trials]
    config = deepcopy(grid.config)
    OmegaConf.update(config, "hydra.sweep.dir", str(scratch))
    if "timeout_min" in config.hydra.launcher and given_minutes(config) is None:
        config.hydra.launcher.timeout_min = minutes_needed(work)
    queue = slurm.Queue.of(config.hydra.launcher, scratch)
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader=grid.loader, callbacks=Callbacks(None)),
        task_function=partial(_run_job, work, store, scratch),
        config=config,
    )
    overrides = [*grid.group_overrides, f"hydra.sweep.dir={quoted(str(scratch))}"]
    problems: Future[set[str | None]] = Future()

    def submit() -> None:
        try:
            returns = launcher.launch([overrides] * len(work), initial_job_idx=0)
            problems.set_result({each.return_value for each in returns})
        except Exception as error:
            problems.set_exception(error)

    cancelling = (
        queue.cancelled_on_interrupt(problems.done, progress.say) if queue else nullcontext()
    )
    with launcher_cleanup.ending_with(scratch.name), cancelling, _importable_in_jobs():
        Thread(target=submit, daemon=True).start()
        # A launcher gives up at the first job that fails, while the others go on.
        is_over = False
        while not is_over:
            wait([problems], _POLL_SECONDS)
            if problems.done() and problems.exception():
                time.sleep(_POLL_SECONDS)
            is_over = problems.done() and not any(map(_is_held, scratch.glob("job-*.lock")))
            for event in events.news():
                progress.hear(event)
    for trial in trials:
        if (trial.case.key, trial.repeat) in progress.running:
            record_killed(trial, store, progress.hear)
    if error := problems.exception():
        left = len(trials) - progress.statuses.total()
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise LauncherFailed(
            f"a job of the launcher failed, and {left} of {len(trials)} runs were not started: "
            f"{cause} Its logs are in {scratch}. Repeat the command to go on"
        )
    progress.problems |= dict.fromkeys(filter(None, problems.result()), False)


@contextmanager
def _importable_in_jobs() -> Iterator[None]:
    """A job imports this package by name. Under `run.py`, that name is not the installed one."""
    before = os.environ.get("PYTHONPATH")
    if PACKAGE == "experiments":
        checkout = str(Path(__file__).parents[2])
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [checkout, before]))
    try:
        yield
    finally:
        os.environ.pop("PYTHONPATH", None)
        if before is not None:
            os.environ["PYTHONPATH"] = before


def _run_job(work: list[list[Round]], store: Store, scratch: Path, _: DictConfig) -> str | None:
    """Returns what stopped it, since a launcher would show an exception with its traceback."""
    number = HydraConfig.get().job.num
    try:
        with FileLock(scratch / f"job-{number}.lock"):
            events = EventFolder(scratch)
            for trials in work[number]:
                run_round(trials, store, scratch, events.post)
    except (InputError, OSError) as error:
        return str(error)
    return None


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True
