"""Exact top-k high-utility sequential pattern mining."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from tkus.database import Database
    from tkus.errors import DataWarning, InputError
    from tkus.explanation import explain
    from tkus.io.reading import read
    from tkus.miner import Miner, Progress, Query
    from tkus.miners.plus.threaded import TKUSPlus
    from tkus.miners.published import TKUS
    from tkus.mining import mine
    from tkus.result import Pattern, Result
    from tkus.statistics import describe

# Names load on first use, so that `tkus --help` does not wait for NumPy and Numba.
_HOMES = {
    "DataWarning": "tkus.errors",
    "Database": "tkus.database",
    "InputError": "tkus.errors",
    "Miner": "tkus.miner",
    "Pattern": "tkus.result",
    "Progress": "tkus.miner",
    "Query": "tkus.miner",
    "Result": "tkus.result",
    "TKUS": "tkus.miners.published",
    "TKUSPlus": "tkus.miners.plus.threaded",
    "describe": "tkus.statistics",
    "explain": "tkus.explanation",
    "mine": "tkus.mining",
    "read": "tkus.io.reading",
}

__all__ = [
    "TKUS",
    "DataWarning",
    "Database",
    "InputError",
    "Miner",
    "Pattern",
    "Progress",
    "Query",
    "Result",
    "TKUSPlus",
    "describe",
    "explain",
    "mine",
    "read",
]


def __getattr__(name: str) -> Any:
    if name == "distributed":
        return import_module("tkus.distributed")
    if name not in _HOMES:
        raise AttributeError(f"module 'tkus' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
