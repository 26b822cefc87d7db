"""Checks each run's patterns against an exact answer, which is mined once and is never timed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import tkus

from ..process.run_folder import RunLimits
from ..process.starting import execute
from ..records.schema import Check, Run
from ..records.store import Store
from ..reporting.judging.answers import check_against
from .job import default_memory_limit_mb
from .plan import Trial, mining_request
from .progress import following

_CONFIGS: dict[str, dict[str, Any]] = {
    "tkus_plus": {"_target_": "tkus.TKUSPlus", "threads": 1},
    "tkus": {"_target_": "tkus.TKUS"},
    "brute_force": {"_target_": "baselines.BruteForce"},
}
_SEARCH_OF_TKUS_PLUS = ("tkus.TKUSPlus", "tkus.distributed.", "tkus.miners.plus.")
# The miners that check TKUS+ are far slower than it, so they get only a short try.
_SECONDS_TO_CHECK_TKUS_PLUS = 10
_MOST_SEQUENCES_FOR_BRUTE_FORCE = 20


def check(
    trial: Trial, run: Run, rivals: list[Run], store: Store, say: Callable[[str], None]
) -> Check | None:
    """None if the run did not finish, or if no independent miner does."""
    if run.measured.status != "ok":
        return None
    limits, references = _widened(trial.limits), ["tkus_plus"]
    if _is_tkus_plus(run):
        for rival in rivals:
            if rival.measured.digest == run.measured.digest and not _is_tkus_plus(rival):
                return check_against(run, rival)
        limits = replace(limits, timeout=_SECONDS_TO_CHECK_TKUS_PLUS)
        references = ["tkus"] if run.case.query.keys() <= tkus.TKUS.options else []
        if run.case.data.sequences <= _MOST_SEQUENCES_FOR_BRUTE_FORCE:
            references.append("brute_force")
    query = {name: value for name, value in trial.case.query.items() if name != "timeout"}
    for name in references:
        config = _CONFIGS[name]
        case = replace(trial.case, algorithm=name, config=config, template=None, query=query)
        own = Trial(trial.job, trial.file, case, repeat=1, batch="exact", limits=limits)
        exact = _cached_or_mined(own, Store(store.results_dir / ".answers"), say)
        if exact.measured.status == "ok":
            return check_against(run, exact)
    return None


def _cached_or_mined(trial: Trial, cache: Store, say: Callable[[str], None]) -> Run:
    """Each answer is cached as a run in a folder of its own, from which nothing is drawn."""
    case, limits = trial.case, trial.limits
    with cache.lock(case.key):
        for run in cache.find_runs(case, 1):
            if run.settles(limits):
                return run
        say(f"mining the exact answer with {case.algorithm}, untimed")
        measured = execute(mining_request(case, trial.file, limits), following(say)).measurement()
        if measured.status != "ok":
            say(f"{case.algorithm} gave no answer: {measured.error or measured.status}")
        cache.save(run := trial.to_run(measured))
        return run


def most_seconds(limits: RunLimits) -> float:
    """What the checks of one question can take, for a launcher that must know beforehand."""
    widened = _widened(limits)
    return widened.timeout + widened.warm_up_timeout + 2 * _SECONDS_TO_CHECK_TKUS_PLUS


def _is_tkus_plus(run: Run) -> bool:
    return str(run.case.config["_target_"]).startswith(_SEARCH_OF_TKUS_PLUS)


def _widened(limits: RunLimits) -> RunLimits:
    """A tight limit on the runs should not leave them unchecked, and the first warm-up compiles."""
    memory = default_memory_limit_mb()
    return limits.at_least(timeout=60, warm_up_timeout=600, memory_limit_mb=memory)
