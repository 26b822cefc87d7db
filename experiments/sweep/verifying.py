"""`verify=true`: mines again what a results folder records, and names each run that differs."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.pool import ThreadPool
from pathlib import Path

from tkus import InputError
from tkus.core.plain_text import printable

from ..process.measurement import Measurement
from ..process.starting import RunRequest, execute
from ..records import provenance, user_code
from ..records.current import current
from ..records.schema import Run
from ..records.store import Store
from ..reporting.judging.answers import check_against
from ..reporting.view import named, read_view
from . import keys
from .job import Limits, read_limits, require_switch
from .preparing import mining_request, prepare_again
from .progress import Progress

_MOST_AT_ONCE = 8


def all_agree(store: Store, values: keys.Values) -> bool:
    """Nothing in the folder is changed. The repeats of a case are compared with one new run."""
    problems: list[str] = []
    records = current(store, (), problems.append)
    runs = _selected([*records.runs, *records.others], values)
    cases: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run.measured.status == "ok":
            cases[replace(run.case, mining_code="").key].append(run)
    if not cases and not problems:
        raise InputError(f"{store.results_dir}: there are no finished runs to verify")

    agreed, finished = 0, sum(map(len, cases.values()))
    with Progress() as progress, tempfile.TemporaryDirectory(prefix="tkus-verify-") as scratch:
        for repeats, again in _mined_again(
            [*cases.values()], store, values, Path(scratch), progress
        ):
            found = [(run, "; ".join(_differences(run, again))) for run in repeats]
            differing = [f"{_name(run)}: {how}{_excuse(run)}" for run, how in found if how]
            progress.say(f"{repeats[0].case.title}: {'DIFFERS' if differing else 'agrees'}")
            agreed += len(repeats) - len(differing)
            problems += differing
    lines = [*problems, f"{agreed:,} of {finished:,} recorded runs agree with a new run"]
    if unfinished := len(runs) - finished:
        lines.append(f"Not verified: {unfinished:,} that did not finish, and so have no patterns")
    lines += [f"Not verified: {sentence}" for sentence in records.set_aside]
    print(*map(printable, lines), sep="\n")
    return not problems


def _selected(runs: list[Run], values: keys.Values) -> list[Run]:
    """All, unless this command's `draw.*` keys choose some. Remembered ones hide nothing."""
    view = read_view(values)
    return [
        run
        for run in runs
        if (not view.algorithms or named(view.algorithms, [run.case.algorithm]))
        and (not view.datasets or named(view.datasets, [run.case.data.name]))
        and (not view.k or run.case.k in view.k)
    ]


def _mined_again(
    cases: list[list[Run]], store: Store, values: keys.Values, scratch: Path, progress: Progress
) -> Iterator[tuple[list[Run], Measurement]]:
    """Time is not compared, so as many run at once as the cores and the memory allow."""
    limits, download = read_limits(values), require_switch("download", values["download"])
    requests: list[tuple[list[Run], RunRequest]] = []
    for repeats in cases:
        case = repeats[0].case
        try:
            dataset = prepare_again(
                case.data, store, scratch, progress, download=download, data_url=values["data_url"]
            )
        except InputError as error:
            yield repeats, Measurement(status="error", error=str(error))
        else:
            requests.append(
                (repeats, mining_request(case, dataset, _wider(limits, repeats), scratch))
            )
    peak_mb = max((run.measured.peak_memory_mb or 1 for runs in cases for run in runs), default=1)
    at_once = min(os.cpu_count() or 1, _MOST_AT_ONCE, limits.memory_limit_mb // (2 * peak_mb))
    progress.expect(f"Verifying {len(requests):,} cases", len(requests))
    # This pool's threads do not hold up the exit after Ctrl-C, and the exit ends their runs.
    with ThreadPool(max(int(at_once), 1)) as pool:
        for pair in pool.imap(lambda each: (each[0], execute(each[1]).measurement()), requests):
            progress.advance()
            yield pair


def _wider(limits: Limits, runs: list[Run]) -> Limits:
    return replace(limits, timeout=max(limits.timeout, *(run.timeout for run in runs)))


def _differences(run: Run, again: Measurement) -> Iterator[str]:
    recorded = run.measured
    if again.status != "ok":
        yield f"it cannot be mined again: {again.error or again.status}"
        return
    # The digest is compared apart from the patterns, since either may have been edited.
    by_patterns = replace(run, measured=replace(recorded, digest=None))
    check = check_against(by_patterns, replace(run, measured=again))
    if check and not check.agrees:
        yield f"its patterns differ from the new run's, first at {check.pattern or 'a duplicate'}"
    elif recorded.digest != again.digest:
        yield "the digest of its patterns differs from the new run's"
    elif recorded.patterns not in (None, again.patterns):
        yield "the supports or the order of its patterns differ from the new run's"
    figures = {"min_utility": "final threshold", "initial_threshold": "first threshold"}
    if recorded.threads == again.threads == 1:  # With more, the count depends on their timing.
        figures["candidates"] = "count of candidates"
    for name, title in figures.items():
        if (old := getattr(recorded, name)) != (new := getattr(again, name)):
            yield f"its {title} is {old}, and the new run's is {new}"


def _excuse(run: Run) -> str:
    if not user_code.is_unchanged(run.used):
        return " (the miner's code has changed since)"
    return " (made by another version of tkus)" * (
        run.case.mining_code != provenance.library_hash()
    )


def _name(run: Run) -> str:
    """With the end of its file's name, which tells it from a co-author's run of the same case."""
    return f"{run.case.title} #{run.repeat}" + (f" (run-*-{run.batch}.json)" if run.batch else "")
