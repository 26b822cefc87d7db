"""`verify=true`: mines again what a results folder records, and names each run that differs."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.pool import ThreadPool
from pathlib import Path

from tkus import InputError
from tkus.core.limits import usable_cores
from tkus.core.plain_text import printable

from ..process.measurement import Measurement
from ..process.run_folder import RunRequest
from ..process.starting import execute
from ..records import provenance
from ..records.current import current
from ..records.schema import Run
from ..records.store import Store
from ..reporting.judging.answers import check_against
from ..reporting.typesetting import counted
from ..reporting.view import View, named
from .config import SweepConfig
from .job import RunLimits, read_limits
from .preparing import mining_request, prepare_again
from .progress import SweepProgress

_MOST_AT_ONCE = 8


def all_agree(store: Store, config: SweepConfig, view: View) -> bool:
    """Nothing in the folder is changed. The repeats of a case are compared with one new run."""
    problems: list[str] = []
    records = current(store, (), problems.append)
    runs = _selected([*records.runs, *records.others], view)
    cases: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run.measured.status == "ok":
            cases[replace(run.case, mining_code="").key].append(run)
    if not cases and not problems:
        raise InputError(f"{store.results_dir}: there are no finished runs to verify")

    agreed, finished = 0, sum(map(len, cases.values()))
    with SweepProgress() as progress, tempfile.TemporaryDirectory(prefix="tkus-verify-") as scratch:
        requests, lacking = _requests([*cases.values()], store, config, Path(scratch), progress)
        for repeats, again in _mined_again(requests, read_limits(config), progress):
            if again.status != "ok":
                cause = again.error or again.status
                progress.say(f"{repeats[0].case.title}: cannot be mined again")
                problems += [f"{_name(run)}: it cannot be mined again: {cause}" for run in repeats]
                continue
            found = [(run, "; ".join(_differences(run, again))) for run in repeats]
            differing = [f"{_name(run)}: {how}{_excuse(run)}" for run, how in found if how]
            progress.say(f"{repeats[0].case.title}: {'DIFFERS' if differing else 'agrees'}")
            agreed += len(repeats) - len(differing)
            problems += differing
    for cause, count in lacking.items():
        problems.append(f"Not verified: {counted(count, 'run')}, for want of the data: {cause}")
    lines = [*problems, f"{agreed:,} of {finished:,} recorded runs agree with a new run"]
    if unfinished := len(runs) - finished:
        lines.append(f"Not verified: {unfinished:,} that did not finish, and so have no patterns")
    lines += [f"Not verified: {sentence}" for sentence in records.set_aside]
    print(*map(printable, lines), sep="\n")
    return not problems


def _selected(runs: list[Run], view: View) -> list[Run]:
    """All, unless this command's `draw.*` keys choose some. Remembered ones hide nothing."""
    return [
        run
        for run in runs
        if (not view.algorithms or named(view.algorithms, [run.case.algorithm]))
        and (not view.datasets or named(view.datasets, [run.case.data.name]))
        and (not view.k or run.case.k in view.k)
    ]


def _requests(
    cases: list[list[Run]],
    store: Store,
    config: SweepConfig,
    scratch: Path,
    progress: SweepProgress,
) -> tuple[list[tuple[list[Run], RunRequest]], Counter[str]]:
    """A request for each case whose data can be had, and how many runs lack theirs, by cause."""
    requests, limits = [], read_limits(config)
    lacking: Counter[str] = Counter()
    for repeats in cases:
        case = repeats[0].case
        try:
            dataset = prepare_again(case.data, store, scratch, progress, config)
        except InputError as error:
            lacking[str(error)] += len(repeats)
        else:
            wider = replace(limits, timeout=max(limits.timeout, *(run.timeout for run in repeats)))
            requests.append((repeats, mining_request(case, dataset, wider, scratch)))
    return requests, lacking


def _mined_again(
    requests: list[tuple[list[Run], RunRequest]], limits: RunLimits, progress: SweepProgress
) -> Iterator[tuple[list[Run], Measurement]]:
    """Time is not compared, so as many run at once as the cores and the memory allow."""
    peaks = (run.measured.peak_memory_mb or 1 for runs, _ in requests for run in runs)
    room = limits.memory_limit_mb // (2 * max(peaks, default=1))
    at_once = min(usable_cores(), _MOST_AT_ONCE, room)
    progress.expect(f"Verifying {len(requests):,} cases", len(requests))
    # This pool's threads do not hold up the exit after Ctrl-C, and the exit ends their runs.
    with ThreadPool(max(int(at_once), 1)) as pool:
        for pair in pool.imap(lambda each: (each[0], execute(each[1]).measurement()), requests):
            progress.advance()
            yield pair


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


def _excuse(run: Run) -> str:
    if not provenance.is_unchanged(run.used):
        return " (the miner's code has changed since)"
    if run.case.mining_code != provenance.library_hash():
        return " (made by another version of tkus)"
    return ""


def _name(run: Run) -> str:
    """With the end of its file's name, which tells it from a co-author's run of the same case."""
    return f"{run.case.title} #{run.repeat}" + (f" (run-*-{run.batch}.json)" if run.batch else "")
