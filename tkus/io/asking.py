"""The error for input that can be read in several ways, with the options that choose one."""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from tkus.core.errors import InputError
from tkus.core.flags import flag

Answer = Mapping[str, str | bool | Sequence[str] | None]
"""Arguments of `tkus.read`. `source` replaces a zip file by one of its members."""


class Unclear(InputError):
    """A question, and its possible answers from the likeliest.

    `tkus.read` tries the answers before the user sees them, and the command line makes a whole
    command of each. `details`, such as a list of the columns, go at the end of the message.
    """

    def __init__(self, question: str, answers: Sequence[Answer] = (), details: str = "") -> None:
        super().__init__(question, answers, details)
        self.question, self.answers, self.details = question, answers, details

    @property
    def cause(self) -> str:
        return ". ".join(filter(None, [self.question, self.details]))

    def __str__(self) -> str:
        choices = ", or ".join(shlex.join(as_flags(answer)) for answer in self.answers)
        return f"{self.cause}. Run it with {choices}" if choices else self.cause


def in_same_archive(member: str, file: object) -> bool:
    """Whether an answer's `source` is meant for this input: its zip file, or a path within that."""
    if not isinstance(file, str | os.PathLike):
        return False
    common = {Path(file), *Path(file).parents}.intersection(Path(member).parents)
    return any(path.is_file() for path in common)


def as_flags(answer: Answer) -> list[str]:
    words = []
    for option, value in answer.items():
        if option == "source":
            words.append(str(value))
        elif value is True:
            words.append(flag(option))
        elif isinstance(value, str | Sequence):
            for text in [value] if isinstance(value, str) else value:
                words += flag(option), text
    return words
