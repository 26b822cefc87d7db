"""What a run depended on: the library, the machine and the user's code.

The user's code is what a config names, and what its run was seen to use. Each piece goes by the way
in which it is found, so that a later sweep can find what it would use now: `module:` on the import
path, `program:` on PATH, and `file:` from the current folder.
"""

import ast
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import pairwise
from pathlib import Path
from typing import Any

import psutil

import tkus

from ..process.starting import import_path
from .schema import OWN_PACKAGES, is_shipped, leaves

_ROOT = Path(__file__).parents[2]
_LIBRARY = [_ROOT / "tkus", _ROOT / "baselines"]
_NOT_MINING = ("cli", "output", "analysis", "conformance")
# An editable install has them in the checkout, which is not on the import path.
_OWN_FOLDERS = [*_LIBRARY, Path(__file__).parents[1]]
_CODE_SUFFIXES = frozenset(
    ".c .cc .class .cpp .go .h .jar .java .jl .js .pl .py .pyx .r .rb .rs .sh .so".split()  # noqa: SIM905
)
_INSTALLED = ("site-packages", "dist-packages")
_WORD = re.compile(r"""[^\s"'=;&|()<>`]+""")
_MOST_SCRIPT_BYTES = 2**16
_MISSING, _EDITED = "missing", "edited during the run"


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
    paths = [path for package in _LIBRARY for path in sorted(package.rglob("*.py"))]
    return files_hash([p for p in paths if p.relative_to(_ROOT).parts[1] not in _NOT_MINING])


@cache
def suite_hash() -> str:
    """Of the conformance suite, which the library's hash leaves out."""
    return files_hash(sorted((_ROOT / "baselines").glob("conformance/**/*.py")))[:24]


