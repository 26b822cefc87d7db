"""Writes the outputs of a results folder, and removes those of earlier sweeps."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from tkus import InputError
from tkus.core.files import write_atomically

from ..records.provenance import file_hash

_MANIFEST = ".outputs.json"
_FORMAT = {"format": "tkus-outputs", "version": 1}
# What tkus wrote before it kept a manifest.
_UNLISTED = [
    ("figures", "runtime memory candidates ablation scalability", "png pdf"),
    ("tables", "datasets ablation candidates efficiency scalability scalability_fit", "csv md tex"),
    ("tables", "agreement claims paper_ablation paper_candidates paper_datasets", "csv"),
]


def replace_outputs(results_dir: Path, outputs: Mapping[str, str | bytes]) -> list[str]:
    """Return the outdated files that stay, because the user has changed them."""
    contents = {n: c.encode() if isinstance(c, str) else c for n, c in outputs.items()}
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    edited = {}
    try:
        for name, written in _written_before(results_dir).items():
            if name in contents:
                continue
            if written in (None, file_hash(results_dir / name)):
                (results_dir / name).unlink()
            else:
                edited[name] = written
        # The manifest goes first, so that it knows every file even if the rest is cut short.
        manifest = json.dumps({**_FORMAT, "sha256": hashes | edited}, indent=1) + "\n"
        for name, content in {_MANIFEST: manifest.encode(), **contents}.items():
            path = results_dir / name
            path.parent.mkdir(exist_ok=True)
            if not (path.is_file() and path.read_bytes() == content):
                write_atomically(path, content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write: {error.strerror}") from None
    return list(edited)


def unedited_outputs(results_dir: Path, folder: str) -> dict[str, bytes]:
    """By name, the files in that folder that are still as we wrote them."""
    contents = {}
    for name, written in _written_before(results_dir).items():
        with suppress(OSError):
            if name.startswith(f"{folder}/") and written == file_hash(results_dir / name):
                contents[name] = (results_dir / name).read_bytes()
    return contents


def _written_before(results_dir: Path) -> dict[str, str | None]:
    """Our tables and figures that are still there, each with its hash then, if that is known."""
    known: dict[str, str | None] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (results_dir / _MANIFEST).exists():
            known = dict(json.loads((results_dir / _MANIFEST).read_bytes())["sha256"])
        elif (results_dir / "report.md").read_bytes().startswith(b"# tkus report"):
            known = {
                f"{folder}/{name}.{suffix}": None
                for folder, names, suffixes in _UNLISTED
                for name in names.split()
                for suffix in suffixes.split()
            }
    paths = [*results_dir.glob("tables/*"), *results_dir.glob("figures/*")]
    names = (f"{path.parent.name}/{path.name}" for path in paths if path.is_file())
    return {name: known[name] for name in names if name in known}
