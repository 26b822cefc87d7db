"""Results go to standard output or a file, and everything else to standard error."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tkus.core.errors import InputError, is_closed_pipe
from tkus.core.plain_text import printable


def tolerate_any_text() -> None:
    """Spell out what the console's encoding lacks, where printing it would raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def until_pipe_closes() -> Iterator[None]:
    """A reader such as `head` may leave early, which ends the block and is no error."""
    try:
        yield
    except OSError as error:
        if not is_closed_pipe(error):
            raise


def say(message: object) -> None:
    """Print to standard error. If that fails, go on, so that the result is not lost."""
    with suppress(OSError):
        print(printable(str(message)), file=sys.stderr, flush=True)


def emit(text: str | bytes, path: str | None = None) -> None:
    """Write a result to a file. Text may also go to standard output."""
    if path in (None, "-") and isinstance(text, str):
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except OSError as error:
            if is_closed_pipe(error):
                raise
            raise InputError(f"standard output: cannot write: {error.strerror}") from None
    else:
        from tkus.core.files import write_atomically

        write_atomically(str(path), text)


def check_targets(targets: Iterable[str | None], sources: Iterable[str | None]) -> None:
    """Before any long work, refuse an output path that cannot be written or is an input."""
    taken = {Path(source).resolve() for source in sources if source not in (None, "-") and source}
    taken |= {parent for path in taken for parent in path.parents}  # A zip file may be one.
    for target in (Path(target) for target in targets if target and target != "-"):
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else "its folder does not exist"
            raise InputError(f"{target}: cannot write: {cause}")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"{target}: cannot write: permission denied")
        if target.resolve() in taken:
            raise InputError(f"{target}: will not overwrite a file that this command also uses")
        taken.add(target.resolve())
