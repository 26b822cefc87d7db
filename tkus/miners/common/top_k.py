"""The best distinct patterns seen so far."""

import gc
import heapq
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.result import Pattern
from tkus.core.values import Itemsets, Label
from tkus.miners.common.findings import Scored

_CODE_BYTES = 4


class TopK:
    """Keeps the k best patterns and their ties. Offering a pattern again changes nothing."""

    def __init__(self, k: int) -> None:
        self.k = k
        self.threshold = 1
        """A pattern worth less is of no further interest."""
        self._supports: dict[int, dict[bytes, int]] = {}  # By utility, then by codes.
        self._bytes: dict[int, int] = {}  # The size of those codes, by utility.
        self._utilities: list[int] = []  # A heap of the keys of both.
        self._count = 0
        self._overfull: int | None = None

    def offer(self, patterns: Iterable[Scored]) -> None:
        for codes, utility, support in patterns:
            if utility < self.threshold:
                continue
            if utility not in self._supports:
                self._supports[utility], self._bytes[utility] = {}, 0
                heapq.heappush(self._utilities, utility)
            tied = self._supports[utility]
            if codes not in tied:
                tied[codes] = support
                self._bytes[utility] += len(codes)
                self._count += 1
                if self._count >= self.k:
                    self._raise_threshold()

    def _raise_threshold(self) -> None:
        while self._count - len(self._supports[self._utilities[0]]) >= self.k:
            beaten = heapq.heappop(self._utilities)
            self._count -= len(self._supports.pop(beaten))
            del self._bytes[beaten]
        lowest = self._utilities[0]
        if self._count > self.k and (
            self._count - self.k > limits.MAX_TIED_PATTERNS
            or self._bytes[lowest] > _CODE_BYTES * limits.MAX_TIED_ITEMS
        ):
            # Better patterns may yet displace these, so look on for those alone.
            self._overfull = lowest
        self.threshold = lowest + (lowest == self._overfull)

    def scored(self) -> list[Scored]:
        """The patterns kept, best first."""
        return [
            (codes, utility, support)
            for utility in sorted(self._supports, reverse=True)
            for codes, support in self._supports[utility].items()
        ]

    def patterns(self, database: Database, complete: bool) -> list[Pattern]:
        """The patterns kept, in the user's labels and scale."""
        if complete and self._overfull in self._supports:
            above = self._count - len(self._supports[self._overfull])
            raise InputError(
                f"too many patterns tie at utility {database.to_utility(self._overfull)}: the "
                f"limit is {limits.MAX_TIED_PATTERNS:,} beyond k, with "
                f"{limits.MAX_TIED_ITEMS:,} items in all. "
                + (f"Use k={above} or less, or" if above else "Please")
                + " narrow the search with max_length or min_support"
            )
        alone = [(label,) for label in database.labels]  # All patterns share these tuples.
        with _collector_paused():
            return [
                Pattern(_itemsets(codes, alone), database.to_utility(utility), support)
                for codes, utility, support in self.scored()
            ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Patterns hold no cycles, but making many would set off scans of all of Numba's objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _itemsets(codes: bytes, alone: list[tuple[Label]]) -> Itemsets:
    itemsets: list[tuple[Label, ...]] = []
    for code in array("I", codes):
        if code & 1:
            itemsets.append(alone[code >> 1])
        else:
            itemsets[-1] += alone[code >> 1]
    return tuple(itemsets)
