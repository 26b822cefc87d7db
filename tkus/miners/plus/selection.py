"""Which of the ranked patterns are returned: `closed`, `ties` and `max_per_item`."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice

from tkus.core.limits import MAX_K
from tkus.core.query import Query
from tkus.miners.common.codes import CODE_BYTES, Scored, in_order, item_of
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.signals import new_signals
from tkus.miners.plus.passes.closed import ClosedRanking
from tkus.miners.plus.passes.ranking import Ranking
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.root import Roots
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.task_queue import Executor
from tkus.miners.plus.workers.tasks import Task, whole_tree

# Past this many, the first ties are looked for in order rather than picked from all of them.
_FEW_TIES = 20_000
# Under `max_per_item`, a round ranks this many patterns for each that is still wanted.
_SURPLUS = 8


class Selection:
    """The answer to one question. `floor` is a utility that k patterns are known to reach."""

    def __init__(self, indexer: Indexer, rules: Rules, query: Query, floor: int = 1) -> None:
        self._indexer, self._rules, self._per_item = indexer, rules, query.max_per_item
        self.cuts = query.ties == "cut" or query.max_per_item is not None
        self._kept: dict[bytes, Scored] = {}
        self._uses: Counter[int] = Counter()
        self._not_closed: set[bytes] = set()
        self._earlier_nodes = 0
        self.is_complete = False
        self._start_round(1 if self._per_item else floor)

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self.ranking.nodes

    @property
    def done(self) -> float:
        kept = len(self._kept) / self._rules.k
        return kept + (1 - kept) * self.ranking.done * (1 / _SURPLUS if self._per_item else 1)

    def run(self, executor: Executor, must_stop: Callable[[], bool]) -> bool:
        """False if it had to stop."""
        while self.ranking.run(executor, must_stop):
            if not self._needs_walk:
                self.is_complete = True
                break
            if (first := self._first_ranked(must_stop)) is None:
                break
            if not self._walk(first, lambda scored: self._is_closed(scored, executor, must_stop)):
                break
            if len(self._kept) == self._rules.k or len(first) < self._round.k:
                self.is_complete = True
                break
            self._earlier_nodes = self.nodes
            self._start_round(floor=1)
        return self.is_complete

    def chosen(self) -> TopK:
        """If the run had to stop, these are the best so far."""
        top = self.ranking.top
        top.cuts = self.cuts and not self._per_item
        if self._per_item or (self.is_complete and self._needs_walk):
            if not self.is_complete:
                self._walk(top.ranked(), lambda _: None if self._must_check_closure else True)
            top = TopK(self._rules.k)
            top.offer(self._kept.values())
        return top

    @property
    def _needs_walk(self) -> bool:
        """Whether the answer is more than the first patterns of the ranking."""
        return bool(self._per_item) or (self.cuts and self.ranking.top.overfull is not None)

    def _start_round(self, floor: int) -> None:
        """Rank the patterns without a used-up item. Those of them that were kept come first."""
        self._round = self._rules
        if self._per_item:
            used_up = {item for item, uses in self._uses.items() if uses == self._per_item}
            seen = [*self._kept, *self._not_closed]
            again = sum(used_up.isdisjoint(_items(codes)) for codes in seen)
            k = again + _SURPLUS * (self._rules.k - len(self._kept))
            self._round = self._rules._replace(k=k, excluded=tuple(sorted(used_up)))
        index = self._indexer.index(self._round)
        self.ranking: Ranking | ClosedRanking = (
            ClosedRanking(index, self._round)
            if self._round.closed
            else Ranking(index, self._round, floor, _FEW_TIES if self.cuts else None)
        )

    def _first_ranked(self, must_stop: Callable[[], bool]) -> list[Scored] | None:
        top = self.ranking.top
        first = list(islice(top.ranked(), top.k))
        if top.overfull is None or isinstance(self.ranking, ClosedRanking):
            return first
        known = [scored for scored in first if scored[1] > top.overfull]
        known += [single for single in self.ranking.single_items if single[1] == top.overfull]
        ties = first_ties(self._indexer, self._round, top.overfull, top.k - len(known), must_stop)
        return None if ties is None else (known + ties)[: top.k]

    def _walk(self, ranked: Iterable[Scored], is_eligible: Callable[[Scored], bool | None]) -> bool:
        """Keep what may be kept. False if `is_eligible` could not tell, which ends the walk."""
        for scored in ranked:
            if len(self._kept) == self._rules.k:
                break
            items = _items(scored[0]) if self._per_item else set()
            if scored[0] in self._kept or any(self._uses[i] == self._per_item for i in items):
                continue
            if (verdict := is_eligible(scored)) is None:
                return False
            if verdict:
                self._kept[scored[0]] = scored
                self._uses.update(items)
        return True

    @property
    def _must_check_closure(self) -> bool:
        """A round does not see the patterns with a used-up item, though one may contain another."""
        return self._round.closed and bool(self._round.excluded)

    def _is_closed(
        self, scored: Scored, executor: Executor, must_stop: Callable[[], bool]
    ) -> bool | None:
        """Search all the patterns that could drop this one. None if that had to stop."""
        codes, utility, support = scored
        if self._must_check_closure and codes not in self._not_closed:
            rules = self._rules._replace(
                k=MAX_K,
                lists_all=True,
                min_utility=utility,
                min_support=support,
                contains=tuple(sorted(_items(codes))),
            )
            rivals = ClosedRanking(self._indexer.index(rules), rules)
            is_finished = rivals.run(executor, must_stop)
            self._earlier_nodes += rivals.nodes
            if not is_finished:
                return None
            if scored not in rivals.top.scored():
                self._not_closed.add(codes)
        return codes not in self._not_closed


def _items(codes: bytes) -> set[int]:
    return set(map(item_of, array("I", codes)))


_SLICE_WORK = 10_000_000


def first_ties(
    indexer: Indexer, rules: Rules, utility: int, count: int, must_stop: Callable[[], bool]
) -> list[Scored] | None:
    """The first `count` patterns of two items or more and this utility, or None if it had to stop.

    Each length is searched in the order of the labels, so what is found first comes first.
    """
    signals = new_signals(utility, utility)
    searcher = Searcher(Roots(indexer), rules)
    ties: list[Scored] = []
    for length in range(max(rules.shortest, 2), rules.max_length + 1):
        supports: dict[bytes, int] = {}
        task: Task | None = whole_tree(rules._replace(max_length=length, in_label_order=True))
        while task and len(ties) + len(supports) < count:
            if must_stop():
                return None
            outcome = searcher.run(task, signals, _SLICE_WORK, count)
            task = outcome.remainder
            for codes, worth, support in outcome.found:
                if worth == utility and len(codes) == length * CODE_BYTES:
                    supports[codes] = support
        ties += in_order((codes, utility, support) for codes, support in supports.items())
        if len(ties) >= count:
            break
    return ties
