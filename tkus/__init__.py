"""Exact top-k high-utility sequential pattern mining."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from tkus.analysis.comparison import compare
    from tkus.analysis.explanation import explain
    from tkus.analysis.measuring import features, measures
    from tkus.analysis.order.effects import order_effects
    from tkus.analysis.search_trace import trace
    from tkus.analysis.statistics import describe
    from tkus.core.database import Database
    from tkus.core.errors import DataWarning, InputError
    from tkus.core.miner import Miner
    from tkus.core.query import Progress, Query
    from tkus.core.result import Pattern, Result
    from tkus.io.reading import read
    from tkus.miners.mining import mine
    from tkus.miners.plus.threaded import TKUSPlus
    from tkus.miners.published.compiled import TKUS
    from tkus.miners.published.plain import PlainTKUS
    from tkus.output.report.page import report

# Names load on first use, so that `tkus --help` does not wait for NumPy and Numba.
_HOMES = {
    "DataWarning": "tkus.core.errors",
    "Database": "tkus.core.database",
    "InputError": "tkus.core.errors",
    "Miner": "tkus.core.miner",
    "Pattern": "tkus.core.result",
    "PlainTKUS": "tkus.miners.published.plain",
    "Progress": "tkus.core.query",
    "Query": "tkus.core.query",
    "Result": "tkus.core.result",
    "TKUS": "tkus.miners.published.compiled",
    "TKUSPlus": "tkus.miners.plus.threaded",
    "compare": "tkus.analysis.comparison",
    "describe": "tkus.analysis.statistics",
    "explain": "tkus.analysis.explanation",
    "features": "tkus.analysis.measuring",
    "measures": "tkus.analysis.measuring",
    "mine": "tkus.miners.mining",
    "order_effects": "tkus.analysis.order.effects",
    "read": "tkus.io.reading",
    "report": "tkus.output.report.page",
    "trace": "tkus.analysis.search_trace",
}

__all__ = [
    "TKUS",
    "DataWarning",
    "Database",
    "InputError",
    "Miner",
    "Pattern",
    "PlainTKUS",
    "Progress",
    "Query",
    "Result",
    "TKUSPlus",
    "compare",
    "describe",
    "explain",
    "features",
    "measures",
    "mine",
    "order_effects",
    "read",
    "report",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name == "distributed":
        return import_module("tkus.distributed")
    if name not in _HOMES:
        raise AttributeError(f"module 'tkus' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
