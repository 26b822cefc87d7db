"""The top k with its ties: passes at falling thresholds, until one holds k patterns.

Each pass starts at a guess. One that is too high finds too few patterns, and another pass must
follow. One that is too low prunes too little at first. So guesses affect the time of a search, and
never its result.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tkus.miners.common.codes import CODE_BYTES, Scored
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.passes.pair_bound import PairBound
from tkus.miners.plus.passes.recovery import Recovery
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.task_queue import Executor, TaskQueue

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

        if sampled := sampled_threshold(self._index, self._rules, executor, must_stop):
            self._guess = max(sampled, self.top.threshold)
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
        task_queue.start_pass(self._guess, self.single_items)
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


# The nodes of a pass grow about as this power of 1 / threshold.
_STEEPNESS = 3
# A search seldom expands more nodes than this for each pattern that it returns.
_NODES_PER_PATTERN = 30
_TELLING_NODES = 10
_GENTLEST_STEP, _STEEPEST_STEP = 1 / 4, 1 / 10
# Where the average item's sequence is this short, building the root is most of any pass.
_SHORT_SEQUENCE = 12
_NARROW_ITEMSET = 1.1
# Patterns this short cannot make a low guess costly, nor can longer ones in modest sequences.
_SHORTEST_PATTERNS, _SHORT_PATTERNS, _MODEST_SEQUENCE = 3, 5, 64
# A sample has about so many positions. It pays only if that is a small part of the data.
_SAMPLE_POSITIONS, _LEAST_SAMPLING = 8_000, 16
_SAMPLE_SUPPORT, _SAMPLE_WORK, _CAUTION = 8, 10_000_000, 0.75
_POLL_SECONDS = 0.05


def sampled_threshold(
    index: Index, rules: Rules, executor: Executor, must_stop: Callable[[], bool]
) -> int | None:
    """A little under the k-th utility that a sample of the sequences suggests.

    None where the best patterns may lie in so few sequences that a sample cannot tell.
    """
    sampling, supports = len(index.keys) // _SAMPLE_POSITIONS, index.totals["support"]
    support = max(_SAMPLE_SUPPORT, rules.min_support // max(sampling, 1))
    is_dense = 2 * supports[supports >= support * sampling].sum() >= supports.sum()
    if sampling < _LEAST_SAMPLING or rules.lists_all or not is_dense:
        return None
    richest = min(int(index.gains.max()), rules.max_length * int(index.utilities.max()))
    top = TopK(rules.k, max(_SAMPLE_SUPPORT * richest, rules.min_utility) // sampling + 1, 0)
    task_queue = TaskQueue(top, rules._replace(sampling=sampling, min_support=support))
    with executor.serving(task_queue):
        task_queue.start_pass(top.threshold)
        while not task_queue.wait(_POLL_SECONDS):
            if must_stop() or task_queue.work > _SAMPLE_WORK:
                return None
    guess = min(int(_CAUTION * sampling * top.threshold), int(index.gains.sum()))
    return guess if len(top) >= rules.k else None


def first_threshold(index: Index, rules: Rules, floor: int) -> int:
    """A quarter of the total utility, or of that and so on, if such a pass would find nothing."""
    if rules.lists_all:
        return floor
    if rules.gaps.max_gap == 1 and len(index.keys) <= _NARROW_ITEMSET * len(index.itemset_starts):
        return floor  # A match has hardly a choice of how to go on, so no subtree is vast.
    lengths, most = index.lengths, index.totals["swu"].max()
    is_modest = lengths @ lengths <= _MODEST_SEQUENCE * len(index.keys)
    if rules.max_length <= (_SHORT_PATTERNS if is_modest else _SHORTEST_PATTERNS):
        return floor
    if lengths @ lengths <= _SHORT_SEQUENCE * len(index.keys):
        most = index.gains[lengths >= rules.long].sum()  # Only these can make a low guess costly.
    guess = int(index.gains.sum() * _GENTLEST_STEP)
    while guess > most:
        guess = int(guess * _GENTLEST_STEP)
    if guess > most * _kept_share(index, guess):  # Then the root is unlikely to have a child.
        guess = int(guess * _GENTLEST_STEP)
    return _or_floor(guess, floor)


def _kept_share(index: Index, threshold: int) -> float:
    """About how much of a sequence's utility is in items whose SWU reaches the threshold."""
    utilities = np.maximum(index.totals["utility"], 0)
    return float(utilities[index.totals["swu"] >= threshold].sum() / max(utilities.sum(), 1))


def next_threshold(threshold: int, nodes: int, k: int, floor: int) -> int:
    """Follow a pass of `nodes` nodes that found too few patterns, when k are worth `floor`.

    It aims low: a pass that starts too low soon raises its threshold, and one that starts too
    high is wasted.
    """
    step = _GENTLEST_STEP
    if nodes >= _TELLING_NODES:
        growth = _NODES_PER_PATTERN * k / nodes
        step = min(max(growth ** (-1 / _STEEPNESS), _STEEPEST_STEP), _GENTLEST_STEP)
    return _or_floor(int(threshold * step), floor)


def _or_floor(guess: int, floor: int) -> int:
    """A pass just above the floor costs nearly as much as one at the floor, which is the last."""
    return floor if floor >= guess * 0.9 else guess
