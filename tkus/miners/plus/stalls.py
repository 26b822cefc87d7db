"""Notices that a search is not finishing, and shares its time with two remedies.

The bound from pairs may let it finish. Deepening proves something in case it does not. None of
this affects a complete result.
"""

import math
import time
from collections import deque
from collections.abc import Callable

from tkus.core.miner import Query
from tkus.miners.common.codes import Scored
from tkus.miners.common.watch import Watch
from tkus.miners.plus.passes.pair_bound import PairBound
from tkus.miners.plus.passes.ranking import Ranking
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.selection import Selection
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.task_queue import Executor

# Each length is meant to take this many times as long as the last.
_GROWTH = 3
# A length that has no time to be followed by another aims to use this share of what is left.
_SAFE_SHARE = 0.7
_LEAST_SECONDS, _LEAST_GROWTH = 0.01, 1.2
# Listing and sharing more proven patterns than this would overrun a timeout.
_LARGEST_K = 30_000


class Deepening:
    """Proves the top k for ever longer patterns, in case a stalled search is stopped."""

    def __init__(self, indexer: Indexer, rules: Rules, query: Query) -> None:
        self._indexer, self._rules, self._query = indexer, rules, query
        self.exact_length: int | None = None
        self.proven: list[Scored] = []
        self.nodes = 0
        self._proofs: list[tuple[int, float]] = []  # Each length, and the seconds that it took.
        self._failure: tuple[int, float] | None = None  # The same, for one that ran out of time.

    def next_length(self, seconds: float) -> int | None:
        """The length to try in this much time, going by how the time has grown so far."""
        if seconds < _LEAST_SECONDS or (self._failure and seconds < 2 * self._failure[1]):
            return None
        # With k=None the threshold is final, and a refusal should not wait.
        if self._rules.lists_all or self._rules.k > _LARGEST_K:
            return None
        length = self.exact_length or max(self._rules.shortest, 2) - 1
        more = 1 if len(self._proofs) < 2 else self._affordable_items(seconds)
        if self._failure:
            more = min(more, max((self._failure[0] - length) // 2, 1))
        more = min(more, self._rules.max_length - 1 - length)
        return length + more if more > 0 else None

    def prove(self, length: int, executor: Executor, must_stop: Callable[[], bool]) -> list[Scored]:
        """Returns the patterns found that the main search can use."""
        start, rules = time.monotonic(), self._rules._replace(max_length=length)
        floor = self.proven[-1][1] if len(self.proven) >= rules.k else 1
        short = Selection(self._indexer, rules, self._query, floor)
        short.run(executor, must_stop)
        seconds = max(time.monotonic() - start, _LEAST_SECONDS)
        self.nodes += short.nodes
        if not short.is_complete:
            self._failure = length, seconds
        elif short.cuts or short.ranking.top.overfull is None:
            self.exact_length, self._failure = length, None
            self.proven = list(short.chosen().ranked())
            self._proofs.append((length, seconds))
        else:  # Too many tie for the list to be given.
            self._failure = length, math.inf
        # What qualifies under a length limit does so without it, if no item is used up.
        return [] if self._query.max_per_item else short.ranking.top.scored()

    def _affordable_items(self, seconds: float) -> int:
        (shorter, quicker), (length, last) = self._proofs[-2:]
        growth_per_item = math.log(max(last / quicker, _LEAST_GROWTH)) / (length - shorter)
        has_time_for_two = seconds * _SAFE_SHARE > _GROWTH * last * (1 + _GROWTH / 2)
        target = _GROWTH * last if has_time_for_two else seconds * _SAFE_SHARE
        one_fits = math.log(seconds / last) > growth_per_item
        return max(min(int(math.log(target / last) / growth_per_item), length), one_fits)


# A search has this long to itself, or else this share of its timeout.
_UNDISTURBED_SECONDS, _UNDISTURBED_SHARE = 1.5, 0.5
# A pass has stalled if, at its pace over this long, it needs that much more.
_PACE_SECONDS, _STALL_SECONDS = 0.5, 15
# Deepening takes over for the last seconds before a near timeout. Without one, it does so for the
# first seconds, since Ctrl-C could come at any time. Otherwise each remedy gets a share,
# and the bound from pairs a large one if it will soon be finished.
_TAKEOVER_SECONDS, _NEAR_TIMEOUT = 8.5, 120
_SMALL_SHARE, _LARGE_SHARE = 0.1, 0.5
_PAIRS_AT_ONCE = 0.3


class StallMonitor:
    def __init__(self, main: Selection, deepening: Deepening, watch: Watch) -> None:
        self._main, self._deepening, self._watch = main, deepening, watch
        timeout = watch.elapsed + watch.time_left
        self._start = min(_UNDISTURBED_SECONDS, _UNDISTURBED_SHARE * timeout)
        self._takeover_end = timeout if timeout < _NEAR_TIMEOUT else self._start + _TAKEOVER_SECONDS
        self._pace: deque[tuple[float, float]] = deque()
        self._on_pairs = self._on_deepening = 0.0

    def consider(self, executor: Executor, must_stop: Callable[[], bool]) -> None:
        ranking, watch, start = self._main.ranking, self._watch, self._watch.elapsed
        # Neither remedy holds for closed patterns: a longer pattern can drop several short ones.
        if not (isinstance(ranking, Ranking) and self._has_stalled(ranking)):
            return
        takes_over = 0 < self._takeover_end - start <= _TAKEOVER_SECONDS
        if self._pairs_are_due(ranking.pair_bound, takes_over):
            with ranking.task_queue.paused():
                ranking.narrow(lambda: must_stop() or watch.elapsed > start + _PAIRS_AT_ONCE)
            self._on_pairs += watch.elapsed - start
            return

        until = start * (1 + _SMALL_SHARE) - self._on_deepening
        until = self._takeover_end if takes_over else until
        while not must_stop() and (length := self._deepening.next_length(until - watch.elapsed)):
            with ranking.task_queue.paused():
                found = self._deepening.prove(
                    length, executor, lambda: must_stop() or watch.elapsed > until
                )
            ranking.task_queue.offer(found)
        self._on_deepening += watch.elapsed - start

    def _pairs_are_due(self, pairs: PairBound, deepening_takes_over: bool) -> bool:
        ends_soon = self._on_pairs < _STALL_SECONDS * pairs.done
        share = 0 if deepening_takes_over else _LARGE_SHARE if ends_soon else _SMALL_SHARE
        allowance = share * (self._watch.elapsed - self._on_deepening)
        return not pairs.is_finished and self._on_pairs <= allowance

    def _has_stalled(self, ranking: Ranking) -> bool:
        now = self._watch.elapsed - self._on_pairs - self._on_deepening
        done, pace = ranking.pass_done, self._pace
        # Before the first node, a cluster may still be waiting for its workers.
        if done is None or not self._main.nodes or (pace and done < pace[-1][1]):
            pace.clear()
            return False
        pace.append((now, done))
        while len(pace) > 1 and now - pace[1][0] >= _PACE_SECONDS:
            pace.popleft()
        then, done_then = pace[0]
        patience = min(_STALL_SECONDS, self._watch.time_left)
        is_slow = (done - done_then) * patience < (1 - done) * (now - then)
        return is_slow and now >= self._start and now - then >= min(_PACE_SECONDS, self._start) / 2
