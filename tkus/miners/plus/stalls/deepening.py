"""Proves the top k for ever longer patterns, in case a search that has stalled is stopped."""

import math
import time
from collections.abc import Callable

from tkus.core.miner import Query
from tkus.miners.common.codes import Scored
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.selection import Selection
from tkus.miners.plus.workers.executor import Executor
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.task_queue import TaskQueue

# Each length is meant to take this many times as long as the last.
_GROWTH = 3
# A length that has no time to be followed by another aims to use this share of what is left.
_SAFE_SHARE = 0.7
_LEAST_SECONDS, _LEAST_GROWTH = 0.01, 1.2


class Deepening:
    def __init__(self, indexer: Indexer, rules: Rules, query: Query) -> None:
        self._indexer, self._rules, self._query = indexer, rules, query
        self.exact_length: int | None = None
        self.proven: list[Scored] = []
        self.nodes = 0
        self._found: list[Scored] = []
        self._proofs: list[tuple[int, float]] = []  # Each length, and the seconds that it took.
        self._failure: tuple[int, float] | None = None  # The same, for one that ran out of time.

    def next_length(self, seconds: float) -> int | None:
        """The length to try in this much time, going by how the time has grown so far."""
        if seconds < _LEAST_SECONDS or (self._failure and seconds < 2 * self._failure[1]):
            return None
        if self._rules.lists_all:  # Its threshold is final, and a refusal should not wait.
            return None
        length = self.exact_length or max(self._rules.shortest, 2) - 1
        more = 1 if len(self._proofs) < 2 else self._affordable_items(seconds)
        if self._failure:
            more = min(more, max((self._failure[0] - length) // 2, 1))
        more = min(more, self._rules.max_length - 1 - length)
        return length + more if more > 0 else None

    def prove(self, length: int, executor: Executor, must_stop: Callable[[], bool]) -> None:
        start = time.monotonic()
        floor = self.proven[-1][1] if len(self.proven) >= self._rules.k else 1
        short = Selection(
            self._indexer, self._rules._replace(max_length=length), self._query, floor
        )
        short.run(executor, must_stop)
        seconds = max(time.monotonic() - start, _LEAST_SECONDS)
        self.nodes += short.nodes
        self._found = short.ranking.top.scored()
        if not short.is_complete:
            self._failure = length, seconds
        elif short.cuts or short.ranking.top.overfull is None:
            self.exact_length, self.proven, self._failure = (
                length,
                list(short.chosen().ranked()),
                None,
            )
            self._proofs.append((length, seconds))
        else:  # Too many tie for the list to be given.
            self._failure = length, math.inf

    def share_with(self, task_queue: TaskQueue) -> None:
        """What qualifies under a length limit does so without it, if no item is used up."""
        if self._query.max_per_item is None:
            task_queue.offer(self._found)

    def _affordable_items(self, seconds: float) -> int:
        (shorter, quicker), (length, last) = self._proofs[-2:]
        growth_per_item = math.log(max(last / quicker, _LEAST_GROWTH)) / (length - shorter)
        has_time_for_two = seconds * _SAFE_SHARE > _GROWTH * last * (1 + _GROWTH / 2)
        target = _GROWTH * last if has_time_for_two else seconds * _SAFE_SHARE
        one_fits = math.log(seconds / last) > growth_per_item
        return max(min(int(math.log(target / last) / growth_per_item), length), one_fits)
