"""Brings back what dominance skips: whole sequences, and deletions from the best patterns."""

import heapq
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from tkus.core import limits
from tkus.jit import Array, dtype_of, enlarged, new_records
from tkus.miners.common.codes import Scored
from tkus.miners.plus.kernels import deletions
from tkus.miners.plus.kernels.dominance import has_marked_prefix
from tkus.miners.plus.kernels.index import Index, occurrences_in
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.task_queue import TaskQueue


class Scorer:
    """Gives the exact worth of one pattern, or of its deletions."""

    def __init__(self, index: Index, longest: int) -> None:
        self._index = index
        self._chains = deletions.Chains(
            occurrences_in(index),
            new_records(deletions.Match, 4 * longest),
            new_records(deletions.Span, longest + 1),
        )
        self._totals = np.zeros(longest + 1, dtype_of(deletions.Total))

    def whole(self, codes: bytes) -> Scored:
        utility, support = self._score(codes, limits.MAX_TOTAL_UTILITY)[-1].item()
        return codes, utility, support

    def deletions(self, codes: bytes, floor: int) -> Iterator[Scored]:
        """Those worth `floor`, best first. Each is spelled out only when it is asked for."""
        totals = self._score(codes, floor)[:-1].tolist()
        worthy = [(*total, at) for at, total in enumerate(totals) if total[0] >= floor]
        worthy.sort(reverse=True)
        return ((_without(codes, at), utility, support) for utility, support, at in worthy)

    def _score(self, codes: bytes, floor: int) -> Array:
        pattern = np.frombuffer(codes, np.uint32)
        while not deletions.score_deletions(
            self._index, pattern, floor, self._chains, self._totals
        ):
            matches = self._chains.matches
            self._chains = self._chains._replace(matches=enlarged(matches, len(matches) + 1))
        return self._totals[: len(pattern) + 1]


class Recovery:
    def __init__(self, index: Index, rules: Rules, task_queue: TaskQueue) -> None:
        self._index, self._rules, self._task_queue = index, rules, task_queue
        is_seed = (np.diff(index.sequence_starts) >= rules.long) & rules.skips_lone
        self._seeds = np.flatnonzero(is_seed)
        # The seeds, and their deletions that no other sequence holds.
        self._lone: set[bytes] = set()
        self._expanded: dict[bytes, bool] = {}  # Whether each was known to be lone at the time.

    def run(self, seeds_from: int, must_stop: Callable[[], bool]) -> bool:
        """Seed the sequences worth `seeds_from`, then delete. False if it had to stop."""
        return not any(must_stop() for _ in chain(self._seed(seeds_from), self._delete()))

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self._index, self._rules.longest)

    def _seed(self, least: int) -> Iterator[None]:
        gains, top = self._index.gains, self._task_queue.top
        worthy = self._seeds[gains[self._seeds] >= max(least, top.threshold)]
        for sequence in worthy[np.argsort(-gains[worthy])].tolist():
            if gains[sequence] < top.threshold:
                break
            codes = _spell_out(self._index, sequence)
            if codes not in self._lone and self._rules.has_shape(codes):
                self._lone.add(codes)
                self._task_queue.offer([self._scorer.whole(codes)])
                yield

    def _delete(self) -> Iterator[None]:
        """Offer the deletions from the best patterns, and from those deletions in turn."""
        if self._rules.closed or (not self._lone and self._task_queue.marked is None):
            return
        top = self._task_queue.top
        queue = [(-utility, codes) for codes, utility, _ in self._task_queue.best()]
        heapq.heapify(queue)
        # A skipped pattern is worth strictly less than the one that dominates it.
        while queue and -queue[0][0] > top.threshold:
            yield
            _, codes = heapq.heappop(queue)
            is_lone = codes in self._lone
            if self._expanded.get(codes) == is_lone or not (is_lone or self._is_marked(codes)):
                continue
            for shorter, utility, support in self._scorer.deletions(codes, top.threshold):
                if utility < top.threshold:
                    break
                if shorter and self._rules.has_shape(shorter):
                    self._task_queue.offer([(shorter, utility, support)])
                    heapq.heappush(queue, (-utility, shorter))
                    if is_lone and support == 1:
                        self._lone.add(shorter)
                yield
            self._expanded[codes] = is_lone

    def _is_marked(self, codes: bytes) -> bool:
        marked = self._task_queue.marked
        return marked is not None and has_marked_prefix(np.frombuffer(codes, np.uint32), marked)


def _spell_out(index: Index, sequence: int) -> bytes:
    span = slice(*index.sequence_starts[sequence : sequence + 2])
    opens = np.diff(index.itemsets[span], prepend=np.uint32(0)) > 0
    return (index.keys[span] >> 1 << 1 | opens).tobytes()


def _without(codes: bytes, at: int) -> bytes:
    shorter = array("I", codes)
    deleted = shorter.pop(at)
    if at < len(shorter):
        shorter[at] |= deleted & 1  # If the item opened an itemset, the next one now does.
    return shorter.tobytes()
