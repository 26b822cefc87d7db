"""The folder of records, from which every table and figure is drawn."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import msgspec
from filelock import FileLock

from tkus import InputError
from tkus.core.files import write_atomically

from ..process.measurement import OWN, digest_of
from .schema import (
    ComparedRecord,
    ConformanceRecord,
    Data,
    DatasetRecord,
    MinerRecord,
    Run,
    RunCase,
    ScoresRecord,
    SettingsRecord,
    now,
    short_hash,
)

# Each version so far only adds fields with defaults, so an older record needs no conversion.
_FORMATS: dict[type, tuple[str, int]] = {
    Run: ("tkus-run", 4),
    DatasetRecord: ("tkus-dataset", 2),
    MinerRecord: ("tkus-miner", 1),
    ComparedRecord: ("tkus-compared", 1),
    ScoresRecord: ("tkus-scores", 1),
    ConformanceRecord: ("tkus-conformance", 2),
    SettingsRecord: ("tkus-settings", 2),
}
_Record = TypeVar("_Record")
Skipped = Callable[[str], None]


class DamagedRecord(InputError):
    pass


class Store:
    """The `records` folder of a results folder. Several sweeps may use it at once."""

    def __init__(self, results_dir: Path) -> None:
        self.results_dir = results_dir
        self.folder = results_dir / "records"
        # Outside `records`, so that a co-author's records can be copied in without changing it.
        self.settings_path = results_dir / "settings.json"

    def lock(self, name: str) -> FileLock:
        """The system releases it when its holder dies, even by SIGKILL."""
        locks = self.folder / ".locks"
        locks.mkdir(parents=True, exist_ok=True)
        return FileLock(locks / name)

    def find_runs(self, case: RunCase, repeat: int) -> Iterator[Run]:
        """Every run of this case and repeat, whatever its batch or the code that it used."""
        stem = f"run-{case.key}-{repeat}"
        for path in [*self.folder.glob(f"{stem}.json"), *self.folder.glob(f"{stem}-*.json")]:
            try:
                yield _load(path, Run)
            except DamagedRecord:
                path.replace(path.with_suffix(".damaged"))

    def run_path(self, run: Run) -> Path:
        """What the miner printed, if anything, is in the `.log` of the same name."""
        # No two batches have one name, so records can be copied between folders.
        suffix = run.batch or (short_hash(run.used)[:8] if run.used else None)
        stem = "-".join(filter(None, ["run", run.case.key, str(run.repeat), suffix]))
        return self.folder / f"{stem}.json"

    def save_run(self, run: Run) -> None:
        _save(self.run_path(run), run)

    def save_dataset(self, record: DatasetRecord) -> None:
        key = short_hash([record.name, record.data and asdict(record.data)])
        _save(self.folder / f"dataset-{key}.json", record)

    def mark_current(self, run: Run) -> None:
        """Make this run's version of its algorithm the one that is drawn."""
        path = self.folder / f"miner-{short_hash(run.case.algorithm)}.json"
        record = replace(MinerRecord.of(run), finished=now())
        with self.lock(path.stem):
            earlier = next(self._load_all(path.name, MinerRecord, lambda _: None), record)
            _save(path, replace(record, used=earlier.used | run.used))

    def mark_compared(self, data: Data, k: int) -> None:
        record = ComparedRecord(content_key=data.content_key, k=k)
        if not (path := self.folder / f"compared-{record.content_key}-{k}.json").exists():
            _save(path, record)

    def save_scores(self, record: ScoresRecord) -> None:
        _save(self.folder / f"scores-{record.question}.json", record)

    def save_settings(self, record: SettingsRecord) -> None:
        _save(self.settings_path, record)

    def settings(self) -> SettingsRecord:
        exists = self.settings_path.is_file()
        return _load(self.settings_path, SettingsRecord) if exists else SettingsRecord()

    def save_conformance(self, record: ConformanceRecord) -> None:
        _save(self.folder / f"conformance-{short_hash(asdict(record))}.json", record)

    def conformance(self, skipped: Skipped) -> list[ConformanceRecord]:
        return list(self._load_all("conformance-*.json", ConformanceRecord, skipped))

    def runs(self, skipped: Skipped) -> list[Run]:
        return list(self._load_all("run-*.json", Run, skipped))

    def datasets(self, skipped: Skipped) -> list[DatasetRecord]:
        return list(self._load_all("dataset-*.json", DatasetRecord, skipped))

    def miners(self, skipped: Skipped) -> list[MinerRecord]:
        return list(self._load_all("miner-*.json", MinerRecord, skipped))

    def compared(self, skipped: Skipped) -> list[ComparedRecord]:
        return list(self._load_all("compared-*.json", ComparedRecord, skipped))

    def scores(self, skipped: Skipped) -> list[ScoresRecord]:
        return list(self._load_all("scores-*.json", ScoresRecord, skipped))

    def _load_all(self, pattern: str, kind: type[_Record], skipped: Skipped) -> Iterator[_Record]:
        for path in sorted(self.folder.glob(pattern)):
            try:
                yield _load(path, kind)
            except InputError as error:
                skipped(str(error))


def _save(path: Path, record: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    name, version = _FORMATS[type(record)]
    content = {"format": name, "version": version, **_fields(record)}
    write_atomically(path, json.dumps(content, default=_fields) + "\n")


def _fields(record: Any) -> dict[str, Any]:
    """Unlike `asdict`, it copies no pattern."""
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _load(path: Path, kind: type[_Record]) -> _Record:
    name, newest = _FORMATS[kind]
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != name:
            raise ValueError(f"its format is not {name}")
        if (version := content["version"]) <= newest:
            record = _whole(msgspec.convert(content, kind))
            return cast(_Record, _upgraded(record, version)) if isinstance(record, Run) else record
    except KeyError as error:
        raise DamagedRecord(f"{path}: a damaged record (it lacks {error})") from None
    except (OSError, ValueError, TypeError, RecursionError, msgspec.ValidationError) as error:
        raise DamagedRecord(f"{path}: a damaged record ({error})") from None
    raise InputError(f"{path}: format version {version} needs a newer tkus")


def _upgraded(run: Run, version: int) -> Run:
    """Fill in what an older version left unsaid."""
    if version == 1:
        run.measured.notes.append("older_memory")
    if version < 3 and run.case.config.get("_target_") == "baselines.Command":
        return replace(run, measured=replace(run.measured, memory_kind="whole", candidate_kind=OWN))
    return run


def _whole(record: _Record) -> _Record:
    """Refuse what the types allow but no sweep writes."""
    if isinstance(record, Run) and record.measured.status == "ok":
        if record.measured.runtime_s is None or record.measured.digest is None:
            raise ValueError("a finished run lacks its time or its digest")
        patterns = record.measured.patterns
        if patterns is not None and digest_of(patterns) != record.measured.digest:
            raise ValueError("its patterns do not match their digest")
    elif isinstance(record, DatasetRecord) and record.data and not record.features:
        raise ValueError("a dataset lacks its features")
    return record
