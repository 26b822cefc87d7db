"""The stored records of runs and of datasets, from which every table and figure is drawn."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from experiments.process.starting import Measurement
from tkus import InputError
from tkus.core.files import write_atomically

FORMAT_VERSION = 1
_Record = TypeVar("_Record")


class DamagedRecord(InputError):
    pass


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True, kw_only=True)
class Data:
    """Which data a run read."""

    name: str
    origin: str
    """`published` (checked against the paper's file), `generated`, `built-in` or `user`."""
    sha256: str
    """Of the file, before any copying."""
    read: dict[str, Any] = field(default_factory=dict)
    sequences: int
    copies: int = 1

    @property
    def content_key(self) -> str:
        return _hash([self.sha256, self.read])

    @property
    def title(self) -> str:
        return self.name if self.copies == 1 else f"{self.name}-x{self.copies}"


@dataclass(frozen=True, kw_only=True)
class Case:
    """Everything that must be unchanged for a run to be reused."""

    data: Data
    algorithm: str
    config: dict[str, Any]
    k: int
    mining_code: str

    @property
    def key(self) -> str:
        return _hash(asdict(self))


@dataclass(frozen=True, kw_only=True)
class Run:
    case: Case
    repeat: int
    timeout: float
    memory_limit_mb: float
    measured: Measurement
    code: dict[str, Any]
    machine: dict[str, Any]
    finished: str = field(default_factory=_now)

    def settles(self, timeout: float, memory_limit_mb: float) -> bool:
        """Whether to run it again under these limits would tell nothing new."""
        return {
            "ok": True,
            "timeout": timeout <= self.timeout,
            "out_of_memory": memory_limit_mb <= self.memory_limit_mb,
        }.get(self.measured.status, False)


@dataclass(frozen=True, kw_only=True)
class DatasetRecord:
    """A dataset's features, or why it could not be had."""

    name: str
    data: Data | None = None
    features: dict[str, Any] | None = None
    problem: str | None = None
    finished: str = field(default_factory=_now)


class Store:
    """The `records` folder of a results folder. Several sweeps may use it at once."""

    def __init__(self, results_dir: Path) -> None:
        self.folder = results_dir / "records"

    def lock(self, name: str) -> FileLock:
        """The system releases it when its holder dies, even by SIGKILL."""
        locks = self.folder / ".locks"
        locks.mkdir(parents=True, exist_ok=True)
        return FileLock(locks / name)

    def find_run(self, case: Case, repeat: int) -> Run | None:
        path = self._run_path(case, repeat)
        try:
            return _load(path, _run_from) if path.exists() else None
        except DamagedRecord:
            path.replace(path.with_suffix(".damaged"))
            return None

    def save_run(self, run: Run) -> None:
        _save(self._run_path(run.case, run.repeat), "tkus-run", run)

    def save_dataset(self, record: DatasetRecord) -> None:
        key = _hash([record.name, record.data and asdict(record.data)])
        _save(self.folder / f"dataset-{key}.json", "tkus-dataset", record)

    def runs(self, skipped: Callable[[str], None]) -> list[Run]:
        return list(self._load_all("run-*.json", _run_from, skipped))

    def datasets(self, skipped: Callable[[str], None]) -> list[DatasetRecord]:
        return list(self._load_all("dataset-*.json", _dataset_from, skipped))

    def _run_path(self, case: Case, repeat: int) -> Path:
        return self.folder / f"run-{case.key}-{repeat}.json"

    def _load_all(
        self,
        pattern: str,
        build: Callable[[dict[str, Any]], _Record],
        skipped: Callable[[str], None],
    ) -> Iterator[_Record]:
        for path in sorted(self.folder.glob(pattern)):
            try:
                yield _load(path, build)
            except InputError as error:
                skipped(str(error))


def _save(path: Path, kind: str, record: Run | DatasetRecord) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    content = {"format": kind, "version": FORMAT_VERSION, **vars(record)}
    write_atomically(path, json.dumps(content, default=vars) + "\n")


def _load(path: Path, build: Callable[[dict[str, Any]], _Record]) -> _Record:
    try:
        content = json.loads(path.read_bytes())
        del content["format"]
        version = content.pop("version")
        if version <= FORMAT_VERSION:
            return build(content)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise DamagedRecord(f"{path}: a damaged record ({error})") from None
    raise InputError(f"{path}: format version {version} needs a newer tkus")


def _run_from(content: dict[str, Any]) -> Run:
    content["case"]["data"] = Data(**content["case"]["data"])
    content["case"] = Case(**content["case"])
    content["measured"] = Measurement(**content["measured"])
    return Run(**content)


def _dataset_from(content: dict[str, Any]) -> DatasetRecord:
    content["data"] = content["data"] and Data(**content["data"])
    return DatasetRecord(**content)
