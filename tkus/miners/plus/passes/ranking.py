"""The top k with its ties: passes at falling thresholds, until one holds k patterns."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tkus.miners.common.codes import CODE_BYTES, Scored
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.passes.pair_bound import PairBound
from tkus.miners.plus.passes.recovery import Recovery
from tkus.miners.plus.passes.schedule import first_threshold, next_threshold
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.executor import Executor
from tkus.miners.plus.workers.task_queue import TaskQueue

_POLL_SECONDS = 0.05
# After this much work, recovery also runs in mid-pass, and again at each doubling.
_FIRST_RECOVERY_WORK = 100_000_000
# For progress: what a pass that may not be the last is taken to be, of all that is left.
_EARLY_PASS = 0.1
# Starting a pass again pays if it needs this many times the support.
_TIGHTER = 1.5


class Ranking:
    def __init__(self, index: Index, rules: Rules, floor: int, most_ties: int | None) -> None:
        """At least k patterns must be worth `floor`, unless it is 1."""
        self._index, self._rules = index, rules
        self.single_items = _best_single_items(index, rules)
        """The top k among the patterns of one item, which the search does not report."""
        self.top = TopK(rules.k, max(floor, rules.min_utility), most_ties)
        self.top.offer(self.single_items)
        self.task_queue = TaskQueue(self.top, rules)
        self.ceiling = int(index.gains.sum()) + 1
        """Every pattern worth this much has been offered."""
        self.pass_done: float | None = None
        """An estimate of the share done of the pass that is running."""
        self._guess = first_threshold(index, rules, self.top.threshold)
        self._scope = self._next_scope = rules
        self._recovery = Recovery(index, rules, self.task_queue)
        self._next_recovery = _FIRST_RECOVERY_WORK
        self._earlier_nodes, self._earlier_passes = 0, 0.0

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self.task_queue.nodes

    @property
    def done(self) -> float:
        """An estimate of the share done."""
        weight = 1 if self.top.threshold >= self._guess else _EARLY_PASS
        return self._earlier_passes + (1 - self._earlier_passes) * weight * (self.pass_done or 0)

    @cached_property
    def pair_bound(self) -> PairBound:
        return PairBound(self._index, self._rules)

    def run(self, executor: Executor, must_stop: Callable[[], bool]) -> bool:
        """The executor searches, and the calling thread only steers. False if it had to stop."""

        def must_leave() -> bool:
            return self._is_complete or must_stop() or self._next_scope is not self._scope

        while True:
            with executor.serving(self.task_queue):
                while not must_leave():
                    self._run_pass(must_leave)
            if self._is_complete or self._next_scope is self._scope:
                return self._is_complete
            self._scope, self._earlier_nodes = self._next_scope, self.nodes
            self.task_queue = TaskQueue(self.top, self._scope)
            # The search now leaves out what any one sequence alone holds, however short.
            self._recovery = Recovery(self._index, self._rules._replace(long=1), self.task_queue)

    def narrow(self, must_stop: Callable[[], bool]) -> None:
        """Work on the bound from pairs, and start the pass again if it has become much tighter."""
        pairs = self.pair_bound
        while not (pairs.is_finished or must_stop()):
            pairs.advance()
        scope = pairs.narrowed(self.top.threshold)
        is_tighter = scope.min_support > self._scope.min_support * _TIGHTER + self._rules.skips_lone
        if is_tighter or (pairs.is_finished and (self.pass_done or 0) < _EARLY_PASS):
            self._next_scope = scope

    @property
    def _is_complete(self) -> bool:
        return self.top.threshold >= self.ceiling

    def _run_pass(self, must_stop: Callable[[], bool]) -> None:
        """Find every pattern that reaches the guess, unless stopped."""
        task_queue, nodes_before = self.task_queue, self.task_queue.nodes
        if not self._recovery.raise_threshold(self._guess, must_stop):
            return
        task_queue.start_pass(self._guess)
        stopped = False
        while not (stopped or task_queue.wait(_POLL_SECONDS)):
            self.pass_done = max(self.pass_done or 0, 1 - task_queue.share_left())
            stopped = must_stop()
            if task_queue.work >= self._next_recovery:
                self._next_recovery = 2 * task_queue.work
                self._recovery.raise_threshold(0, must_stop)
        self.pass_done = None
        if stopped or not self._recovery.complete(self._guess, must_stop):
            return
        self.ceiling = self._guess
        self._earlier_passes += (1 - self._earlier_passes) * _EARLY_PASS
        nodes = task_queue.nodes - nodes_before
        self._guess = next_threshold(self._guess, nodes, self._rules.k, self.top.threshold)


def _best_single_items(index: Index, rules: Rules) -> list[Scored]:
    utilities = index.totals["utility"]
    qualifies = (utilities > 0) & (index.totals["support"] >= rules.min_support)
    items = np.flatnonzero(qualifies & (rules.shortest == 1))
    for targets in filter(None, (rules.starts_with, rules.ends_with, rules.contains)):
        items = items[np.isin(items, targets)]
    if len(items) > rules.k:
        items = items[utilities[items] >= np.partition(utilities[items], -rules.k)[-rules.k]]
    codes = (2 * items + 1).astype(np.uint32).view(f"V{CODE_BYTES}")
    columns = codes, utilities[items], index.totals["support"][items]
    return list(zip(*(column.tolist() for column in columns), strict=True))
