"""While a search is not finishing, proves the top k for ever longer patterns.

The schedule affects only how much a search that is stopped has proven.
"""

import math
from collections import deque
from collections.abc import Callable

from tkus.core.miner import Query
from tkus.miners.common.codes import Scored
from tkus.miners.common.watch import Watch
from tkus.miners.plus.crew import Crew
from tkus.miners.plus.indexing import Indexer
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.selection import Selection

# A pass has stalled if, at its pace over this long, it needs that much more.
_PACE_SECONDS, _STALL_SECONDS = 0.6, 30
# Deepening may take all of a search's first seconds, and then this share.
_EARLY_SECONDS, _LATE_SHARE = 10, 0.15
# Each length is meant to take this many times as long as the last.
_GROWTH = 3
# A length that has no time to be followed by another aims to use this share of what is left.
_SAFE_SHARE = 0.6
_LEAST_SECONDS = 0.01


class Deepening:
    def __init__(self, indexer: Indexer, rules: Rules, query: Query, watch: Watch) -> None:
        self._indexer, self._rules, self._query, self._watch = indexer, rules, query, watch
        self.exact_length: int | None = None
        self.proven: list[Scored] = []
        self.nodes = 0
        self._proofs: list[tuple[int, float]] = []  # Each length, and the seconds that it took.
        self._needs_seconds = 0.0  # After a failed attempt, the next waits for more time.
        self._spent = self._spent_late = 0.0
        self._pace: deque[tuple[float, float]] = deque()
        self._pace_seconds = min(_PACE_SECONDS, watch.time_left / 5)

    def consider(self, main: Selection, crew: Crew, must_stop: Callable[[], bool]) -> None:
        """Pause the main search to prove a greater length, if it has stalled and there is time."""
        if self._has_stalled(main):
            with main.ranking.agenda.paused():
                while not must_stop() and (length := self._next_length()):
                    self._prove(length, main, crew, must_stop)

    def _has_stalled(self, main: Selection) -> bool:
        now, done = self._watch.elapsed - self._spent, main.ranking.pass_done
        if done == 1 or (self._pace and done < self._pace[-1][1]):
            self._pace.clear()
        self._pace.append((now, done))
        while len(self._pace) > 1 and now - self._pace[1][0] >= self._pace_seconds:
            self._pace.popleft()
        then, done_then = self._pace[0]
        patience = min(_STALL_SECONDS, self._watch.time_left)
        is_slow = (done - done_then) * patience < (1 - done) * (now - then)
        return is_slow and now - then >= self._pace_seconds

    def _allowance(self) -> float:
        early = _EARLY_SECONDS - self._watch.elapsed
        return min(max(early, -early * _LATE_SHARE - self._spent_late), self._watch.time_left)

    def _next_length(self) -> int | None:
        allowance = self._allowance()
        if allowance <= self._needs_seconds:
            return None
        if len(self._proofs) < 2:
            length = self._proofs[0][0] + 1 if self._proofs else max(self._rules.shortest, 2)
            return length if length < self._rules.max_length else None

        (shorter, quicker), (length, seconds) = self._proofs[-2:]
        growth_per_item = math.log(max(seconds / quicker, 1.1)) / (length - shorter)
        is_last = allowance * _SAFE_SHARE < _GROWTH * seconds * (1 + _GROWTH / 2)
        target = allowance * _SAFE_SHARE if is_last else _GROWTH * seconds
        more = min(int(math.log(target / seconds) / growth_per_item), length)
        if more < 1 and seconds * math.exp(growth_per_item) < allowance:
            more = 1
        more = min(more, self._rules.max_length - 1 - length)
        return length + more if more > 0 else None

    def _prove(
        self, length: int, main: Selection, crew: Crew, must_stop: Callable[[], bool]
    ) -> None:
        start, allowance = self._watch.elapsed, self._allowance()
        floor = self.proven[-1][1] if len(self.proven) >= self._rules.k else 1
        short = Selection(
            self._indexer, self._rules._replace(max_length=length), self._query, floor
        )
        short.run(crew, lambda: must_stop() or self._watch.elapsed > start + allowance)
        seconds = self._watch.elapsed - start
        self._spent += seconds
        self._spent_late += seconds * (start >= _EARLY_SECONDS)
        self.nodes += short.nodes
        if self._query.max_per_item is None:
            main.ranking.agenda.offer(short.ranking.top.scored())
        if short.is_complete and (short.cuts or short.ranking.top.overfull is None):
            self.exact_length, self.proven = length, list(short.patterns())
            self._proofs.append((length, max(seconds, _LEAST_SECONDS)))
        else:
            self._needs_seconds = math.inf if short.is_complete else 2 * seconds
