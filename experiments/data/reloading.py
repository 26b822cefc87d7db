"""Gets the database of a recorded run again."""

import hashlib
import io
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tkus
from tkus.io.formats.spmf_writing import spmf_lines

from ..records.provenance import file_hash
from ..records.schema import Data
from .downloads import find
from .synthetic import Shape, generate, repeated

BUILT_IN = Path(__file__).parent
FILE_OPTIONS = ("utility_table", "join")


def content_hash(path: Path, read: dict[str, Any]) -> str:
    """Covers the other files that are read with it too: a table of utilities, and joined tables."""
    hashes = [_hash(path)]
    with_paths(read, lambda other: hashes.append(_hash(Path(other))))
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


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


def load_database(data: Data, results_dir: Path) -> tkus.Database:
    """Raises InputError if the data is gone or has changed. Nothing is downloaded."""
    read = read_options(data, results_dir)
    source: Path | io.BytesIO
    if data.source.shape is not None:
        source = io.BytesIO(b"".join(spmf_lines(generate(Shape.of(data.source.shape)))))
    else:
        source = recorded_file(data, results_dir)
    require_unchanged(data, source, read)
    with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
        database = tkus.read(source, **read)
        if data.copies == 1:
            return database
        return tkus.read(io.BytesIO(b"".join(repeated(spmf_lines(database), data.sequences))))


def read_options(data: Data, results_dir: Path) -> dict[str, Any]:
    """The arguments of `tkus.read`. A record gives a path in them from the results folder."""
    return with_paths(data.read, lambda path: str(results_dir / path))


def require_unchanged(data: Data, source: Path | io.BytesIO, read: dict[str, Any]) -> None:
    try:
        if isinstance(source, Path):
            sha256 = content_hash(source, read)
        else:
            sha256 = hashlib.sha256(source.getvalue()).hexdigest()
    except OSError as error:
        raise tkus.InputError(f"{data.name} cannot be read: {error.strerror}") from None
    if sha256 != data.sha256:
        raise tkus.InputError(f"{data.name} has changed since it was mined")


def recorded_file(data: Data, results_dir: Path) -> Path:
    if data.source.path:
        return results_dir / data.source.path
    if data.origin == "built-in":
        return BUILT_IN / (data.source.built_in or "running_example.txt")
    if data.source.published and (path := find(data.source.published, data.sha256)):
        return path
    raise tkus.InputError(f"the file of {data.name} is not at hand")
