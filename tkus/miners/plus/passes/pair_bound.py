"""A bound from pairs of sequences, for searches that stall on long ones.

A pattern that s sequences hold is common to any one of them and s - 1 others. So in that one it is
worth at most its s-th best common pattern with any sequence, itself included: its *cap* for s.
Where the caps for a small s add up to less than the threshold, a pattern needs more support.
"""

from collections.abc import Iterator

import numpy as np

from tkus.core import limits
from tkus.jit import Array
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.rules import CAP, Rules

# Caps go to a cluster with each task, so only the richest sequences get one.
_MOST_SEQUENCES = 5000
_SUPPORT_RATIO = 1.1


class PairBound:
    def __init__(self, index: Index, rules: Rules) -> None:
        self._index, self._rules = index, rules
        # Seeds and their deletions give the patterns of support 1 without a search.
        least, count = rules.min_support + rules.skips_lone, len(index.gains)
        rungs = np.arange(int(np.log(count + 1) / np.log(_SUPPORT_RATIO)) + 1)
        supports = np.unique((least * _SUPPORT_RATIO**rungs).astype(np.int64))
        self._supports = supports[supports <= count]
        self._richest = np.argsort(-index.gains, kind="stable")
        self._caps: list[Array] = []
        self._steps = self._examine()
        self.is_finished = False
        self.done = 0.0
        """The share of the work."""

    def advance(self) -> None:
        """Do a short step of the work."""
        self.is_finished = next(self._steps, True) is True

    def narrowed(self, threshold: int) -> Rules:
        """Rules that lose no pattern worth `threshold`, other than those of a lone sequence."""
        examined = len(self._caps)
        table = np.array(self._caps, np.int64).reshape(examined, len(self._supports))
        others = self._index.gains[self._richest[examined:]]
        ends = [*self._supports.tolist(), len(self._richest) + 1]
        for rung, support in enumerate(self._supports.tolist()):
            most = ends[rung + 1] - 1
            if np.sort(np.append(table[:, rung], others[:most]))[-most:].sum() >= threshold:
                caps = np.rec.fromarrays([self._richest[:examined], table[:, rung]], dtype=CAP)
                return self._rules._replace(min_support=support, caps=caps.tobytes())
        return self._rules._replace(min_support=ends[-1])

    def _examine(self) -> Iterator[None]:
        """Find the best common pattern of each rich sequence with every sequence at once."""
        if self._rules.gaps.max_span is not None:  # The index then holds windows, which overlap.
            return
        index = self._index
        owners = np.searchsorted(index.sequence_starts, index.itemset_starts[:-1], side="right") - 1
        items = index.keys >> 1
        item_starts = np.append(0, np.bincount(items, minlength=len(index.totals)).cumsum())
        holders = index.itemsets[np.argsort(items, kind="stable")].astype(np.int64) - 1
        lasts = np.flatnonzero(np.diff(owners, append=owners[-1] + 1))
        chosen = self._richest[:_MOST_SEQUENCES]
        steps = np.count_nonzero(np.isin(owners, chosen))
        for sequence in chosen.tolist():
            # With each sequence lifted above those before it, one running maximum serves them all.
            lift = int(index.gains[sequence]) + 1
            if lift * (len(index.gains) + 1) > limits.MAX_TOTAL_UTILITY:
                return
            bases = owners * lift
            best = bases.copy()  # By itemset: of the patterns that end in it or before it.
            for itemset in np.flatnonzero(owners == sequence).tolist():
                extended = bases.copy()
                np.maximum(extended[1:], best[:-1], out=extended[1:])
                span = slice(*index.itemset_starts[itemset : itemset + 2])
                for key, utility in zip(
                    index.keys[span].tolist(), index.utilities[span].tolist(), strict=True
                ):
                    start, end = item_starts[key >> 1 :][:2]
                    extended[holders[start:end]] += max(utility, 0)
                best = np.maximum.accumulate(np.maximum(best, extended))
                self.done += 1 / steps
                yield
            shared = np.zeros(len(index.gains) + 1, np.int64)
            shared[: len(lasts)] = (best - bases)[lasts]
            self._caps.append(np.sort(shared)[-self._supports])
