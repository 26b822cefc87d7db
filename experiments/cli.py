"""`run.py` and `tkus-run`: a sweep, and then the outputs of its results folder."""

import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import hydra
from hydra.experimental.callback import Callback

from experiments.records.store import Store
from experiments.sweep import keys, launching
from experiments.sweep.command_line import CommandLine
from experiments.sweep.conformance import all_conform
from experiments.sweep.grid import Grid
from experiments.sweep.hydra_help import help_as_text
from experiments.sweep.job import Job, read_job, require_switch
from experiments.sweep.plan import plan
from experiments.sweep.progress import Progress
from experiments.sweep.running import run_trial
from experiments.sweep.scratch import make_scratch
from tkus import InputError
from tkus.cli.terminal import say, tolerate_any_text
from tkus.core.errors import is_closed_pipe

if TYPE_CHECKING:
    from experiments.reporting.view import View

OK, WRONG_RESULT, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 3


class SweepStarter(Callback):
    """Does nothing. A user's copy of an earlier `config.yaml` names it."""


def main() -> None:
    tolerate_any_text()
    try:
        command_line = CommandLine.of(sys.argv[1:])
        sys.argv[1:] = command_line.for_hydra()
    except InputError as error:
        sys.exit(_complain(error))
    codes = [OK]

    def task(_: object) -> None:  # Hydra returns nothing, and would print a traceback.
        codes.append(_guarded(command_line.overrides))

    try:
        with help_as_text():
            hydra.main(config_path=str(keys.CONF), config_name="config", version_base="1.3")(task)()
    except SystemExit as exit:  # Hydra has said why.
        codes.append(BAD_INPUT if exit.code else OK)
    except KeyboardInterrupt:
        codes.append(STOPPED_EARLY)
    sys.exit(codes[-1])


def _guarded(overrides: list[str]) -> int:
    try:
        code = _run(Grid(overrides))
        sys.stdout.flush()
        return code
    except (InputError, OSError) as error:
        if isinstance(error, OSError) and is_closed_pipe(error):
            # Python would try again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return OK
        return _complain(error)


def _run(grid: Grid) -> int:
    values = grid.common_values()
    if "conformance" in values["experiment"]:
        return OK if all_conform(grid) else WRONG_RESULT

    from experiments.reporting.view import read_view

    view, store = read_view(values), Store(Path(str(values["results_dir"])).expanduser())
    if require_switch("redraw", values["redraw"]):
        keys.check(values)
        return _publish(store, None, view)

    jobs = list(filter(None, map(read_job, grid.combinations())))
    launching.refuse_conflict(grid.config, max((job.limits.timeout for job in jobs), default=0))
    progress, code = Progress(), OK
    try:
        with progress:
            _sweep(jobs, grid, store, progress)
    except KeyboardInterrupt:
        say("Stopped. Repeat the command to go on.")
        code = STOPPED_EARLY
    except (InputError, OSError) as error:
        code = _complain(error)

    # An experiment goes on without a dataset that cannot be had.
    tolerant = progress.has_data and "compare" not in values["experiment"]
    for message, optional in progress.problems.items():
        say(f"{'not run' if optional and tolerant else 'error'}: {message}")
        code = code or (OK if optional and tolerant else BAD_INPUT)
    drawn = _publish(store, progress.keys, view, code == OK) if progress.has_data else OK
    if progress.statuses["error"] or progress.statuses["killed"] or drawn == WRONG_RESULT:
        return WRONG_RESULT
    return code or drawn or (BAD_INPUT if progress.statuses["refused"] else OK)


def _sweep(jobs: list[Job], grid: Grid, store: Store, progress: Progress) -> None:
    scratch, keeps_logs = make_scratch(store.results_dir), False
    try:
        trials = plan(jobs, store, scratch, progress)
        progress.expect(len(trials))
        if launching.is_in_process(grid.config) or not trials:
            for trial in trials:
                run_trial(trial, store, scratch, progress.hear)
        else:
            launching.launch(trials, grid, store, scratch, progress)
    except launching.LauncherFailed:
        keeps_logs = True
        raise
    finally:
        if not keeps_logs:
            shutil.rmtree(scratch, ignore_errors=True)


def _publish(store: Store, cases: set[str] | None, view: "View", is_whole: bool = True) -> int:
    from experiments.reporting.redrawing import publish

    outcome = publish(store.results_dir, cases, view)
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
