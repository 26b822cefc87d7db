"""`verify=true`: mines again what a results folder records, and names each run that differs."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path

from tkus import InputError
from tkus.core.limits import usable_cores
from tkus.core.plain_text import counted, printable

from ..data.reloading import recorded_file
from ..process.measurement import Measurement
from ..process.starting import execute
from ..records import provenance
from ..records.current import current, grouped
from ..records.schema import Run
from ..records.store import Store
from ..reporting.judging.answers import check_against
from ..reporting.view import View, named
from .config import SweepConfig
from .job import read_limits
from .plan import mining_request
from .preparing import fetched
from .progress import SweepProgress

_MOST_AT_ONCE = 8


def all_agree(store: Store, config: SweepConfig, view: View) -> bool:
    """Nothing in the folder is changed. The repeats of a case are compared with one new run."""
    problems: list[str] = []
    records = current(store, (), problems.append)
    runs = [run for run in [*records.runs, *records.others] if _is_selected(run, view)]
    finished = [run for run in runs if run.measured.status == "ok"]
    if not finished and not problems:
        raise InputError(f"{store.results_dir}: there are no finished runs to verify")

    by_case = grouped(finished, lambda run: replace(run.case, mining_code="").key)
    cases, requests, limits, agreed = [], [], read_limits(config), 0
    lacking: Counter[str] = Counter()
    with SweepProgress() as progress, tempfile.TemporaryDirectory(prefix="tkus-verify-") as folder:
        scratch, obtain = Path(folder), partial(fetched, config, progress)
        for repeats in by_case.values():
            case, timeout = repeats[0].case, max(run.timeout for run in repeats)
            try:
                file = recorded_file(case.data, store.results_dir, scratch, obtain, says_where=True)
            except InputError as error:
                lacking[str(error)] += len(repeats)
            else:
                cases.append(repeats)
                requests.append(mining_request(case, file, limits.at_least(timeout=timeout)))

        # Time is not compared, so as many run at once as the cores and the memory allow.
        peak = max((run.measured.peak_memory_mb or 1 for each in cases for run in each), default=1)
        at_once = min(usable_cores(), _MOST_AT_ONCE, limits.memory_limit_mb // (2 * peak))
        progress.expect(f"Verifying {len(cases):,} cases", len(cases))
        # This pool's threads do not hold up the exit after Ctrl-C, and the exit ends their runs.
        with ThreadPool(max(int(at_once), 1)) as pool:
            for repeats, outcome in zip(cases, pool.imap(execute, requests), strict=True):
                progress.advance()
                again = outcome.measurement()
                found = [problem for run in repeats if (problem := _problem(run, again))]
                verdict = "DIFFERS" if again.status == "ok" else "cannot be mined again"
                progress.say(f"{repeats[0].case.title}: {verdict if found else 'agrees'}")
                agreed += len(repeats) - len(found)
                problems += found
    for cause, count in lacking.items():
        problems.append(f"Not verified: {counted(count, 'run')}, for want of the data: {cause}")
    lines = [*problems, f"{agreed:,} of {len(finished):,} recorded runs agree with a new run"]
    if unfinished := len(runs) - len(finished):
        lines.append(f"Not verified: {unfinished:,} that did not finish, and so have no patterns")
    lines += [f"Not verified: {sentence}" for sentence in records.set_aside]
    print(*map(printable, lines), sep="\n")
    return not problems


def _is_selected(run: Run, view: View) -> bool:
    """All are, unless this command's `draw.*` keys choose some. Remembered ones hide nothing."""
    return bool(
        (not view.algorithms or named(view.algorithms, [run.case.algorithm]))
        and (not view.datasets or named(view.datasets, [run.case.data.name]))
        and (not view.k or run.case.k in view.k)
    )


def _problem(run: Run, again: Measurement) -> str | None:
    """None if the new run bears the recorded one out."""
    # The end of its file's name tells it from a co-author's run of the same case.
    name = f"{run.case.title} #{run.repeat}" + (f" (run-*-{run.batch}.json)" if run.batch else "")
    if again.status != "ok":
        return f"{name}: it cannot be mined again: {again.error or again.status}"
    if not (how := "; ".join(_differences(run, again))):
        return None
    if not provenance.is_unchanged(run.used):
        how += " (the miner's code has changed since)"
    elif run.case.mining_code != provenance.library_hash():
        how += " (made by another version of tkus)"
    return f"{name}: {how}"


def _differences(run: Run, again: Measurement) -> Iterator[str]:
    recorded = run.measured
    check = check_against(run, replace(run, measured=again))
    if check and not check.agrees:
        yield f"its patterns differ from the new run's, first at {check.pattern or 'a duplicate'}"
    elif recorded.digest != again.digest:
        yield "the digest of its patterns differs from the new run's"
    elif recorded.patterns not in (None, again.patterns):
        yield "the supports or the order of its patterns differ from the new run's"
    figures = {"min_utility": "final threshold", "initial_threshold": "first threshold"}
    # On several threads, the count depends on their timing.
    if max(recorded.threads or 1, again.threads or 1) == 1:
        figures["candidates"] = "count of candidates"
    for name, title in figures.items():
        if (old := getattr(recorded, name)) != (new := getattr(again, name)):
            yield f"its {title} is {old}, and the new run's is {new}"
