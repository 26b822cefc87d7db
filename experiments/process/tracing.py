"""Notes the code that a worker loads and the programs that it starts, as that happens."""

import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from .run_folder import Journal

# See https://docs.python.org/3/library/audit_events.html.
_EVENTS = frozenset(
    ("exec", "import", "ctypes.dlopen", "subprocess.Popen", "os.system", "os.posix_spawn")
)


def trace_code(journal: Journal) -> None:
    """What has been imported so far is the harness's own, and is left out."""
    own = [folder + os.sep for folder in _package_folders()]
    seen: set[tuple[str, str]] = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            for kind, name in _uses(event, arguments):
                if (kind, name) not in seen and not name.startswith(("<", *own)):
                    seen.add((kind, name))
                    journal.add(kind=kind, name=name, time=time.time())

    sys.addaudithook(hook)


def _package_folders() -> Iterator[str]:
    for name, module in list(sys.modules.items()):
        if "." not in name:
            yield from getattr(module, "__dict__", {}).get("__path__", ())


def _uses(event: str, arguments: tuple[Any, ...]) -> Iterator[tuple[str, str]]:
    kind, names = "command", []
    match event:
        case "exec":
            kind, names = "file", [getattr(arguments[0], "co_filename", None)]
        case "import":  # It has a file only for an extension module.
            kind, names = "file", [arguments[1]]
        case "ctypes.dlopen":
            kind, names = "file", [arguments[0]]
        case "os.system":
            names = [arguments[0]]
        case _:
            words = arguments[1] if isinstance(arguments[1], list | tuple) else [arguments[1]]
            # Our compiler's arguments hold words, such as "size", that also name programs.
            names = [] if "tkus.jit.compiler" in words else [arguments[0], *words]
    for name in names:
        if isinstance(name, str | bytes | os.PathLike):
            yield kind, os.fsdecode(name)
