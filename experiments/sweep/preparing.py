"""Turns a dataset's config into a file that runs can read."""

import hashlib
import json
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
from filelock import FileLock

import tkus
from experiments.data.downloads import Unavailable, fetch
from experiments.data.duplication import duplicate
from experiments.data.reloading import BUILT_IN, content_hash
from experiments.data.synthetic import Shape, generate
from experiments.records.provenance import portable
from experiments.records.schema import Data, DatasetRecord, Source
from experiments.records.store import Store
from experiments.sweep.job_events import Ledger
from experiments.sweep.settings import Job
from tkus.analysis.statistics import describe
from tkus.core.files import atomic_writer, write_atomically
from tkus.io.formats.spmf_writing import spmf_lines


@dataclass(frozen=True)
class Dataset:
    path: Path
    data: Data


def prepare(job: Job, ledger: Ledger) -> Dataset | None:
    """The first job of a sweep that needs a dataset gets it, or reports why not, for all jobs."""
    key = hashlib.sha256(json.dumps([job.dataset_name, job.dataset]).encode()).hexdigest()[:16]
    note = job.sweep_folder / f"{key}.json"
    with FileLock(note.with_suffix(".lock")):
        if not note.exists():
            dataset = _obtain(job, ledger, scratch=note.with_suffix(".txt"))
            write_atomically(
                note, json.dumps(dataset and [str(dataset.path), asdict(dataset.data)])
            )
    found = json.loads(note.read_bytes())
    return Dataset(Path(found[0]), msgspec.convert(found[1], Data)) if found else None


def with_copies(dataset: Dataset, copies: int, sweep_folder: Path) -> Dataset:
    if copies == 1:
        return dataset
    data = replace(dataset.data, copies=copies, sequences=copies * dataset.data.sequences)
    path = sweep_folder / f"{data.sha256[:16]}-{copies}.txt"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            # Through the reader, so that any kind of input can be copied.
            with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
                _write(tkus.read(dataset.path, **data.read), path)
            duplicate(path, path, data.sequences)
    return Dataset(path, replace(data, read={}))


def _obtain(job: Job, ledger: Ledger, scratch: Path) -> Dataset | None:
    store, name = Store(job.results_dir), job.dataset_name
    read: dict[str, Any] = job.dataset.get("read", {})
    try:
        path, origin, source = _locate(job, ledger, scratch)
        with warnings.catch_warnings(record=True, action="always") as caught:
            features = describe(tkus.read(path, **read))
    except tkus.InputError as error:
        ledger.post(
            "unavailable", message=f"{name}: {error}", optional=isinstance(error, Unavailable)
        )
        if isinstance(error, Unavailable):
            store.save_dataset(DatasetRecord(name=name, problem=error.reason))
        return None
    for warning in caught:
        ledger.post("warning", message=str(warning.message))
    data = Data(
        name=name,
        origin=origin,
        sha256=content_hash(path, read),
        read=read,
        sequences=int(features["sequences"]),
        source=source,
    )
    stored = features | {"total_utility": str(features["total_utility"])}
    store.save_dataset(DatasetRecord(name=name, data=data, features=stored))
    ledger.post("dataset", name=name)
    return Dataset(path.resolve(), data)


def _locate(job: Job, ledger: Ledger, scratch: Path) -> tuple[Path, str, Source]:
    config = job.dataset
    if "path" in config:
        path = Path(str(config["path"])).expanduser()
        return path, "user", Source(path=portable(path, job.results_dir))
    if "built_in" in config:
        return BUILT_IN / config["built_in"], "built-in", Source(built_in=config["built_in"])
    if "file" in config and not job.uses_stand_in:
        file = config["file"]
        url = f"{job.data_url.rstrip('/')}/{file}"

        def report(share: float) -> None:
            ledger.post("download", file=file, share=share)

        return (
            fetch(file, config["sha256"], url, job.download, report),
            "published",
            Source(published=file),
        )
    _write(generate(Shape(**config["shape"])), scratch)
    return scratch, "generated", Source(shape=config["shape"])


def _write(database: tkus.Database, path: Path) -> None:
    with atomic_writer(path) as file:
        file.writelines(spmf_lines(database))
