"""Brings back the patterns that the search skipped as dominated.

Each of them is a better pattern with one item deleted. So recovery scores the deletions from the
best patterns, then the deletions from those, and so on down to the threshold. What only one long
sequence holds descends in that way from the whole sequence, which is called a seed.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, compress, count
from typing import NamedTuple

import numpy as np

from tkus.miners.common.codes import CODE_BYTES, Scored, end_to_end, in_batches
from tkus.miners.plus.kernels.dominance import have_marked_prefix
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.passes.scoring import Deletions, Scorer
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.task_queue import TaskQueue

# A larger batch would hold patterns that the deletions from its first ones push out of the top k.
_BATCH_PATTERNS, _BATCH_ITEMS = 256, 2**16
# Deleting from this share of the top k raises the threshold nearly as far as from all of it.
_HASTY_SHARE = 1 / 16
_SPELLED_PER_PARENT, _LEAST_SPELLED = 2, 32
# Scored batches wait with at most about this many items in all, of up to 28 bytes each.
_WAITING_ITEMS = 2**21

_Queue = list[tuple[int, bytes]]
"""A heap of patterns whose deletions may be needed: the negated utility, and the codes."""


class _Waiting(NamedTuple):
    """A batch whose deletions are scored, and not all offered."""

    rank: int
    """The negated utility of the best one left."""
    serial: int
    deletions: Deletions
    are_lone: list[bool]
    """By pattern of the batch."""


class Recovery:
    """For one task queue. It can run again as the search goes on, and repeats no work."""

    def __init__(self, index: Index, rules: Rules, task_queue: TaskQueue) -> None:
        self._index, self._rules, self._task_queue = index, rules, task_queue
        self._seeds = np.zeros(0, np.int64)  # The sequences not yet scored.
        if rules.skips_lone and rules.long <= rules.longest:
            self._seeds = np.flatnonzero(index.lengths >= rules.long)
        self._serials = count()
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
        top, best = self._task_queue.top, self._task_queue.best()
        known, expanded = {codes for codes, _, _ in best}, self._expanded.copy()
        queue = [(-utility, codes) for codes, utility, _ in best]
        heapq.heapify(queue)
        waiting: list[_Waiting] = []  # A heap, as `queue` is.
        held = 0
        while True:
            yield
            next_waiting = -waiting[0].rank if waiting else 0
            # A skipped pattern is worth strictly less than the one that dominates it.
            parents_from = max(top.threshold, least) + 1
            is_due = queue and -queue[0][0] >= max(parents_from, next_waiting)
            if is_due and most_parents > 0 and held < _WAITING_ITEMS:
                if not (entry := self._expand(queue, parents_from, expanded)):
                    continue
                held += entry.deletions.items
                most_parents -= entry.deletions.parents
            elif waiting:
                entry = heapq.heappop(waiting)
                if -entry.rank >= top.threshold:
                    self._offer_some(entry, known, queue)
            else:
                break
            if entry.deletions.best >= top.threshold:
                heapq.heappush(waiting, entry._replace(rank=-entry.deletions.best))
            else:
                held -= entry.deletions.items
        self._expanded = expanded

    def _expand(self, queue: _Queue, least: int, expanded: dict[bytes, bool]) -> _Waiting | None:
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
        for codes in batch[deletions.parents :]:
            heapq.heappush(queue, (ranks[codes], codes))
        are_lone = [codes in self._lone for codes in batch[: deletions.parents]]
        expanded.update(zip(batch, are_lone, strict=False))
        return _Waiting(0, next(self._serials), deletions, are_lone)

    def _offer_some(self, entry: _Waiting, known: set[bytes], queue: _Queue) -> None:
        """Offer the best few of a batch's deletions, and queue them to be expanded in turn."""
        lone, has_shape = self._lone, self._rules.has_shape if self._rules.limits_shape else bool
        found: list[Scored] = []
        some = _SPELLED_PER_PARENT * entry.deletions.parents + _LEAST_SPELLED
        for codes, (utility, support), parent in entry.deletions.take(some):
            turns_lone = support == 1 and entry.are_lone[parent] and codes not in lone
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
