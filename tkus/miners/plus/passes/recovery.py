"""Brings back the patterns that the search skipped as dominated.

Each of them is a better pattern with one item deleted. So recovery scores the deletions from the
best patterns, then the deletions from those, and so on down to the threshold. What only one long
sequence holds descends in that way from the whole sequence, which is called a seed.
"""

import heapq
import math
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, compress

import numpy as np

from tkus.core import limits
from tkus.jit import dtype_of, enlarged, new_records
from tkus.miners.common.codes import CODE_BYTES, Scored, end_to_end, in_batches
from tkus.miners.plus.kernels.deletions import (
    Buffers,
    ChainEnd,
    ScoringBatch,
    Total,
    score_deletions,
)
from tkus.miners.plus.kernels.dominance import have_marked_prefix
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.task_queue import TaskQueue

# A call reads about this many positions, which takes some hundredths of a second.
_BATCH_WORK = 2_000_000


class Scorer:
    """Scores patterns, and their deletions: as many as one call has time for, and at least one."""

    def __init__(self, index: Index, longest: int) -> None:
        self._index = index
        self._buffers = Buffers(
            holders=np.empty(index.totals["support"].sum(), np.uint32),
            holder_starts=np.zeros(len(index.totals) + 1, np.int64),
            first=np.full(len(index.totals), len(index.keys), np.uint32),
            following=np.empty(longest, np.uint32),
            window=np.empty(longest + 1, np.uint32),
            matches=new_records(ChainEnd, 4 * longest),
            prefix_ends=np.empty(longest + 2, np.int64),
        )

    def wholes(self, patterns: list[bytes]) -> list[Scored]:
        """The first patterns, with their utilities and supports."""
        scored, batch = self._score(patterns, limits.MAX_TOTAL_UTILITY)
        totals = np.asarray(batch.wholes[: len(scored)]).tolist()
        return [(codes, u, support) for codes, (u, support) in zip(scored, totals, strict=True)]

    def deletions(self, patterns: list[bytes], floor: int) -> "Deletions":
        """The deletions from the first patterns that are worth `floor`."""
        return Deletions(*self._score(patterns, floor))

    def _score(self, patterns: list[bytes], floor: int) -> tuple[list[bytes], ScoringBatch]:
        codes, starts = end_to_end(patterns)
        while True:
            wholes, deletions = (np.zeros(len(n), dtype_of(Total)) for n in (patterns, codes))
            batch = ScoringBatch(codes, starts, floor, wholes, deletions)
            if count := score_deletions(self._index, self._buffers, batch, _BATCH_WORK):
                return patterns[:count], batch
            matches = self._buffers.matches
            self._buffers = self._buffers._replace(matches=enlarged(matches, len(matches) + 1))


class Deletions:
    """Those from some parents that are worth a floor. Spelling one out is dear, so it waits."""

    def __init__(self, parents: list[bytes], batch: ScoringBatch) -> None:
        self.parents, self._starts = parents, batch.starts
        self.items = int(batch.starts[len(parents)])
        utilities = batch.deletions["utility"][: self.items]
        places = np.flatnonzero(utilities >= batch.floor)
        self._places = places[np.argsort(-utilities[places], kind="stable")]
        self._totals = np.asarray(batch.deletions)[self._places]
        self.best = int(utilities.max(initial=0)) if len(places) else 0
        """The utility of the next one, or 0 if none is left."""

    def __lt__(self, other: "Deletions") -> bool:
        """In a heap, the best deletion comes first."""
        return self.best > other.best

    def take(self, count: int) -> Iterator[tuple[bytes, tuple[int, int], bytes]]:
        """The best left: codes, (utility, support), and the parent."""
        places, self._places = self._places[:count], self._places[count:]
        totals, self._totals = self._totals[:count], self._totals[count:]
        self.best = int(self._totals["utility"][0]) if len(self._totals) else 0
        owners = self._starts.searchsorted(places, side="right") - 1
        parents = [self.parents[owner] for owner in owners.tolist()]
        shorter = map(_without, parents, (places - self._starts[owners]).tolist())
        return zip(shorter, totals.tolist(), parents, strict=True)


def _without(codes: bytes, at: int) -> bytes:
    shorter = array("I", codes)
    if shorter.pop(at) & 1 and at < len(shorter):
        shorter[at] |= 1  # The deleted item opened an itemset, so now the next one does.
    return shorter.tobytes()


# A larger batch would hold patterns that the deletions from its first ones push out of the top k.
_BATCH_PATTERNS, _BATCH_ITEMS = 256, 2**16
# Deleting from this share of the top k raises the threshold nearly as far as from all of it.
_HASTY_SHARE = 1 / 16
_SPELLED_PER_PARENT, _LEAST_SPELLED = 2, 32
# Scored batches wait with at most about this many items in all, of up to 28 bytes each.
_WAITING_ITEMS = 2**21
_QUEUED_AT_ONCE = 2**15  # Between two looks at the clock.

_Queue = list[tuple[int, bytes]]
"""A heap of patterns whose deletions may be needed: the negated utility, and the codes."""


