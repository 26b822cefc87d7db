"""What tkus raises and warns with."""

import errno
import sys
import warnings
from numbers import Integral


class InputError(ValueError):
    """The data or the request cannot be used. The message names the place and the cause."""


class DataWarning(UserWarning):
    """The data was read, but some of it was left out or looks wrong."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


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
