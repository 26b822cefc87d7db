"""Hands the rounds of a sweep to a Hydra launcher, and follows them to their end."""

import json
import math
import os
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import asdict, dataclass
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
from tkus.core.files import write_atomically

from .. import PACKAGE
from ..process.starting import ending_with
from ..records.store import Store
from . import exact_answers
from .command_line import quoted
from .grid import Grid
from .plan import Round, Trial, launcher_jobs
from .progress import Event, SweepProgress
from .running import record_killed, run_round

_POLL_SECONDS = 0.25
_SUBMITITS_DEFAULT_MINUTES = 60
# To start a job, to start a run and write its record, and the notice that submitit gives.
_SPARE_MINUTES = 3
_SUBMITTED = "_submitted.pkl"  # submitit writes JOB_submitted.pkl once sbatch has given the id.
_SUBMITTING_SECONDS = 5


class LauncherFailed(InputError):
    pass


class _EventFolder:
    """How jobs tell the sweep what happens: a file per event, so that no lock is needed."""

    def __init__(self, scratch: Path) -> None:
        self._folder = scratch / "events"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._read: set[Path] = set()

    def post(self, event: Event) -> None:
        name = f"{time.time_ns()}-{uuid.uuid4().hex}.json"
        write_atomically(self._folder / name, json.dumps(asdict(event)))

    def news(self) -> list[Event]:
        paths = sorted(set(self._folder.glob("*.json")) - self._read)
        self._read.update(paths)
        return [Event(**json.loads(path.read_bytes())) for path in paths]


@dataclass(frozen=True)
class SlurmQueue:
    """Takes a sweep's jobs out of the queue when the sweep is interrupted."""

    folder: Path
    """Where submitit keeps the files of this sweep's jobs, and of no others."""

    @staticmethod
    def of(launcher: DictConfig, scratch: Path) -> "SlurmQueue | None":
        """None for another launcher. Slurm's config is changed to name a folder of our own."""
        if not launcher._target_.endswith(".SlurmLauncher"):
            return None
        folder = Path(str(launcher.submitit_folder).partition("%")[0]).expanduser().absolute()
        if not folder.is_relative_to(scratch):
            folder /= scratch.name
        launcher.submitit_folder = str(folder / "%j")
        return SlurmQueue(folder)

    @contextmanager
    def cancelled_on_interrupt(
        self, launcher_is_done: Callable[[], bool], say: Callable[[str], None]
    ) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            deadline = time.monotonic() + _SUBMITTING_SECONDS  # sbatch may be just about to answer.
            while not (self._ids() or launcher_is_done() or time.monotonic() > deadline):
                time.sleep(0.05)
            if ids := self._ids():
                say(_cancel(ids))
            raise

    def _ids(self) -> list[str]:
        """The tasks 12_0 and 12_1 are cancelled by the id of their array, 12."""
        return sorted(
            {path.name.partition("_")[0] for path in self.folder.glob(f"*/*{_SUBMITTED}")}
        )


def _cancel(ids: list[str]) -> str:
    """Returns what to tell the user."""
    try:
        done = subprocess.run(["scancel", *ids], capture_output=True, text=True, errors="replace")
        problem = done.returncode and (done.stderr.strip() or f"exit code {done.returncode}")
    except OSError as error:
        problem = error.strerror or str(error)
    if problem:
        return f"warning: the jobs may still be queued ({problem}). Run: scancel {' '.join(ids)}"
    return f"Cancelled Slurm job {', '.join(ids)}"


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
        to_check = exact_answers.most_seconds(trials[0].job.limits) if trials[0].repeat == 1 else 0
        return sum(map(of_run, trials)) + to_check / 60

    return math.ceil(max(sum(map(of_round, job)) for job in work))


def launch(
    rounds: list[Round], grid: Grid, store: Store, scratch: Path, progress: SweepProgress
) -> None:
    work, events = launcher_jobs(rounds), _EventFolder(scratch)
    trials = [trial for trials in rounds for trial in trials]
    config = deepcopy(grid.config)
    OmegaConf.update(config, "hydra.sweep.dir", str(scratch))
    if "timeout_min" in config.hydra.launcher and given_minutes(config) is None:
        config.hydra.launcher.timeout_min = minutes_needed(work)
    queue = SlurmQueue.of(config.hydra.launcher, scratch)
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
    with ending_with(scratch.name), cancelling, _importable_in_jobs():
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
            events = _EventFolder(scratch)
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
