"""What marks a function as part of a kernel, and a branch as one that few searches need."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

INLINING: dict[Callable[..., Any], bool] = {}
"""Every function that can be compiled, and whether it goes into its callers."""
FEATURES_ON: ContextVar[frozenset[str]] = ContextVar("features", default=frozenset())


def step(function: Function) -> Function:
    """A function that kernels call."""
    INLINING[function] = False
    return function


def inlined(function: Function) -> Function:
    """A small function of an inner loop, which is compiled into its callers."""
    INLINING[function] = True
    return function


@dataclass(frozen=True)
class Feature:
    """A global that is constant in compiled code, so `if FEATURE:` costs nothing where it is off.

    Import it by name: Numba drops the dead branch of a global, but not of a module's attribute.
    """

    name: str

    def __bool__(self) -> bool:
        return self.name in FEATURES_ON.get()
