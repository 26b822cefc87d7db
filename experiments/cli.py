"""`run.py` and `tkus-run`: a sweep, and then the outputs of its results folder."""

import atexit
import gc
import io
import os
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path

import hydra
from hydra.experimental.callback import Callback

from tkus import InputError
from tkus.cli.terminal import say, tolerate_any_text
from tkus.core.errors import is_closed_pipe

from . import PACKAGE
from .process.starting import dismiss_watchers, ready_watcher
from .records.store import Store
from .sweep import conformance, launching
from .sweep.choices import Choices, chosen_keys, read_view
from .sweep.command_line import help_as_text, split
from .sweep.config import CONF, description, read_config
from .sweep.grid import Grid
from .sweep.job import Job, read_jobs
from .sweep.plan import plan
from .sweep.preparing import compiling, make_scratch
from .sweep.progress import SweepProgress
from .sweep.running import run_round
from .sweep.verify_folder import all_agree

OK, WRONG_RESULT, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 3
_ALLOCATIONS_PER_COLLECTION = 200_000


class SweepStarter(Callback):
    """Does nothing. A user's copy of an earlier `config.yaml` names it."""


def main() -> None:
    tolerate_any_text()
    # Hydra and Matplotlib make so many objects that collecting them, also at exit, takes a second.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # Users' copies of earlier configs name us as `experiments`, such as in `SweepStarter`. Their
    # own package of that name is not hidden, since their miners run in other processes.
    sys.modules.setdefault("experiments", sys.modules[PACKAGE])
    codes = [OK]  # Hydra returns nothing, and would print a traceback.
    try:
        overrides, sys.argv[1:] = split(sys.argv[1:])
        with_hydra = hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
        with help_as_text():
            with_hydra(lambda _: codes.append(_guarded(overrides)))()
    except InputError as error:
        codes.append(_complain(error))
    except SystemExit as exit:  # Hydra has said why.
        codes.append(BAD_INPUT if exit.code else OK)
    except KeyboardInterrupt:
        codes.append(STOPPED_EARLY)
    sys.exit(codes[-1])


def _guarded(overrides: list[str]) -> int:
    try:
        code = _run(overrides)
        sys.stdout.flush()
        return code
    except (InputError, OSError) as error:
        if isinstance(error, OSError) and is_closed_pipe(error):
            # Python would try again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return OK
        return _complain(error)


def _run(overrides: list[str]) -> int:
    grid = Grid(overrides)
    values, config = grid.values, grid.common
    store = Store(Path(str(config.results_dir)).expanduser())
    if config.redraw or config.verify:
        read_config(values)  # No combination will refuse the keys that nothing reads.
    if config.redraw and config.verify:
        raise InputError("give redraw=true or verify=true, and not both")
    if config.verify:
        return OK if all_agree(store, config, read_view(chosen_keys(values))) else WRONG_RESULT

    choices = Choices(store, values, grid.was_given)
    if config.suite:
        passed = conformance.all_conform(grid, store)
        if any(store.folder.glob("run-*.json")):  # The report cites the check.
            with redirect_stdout(io.StringIO()):
                _publish(store, set(), choices)
        return OK if passed else WRONG_RESULT

    choices.view()  # A mistake in it is reported before anything is mined.
    if config.redraw:
        return _publish(store, None, choices)
    if rivals := choices.remembered_rivals(grid.config_names("algorithm")):
        grid = Grid([*rivals, *overrides])
    return _sweep_and_publish(grid, store, choices)


def _sweep_and_publish(grid: Grid, store: Store, choices: Choices) -> int:
    with ready_watcher():  # It imports the libraries while the configs are composed.
        pass
    jobs = [*read_jobs(grid)]
    launching.refuse_conflict(grid.config, max((job.limits.timeout for job in jobs), default=0))
    progress, code = SweepProgress(), OK
    try:
        with progress:
            _sweep(jobs, grid, store, progress)
    except KeyboardInterrupt:
        say("Stopped. Repeat the command to go on.")
        code = STOPPED_EARLY
    except (InputError, OSError) as error:
        code = _complain(error)
    dismiss_watchers()

    # An experiment goes on without a dataset that cannot be had.
    tolerant = progress.has_data and "compare" not in grid.config.experiment
    for message, optional in progress.problems.items():
        if optional and tolerant:
            say(f"not run: {message}")
        else:
            say(f"error: {message}")
            code = code or BAD_INPUT
    drawn = _publish(store, progress.keys, choices, code == OK) if progress.has_data else OK
    failed = progress.statuses["error"] or progress.statuses["killed"]
    if failed or progress.wrong or drawn == WRONG_RESULT:
        return WRONG_RESULT
    return code or drawn or (BAD_INPUT if progress.statuses["refused"] else OK)


def _sweep(jobs: list[Job], grid: Grid, store: Store, progress: SweepProgress) -> None:
    scratch = make_scratch(store.results_dir)
    try:
        with compiling([job for job in jobs if job.sizes], progress):
            rounds = plan(jobs, store, scratch, progress)
        trials = [trial for trials in rounds for trial in trials]
        progress.expect(f"Sweep of {len(trials)} runs", len(trials))
        if rounds and grid.config.hydra.runtime.choices["hydra/launcher"] != "basic":
            launching.launch(rounds, grid, store, scratch, progress)
        else:
            for each in rounds:
                run_round(each, store, progress.hear)
    finally:
        if not isinstance(sys.exception(), launching.LauncherFailed):  # Its logs are there.
            shutil.rmtree(scratch, ignore_errors=True)
    if grid.common.check_miners:
        # Also ours if it is wrong or inexact, as TUS is, so that the report can show a small case.
        doubted = [
            trial.job
            for trial in trials
            if not trial.case.is_shipped
            or trial.case.key in progress.wrong
            or not description(trial.case.config["_target_"]).get("exact", True)
        ]
        conformance.check_unasked(doubted, store, progress)


def _publish(store: Store, cases: set[str] | None, choices: Choices, is_whole: bool = True) -> int:
    from .reporting.redrawing import publish

    if reminder := choices.reminder():
        say(reminder)
    outcome = publish(store.results_dir, cases, choices.view())
    if not outcome.unknown:  # A mistyped name is not remembered.
        choices.remember(outcome.view)
    unknown = outcome.unknown if is_whole else []
    for message in [*outcome.wrong, *unknown]:
        say(f"error: {message}")
    return WRONG_RESULT if outcome.wrong else BAD_INPUT if unknown else OK


def _complain(error: InputError | OSError) -> int:
    if isinstance(error, OSError):
        say(f"error: {error.filename or 'cannot write'}: {error.strerror or error}")
    else:
        say(f"error: {error}")
    return BAD_INPUT
