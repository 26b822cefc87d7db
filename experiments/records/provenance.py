"""What a run depended on: the library and the machine."""

import hashlib
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

import tkus

_ROOT = Path(__file__).parents[2]
_NOT_MINING = ("cli", "output", "analysis", "conformance")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_hash(paths: list[Path]) -> str:
    return hashlib.sha256(" ".join(map(file_hash, paths)).encode()).hexdigest()


def portable(path: Path, results_dir: Path) -> str:
    """The path from the results folder, which holds if the two are moved together."""
    path = path.parent.resolve() / path.name
    with suppress(ValueError):  # Windows has no path from one drive to another.
        path = Path(os.path.relpath(path, results_dir.resolve()))
    return path.as_posix()


@cache
def library_hash() -> str:
    """Of all the code in `tkus` and `baselines` that can change a run."""
    sources = [
        path
        for package in (_ROOT / "tkus", _ROOT / "baselines")
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in _NOT_MINING
    ]
    return files_hash(sources)


@cache
def suite_hash() -> str:
    """Of the conformance suite, which the library's hash leaves out."""
    return files_hash(sorted((_ROOT / "baselines").glob("conformance/**/*.py")))[:24]


@cache
def code_version() -> dict[str, str | None]:
    commit = None
    if (_ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            commit = _git("describe", "--always") + "-dirty" * bool(_git("status", "-s", "-uno"))
    libraries = {name: metadata.version(name) for name in ("numba", "numpy")}
    return {"tkus": tkus.__version__, "commit": commit, **libraries}


def _git(*arguments: str) -> str:
    """Only reads: `describe --dirty` would lock the index, and leave it so if it were killed."""
    command = ["git", "--no-optional-locks", "-C", str(_ROOT), *arguments]
    return subprocess.check_output(command, stderr=subprocess.DEVNULL).decode("latin-1").strip()


@cache
def machine() -> dict[str, Any]:
    model = None
    with suppress(OSError):
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        # It tells two machines of one model apart, without publishing their names.
        "host": hashlib.sha256(platform.node().encode()).hexdigest()[:8],
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
