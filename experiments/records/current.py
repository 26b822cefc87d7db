"""Chooses the records to draw from, out of all that a results folder has gathered."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from .naming import namer
from .schema import (
    ConformanceRecord,
    DatasetRecord,
    MinerRecord,
    Run,
    family_of,
)
from .store import Skipped, Store


@dataclass(frozen=True)
class Current:
    runs: list[Run]
    """At most one for each dataset name, number of copies, query, k, algorithm and repeat.
    The repeats of one case come from one machine and one version of tkus."""
    others: list[Run]
    """Further runs of those cases, such as a co-author's. They are listed, and not drawn."""
    datasets: list[DatasetRecord]
    """One for each name."""
    conformance: dict[str, ConformanceRecord]
    """By algorithm, the check of the version that is drawn. A failure outranks any pass."""
    asked: set[str]
    """The keys of the cases that were asked for, as they are after the renaming of datasets."""
    set_aside: list[str]
    """A sentence for each algorithm with runs from before its config or its code was edited."""


def current(
    store: Store, asked: Collection[str], skipped: Skipped, rivals: Collection[str] = ()
) -> Current:
    """`rivals` are the subject and the baseline, whose runs are taken from a batch with both."""
    runs = sorted(standing(store.runs(skipped)), key=lambda run: run.finished)
    versions = _current_versions([*map(MinerRecord.of, runs), *store.miners(skipped)])
    changes = [_change(MinerRecord.of(run), versions[run.case.algorithm]) for run in runs]
    stale = Counter((r.case.algorithm, c) for r, c in zip(runs, changes, strict=True) if c)
    runs = [run for run, change in zip(runs, changes, strict=True) if not change]

    records = sorted(store.datasets(skipped), key=lambda record: record.finished)
    obtained = [record.data for record in records if record.data]
    named = namer([*(run.case.data for run in runs), *obtained])
    questions: dict[tuple[str, int, str, int | None], list[Run]] = defaultdict(list)
    wanted = set()
    for run in runs:
        case = replace(run.case, data=named(run.case.data))
        question = (case.data.name, case.data.copies, case.query_text, case.k)
        questions[question].append(replace(run, case=case))
        if run.case.key in asked:
            wanted.add((question, case.algorithm))
    drawn: list[Run] = []
    others: list[Run] = []
    keys = set()
    for question, related in questions.items():
        for run, is_drawn in _chosen(related, versions, rivals):
            (drawn if is_drawn else others).append(run)
            if is_drawn and (question, run.case.algorithm) in wanted:
                keys.add(run.case.key)

    had = {data.name for data in obtained}
    datasets = {r.name: r for r in records if r.name not in had}
    for record in records:
        if record.data:
            data = named(record.data)
            datasets[data.name] = replace(record, name=data.name, data=data)
    return Current(
        runs=drawn,
        others=others,
        datasets=list(datasets.values()),
        conformance=_conformance(store.conformance(skipped), versions),
        asked=keys,
        set_aside=[
            f"{count} {'run' if count == 1 else 'runs'} of {algorithm} from another version of "
            f"{change}"
            for (algorithm, change), count in sorted(stale.items())
        ],
    )


def standing(runs: list[Run]) -> list[Run]:
    """The runs that have not been made again."""
    replaced = {(run.case.key, run.repeat, batch) for run in runs for batch in run.replaces}
    return [run for run in runs if (run.case.key, run.repeat, run.batch) not in replaced]


def _chosen(
    runs: list[Run], versions: dict[str, MinerRecord], rivals: Collection[str]
) -> Iterator[tuple[Run, bool]]:
    """Each run of one question, and whether it is drawn.

    The version of tkus that an algorithm was last swept with goes first. Then the newest run is
    drawn, unless an older one lets more of the rivals be compared. All algorithms rank the batches
    alike, so that they take their runs from the same one where they can.
    """

    def is_latest(run: Run) -> bool:
        return run.case.mining_code == versions[run.case.algorithm].mining_code

    renewed = {run.case.algorithm for run in runs if is_latest(run)}
    batches: dict[object, list[Run]] = defaultdict(list)
    for run in runs:
        if is_latest(run) or run.case.algorithm not in renewed:
            batches[run.batch or id(run), run.machine_key].append(run)
        else:
            yield run, False

    def rank(batch: list[Run]) -> tuple[int, str]:
        names = (run.case.algorithm for run in batch)
        present = sum(name in rivals or family_of(name) in rivals for name in names)
        return max(present, 1), max(run.finished for run in batch)

    best: dict[str, Run] = {}
    taken = set()
    for batch in sorted(batches.values(), key=rank, reverse=True):
        for run in batch:
            first = best.setdefault(run.case.algorithm, run)
            is_alike = run.case.mining_code == first.case.mining_code
            place = (run.case.algorithm, run.repeat)
            if is_alike and run.machine == first.machine and place not in taken:
                taken.add(place)
                # Repeats that differ only in how their dataset was found are one case.
                yield replace(run, case=first.case), True
            else:
                yield run, False


def _conformance(
    records: list[ConformanceRecord], versions: dict[str, MinerRecord]
) -> dict[str, ConformanceRecord]:
    return {
        record.miner.algorithm: record
        for record in sorted(records, key=lambda record: record.weight)
        if (version := versions.get(record.miner.algorithm))
        and record.miner.mining_code == version.mining_code
        and not _change(record.miner, version)
    }


def _current_versions(sightings: list[MinerRecord]) -> dict[str, MinerRecord]:
    """For each algorithm, its latest config and the latest hash of each file that it used.

    Runs of one version may use different files, so the hashes are gathered from all of them.
    `mine` and `mine(depth=2)` are one miner, and share their files.
    """
    versions: dict[str, MinerRecord] = {}
    files: dict[str, dict[str, str]] = {}
    for seen in sorted(sightings, key=lambda record: record.finished):
        used = files.setdefault(family_of(seen.algorithm), {})
        used.update(seen.used)
        versions[seen.algorithm] = replace(seen, used=used)
    return versions


def _change(seen: MinerRecord, version: MinerRecord) -> str | None:
    """What was edited since. A newer tkus is no edit: its runs displace only their own cases."""
    if seen.config != version.config:
        return "its config"
    changed = [name for name, old in seen.used.items() if version.used.get(name, old) != old]
    return min(changed).partition(":")[2].rpartition("/")[2] if changed else None
