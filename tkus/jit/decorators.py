"""The decorators for functions that kernels call, and switches for code that few searches need."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

INLINING: dict[Callable[..., Any], bool] = {}
"""Every function that can be compiled, and whether it is inlined into its callers."""
FEATURES_ON: ContextVar[frozenset[str]] = ContextVar("features", default=frozenset())


def step(function: Function) -> Function:
    """Mark a function that kernels may call."""
    INLINING[function] = False
    return function


def inlined(function: Function) -> Function:
    """Mark a small function of an inner loop, which is compiled into each of its callers."""
    INLINING[function] = True
    return function


def has_steps(module: ModuleType) -> bool:
    return any(function.__module__ == module.__name__ for function in list(INLINING))


@dataclass(frozen=True)
class Feature:
    """A global that is constant in compiled code, so `if FEATURE:` costs nothing where it is off.

    Import it by name: Numba drops the dead branch of a global, but not of a module's attribute.
    """

    name: str

    def __bool__(self) -> bool:
        return self.name in FEATURES_ON.get()
