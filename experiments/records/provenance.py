"""What a run depended on: the mining code and the machine."""

import hashlib
import os
import platform
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

import tkus
from experiments.process.starting import import_path

_ROOT = Path(__file__).parents[2]
# What only shows results cannot change one.
_PRESENTATION = ("cli", "output")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def portable(path: Path, results_dir: Path) -> str:
    """The path from the results folder, which holds if the two are moved together."""
    path = path.parent.resolve() / path.name
    with suppress(ValueError):  # Windows has no path from one drive to another.
        path = Path(os.path.relpath(path, results_dir.resolve()))
    return path.as_posix()


def mining_code_hash(algorithm: dict[str, Any]) -> str:
    """Covers the library, the baselines, the algorithm's own package, and files that it names."""
    outside = sorted({*_outside_files(algorithm)})
    return hashlib.sha256(" ".join([_own_hash(), *map(file_hash, outside)]).encode()).hexdigest()


@cache
def _own_hash() -> str:
    sources = [
        path
        for package in (_ROOT / "tkus", _ROOT / "baselines")
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in _PRESENTATION
    ]
    return " ".join(map(file_hash, sources))


def _outside_files(config: object) -> Iterator[Path]:
    if isinstance(config, dict):
        package = str(config.get("_target_", "tkus")).partition(".")[0]
        if package not in ("tkus", "baselines"):
            for folder in map(Path, import_path()):
                yield from folder.glob(f"{package}.py")
                yield from folder.glob(f"{package}/**/*.py")
        yield from _outside_files(list(config.values()))
    elif isinstance(config, list):
        for value in config:
            yield from _outside_files(value)
    elif isinstance(config, str):
        # A script, a jar, or a class path. A value that is too long for a path raises OSError.
        for path in map(Path, filter(None, config.split(os.pathsep))):
            with suppress(OSError):
                yield from [path] if path.is_file() else path.glob("**/*.class")


@cache
def code_version() -> dict[str, str | None]:
    commit = None
    if (_ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "-C", str(_ROOT), "describe", "--always", "--dirty"]
            commit = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    libraries = {name: metadata.version(name) for name in ("numba", "numpy")}
    return {"tkus": tkus.__version__, "commit": commit, **libraries}


@cache
def machine() -> dict[str, Any]:
    model = None
    with suppress(OSError):
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