class Recovery:
    """For one task queue. It can run again as the search goes on, and repeats no work."""

    def __init__(self, index: Index, rules: Rules, task_queue: TaskQueue) -> None:
        self._index, self._rules, self._task_queue = index, rules, task_queue
        self._seeds = np.zeros(0, np.int64)  # The sequences not yet scored.
        if rules.skips_lone and rules.long <= rules.longest:
            self._seeds = np.flatnonzero(index.lengths >= rules.long)
        # The seeds, and their deletions that no other sequence holds.
        self._lone: set[bytes] = set()
        self._expanded: dict[bytes, bool] = {}  # Whether each was known to be lone at the time.

    def complete(self, least: int, must_stop: Callable[[], bool]) -> bool:
        """After a pass, offer every skipped pattern worth `least`. False if it had to stop."""
        return not any(must_stop() for _ in chain(self._seed(least), self._delete(least, math.inf)))

    def raise_threshold(self, seeds_from: int, must_stop: Callable[[], bool]) -> bool:
        """Delete from only the best few patterns, since the search may yet find better ones."""
        most = max(self._rules.k * _HASTY_SHARE, _BATCH_PATTERNS)
        return not any(must_stop() for _ in chain(self._seed(seeds_from), self._delete(1, most)))

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self._index, self._rules.longest)

    def _seed(self, least: int) -> Iterator[None]:
        gains, top = self._index.gains, self._task_queue.top
        worthy = self._seeds[gains[self._seeds] >= max(least, top.threshold)]
        spelled = (
            _spell_out(self._index, sequence)
            for sequence in worthy[np.argsort(-gains[worthy])].tolist()
            if gains[sequence] >= top.threshold
        )
        for batch in in_batches(filter(self._rules.has_shape, spelled), len):
            while batch := [codes for codes in dict.fromkeys(batch) if codes not in self._lone]:
                found = self._scorer.wholes(batch)
                self._lone.update(codes for codes, _, _ in found)
                self._task_queue.offer(found)
                yield
        self._seeds = self._seeds[gains[self._seeds] < least]

    def _delete(self, least: int, most_parents: float) -> Iterator[None]:
        """Offer the deletions from the best patterns, and from those deletions in turn.

        All goes by descending utility, so that little is offered only to be pushed out again.
        """
        if self._rules.closed or (not self._lone and self._task_queue.marked is None):
            return
        top, expanded = self._task_queue.top, self._expanded.copy()
        known: set[bytes] = set()
        queue: _Queue = []
        best = self._task_queue.best(max(2 * most_parents, _QUEUED_AT_ONCE))
        for queued, (codes, utility, _) in enumerate(best, start=1):
            known.add(codes)
            heapq.heappush(queue, (-utility, codes))
            if queued % _QUEUED_AT_ONCE == 0:
                yield
        waiting: list[Deletions] = []  # A heap of batches that are scored, and not all offered.
        held = 0
        while True:
            yield
            # A skipped pattern is worth strictly less than the one that dominates it.
            parents_from = max(top.threshold, least) + 1
            is_due = queue and -queue[0][0] >= max(parents_from, waiting[0].best if waiting else 0)
            if is_due and most_parents > 0 and held < _WAITING_ITEMS:
                if not (deletions := self._expand(queue, parents_from, expanded)):
                    continue
                held += deletions.items
                most_parents -= len(deletions.parents)
            elif waiting:
                deletions = heapq.heappop(waiting)
                if deletions.best >= top.threshold:
                    self._offer_some(deletions, known, queue)
            else:
                break
            if deletions.best >= top.threshold:
                heapq.heappush(waiting, deletions)
            else:
                held -= deletions.items
        self._expanded = expanded

    def _expand(self, queue: _Queue, least: int, expanded: dict[bytes, bool]) -> Deletions | None:
        """Score the deletions from a batch of the best patterns, if any of them needs it."""
        ranks: dict[bytes, int] = {}
        room = CODE_BYTES * _BATCH_ITEMS
        while queue and -queue[0][0] >= least and len(ranks) < _BATCH_PATTERNS and room > 0:
            rank, codes = heapq.heappop(queue)
            if expanded.get(codes) != (codes in self._lone):
                ranks[codes] = rank
                room -= len(codes)
        # Only a lone pattern, or one with a marked prefix, can dominate one that was skipped.
        is_wanted = np.array([codes in self._lone for codes in ranks], np.bool_)
        if self._task_queue.marked is not None and not is_wanted.all():
            is_wanted |= have_marked_prefix(*end_to_end(ranks), self._task_queue.marked)
        if not (batch := list(compress(ranks, is_wanted))):
            return None
        deletions = self._scorer.deletions(batch, self._task_queue.top.threshold)
        for codes in batch[len(deletions.parents) :]:
            heapq.heappush(queue, (ranks[codes], codes))
        expanded.update((codes, codes in self._lone) for codes in deletions.parents)
        return deletions

    def _offer_some(self, deletions: Deletions, known: set[bytes], queue: _Queue) -> None:
        """Offer the best few of a batch's deletions, and queue them to be expanded in turn."""
        lone, has_shape = self._lone, self._rules.has_shape if self._rules.limits_shape else bool
        found: list[Scored] = []
        some = _SPELLED_PER_PARENT * len(deletions.parents) + _LEAST_SPELLED
        for codes, (utility, support), parent in deletions.take(some):
            turns_lone = support == 1 and parent in lone and codes not in lone
            if (turns_lone or codes not in known) and codes and has_shape(codes):
                known.add(codes)
                if turns_lone:
                    lone.add(codes)
                found.append((codes, utility, support))
                heapq.heappush(queue, (-utility, codes))
        self._task_queue.offer(found)


def _spell_out(index: Index, sequence: int) -> bytes:
    start, end = index.sequence_starts[sequence : sequence + 2].tolist()
    codes, itemsets = index.keys[start:end] | 1, index.itemsets[start:end]
    codes[1:] -= itemsets[1:] == itemsets[:-1]
    return codes.tobytes()
