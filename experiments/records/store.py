"""The folder of records, from which every table and figure is drawn."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from filelock import FileLock

from tkus import InputError
from tkus.core.files import write_atomically

from ..process.measurement import OWN, digest_of
from . import schema
from .schema import DatasetRecord, MinerRecord, Run, RunCase, SettingsRecord, now, short_hash


def _run_key(run: Run) -> str:
    """No two batches have one name, so records can be copied between folders."""
    suffix = run.batch or (short_hash(run.used)[:8] if run.used else None)
    return "-".join(filter(None, [run.case.key, str(run.repeat), suffix]))


# For each kind: the name of its format and files, its version, and the rest of a file's name.
# Each version so far only adds fields with defaults, so an older record needs no conversion.
_FORMATS: dict[type, tuple[str, int, Callable[[Any], str] | None]] = {
    Run: ("run", 4, _run_key),
    DatasetRecord: ("dataset", 2, lambda r: short_hash([r.name, r.data and asdict(r.data)])),
    MinerRecord: ("miner", 1, lambda r: short_hash(r.algorithm)),
    schema.ComparedRecord: ("compared", 1, lambda r: f"{r.content_key}-{r.k}"),
    schema.ScoresRecord: ("scores", 1, lambda r: r.question),
    schema.ConformanceRecord: ("conformance", 2, lambda r: short_hash(asdict(r))),
    SettingsRecord: ("settings", 2, None),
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

    def path_of(self, record: object) -> Path:
        """What a run's miner printed, if anything, is in the `.log` of the same name."""
        name, _, key = _FORMATS[type(record)]
        return self.folder / f"{name}-{key(record)}.json" if key else self.settings_path

    def save(self, record: object) -> None:
        path, (name, version, _) = self.path_of(record), _FORMATS[type(record)]
        path.parent.mkdir(parents=True, exist_ok=True)
        content = {"format": f"tkus-{name}", "version": version, **_fields(record)}
        write_atomically(path, json.dumps(content, default=_fields) + "\n")

    def load(self, kind: type[_Record], skipped: Skipped = lambda _: None) -> list[_Record]:
        """All the records of a kind. `skipped` is told of each that cannot be read."""
        records = []
        for path in sorted(self.folder.glob(f"{_FORMATS[kind][0]}-*.json")):
            try:
                records.append(_load(path, kind))
            except InputError as error:
                skipped(str(error))
        return records

    def find_runs(self, case: RunCase, repeat: int) -> Iterator[Run]:
        """Every run of this case and repeat, whatever its batch or the code that it used."""
        stem = f"run-{case.key}-{repeat}"
        for path in [*self.folder.glob(f"{stem}.json"), *self.folder.glob(f"{stem}-*.json")]:
            try:
                yield _load(path, Run)
            except DamagedRecord:
                path.replace(path.with_suffix(".damaged"))

    def mark_current(self, run: Run) -> None:
        """Make this run's version of its algorithm the one that is drawn."""
        record = replace(MinerRecord.of(run), finished=now())
        path = self.path_of(record)
        with self.lock(path.stem):
            with suppress(InputError):  # There may be no earlier record.
                record = replace(record, used=_load(path, MinerRecord).used | run.used)
            self.save(record)

    def settings(self) -> SettingsRecord:
        exists = self.settings_path.is_file()
        return _load(self.settings_path, SettingsRecord) if exists else SettingsRecord()


def _fields(record: Any) -> dict[str, Any]:
    """Unlike `asdict`, it copies no pattern."""
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _load(path: Path, kind: type[_Record]) -> _Record:
    name, newest, _ = _FORMATS[kind]
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != f"tkus-{name}":
            raise ValueError(f"its format is not tkus-{name}")
        if (version := content["version"]) <= newest:
            return _completed(msgspec.convert(content, kind), version)
    except KeyError as error:
        raise DamagedRecord(f"{path}: a damaged record (it lacks {error})") from None
    except (OSError, ValueError, TypeError, RecursionError, msgspec.ValidationError) as error:
        raise DamagedRecord(f"{path}: a damaged record ({error})") from None
    raise InputError(f"{path}: format version {version} needs a newer tkus")


def _completed(record: Any, version: int) -> Any:
    """Refuse what the types allow but no sweep writes, and fill in what a version left unsaid."""
    if isinstance(record, DatasetRecord) and record.data and not record.features:
        raise ValueError("a dataset lacks its features")
    if not isinstance(record, Run):
        return record
    measured = record.measured
    if measured.status == "ok":
        if measured.runtime_s is None or measured.digest is None:
            raise ValueError("a finished run lacks its time or its digest")
        if measured.patterns is not None and digest_of(measured.patterns) != measured.digest:
            raise ValueError("its patterns do not match their digest")
    if version == 1:
        measured.notes.append("older_memory")
    if version < 3 and record.case.config.get("_target_") == "baselines.Command":
        return replace(record, measured=replace(measured, memory_kind="whole", candidate_kind=OWN))
    return record
