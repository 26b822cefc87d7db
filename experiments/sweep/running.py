"""Makes a trial's run, or finds it recorded. A launcher calls this in processes of its own."""

import tempfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from experiments.data.reloading import content_hash
from experiments.process.measurement import Measurement
from experiments.process.starting import Order, carry_out
from experiments.records import provenance, user_code
from experiments.records.schema import Run
from experiments.records.store import Store
from experiments.sweep.job_events import Event, Listener
from experiments.sweep.plan import Trial
from experiments.sweep.preparing import with_copies
from tkus import InputError
from tkus.core.files import write_atomically


def run_trial(trial: Trial, store: Store, scratch: Path, tell: Listener) -> None:
    # Another sweep that wants the same run waits here, and then finds it recorded.
    with store.lock(f"{trial.case.key}-{trial.repeat}"):
        named = user_code.named_in(trial.case.config)
        recorded = None if trial.job.force else _recorded(trial, store, named)
        if recorded is None:
            tell(Event(title=trial.title, key=trial.case.key, repeat=trial.repeat))
        run = recorded or _run(trial, store, scratch, named)
    store.mark_current(run)
    tell(_ending(trial, run, store, reused=recorded is not None))


def record_killed(trial: Trial, store: Store, tell: Listener) -> None:
    """An earlier record of the same run tells more, and stays."""
    measured = Measurement(status="killed", error="the launcher ended its job")
    run = _to_run(trial, measured, {})
    with store.lock(f"{trial.case.key}-{trial.repeat}"):
        if not any(store.find_runs(trial.case, trial.repeat)):
            store.save_run(run)
    tell(_ending(trial, run, store, reused=False))


def _recorded(trial: Trial, store: Store, named: dict[str, str]) -> Run | None:
    runs = sorted(store.find_runs(trial.case, trial.repeat), key=lambda run: run.finished)
    limits = trial.job.limits
    for run in reversed(runs):
        if named.items() <= run.used.items() and user_code.is_unchanged(run.used):
            return run if run.settles(limits.timeout, limits.memory_limit_mb) else None
    return None


def _run(trial: Trial, store: Store, scratch: Path, named: dict[str, str]) -> Run:
    case, dataset = trial.case, with_copies(trial.dataset, trial.case.data.copies, scratch)
    outcome = carry_out(
        Order(
            algorithm=case.config,
            path=str(dataset.path),
            read=dataset.read,
            k=case.k,
            arguments=case.query,
            traces_code=user_code.has_users_class(case.config),
            **asdict(trial.job.limits),
        )
    )
    if content_hash(trial.dataset.path, trial.dataset.read) != case.data.sha256:
        raise InputError(f"{trial.dataset.path} changed during the sweep. Repeat the command")
    run = _to_run(trial, outcome.measurement(), user_code.traced_in(outcome.used_code) | named)
    _save(run, store)
    log = store.run_path(run).with_suffix(".log")
    if outcome.printed:
        write_atomically(log, outcome.printed)
    else:
        log.unlink(missing_ok=True)
    return run


def _to_run(trial: Trial, measured: Measurement, used: dict[str, str]) -> Run:
    return Run(
        case=trial.case,
        repeat=trial.repeat,
        timeout=trial.job.limits.timeout,
        memory_limit_mb=trial.job.limits.memory_limit_mb,
        measured=measured,
        code=provenance.code_version(),
        machine=provenance.machine(),
        used=used,
    )


def _save(run: Run, store: Store) -> None:
    """A run may have taken hours, so it is kept wherever there is room."""
    try:
        store.save_run(run)
    except (InputError, OSError) as error:
        rescued = None
        with suppress(InputError, OSError):
            spare = Store(Path(tempfile.mkdtemp(prefix="tkus-unsaved-")))
            spare.save_run(run)
            rescued = spare.run_path(run)
        if rescued is None:
            raise
        raise InputError(
            f"{error}. The run is kept as {rescued}: move that into {store.folder}"
        ) from None


def _ending(trial: Trial, run: Run, store: Store, reused: bool) -> Event:
    log = store.run_path(run).with_suffix(".log")
    return Event(
        title=trial.title,
        key=trial.case.key,
        repeat=trial.repeat,
        status=run.measured.status,
        reused=reused,
        seconds=run.measured.runtime_s,
        error=run.measured.error,
        overflows="int32_overflow" in run.measured.notes,
        log=str(log) if log.exists() else None,
    )
