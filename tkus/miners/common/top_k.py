"""The best distinct patterns seen so far."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat

import numpy as np

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.miners.common.codes import CODE_BYTES, Scored, in_batches, in_order


class TopK:
    """Keeps the k best patterns and their ties. Offering a pattern again changes nothing."""

    def __init__(self, k: int, floor: int = 1, most_ties: int | None = None) -> None:
        """At least k patterns must be worth `floor`, unless it is 1."""
        self.k = k
        self.threshold = floor
        """A pattern worth less is of no further interest."""
        self.cuts = False
        """Whether `ranked` ends at the k-th pattern."""
        self._most_ties = limits.MAX_TIED_PATTERNS if most_ties is None else most_ties
        self._supports: dict[int, dict[bytes, int]] = {}  # By utility, then by codes.
        self._bytes: dict[int, int] = {}  # The size of those codes, by utility.
        self._utilities: list[int] = []  # A heap of the keys of both.
        self._count = self._all_bytes = 0
        self._overfull: int | None = None

    def __len__(self) -> int:
        return self._count

    def offer(self, patterns: Iterable[Scored]) -> None:
        supports, sizes, threshold = self._supports, self._bytes, self.threshold
        count = all_bytes = 0
        for codes, utility, support in patterns:
            if utility < threshold:
                continue
            if (tied := supports.get(utility)) is None:
                tied = supports[utility] = {}
                sizes[utility] = 0
                heapq.heappush(self._utilities, utility)
            if codes not in tied:
                tied[codes] = support
                sizes[utility] += len(codes)
                count, all_bytes = count + 1, all_bytes + len(codes)
        self._count, self._all_bytes = self._count + count, self._all_bytes + all_bytes
        if count and self._count >= self.k:
            self._raise_threshold()

    def _raise_threshold(self) -> None:
        while self._count - len(self._supports[self._utilities[0]]) >= self.k:
            beaten = heapq.heappop(self._utilities)
            self._count -= len(self._supports.pop(beaten))
            self._all_bytes -= self._bytes.pop(beaten)
        lowest = self._utilities[0]
        if self._count > self.k and (
            self._count - self.k > self._most_ties
            or self._bytes[lowest] > CODE_BYTES * limits.MAX_TIED_ITEMS
        ):
            # Better patterns may yet displace these, so look on for those alone.
            self._overfull = lowest
        self.threshold = lowest + (lowest == self._overfull)

    @property
    def overfull(self) -> int | None:
        """The k-th utility, if more patterns tie at it than were kept."""
        return self._overfull if self._overfull in self._supports else None

    @property
    def items(self) -> int:
        """An estimate of the number of items in the first k patterns together."""
        return self._all_bytes // CODE_BYTES * self.k // max(self._count, self.k)

    def scored(self) -> list[Scored]:
        """The patterns kept, in any order."""
        return [
            (codes, utility, support)
            for utility, tied in self._supports.items()
            for codes, support in tied.items()
        ]

    def ranked(self, most_items: float = math.inf) -> Iterator[Scored]:
        """The patterns kept, in the documented order, until they hold `most_items` items in all.

        If that point falls among tied patterns, which of them are given is arbitrary.
        """
        ranked = chain.from_iterable(map(in_order, self.batches(most_items)))
        return islice(ranked, self.k if self.cuts else None)

    def batches(self, most_items: float = math.inf) -> Iterator[list[Scored]]:
        """The same by descending utility alone, in batches that keep ties together."""
        for utilities in in_batches(self._descending(), self._bytes.__getitem__):
            batch: list[Scored] = []
            for utility in utilities:
                tied, items = self._supports[utility], self._bytes[utility] // CODE_BYTES
                count = math.ceil(len(tied) * max(min(most_items / items, 1), 0))
                batch += islice(zip(tied, repeat(utility), tied.values()), count)
                most_items -= items
            yield batch
            if most_items < 0:
                return

    def utility_at(self, rank: int) -> int:
        """The utility of the pattern at this rank, counting from 0, or 0 if there is none."""
        if rank < (min(self._count, self.k) if self.cuts else self._count):
            for utility in self._descending():
                if (rank := rank - len(self._supports[utility])) < 0:
                    return utility
        return 0

    def _descending(self) -> list[int]:
        utilities: list[int] = np.sort(np.array(self._utilities, np.int64))[::-1].tolist()
        return utilities

    def refuse_too_many_ties(self, database: Database, can_cut: bool) -> None:
        if self.overfull is None:
            return
        above = self._count - len(self._supports[self.overfull])
        ways = [f"k={above} or less"] if above else []
        cut = '--ties cut (ties="cut" in Python), which returns just the first k'
        ways.append(cut if can_cut else f"the default miner with {cut}")
        raise InputError(
            f"too many patterns tie at utility {database.to_utility(self.overfull)}: the limit is "
            f"{limits.MAX_TIED_PATTERNS:,} beyond k, with {limits.MAX_TIED_ITEMS:,} items in all. "
            f"Use {', or '.join(ways)}"
        )
