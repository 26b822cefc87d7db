"""The one interface that every algorithm implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.result import Result
from tkus.core.values import Label, Utility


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
    min_length: int | None = None
    min_steps: int | None = None
    distinct: Literal[True] | None = None
    starts_with: tuple[Label, ...] | None = None
    """Like `ends_with` and `contains`: labels of the database, distinct and in its order."""
    ends_with: tuple[Label, ...] | None = None
    contains: tuple[Label, ...] | None = None
    max_gap: int | None = None
    max_wait: Wait | None = None
    """Given only if the database has a `clock`, and in the kind that fits it."""
    ties: Literal["cut"] | None = None
    max_per_item: int | None = None


class Miner(ABC):
    """An exact top-k algorithm. Run one with `tkus.mine(database, k, miner=...)`."""

    options: ClassVar[frozenset[str]] = frozenset()
    """The optional fields of `Query` that the miner honours. `tkus.mine` refuses the others.

    It also holds "signed" if the miner is exact where utilities are zero or negative.
    """

    sorts_patterns: ClassVar[bool] = False
    """Whether `search` returns its patterns in the documented order, which saves sorting them."""

    def warm_up(self) -> None:  # noqa: B027 (most miners have nothing to prepare)
        """Do what should not be timed, such as compiling. Runs before every search."""

    def warm_up_for(self, database: Database, query: Query) -> None:
        """What `tkus.mine` calls. Override it if the warm-up depends on the question."""
        self.warm_up()

    @abstractmethod
    def search(self, database: Database, query: Query) -> Result:
        """Return, in any order, every qualifying pattern that fewer than `query.k` others beat.

        Under `ties` or `max_per_item`, return just the patterns that these choose.
        """
