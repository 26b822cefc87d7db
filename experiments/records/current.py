"""The records to draw from: one version of each algorithm, and a name for each dataset."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

from experiments.records.naming import namer
from experiments.records.schema import Case, DatasetRecord, MinerRecord, Run
from experiments.records.store import Skipped, Store


@dataclass(frozen=True)
class Current:
    runs: list[Run]
    """At most one for each dataset name, number of copies, query, k, algorithm and repeat."""
    datasets: list[DatasetRecord]
    """One for each name."""
    asked: set[str]
    """The keys of the cases that were asked for, as they are after the renaming of datasets."""
    set_aside: list[str]
    """A sentence for each algorithm with runs of another version."""


def current(store: Store, asked: Collection[str], skipped: Skipped) -> Current:
    runs = sorted(store.runs(skipped), key=lambda run: run.finished)
    versions = _current_versions([*map(MinerRecord.of, runs), *store.miners(skipped)])
    changes = [_change(run, versions[run.case.algorithm]) for run in runs]
    stale = Counter((r.case.algorithm, c) for r, c in zip(runs, changes, strict=True) if c)
    runs = [run for run, change in zip(runs, changes, strict=True) if not change]

    records = sorted(store.datasets(skipped), key=lambda record: record.finished)
    obtained = [record.data for record in records if record.data]
    named = namer([*(run.case.data for run in runs), *obtained])
    cells: dict[tuple[object, ...], tuple[Case, dict[int, Run]]] = {}
    keys = set()
    for run in runs:
        case = replace(run.case, data=named(run.case.data))
        cell = (case.data.name, case.data.copies, case.query_text, case.k, case.algorithm)
        # Repeats that differ only in how their dataset was found are one case.
        first, repeats = cells.setdefault(cell, (case, {}))
        repeats[run.repeat] = replace(run, case=first)
        if run.case.key in asked:
            keys.add(first.key)

    had = {data.name for data in obtained}
    datasets = {r.name: r for r in records if r.name not in had}
    for record in records:
        if record.data:
            data = named(record.data)
            datasets[data.name] = replace(record, name=data.name, data=data)
    return Current(
        runs=[run for _, repeats in cells.values() for run in repeats.values()],
        datasets=list(datasets.values()),
        asked=keys,
        set_aside=[
            f"{count} {'run' if count == 1 else 'runs'} of {algorithm} from another version of "
            f"{change}"
            for (algorithm, change), count in sorted(stale.items())
        ],
    )


def _current_versions(sightings: list[MinerRecord]) -> dict[str, MinerRecord]:
    """Runs of one version may use different files, so each file has its own last sighting.

    `mine` and `mine(depth=2)` are one miner, and share those sightings.
    """
    versions: dict[str, MinerRecord] = {}
    files: dict[str, dict[str, str]] = {}
    for seen in sorted(sightings, key=lambda record: record.finished):
        used = files.setdefault(seen.algorithm.partition("(")[0], {})
        used.update(seen.used)
        versions[seen.algorithm] = replace(seen, used=used)
    return versions


def _change(run: Run, version: MinerRecord) -> str | None:
    if MinerRecord.of(run).config != version.config:
        return "its config"
    if run.case.mining_code != version.mining_code:
        return "tkus"
    changed = [name for name, digest in run.used.items() if version.used[name] != digest]
    return min(changed).partition(":")[2].rpartition("/")[2] if changed else None
