"""The file that runs read: its hash, its copies, and how to find it again from a record."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock

import tkus
from tkus.core.files import atomic_writer
from tkus.io.formats.spmf_writing import spmf_lines

from ..records.provenance import file_hash
from ..records.schema import Data, DataSource, short_hash
from .downloads import find
from .synthetic import Shape, generate, repeated

FILE_OPTIONS = ("utility_table", "join")
Obtain = Callable[[str, str], Path | None]
"""Gets a published file by its name and its hash."""


@dataclass(frozen=True)
class DataFile:
    path: Path
    read: dict[str, Any]
    """The arguments of `tkus.read`."""
    scratch: Path
    """Where its copies go."""

    def load(self) -> tkus.Database:
        with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
            return tkus.read(self.path, **self.read)

    def sha256(self) -> str:
        """Covers the files that are read with it too: a table of utilities, and joined tables."""
        each = [_hash(self.path)]
        with_paths(self.read, lambda other: each.append(_hash(Path(other))))
        return each[0] if len(each) == 1 else hashlib.sha256("".join(each).encode()).hexdigest()

    def copied(self, data: Data) -> "DataFile":
        """With the copies of `data`. They go through the reader, so any input can be copied."""
        if data.copies == 1:
            return self
        path = self.scratch / f"{data.content_key}-{data.copies}.txt"
        _write_once(path, lambda: repeated(spmf_lines(self.load()), data.sequences))
        return DataFile(path, {}, self.scratch)


def with_paths(read: dict[str, Any], change: Callable[[str], object]) -> dict[str, Any]:
    """The arguments of `tkus.read`, with `change` applied to each that names a file."""
    changed = dict(read)
    for name in FILE_OPTIONS:
        if isinstance(value := read.get(name), str | list):
            changed[name] = change(value) if isinstance(value, str) else [*map(change, value)]
    return changed


def _hash(path: Path) -> str:
    """A Parquet dataset is a folder, and the names of its subfolders hold values."""
    if not path.is_dir():
        return file_hash(path)
    files = sorted(file for file in path.rglob("*") if file.is_file())
    listing = [(file.relative_to(path).as_posix(), file_hash(file)) for file in files]
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()


def _write_once(path: Path, lines: Callable[[], Iterable[bytes]]) -> None:
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            with atomic_writer(path) as file:
                file.writelines(lines())


def locate(source: DataSource, sha256: str, scratch: Path, obtain: Obtain) -> Path | None:
    """The file of a dataset that is not the user's own."""
    if (shape := source.shape) is not None:
        path = scratch / f"{short_hash(shape)}.txt"
        _write_once(path, lambda: spmf_lines(generate(Shape.of(shape))))
        return path
    if source.built_in:
        return Path(__file__).parent / source.built_in
    return obtain(source.published, sha256) if source.published else None


def recorded_file(
    data: Data, results_dir: Path, scratch: Path, obtain: Obtain = find, says_where: bool = False
) -> DataFile:
    """Unchanged, and before any copying. A record gives each path from the results folder."""
    source, sha256 = data.source, data.sha256
    if data.origin == "built-in" and not source.built_in:  # Version 1 knew only one.
        source = DataSource(built_in="running_example.txt")
    path = results_dir / source.path if source.path else locate(source, sha256, scratch, obtain)
    if path is None:
        raise tkus.InputError(f"the file of {data.name} is not at hand")
    file = DataFile(path, with_paths(data.read, lambda other: str(results_dir / other)), scratch)
    try:
        if file.sha256() == sha256:
            return file
        problem = "has changed since it was mined"
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    if says_where:
        others = [str(file.read[name]) for name in FILE_OPTIONS if name in file.read]
        problem += f" (looked for as {', '.join([os.path.normpath(path.absolute()), *others])})"
    raise tkus.InputError(f"{data.name} {problem}")


def load_database(data: Data, results_dir: Path) -> tkus.Database:
    """Raises InputError if the data is gone or has changed. Nothing is downloaded."""
    with TemporaryDirectory(prefix="tkus-data-") as scratch:
        return recorded_file(data, results_dir, Path(scratch)).copied(data).load()
