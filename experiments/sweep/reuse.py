"""Decides which recorded runs a round can reuse, and which its new runs replace."""

from ..records import provenance, user_code
from ..records.current import standing
from ..records.schema import Run
from ..records.store import Store
from .plan import Round, Trial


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
        named = user_code.named_in(trial.case.config)
        runs = standing(list(self._store.find_runs(trial.case, trial.repeat)))
        return [
            run
            for run in sorted(runs, key=lambda run: run.finished, reverse=True)
            if named.items() <= run.used.items() and user_code.is_unchanged(run.used)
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
