"""What tkus raises and warns with."""

import errno
import sys
import warnings
from itertools import takewhile
from numbers import Integral
from traceback import walk_stack


class InputError(ValueError):
    """The data or the request cannot be used. The message names the place and the cause."""


class DataWarning(UserWarning):
    """The data was read, but some of it was left out or looks wrong."""


def warn(message: str) -> None:
    """Shown at the user's line, not at ours."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    ours = takewhile(lambda module: module.partition(".")[0] == "tkus", modules)
    warnings.warn(message, DataWarning, stacklevel=1 + len(list(ours)))


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed because nobody reads any more. Windows says so with EINVAL."""
    return error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for a feature whose optional dependencies are not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. "
        f'Install it from the tkus checkout with: pip install ".[{extra}]"'
    )


def require_count(name: str, value: object, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number from 1 to `most`, and raise if not."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError(f"{name} is {int(value):,}, and the limit is {most:,}")
    return int(value)