@cache
def code_version() -> dict[str, str | None]:
    commit = None
    if (_ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            commit = _git("describe", "--always")
            if _git("status", "-s", "-uno"):
                commit += "-dirty"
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


def named_in(config: dict[str, Any]) -> dict[str, str]:
    """The files and programs that a config names, and those that its scripts name or import."""
    finder = _Finder()
    words = [value for key, value in leaves(config) if key != "_target_"]
    if not is_shipped(config):
        finder.add_command([word for word in words if isinstance(word, str)], any_file=True)
    return {name: _fingerprint(name) for name in sorted(finder.names)}


def traced_in(sightings: list[dict[str, Any]]) -> dict[str, str]:
    """What a worker wrote down as it loaded modules and started programs."""
    used: dict[str, str] = {}
    for sighting in sightings:
        finder = _Finder()
        if sighting["kind"] == "file":
            finder.add_module(Path(sighting["name"]))
        else:
            finder.add_command([sighting["name"]], any_file=False)
        for name in finder.names - used.keys():
            times = [path.stat().st_mtime for path in _files(name)]
            was_edited = any(sighting["time"] < edited <= time.time() for edited in times)
            used[name] = _EDITED if was_edited else _fingerprint(name)
    return used


def is_present(used: dict[str, str], config: dict[str, Any]) -> bool:
    """Whether a run of this config would now use the code that an earlier one `used`."""
    return named_in(config).items() <= used.items() and is_unchanged(used)


def is_unchanged(used: dict[str, str]) -> bool:
    return all(_fingerprint(name) == digest for name, digest in used.items())


def _fingerprint(name: str) -> str:
    with suppress(OSError):
        if files := _files(name):
            return files_hash(files)[:24]
    return _MISSING


def _files(name: str) -> list[Path]:
    kind, _, where = name.partition(":")
    if kind == "program":
        return [Path(found)] if (found := shutil.which(where)) else []
    folders = import_path() if kind == "module" else [""]
    with suppress(OSError, ValueError):  # A word may be too long, or no path at all.
        for path in (Path(folder, where) for folder in folders):
            if path.is_file():
                return [path]
            if path.is_dir():
                suffixes = (".py", EXTENSION_SUFFIXES[-1]) if kind == "module" else (".class",)
                return sorted(p for s in suffixes for p in path.rglob(f"*{s}") if p.is_file())
    return []


class _Finder:
    def __init__(self) -> None:
        self.names: set[str] = set()

    def add_module(self, path: Path) -> None:
        """An installed package counts as a whole, and Python's own library not at all."""
        path = path.absolute()
        homes = [Path(folder) for folder in import_path() if path.is_relative_to(folder)]
        home = max(homes, key=lambda folder: len(folder.parts), default=None)
        if not path.is_file() or any(map(path.is_relative_to, _OWN_FOLDERS)):
            return
        if home is None:
            self.names.add(f"file:{path.as_posix()}")
        elif (parts := path.relative_to(home).parts)[0] in OWN_PACKAGES:
            return
        elif home.name in _INSTALLED:
            self.names.add(f"module:{parts[0]}")
        elif not home.is_relative_to(sysconfig.get_path("stdlib")):
            self.names.add(f"module:{'/'.join(parts)}")

    def add_command(self, arguments: list[str], any_file: bool, beside: Path | None = None) -> None:
        """Unless `any_file`, only code counts: another file may be what the command writes."""
        for flag, argument in pairwise(["", *arguments]):
            if flag == "-m":
                self._add_import(argument, [])
                self._add_import(f"{argument}.__main__", [])
            for word in {argument, *argument.split(os.pathsep)}:
                self._add_path(word, any_file)
            for word in _WORD.findall(argument):
                for part in {word, *word.split(os.pathsep)}:
                    self._add_path(part, any_file=False)
                    if beside:  # As in "$(dirname $0)/miner".
                        self._add_path(str(beside / part.rpartition("/")[2]), any_file=False)

    def _add_path(self, word: str, any_file: bool) -> None:
        with suppress(OSError, ValueError):
            path = Path(word)
            if path.is_file():
                is_code = path.suffix.lower() in _CODE_SUFFIXES or os.access(path, os.X_OK)
                if (any_file or is_code) and not path.samefile(sys.executable):
                    self._add(f"file:{word}")
            elif any_file and word.strip("/\\"):
                self._add(f"file:{word}")
            if path.name == "*":  # Java's way to name a folder of jars.
                for jar in path.parent.glob("*.jar"):
                    self._add(f"file:{jar.as_posix()}")
            if word and Path(f"{word}.class").is_file():
                self._add("file:.")
            if word == path.name:
                self._add(f"program:{word}")

    def _add(self, name: str) -> None:
        if name in self.names or not (files := _files(name)):
            return
        self.names.add(name)
        with files[0].open("rb") as file:
            head = file.read(_MOST_SCRIPT_BYTES)
        first_line = head.partition(b"\n")[0] if head.startswith(b"#!") else b""
        if files[0].suffix == ".py" or b"python" in first_line:
            self._add_imports_of(files[0], [files[0].parent])
        elif first_line or files[0].suffix in (".sh", ".bat", ".cmd"):
            lines = head.decode(errors="replace").splitlines()
            words = [w for line in lines if line.lstrip()[:1] != "#" for w in _WORD.findall(line)]
            self.add_command(words, any_file=False, beside=files[0].parent)

    def _add_imports_of(self, script: Path, roots: list[Path]) -> None:
        """A script runs in a process that is not traced, so its imports are read from its text."""
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse(script.read_bytes())):
                if isinstance(node, ast.Import):
                    for alias in node.names:
                        self._add_import(alias.name, roots)
                elif isinstance(node, ast.ImportFrom):
                    package = [script.absolute().parents[node.level - 1]] if node.level else []
                    for alias in node.names:
                        self._add_import(f"{node.module or ''}.{alias.name}", package + roots)

    def _add_import(self, module: str, roots: list[Path]) -> None:
        parts = [part for part in module.split(".") if part]
        if not parts or parts[0] in OWN_PACKAGES:
            return
        library, here = sysconfig.get_path("stdlib"), Path.cwd()
        folders = (f for f in map(Path, import_path()) if f.name not in _INSTALLED)
        for root in [*roots, *(folder for folder in folders if not folder.is_relative_to(library))]:
            for stem in (root.joinpath(*parts[: count + 1]) for count in range(len(parts))):
                for path in filter(Path.is_file, [Path(f"{stem}.py"), stem / "__init__.py"]):
                    real = path.resolve()
                    shortest = real.relative_to(here) if real.is_relative_to(here) else real
                    if (name := f"file:{shortest.as_posix()}") not in self.names:
                        self.names.add(name)
                        self._add_imports_of(path, roots)
