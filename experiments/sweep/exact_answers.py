"""Checks each run's patterns against an exact answer, which is mined once and is never timed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import tkus

from ..process.starting import execute
from ..records.schema import Check, Run
from ..records.store import Store
from ..reporting.judging.answers import check_against
from .job import RunLimits, default_memory_limit_mb
from .plan import Trial
from .preparing import mining_request
from .progress import following

_CONFIGS: dict[str, dict[str, Any]] = {
    "tkus_plus": {"_target_": "tkus.TKUSPlus", "threads": 1},
    "tkus": {"_target_": "tkus.TKUS"},
    "brute_force": {"_target_": "baselines.BruteForce"},
}
_SEARCH_OF_TKUS_PLUS = ("tkus.TKUSPlus", "tkus.distributed.", "tkus.miners.plus.")
# A tight limit on the runs should not leave them unchecked, and the first warm-up compiles.
_LEAST_SECONDS, _LEAST_WARM_UP_SECONDS = 60, 600
# The miners that check TKUS+ are far slower than it, so they get only a short try.
_SECONDS_TO_CHECK_TKUS_PLUS = 10
_MOST_SEQUENCES_FOR_BRUTE_FORCE = 20


class ExactAnswers:
    """Each is cached as a run in a folder of its own, from which nothing is drawn."""

    def __init__(self, store: Store, scratch: Path, say: Callable[[str], None]) -> None:
        self._cache, self._scratch, self._say = Store(store.results_dir / ".answers"), scratch, say

    def get(self, trial: Trial, algorithm: str, limits: RunLimits) -> Run:
        """This algorithm's attempt at the trial's question."""
        query = {name: value for name, value in trial.case.query.items() if name != "timeout"}
        config = _CONFIGS[algorithm]
        case = replace(trial.case, algorithm=algorithm, config=config, template=None, query=query)
        with self._cache.lock(case.key):
            for run in self._cache.find_runs(case, 1):
                if run.settles(limits.timeout, limits.memory_limit_mb):
                    return run
            self._say(f"mining the exact answer with {algorithm}, untimed")
            request = mining_request(case, trial.dataset, limits, self._scratch)
            outcome = execute(request, following(self._say))
            own = Trial(replace(trial.job, limits=limits), trial.dataset, case, 1, batch="exact")
            run = own.to_run(outcome.measurement())
            if run.measured.status != "ok":
                self._say(
                    f"{algorithm} gave no answer: {run.measured.error or run.measured.status}"
                )
            self._cache.save(run)
            return run


def check(trial: Trial, run: Run, rivals: list[Run], answers: ExactAnswers) -> Check | None:
    """None if the run did not finish, or if no independent miner does."""
    if run.measured.status != "ok":
        return None
    if _is_tkus_plus(run):
        for rival in rivals:
            if rival.measured.digest == run.measured.digest and not _is_tkus_plus(rival):
                return check_against(run, rival)
    for algorithm, limits in _references(trial, run):
        exact = answers.get(trial, algorithm, limits)
        if exact.measured.status == "ok":
            return check_against(run, exact)
    return None


def most_seconds(limits: RunLimits) -> float:
    """What the checks of one question can take, for a launcher that must know beforehand."""
    widened = _widened(limits)
    return widened.timeout + widened.warm_up_timeout + 2 * _SECONDS_TO_CHECK_TKUS_PLUS


def _is_tkus_plus(run: Run) -> bool:
    return str(run.case.config["_target_"]).startswith(_SEARCH_OF_TKUS_PLUS)


def _references(trial: Trial, run: Run) -> Iterator[tuple[str, RunLimits]]:
    """The miners to ask for the exact answer, in turn, with the limits of each."""
    limits = _widened(trial.job.limits)
    if not _is_tkus_plus(run):
        yield "tkus_plus", limits
        return
    brief = replace(limits, timeout=_SECONDS_TO_CHECK_TKUS_PLUS)
    if run.case.query.keys() <= tkus.TKUS.options:
        yield "tkus", brief
    if run.case.data.sequences <= _MOST_SEQUENCES_FOR_BRUTE_FORCE:
        yield "brute_force", brief


def _widened(limits: RunLimits) -> RunLimits:
    return RunLimits(
        timeout=max(limits.timeout, _LEAST_SECONDS),
        warm_up_timeout=max(limits.warm_up_timeout, _LEAST_WARM_UP_SECONDS),
        memory_limit_mb=max(limits.memory_limit_mb, default_memory_limit_mb()),
    )
