"""The functions of higher layers that `Database` and `Result` offer as methods.

This layer imports none of them. The package's face says where each one lives.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

_HOMES: dict[str, str] = {}


def bind(**homes: str) -> None:
    """Give the module of each function."""
    _HOMES.update(homes)


def bound(name: str) -> Callable[..., Any]:
    return getattr(import_module(_HOMES[name]), name)
