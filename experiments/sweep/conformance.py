"""`experiment=conformance`: checks each algorithm against brute force, and records the outcome."""

import re
from dataclasses import asdict, dataclass, replace

from tkus import InputError
from tkus.core.errors import require_count
from tkus.core.plain_text import printable

from ..process.starting import Outcome, RunRequest, execute
from ..records import provenance, user_code
from ..records.current import current
from ..records.schema import ConformanceRecord, MinerRecord, has_users_class
from ..records.store import Store
from .grid import Grid
from .job import Algorithm, Job, Limits, read_algorithm, read_limits
from .progress import Progress

_UNREAD = ("dataset", "k", "query", "repeats")
_LINES_OF_PROGRESS = 5
_FOLDER_IN_TRACEBACK = re.compile(r'(?<=File ")[^"]*[/\\]')
# After a sweep nobody has asked for the check, so a slow miner's is given up soon.
_SECONDS_FOR_AN_UNASKED_CASE = 5


@dataclass(frozen=True)
class _Suite:
    algorithm: Algorithm
    limits: Limits
    cases: int = 300
    seed: int = 0


def all_conform(grid: Grid, store: Store) -> bool:
    for key in filter(grid.was_given, _UNREAD):
        raise InputError(
            f"experiment=conformance does not read {key}: it makes its own databases and "
            "questions. Its keys are experiment.conformance.cases and experiment.conformance.seed"
        )
    suites = {}
    for combination in grid.combinations():
        algorithm = read_algorithm(combination)
        own = combination.values["experiment"]["conformance"]
        if type(seed := own["seed"]) is not int:
            raise InputError(f"experiment.conformance.seed must be a whole number, not {seed!r}")
        cases = require_count("experiment.conformance.cases", own["cases"])
        limits = read_limits(combination.values)
        suites[algorithm.name, cases, seed] = _Suite(algorithm, limits, cases, seed)
    passed = True
    for suite in suites.values():
        with Progress() as progress:
            outcome, record = _check(suite, progress)
        verdict = _verdict(suite.algorithm.name, outcome)
        print(*map(printable, verdict.splitlines()), sep="\n", flush=True)
        if record:
            store.save_conformance(record)
            progress.say(f"Recorded the outcome in {store.folder}, for the report to cite")
        passed &= bool(record and record.passed)
    return passed


def find_smallest_failures(suspects: list[Job], store: Store, progress: Progress) -> None:
    """Check miners that are known to be wrong, so that the report can show a small case.

    An outside program is left out, as it would have to start several hundred times.
    """
    checked = current(store, (), lambda _: None).conformance if suspects else {}
    for job in {job.algorithm.name: job for job in suspects}.values():
        if job.algorithm.name not in checked and "arguments" not in job.algorithm.config:
            limits = replace(job.limits, timeout=_SECONDS_FOR_AN_UNASKED_CASE)
            outcome, record = _check(_Suite(job.algorithm, limits), progress)
            if record and outcome.answer["status"] == "ok":
                store.save_conformance(record)


def _check(suite: _Suite, progress: Progress) -> tuple[Outcome, ConformanceRecord | None]:
    """There is no record if the miner did not get as far as a case."""
    algorithm, cases, done = suite.algorithm, suite.cases, 0

    def show(passed: int) -> None:
        nonlocal done
        before, done = done, passed
        progress.advance(done - before)
        step = max(cases // _LINES_OF_PROGRESS, 1)
        if done // step > before // step and not progress.has_bar:
            progress.say(f"{algorithm.name}: {done:,} of {cases:,} cases")

    progress.say(f"Checking {algorithm.name} against brute force on {cases:,} databases")
    progress.expect(f"Checking {algorithm.name}", cases)
    named = user_code.named_in(algorithm.config)
    request = RunRequest(
        algorithm=algorithm.config,
        task="check",
        arguments={"cases": cases, "seed": suite.seed},
        traces_code=has_users_class(algorithm.config),
        **asdict(suite.limits),
    )
    outcome = execute(request, show)
    if outcome.answer["status"] != "ok" and "case" not in outcome.seen.stage:
        return outcome, None
    failure = _failure(outcome)
    return outcome, ConformanceRecord(
        miner=MinerRecord(
            algorithm=algorithm.name,
            config=algorithm.template or algorithm.config,
            mining_code=provenance.library_hash(),
            used=user_code.traced_in(outcome.used_code) | named,
        ),
        cases=cases,
        seed=suite.seed,
        suite=provenance.suite_hash(),
        passed=not failure,
        failure=failure and _FOLDER_IN_TRACEBACK.sub("", failure),
        summary=outcome.answer.get("summary"),
        options=outcome.answer.get("options", []),
        code=provenance.code_version(),
    )


def _failure(outcome: Outcome) -> str | None:
    if outcome.answer["status"] == "ok":
        return outcome.answer["failure"]
    return f"{outcome.seen.stage['case']}\nThe miner failed: {_cause(outcome)}"


def _cause(outcome: Outcome) -> str:
    request = outcome.request
    return {
        "timeout": f"it did not answer within timeout={request.timeout:g} seconds",
        "out_of_memory": f"it passed memory_limit_mb={request.memory_limit_mb:g}",
    }.get(outcome.answer["status"]) or outcome.answer["error"]


def _verdict(name: str, outcome: Outcome) -> str:
    answer = outcome.answer
    if answer["status"] == "ok":
        if answer["failure"]:
            return f"{name} fails. This is the smallest case found.\n{answer['failure']}"
        return f"{name} {answer['summary']}"
    cause = _cause(outcome)
    if case := outcome.seen.stage.get("case"):
        return f"{name} fails: {cause}\nThis case is not shrunk, since it ends the process.\n{case}"
    return f"{name} cannot be checked: {cause}\n{outcome.printed.decode(errors='replace')}"
