"""The one interface that every algorithm implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.result import Result
from tkus.core.values import Utility


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a progress callback receives, about ten times a second and once at the end."""

    elapsed: float
    """Seconds since the search began."""
    nodes: int
    """Candidates expanded so far."""
    threshold: Utility
    """The k-th best utility so far."""
    done: float
    """An estimate of the share done. It never falls, and is 1 only when the search is complete."""


@dataclass(frozen=True, kw_only=True)
class Query:
    """The checked arguments of `tkus.mine`. An option that was not given is None."""

    k: int
    max_length: int | None = None
    min_support: int | None = None
    timeout: float | None = None
    progress: Callable[[Progress], None] | None = None


class Miner(ABC):
    """An exact top-k algorithm. Run one with `tkus.mine(database, k, miner=...)`."""

    options: ClassVar[frozenset[str]] = frozenset()
    """The optional fields of `Query` that the miner honours. `tkus.mine` refuses the others."""

    def warm_up(self) -> None:  # noqa: B027 (most miners have nothing to prepare)
        """Do what should not be timed, such as compiling. Runs before every search."""

    @abstractmethod
    def search(self, database: Database, query: Query) -> Result:
        """Return, in any order, every pattern that fewer than `query.k` patterns beat."""
