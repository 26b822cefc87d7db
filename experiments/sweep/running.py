"""Makes the runs of a round, or finds them recorded. A launcher calls this in its own processes."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from tkus import InputError
from tkus.core.files import write_atomically

from ..process.measurement import NOTES, Measurement
from ..process.starting import execute
from ..records import provenance
from ..records.current import standing
from ..records.schema import Run
from ..records.store import Store
from .exact_answers import check
from .plan import Round, Trial, mining_request
from .progress import following

Tell = Callable[[str, str, int, str], None]
"""`SweepProgress.hear`, or what carries its arguments there from a launcher's job."""


def run_round(trials: Round, store: Store, tell: Tell) -> None:
    """If one of the algorithms must be measured again, all of them are."""
    # Another sweep that wants the same runs waits here, and then finds them recorded.
    with store.lock(trials[0].round_name):
        reusable, runs = _reusable(trials, store), []
        # What has to run goes first. If it only fails again, the others need not follow it.
        in_turn = sorted(trials, key=lambda trial: trial.case.key in reusable)
        for trial in in_turn:
            if (run := reusable.get(trial.case.key)) is None:
                run = _run(trial, [each.case.algorithm for each in trials], store, tell)
                reusable = reusable if run.has_failed else {}
            store.mark_current(run)
            _tell_ending(trial, run, store, tell, reused=trial.case.key in reusable)
            runs.append(run)
        # Only now, so that nothing comes between the runs that are compared.
        for trial, run in zip(in_turn, runs, strict=True):
            found = run.check or check(trial, run, runs, store, partial(_say, trial, tell))
            if found != run.check:
                _save(replace(run, check=found), store)
            if found and not found.agrees:
                _say(trial, tell, f"wrong: {found.difference}", kind="wrong")


def record_killed(trial: Trial, store: Store, tell: Tell) -> None:
    """An earlier record of the same run tells more, and stays."""
    run = trial.to_run(Measurement(status="killed", error="the launcher ended its job"))
    with store.lock(trial.round_name):
        if not any(store.find_runs(trial.case, trial.repeat)):
            store.save(run)
    _tell_ending(trial, run, store, tell, reused=False)


def _recorded(trial: Trial, store: Store) -> list[Run]:
    """The trial's runs that were made with the code as it is now, the newest first."""
    runs = standing(list(store.find_runs(trial.case, trial.repeat)))
    runs.sort(key=lambda run: run.finished, reverse=True)
    return [run for run in runs if provenance.is_present(run.used, trial.case.config)]


def _reusable(trials: Round, store: Store) -> dict[str, Run]:
    """By case key: the runs of one batch that has every algorithm of the round, or nothing.

    An algorithm that failed last time is left out of that demand, and is tried again.
    """
    if any(trial.job.config.force for trial in trials):
        return {}
    batches: dict[tuple[str | None, str], dict[str, Run]] = {}
    wanted = 0
    for trial in trials:
        if (runs := _recorded(trial, store)) and runs[0].has_failed:
            continue
        wanted += 1
        for run in runs:
            if run.settles(trial.limits) and _can_be_completed(run, trial, store):
                batches.setdefault((run.batch, run.machine_key), {})[trial.case.key] = run
    for (batch, _), found in batches.items():
        if len(found) == wanted and (batch or wanted == 1):
            return found
    return {}


def _can_be_completed(run: Run, trial: Trial, store: Store) -> bool:
    """The repeats of a case must share a machine, and this one cannot add to another's."""
    lasts = store.find_runs(trial.case, trial.job.config.repeats)
    return run.machine == provenance.machine() or any(last.machine == run.machine for last in lasts)


def _is_replaced(run: Run, trial: Trial, algorithms: list[str]) -> bool:
    """Whether an earlier run has no more use once the trial has been made again.

    It keeps its use if it is another machine's, or if it was measured together with an algorithm
    that this round lacks.
    """
    if run.has_failed or run.machine != provenance.machine():
        return run.has_failed
    has_other_rivals = not set(run.batch_algorithms) <= set(algorithms)
    return trial.job.config.force or not run.settles(trial.limits) or not has_other_rivals


def _run(trial: Trial, algorithms: list[str], store: Store, tell: Tell) -> Run:
    tell("started", trial.case.key, trial.repeat, trial.title)
    earlier, named = _recorded(trial, store), provenance.named_in(trial.case.config)
    request = mining_request(trial.case, trial.file, trial.limits)
    outcome = execute(request, following(partial(_say, trial, tell)))
    if trial.file.sha256() != trial.case.data.sha256:
        raise InputError(f"{trial.file.path} changed during the sweep. Repeat the command")
    run = replace(
        trial.to_run(outcome.measurement()),
        used=provenance.traced_in(outcome.used_code) | named,
        batch_algorithms=algorithms,
        replaces=[run.batch for run in earlier if _is_replaced(run, trial, algorithms)],
    )
    _save(run, store)
    if outcome.printed:
        write_atomically(store.path_of(run).with_suffix(".log"), outcome.printed)
    return run


def _save(run: Run, store: Store) -> None:
    """A run may have taken hours, so it is kept wherever there is room."""
    try:
        store.save(run)
    except (InputError, OSError) as error:
        try:
            spare = Store(Path(tempfile.mkdtemp(prefix="tkus-unsaved-")))
            spare.save(run)
        except (InputError, OSError):
            raise error from None
        advice = f"The run is kept as {spare.path_of(run)}: move that into {store.folder}"
        raise InputError(f"{error}. {advice}") from None


def _say(trial: Trial, tell: Tell, text: str, kind: str = "remark") -> None:
    tell(kind, trial.case.key, trial.repeat, f"{trial.title}: {text}")


def _tell_ending(trial: Trial, run: Run, store: Store, tell: Tell, reused: bool) -> None:
    measured, log = run.measured, store.path_of(run).with_suffix(".log")
    outcome = f"{measured.runtime_s:.2f} s" if measured.status == "ok" else measured.status
    if measured.error:
        outcome += f": {measured.error}"
    elif reused:
        outcome += " (reused)"
    if measured.status == "error" and log.exists():
        outcome += f" (see {log})"
    _say(trial, tell, outcome, kind=measured.status)
    if "int32_overflow" in measured.notes:
        warning = f"warning: {trial.title} {NOTES['int32_overflow']}"
        tell("remark", trial.case.key, trial.repeat, warning)
