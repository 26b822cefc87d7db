"""Scores given patterns, and the patterns that are one item shorter, a batch at a time."""

from array import array
from collections.abc import Iterator

import numpy as np

from tkus.core import limits
from tkus.jit import dtype_of, enlarged, new_records
from tkus.miners.common.codes import CODE_BYTES, Scored, end_to_end
from tkus.miners.plus.kernels.deletions import Batch, Buffers, Match, Total, score_deletions
from tkus.miners.plus.kernels.index import Index

# A call reads about this many positions, which takes some hundredths of a second.
_BATCH_WORK = 2_000_000


class Scorer:
    """Each method takes as many of its patterns as one call has time for, and at least one."""

    def __init__(self, index: Index, longest: int) -> None:
        self._index = index
        self._buffers = Buffers(
            holders=np.empty(index.totals["support"].sum(), np.uint32),
            holder_starts=np.zeros(len(index.totals) + 1, np.int64),
            first=np.full(len(index.totals), len(index.keys), np.uint32),
            following=np.empty(longest, np.uint32),
            window=np.empty(longest + 1, np.uint32),
            matches=new_records(Match, 4 * longest),
            prefix_ends=np.empty(longest + 2, np.int64),
        )

    def wholes(self, patterns: list[bytes]) -> list[Scored]:
        """The first patterns, with their utilities and supports."""
        count, batch = self._score(patterns, limits.MAX_TOTAL_UTILITY)
        totals = np.asarray(batch.wholes[:count]).tolist()
        return [(codes, u, support) for codes, (u, support) in zip(patterns, totals, strict=False)]

    def deletions(self, patterns: list[bytes], floor: int) -> "Deletions":
        """The deletions from the first patterns that are worth `floor`."""
        count, batch = self._score(patterns, floor)
        return Deletions(batch, count)

    def _score(self, patterns: list[bytes], floor: int) -> tuple[int, Batch]:
        codes, starts = end_to_end(patterns)
        while True:
            wholes, deletions = (np.zeros(len(n), dtype_of(Total)) for n in (patterns, codes))
            batch = Batch(codes, starts, floor, wholes, deletions)
            if count := score_deletions(self._index, self._buffers, batch, _BATCH_WORK):
                return count, batch
            matches = self._buffers.matches
            self._buffers = self._buffers._replace(matches=enlarged(matches, len(matches) + 1))


class Deletions:
    """Those of a batch that are worth its floor. Spelling one out is dear, so it is put off."""

    def __init__(self, batch: Batch, count: int) -> None:
        self.parents = count
        """How many patterns of the batch were scored."""
        self.items = int(batch.starts[count])
        self._codes, self._starts = batch.codes[: self.items].tobytes(), batch.starts
        utilities = batch.deletions["utility"][: self.items]
        places = np.flatnonzero(utilities >= batch.floor)
        self._places = places[np.argsort(-utilities[places], kind="stable")]
        self._totals = np.asarray(batch.deletions)[self._places]

    @property
    def best(self) -> int:
        """The utility of the next one, or 0 if none is left."""
        return int(self._totals["utility"][0]) if len(self._totals) else 0

    def take(self, count: int) -> Iterator[tuple[bytes, tuple[int, int], int]]:
        """The best left: codes, (utility, support), and the parent's place in the batch."""
        places, self._places = self._places[:count], self._places[count:]
        totals, self._totals = self._totals[:count], self._totals[count:]
        parents = self._starts.searchsorted(places, side="right") - 1
        codes, ends = np.frombuffer(self._codes, np.uint32), self._starts[parents + 1]
        cuts = (CODE_BYTES * cut for cut in (self._starts[parents], places, places + 1, ends))
        shorter = [
            self._codes[start:at] + self._codes[after:end]
            for start, at, after, end in zip(*(cut.tolist() for cut in cuts), strict=True)
        ]
        # If the deleted item opened an itemset that goes on, the next item now opens it.
        reopens = codes[places] & ~codes[np.minimum(places + 1, ends - 1)] & 1
        for at in np.flatnonzero(reopens).tolist():
            mended = array("I", shorter[at])
            mended[places[at] - self._starts[parents[at]]] |= 1
            shorter[at] = mended.tobytes()
        return zip(shorter, totals.tolist(), parents.tolist(), strict=True)
