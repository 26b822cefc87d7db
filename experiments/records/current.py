"""Chooses the records to draw from, out of all in a results folder, and names their data."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import TypeVar

from tkus.core.plain_text import counted

from . import schema
from .schema import ConformanceRecord, Data, DatasetRecord, MinerRecord, Run, family_of
from .store import Skipped, Store

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Current:
    datasets: list[DatasetRecord] = field(default_factory=list)
    """One for each name."""
    runs: list[Run] = field(default_factory=list)
    """At most one for each dataset name, number of copies, query, k, algorithm and repeat.
    The repeats of one case come from one machine and one version of tkus."""
    others: list[Run] = field(default_factory=list)
    """Further runs of those cases, such as a co-author's. They are listed, and not drawn."""
    conformance: dict[str, ConformanceRecord] = field(default_factory=dict)
    """By algorithm, the check of the version that is drawn. A failure outranks any pass."""
    asked: set[str] = field(default_factory=set)
    """The keys of the cases that were asked for, as they are after the renaming of datasets."""
    set_aside: list[str] = field(default_factory=list)
    """A sentence for each algorithm with runs from before its config or its code was edited."""


def current(
    store: Store, asked: Collection[str], skipped: Skipped, rivals: Collection[str] = ()
) -> Current:
    """`rivals` are the subject and the baseline, whose runs are taken from a batch with both."""
    runs = sorted(standing(store.load(Run, skipped)), key=lambda run: run.finished)
    versions = _current_versions([*map(MinerRecord.of, runs), *store.load(MinerRecord, skipped)])
    changes = [_change(MinerRecord.of(run), versions[run.case.algorithm]) for run in runs]
    stale = Counter((r.case.algorithm, c) for r, c in zip(runs, changes, strict=True) if c)
    runs = [run for run, change in zip(runs, changes, strict=True) if not change]

    records = sorted(store.load(DatasetRecord, skipped), key=lambda record: record.finished)
    obtained = [record.data for record in records if record.data]
    named = namer([*(run.case.data for run in runs), *obtained])
    had = {data.name for data in obtained}
    datasets = {r.name: r for r in records if r.name not in had}
    for record in records:
        if record.data:
            data = named(record.data)
            datasets[data.name] = replace(record, name=data.name, data=data)

    def question(run: Run) -> tuple[str, int, str, int | None]:
        return named(run.case.data).name, run.case.data.copies, run.case.query_text, run.case.k

    found = Current(datasets=list(datasets.values()))
    for related in grouped(runs, question).values():
        wanted = {run.case.algorithm for run in related if run.case.key in asked}
        renamed = [replace(r, case=replace(r.case, data=named(r.case.data))) for r in related]
        for run, is_drawn in _chosen(renamed, versions, rivals):
            (found.runs if is_drawn else found.others).append(run)
            if is_drawn and run.case.algorithm in wanted:
                found.asked.add(run.case.key)
    for check in sorted(store.load(ConformanceRecord, skipped), key=lambda check: check.weight):
        miner, version = check.miner, versions.get(check.miner.algorithm)
        if version and miner.mining_code == version.mining_code and not _change(miner, version):
            found.conformance[miner.algorithm] = check
    for (algorithm, change), count in sorted(stale.items()):
        number = counted(count, "run")
        found.set_aside.append(f"{number} of {algorithm} from another version of {change}")
    return found


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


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


def namer(known: Iterable[Data]) -> Callable[[Data], Data]:
    """Return a function that renames a dataset if another in `known` (oldest first) has its name.

    The name gains only what tells them apart: the folder or suffix (`a/data`), how it was read
    (`data(sheet=2011)`), or, for what a file held earlier, a hash (`data#3fa2b1`).
    """
    latest: dict[tuple[str, str | None, str], Data] = {}
    for data in known:
        latest.pop(_identity(data), None)
        latest[_identity(data)] = data
    namesakes = grouped(latest.values(), lambda data: data.name)
    names = {key: _distinct_name(data, namesakes[data.name]) for key, data in latest.items()}
    return lambda data: replace(data, name=names[_identity(data)])


def _identity(data: Data) -> tuple[str, str | None, str]:
    return data.name, data.source.path, data.content_key


def _distinct_name(data: Data, namesakes: list[Data]) -> str:
    place = _place(data, namesakes)
    places = {_place(other, namesakes) for other in namesakes}
    name = data.name if place is None or len(places) == 1 else _by_place(data.name, place, places)

    versions = [other for other in namesakes if _place(other, namesakes) == place]
    if data.sha256 != versions[-1].sha256:
        return f"{name}#{data.content_key[:6]}"
    readings = [other.read for other in versions if other.sha256 == data.sha256]
    own = {k: v for k, v in data.read.items() if any(read.get(k) != v for read in readings)}
    return f"{name}({schema.options_text(own)})" if own else name


def _place(data: Data, namesakes: list[Data]) -> str | None:
    """Version 1 kept no path, so its file is taken for a later one of that name."""
    if data.source.path or data.origin != "user":
        return data.source.path
    later = [other for other in reversed(namesakes) if other.source.path]
    later.sort(key=lambda other: other.sha256 != data.sha256)
    return later[0].source.path if later else None


def _by_place(name: str, place: str, places: set[str | None]) -> str:
    """The shortest end of the path that no other has."""
    path = PurePosixPath(place)
    others = [PurePosixPath(other) for other in places - {place} if other]
    ends = (path.parts[-count:] for count in range(1, len(path.parts) + 1))
    end = next((e for e in ends if all(o.parts[-len(e) :] != e for o in others)), path.parts)
    shown = "/".join(end)
    if len(end) > 1 and all(other.suffix == path.suffix for other in others):
        shown = shown.removesuffix(path.suffix)
    return shown if name == path.stem else f"{name}({shown})"
