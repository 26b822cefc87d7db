"""The one interface that every algorithm implements."""

from abc import ABC, abstractmethod
from typing import ClassVar

from tkus.core.database import Database
from tkus.core.query import Progress, Query
from tkus.core.result import Result

__all__ = ["Miner", "Progress", "Query"]


class Miner(ABC):
    """An exact top-k algorithm. Run one with `tkus.mine(database, k, miner=...)`.

    A subclass implements `search`, and lists in `options` what it honours besides k. This one
    answers the question for patterns of one item, and leaves every other to the default miner:

    >>> import tkus
    >>> class Singles(tkus.Miner):
    ...     options = frozenset({"max_length"})
    ...
    ...     def search(self, database, query):
    ...         if query.max_length != 1:
    ...             return tkus.TKUSPlus().search(database, query)
    ...         found = []
    ...         for item in database.labels:
    ...             worth = ([step[item] for step in s if item in step] for s in database)
    ...             best = [max(utilities) for utilities in worth if utilities]
    ...             found.append(tkus.Pattern(((item,),), sum(best), len(best)))
    ...         kth = sorted(pattern.utility for pattern in found)[-query.k :][0]
    ...         return tkus.Result([pattern for pattern in found if pattern.utility >= kth])
    >>> db = tkus.read([[{"tea": 3}, {"pot": 20}], [{"tea": 4}, {"tea": 5}]])
    >>> [(str(p), p.utility) for p in tkus.mine(db, 2, miner=Singles(), max_length=1)]
    [('{pot}', 20), ('{tea}', 8)]
    """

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

        If `query.k` is None, return every qualifying pattern. Under `closed`, `ties` or
        `max_per_item`, return just the patterns that these choose.
        """
