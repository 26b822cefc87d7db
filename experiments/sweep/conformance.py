"""Checks algorithms against brute force, on request or after a sweep, and records the outcome."""

import re
from dataclasses import asdict, replace

from tkus import InputError
from tkus.core.plain_text import printable

from ..process.run_folder import RunLimits, RunRequest, WatcherReport
from ..process.starting import WorkerOutcome, execute
from ..records import provenance
from ..records.schema import FULL_CHECK_CASES, ConformanceRecord, MinerRecord, has_users_class
from ..records.store import Store
from .config import SuiteConfig
from .grid import Grid
from .job import Algorithm, Job, default_memory_limit_mb, read_limits
from .progress import SweepProgress

_UNREAD = ("dataset", "k", "query", "repeats")
_LINES_OF_PROGRESS = 5
_FOLDER_IN_TRACEBACK = re.compile(r'(?<=File ")[^"]*[/\\]')
# After a sweep nobody has asked for the check, so a slow miner's is given up.
_SECONDS_FOR_AN_UNASKED_CHECK = 30


def all_conform(grid: Grid, store: Store) -> bool:
    """`experiment=conformance`."""
    if unread := list(filter(grid.was_given, _UNREAD)):
        raise InputError(
            f"experiment=conformance does not read {unread[0]}: it makes its own databases and "
            "questions. Its keys are experiment.conformance.cases and experiment.conformance.seed"
        )
    checks = {}
    for combination in grid.combinations():
        algorithm, config = Algorithm(combination), combination.config
        assert config.suite
        checks[algorithm.name, config.suite] = algorithm, config.suite, read_limits(config)
    passed = True
    for algorithm, suite, limits in checks.values():
        with SweepProgress() as progress:
            outcome, record = _check(algorithm, suite, limits, progress)
        verdict = f"{algorithm.name} {_verdict(outcome, record)}"
        print(*map(printable, verdict.splitlines()), sep="\n", flush=True)
        if record:
            store.save(record)
            progress.say(f"Recorded the outcome in {store.folder}, for the report to cite")
        passed &= bool(record and record.passed)
    return passed


def check_unasked(jobs: list[Job], store: Store, progress: SweepProgress) -> None:
    """Check each of these algorithms for a limited time, unless its present code has a record."""
    records, suite = store.load(ConformanceRecord), SuiteConfig(cases=FULL_CHECK_CASES, seed=0)
    for job in {job.algorithm.name: job for job in jobs}.values():
        name = job.algorithm.name
        if own := [record for record in records if _is_of_present_code(record, job.algorithm)]:
            progress.say(f"{name} {_in_brief(max(own, key=lambda record: record.weight))} (reused)")
            continue
        # A tight limit on the runs is no reason to fail the check.
        limits = job.limits.at_least(memory_limit_mb=default_memory_limit_mb())
        limits = replace(limits, timeout=_SECONDS_FOR_AN_UNASKED_CHECK)
        outcome, new = _check(job.algorithm, suite, limits, progress, in_all=True)
        if new is None:
            progress.say(f"{name} cannot be checked: {_cause(outcome)}")
        elif new.failure and job.algorithm.template:
            # The test databases have their own k and query, which this config does not follow.
            progress.say(f"{name} cannot be checked: its config refers to k, the data or the query")
        else:
            store.save(new)
            progress.say(f"{name} {_in_brief(new)}")


def _is_of_present_code(record: ConformanceRecord, algorithm: Algorithm) -> bool:
    """A pass of a smaller check that somebody asked for does not stand in for the full one."""
    miner = record.miner
    return (
        (miner.algorithm, miner.config) == (algorithm.name, algorithm.template or algorithm.config)
        and (miner.mining_code, record.suite)
        == (provenance.library_hash(), provenance.suite_hash())
        and (record.cases >= FULL_CHECK_CASES or not record.passed)
        and provenance.is_present(miner.used, algorithm.config)
    )


def _in_brief(record: ConformanceRecord) -> str:
    if record.failure:
        return "FAILS the conformance check. The report shows a test database that it gets wrong"
    if record.passed_in_full:
        return f"passes the conformance check, on {record.cases:,} test databases"
    return (
        f"passed {record.tried:,} of {record.cases:,} test databases before the time for its check "
        "ran out, which is no pass. For the whole check, repeat its algorithm keys with "
        "experiment=conformance"
    )


def _check(
    algorithm: Algorithm,
    suite: SuiteConfig,
    limits: RunLimits,
    progress: SweepProgress,
    in_all: bool = False,
) -> tuple[WorkerOutcome, ConformanceRecord | None]:
    """The timeout is for each test database, or with `in_all` for the whole check.

    There is no record if the miner did not get as far as a test database.
    """
    cases, done = suite.cases, 0

    def show(seen: WatcherReport) -> None:
        nonlocal done
        before, done = done, seen.news.get("passed", 0)
        progress.advance(done - before)
        step = max(cases // _LINES_OF_PROGRESS, 1)
        if done // step > before // step and not (progress.has_bar or in_all):
            progress.say(f"{algorithm.name}: {done:,} of {cases:,} test databases")

    limit = f", for at most {limits.timeout:g} s" if in_all else ""
    progress.say(f"Checking {algorithm.name} against brute force on {cases:,} databases{limit}")
    progress.expect(f"Checking {algorithm.name}", cases)
    named = provenance.named_in(algorithm.config)
    request = RunRequest(
        algorithm=algorithm.config,
        task="check",
        arguments={"cases": cases, "seed": suite.seed, "in_all": in_all},
        traces_code=has_users_class(algorithm.config),
        **asdict(limits),
    )
    outcome = execute(request, show)
    answer, news = outcome.answer, outcome.seen.news
    failure, stopped_after = None, None
    if answer["status"] == "ok":
        failure = answer["failure"]
    elif "case" not in news or answer["status"] == "killed":
        return outcome, None
    elif answer["status"] != "timeout" or not in_all:
        failure = f"{news['case']}\nThe miner failed: {_cause(outcome)}"
    elif news["is_shrinking"]:
        failure = f"{news['unshrunk']}\nThe answer is wrong. No time was left to shrink the case."
    else:
        stopped_after = news["passed"]
    return outcome, ConformanceRecord(
        miner=MinerRecord(
            algorithm=algorithm.name,
            config=algorithm.template or algorithm.config,
            mining_code=provenance.library_hash(),
            used=provenance.traced_in(outcome.used_code) | named,
        ),
        cases=cases,
        seed=suite.seed,
        passed=not failure,
        stopped_after=stopped_after,
        suite=provenance.suite_hash(),
        failure=failure and _FOLDER_IN_TRACEBACK.sub("", failure),
        summary=answer.get("summary"),
        options=answer.get("options", []),
        code=provenance.code_version(),
    )


def _cause(outcome: WorkerOutcome) -> str:
    request = outcome.request
    return {
        "timeout": f"it did not answer within timeout={request.timeout:g} seconds",
        "out_of_memory": f"it passed memory_limit_mb={request.memory_limit_mb:g}",
    }.get(outcome.answer["status"]) or outcome.answer["error"]


def _verdict(outcome: WorkerOutcome, record: ConformanceRecord | None) -> str:
    if record is None:
        return f"cannot be checked: {_cause(outcome)}\n{outcome.printed.decode(errors='replace')}"
    if record.passed:
        return str(record.summary)
    if outcome.answer["status"] == "ok":
        return f"fails. This is the smallest case found.\n{outcome.answer['failure']}"
    return f"fails. This case is not shrunk, since it ends the process.\n{record.failure}"
