"""How to get a section's figures again: a command for a file, or a call for a `Database`."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Protocol

from tkus.core.flags import flag
from tkus.core.waits import wait_text


class Recipes(Protocol):
    def run(self, command: str, **arguments: object) -> str:
        """One of tkus's commands, with arguments by their Python names. None is left out."""

    def option(self, name: str, value: str) -> str:
        """One more option for reading the log."""


class Commands:
    """`source` is the file and the flags that read it."""

    def __init__(self, source: Sequence[str]) -> None:
        self._source = source

    def run(self, command: str, **arguments: object) -> str:
        words = ["tkus", command.replace("_", "-"), *self._source]
        for name, value in _given(arguments).items():
            words += [flag(name)] if value is True else [flag(name), str(value)]
        return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(words)

    def option(self, name: str, value: str) -> str:
        return f"{flag(name)} {value}"


class Calls:
    def run(self, command: str, measures: object = None, **arguments: object) -> str:
        listed = ["db", *(f"{name}={value!r}" for name, value in _given(arguments).items())]
        call = f"tkus.{command}({', '.join(listed)})"
        return f"tkus.measures(db, {call})" if measures else call

    def option(self, name: str, value: str) -> str:
        return f"{name}={value!r}"


def _given(arguments: Mapping[str, object]) -> dict[str, object]:
    return {
        name: wait_text(value) if isinstance(value, timedelta | Decimal) else value
        for name, value in arguments.items()
        if value is not None
    }
