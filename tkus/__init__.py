"""Exact top-k high-utility sequential pattern mining."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from tkus.analysis.comparison import compare as compare
    from tkus.analysis.explanation import explain as explain
    from tkus.analysis.measuring import features as features
    from tkus.analysis.measuring import measures as measures
    from tkus.analysis.order.effects import order_effects as order_effects
    from tkus.analysis.search_trace import trace as trace
    from tkus.analysis.statistics import describe as describe
    from tkus.core.database import Database as Database
    from tkus.core.errors import DataWarning as DataWarning
    from tkus.core.errors import InputError as InputError
    from tkus.core.miner import Miner as Miner
    from tkus.core.query import Progress as Progress
    from tkus.core.query import Query as Query
    from tkus.core.result import Pattern as Pattern
    from tkus.core.result import Result as Result
    from tkus.io.reading import read as read
    from tkus.miners.mining import mine as mine
    from tkus.miners.plus.threaded import TKUSPlus as TKUSPlus
    from tkus.miners.published.compiled import TKUS as TKUS
    from tkus.miners.published.plain import PlainTKUS as PlainTKUS
    from tkus.output.report.page import report as report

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

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "distributed":
        return import_module("tkus.distributed")
    if name not in _HOMES:
        raise AttributeError(f"module 'tkus' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
