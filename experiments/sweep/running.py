"""Makes the runs of a round, or finds them recorded. A launcher calls this in its own processes."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tkus import InputError
from tkus.core.files import write_atomically

from ..data.reloading import content_hash
from ..process.measurement import Measurement
from ..process.starting import execute
from ..records import provenance
from ..records.current import standing
from ..records.schema import Run
from ..records.store import Store
from .exact_answers import ExactAnswers, check
from .plan import Round, Trial
from .preparing import mining_request
from .progress import Event, following

Tell = Callable[[Event], None]


class Recorded:
    """The runs that a folder has for the trials of a round, made with the code as it is now."""

    def __init__(self, trials: Round, store: Store) -> None:
        self._trials, self._store = trials, store
        self._runs = {trial.case.key: self._newest_first(trial) for trial in trials}
        self.algorithms = [trial.case.algorithm for trial in trials]

    def reusable(self) -> dict[str, Run]:
        """By case key: the runs of one batch that has every algorithm of the round, or nothing.

        An algorithm that failed last time is left out of that demand, and is tried again.
        """
        if any(trial.job.force for trial in self._trials):
            return {}
        wanted = [trial for trial in self._trials if not self._failed_last_time(trial)]
        batches: dict[tuple[str | None, str], dict[str, Run]] = {}
        for trial in wanted:
            for run in self._runs[trial.case.key]:
                if _settles(run, trial) and self._can_be_completed(run, trial):
                    batches.setdefault((run.batch, run.machine_key), {})[trial.case.key] = run
        whole = (
            runs
            for (batch, _), runs in batches.items()
            if len(runs) == len(wanted) and (batch or len(wanted) == 1)
        )
        return next(whole, {})

    def replaced_by(self, trial: Trial) -> list[str | None]:
        """The batches whose run of this trial has no more use once it has been made again.

        A run keeps its use if it is another machine's, or if it was measured together with an
        algorithm that this round lacks.
        """

        def is_replaced(run: Run) -> bool:
            if run.has_failed or run.machine != provenance.machine():
                return run.has_failed
            has_other_rivals = not set(run.batch_algorithms) <= set(self.algorithms)
            return trial.job.force or not _settles(run, trial) or not has_other_rivals

        return [run.batch for run in self._runs[trial.case.key] if is_replaced(run)]

    def _newest_first(self, trial: Trial) -> list[Run]:
        runs = standing(list(self._store.find_runs(trial.case, trial.repeat)))
        return [
            run
            for run in sorted(runs, key=lambda run: run.finished, reverse=True)
            if provenance.is_present(run.used, trial.case.config)
        ]

    def _failed_last_time(self, trial: Trial) -> bool:
        runs = self._runs[trial.case.key]
        return bool(runs) and runs[0].has_failed

    def _can_be_completed(self, run: Run, trial: Trial) -> bool:
        """The repeats of a case must share a machine, and this one cannot add to another's."""
        last_repeats = self._store.find_runs(trial.case, trial.job.repeats)
        return run.machine == provenance.machine() or any(
            last.machine == run.machine for last in last_repeats
        )


def _settles(run: Run, trial: Trial) -> bool:
    return run.settles(trial.job.limits.timeout, trial.job.limits.memory_limit_mb)


def run_round(trials: Round, store: Store, scratch: Path, tell: Tell) -> None:
    """If one of the algorithms must be measured again, all of them are."""
    # Another sweep that wants the same runs waits here, and then finds them recorded.
    with store.lock(_lock_name(trials[0])):
        recorded = Recorded(trials, store)
        runs: list[tuple[Trial, Run]] = []
        reusable = recorded.reusable()
        # What has to run goes first. If it only fails again, the others need not follow it.
        for trial in sorted(trials, key=lambda trial: trial.case.key in reusable):
            if (run := reusable.get(trial.case.key)) is None:
                tell(_starting(trial))
                run = _run(trial, recorded, store, scratch, tell)
                reusable = reusable if run.has_failed else {}
            store.mark_current(run)
            tell(_ending(trial, run, store, reused=trial.case.key in reusable))
            runs.append((trial, run))
        # Only now, so that nothing comes between the runs that are compared.
        for trial, run in runs:
            _check(trial, run, [rival for _, rival in runs], store, scratch, tell)


def _check(
    trial: Trial, run: Run, rivals: list[Run], store: Store, scratch: Path, tell: Tell
) -> None:
    answers = ExactAnswers(store, scratch, partial(_remark, trial, tell))
    found = run.check or check(trial, run, rivals, answers)
    if found != run.check:
        _save(replace(run, check=found), store)
    if found and not found.agrees:
        _remark(trial, tell, f"wrong: {found.difference}", wrong=True)


def record_killed(trial: Trial, store: Store, tell: Tell) -> None:
    """An earlier record of the same run tells more, and stays."""
    run = trial.to_run(Measurement(status="killed", error="the launcher ended its job"))
    with store.lock(_lock_name(trial)):
        if not any(store.find_runs(trial.case, trial.repeat)):
            store.save(run)
    tell(_ending(trial, run, store, reused=False))


def _lock_name(trial: Trial) -> str:
    return f"{trial.question}-{trial.repeat}"


def _run(trial: Trial, recorded: Recorded, store: Store, scratch: Path, tell: Tell) -> Run:
    case = trial.case
    named = provenance.named_in(case.config)
    request = mining_request(case, trial.dataset, trial.job.limits, scratch)
    outcome = execute(request, following(partial(_remark, trial, tell)))
    if content_hash(trial.dataset.path, trial.dataset.read) != case.data.sha256:
        raise InputError(f"{trial.dataset.path} changed during the sweep. Repeat the command")
    run = replace(
        trial.to_run(outcome.measurement()),
        used=provenance.traced_in(outcome.used_code) | named,
        batch_algorithms=recorded.algorithms,
        replaces=recorded.replaced_by(trial),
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
        rescued = None
        with suppress(InputError, OSError):
            spare = Store(Path(tempfile.mkdtemp(prefix="tkus-unsaved-")))
            spare.save(run)
            rescued = spare.path_of(run)
        if rescued is None:
            raise
        raise InputError(
            f"{error}. The run is kept as {rescued}: move that into {store.folder}"
        ) from None


def _remark(trial: Trial, tell: Tell, text: str, wrong: bool = False) -> None:
    tell(replace(_starting(trial), remark=text, wrong=wrong))


def _starting(trial: Trial) -> Event:
    return Event(title=trial.title, key=trial.case.key, repeat=trial.repeat)


def _ending(trial: Trial, run: Run, store: Store, reused: bool) -> Event:
    log = store.path_of(run).with_suffix(".log")
    return replace(
        _starting(trial),
        status=run.measured.status,
        reused=reused,
        seconds=run.measured.runtime_s,
        error=run.measured.error,
        overflows="int32_overflow" in run.measured.notes,
        log=str(log) if log.exists() else None,
    )
