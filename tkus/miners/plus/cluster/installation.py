"""Checks that a worker has exactly the source of tkus that the client has."""

import hashlib
from functools import cache
from pathlib import Path

_REMEDY = (
    "Install this client's tkus in the Python environment of every worker, with "
    'pip install ".[dask]" from the same checkout, and restart the workers'
)


@cache
def fingerprint() -> str:
    """Of the source, since two checkouts can differ under one version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[3].rglob("*.py"), key=Path.as_posix):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def mismatch(address: str, answer: str | Exception) -> str | None:
    """What is wrong with a worker that gave this answer when asked for its fingerprint."""
    if answer == fingerprint():
        return None
    # Dask hands back only the text of an error that it met while unpickling.
    if "No module named 'tkus'" in str(answer):
        fault = "does not have tkus"
    elif isinstance(answer, str) or "No module named 'tkus." in str(answer):
        fault = "has another version of tkus than this client"
    else:
        fault = f"cannot import tkus ({answer})"
    return f"the Dask worker at {address} {fault}. {_REMEDY}"
