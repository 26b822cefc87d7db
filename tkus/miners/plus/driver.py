"""One call of TKUS+, on any executor: the search, its progress, its deepening and its result."""

from itertools import islice

from tkus.core.miner import Query
from tkus.core.result import Result
from tkus.miners.common.codes import Scored
from tkus.miners.common.decoding import decode, decode_top, needs_the_rest
from tkus.miners.common.thresholds import refuse_too_many, refuse_too_many_fragments
from tkus.miners.common.top_k import TopK
from tkus.miners.common.watch import Watch
from tkus.miners.plus.passes.closed import ClosedRanking
from tkus.miners.plus.rules import rules_for
from tkus.miners.plus.selection import Selection
from tkus.miners.plus.stalls import Deepening, StallMonitor
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.task_queue import Executor

_NEARLY_DONE = 0.99
# A search that stops must still end its slices, sort the patterns that it holds, and free them.
_WOUND_UP_PER_SECOND = 2_500_000


class Driver:
    def __init__(self, indexer: Indexer, query: Query) -> None:
        self._database, self._query = indexer.database, query
        self._watch = Watch(self._database, query)
        refuse_too_many_fragments(self._database, query)
        self._rules = rules_for(self._database, query)
        self._selection = Selection(indexer, self._rules, query)
        self._deepening = Deepening(indexer, self._rules, query)
        self._has_stopped = False

    def search(self, executor: Executor) -> Result:
        monitor = StallMonitor(self._selection, self._deepening, self._watch)

        def check_progress() -> bool:
            monitor.consider(executor, self._must_stop)
            return self._must_stop()

        with self._watch:
            self._selection.run(executor, check_progress)
        result = Result([], complete=False)
        with self._watch:  # Here Ctrl-C cuts the list of patterns short.
            result = self._result()
            if result.complete:
                self._report(done=1.0)
        return result

    def _must_stop(self) -> bool:
        """Once true, it stays true: a pass that was left must not be started again."""
        ranking, watch = self._selection.ranking, self._watch
        if self._query.max_per_item is None:
            refuse_too_many(ranking.top, self._query)
        if watch.report_due:
            self._report(min(self._selection.done, _NEARLY_DONE))
        held = ranking.held if isinstance(ranking, ClosedRanking) else len(ranking.top)
        watch.keep_back(held / _WOUND_UP_PER_SECOND)
        self._has_stopped |= watch.expired or needs_the_rest(ranking.top, watch)
        return self._has_stopped

    def _report(self, done: float) -> None:
        self._watch.report(self._nodes, self._selection.ranking.top.threshold, done)

    @property
    def _nodes(self) -> int:
        return self._selection.nodes + self._deepening.nodes

    def _result(self) -> Result:
        database, selection, watch = self._database, self._selection, self._watch
        if selection.is_complete and not selection.cuts:
            selection.ranking.top.refuse_too_many_ties(database, can_cut=True)
        chosen = selection.chosen()
        refuse_too_many(chosen, self._query)
        length, proof = (None, []) if selection.is_complete else self._proof()
        proven = decode(database, proof, watch)
        patterns, left_out = decode_top(database, chosen, watch)
        if selection.is_complete and not left_out:
            return Result(patterns, candidates=self._nodes)
        if len(proven) < len(proof):
            length, proven = None, []
        unseen = max(selection.ranking.ceiling - 1, selection.ranking.top.threshold)
        return Result(
            patterns,
            complete=False,
            upper_bound=database.to_utility(max(left_out, unseen)),
            candidates=self._nodes,
            exact_length=length,
            proven=proven,
        )

    def _proof(self) -> tuple[int | None, list[Scored]]:
        """The greatest length that is proven, and its top k. Single items always are."""
        ranking = self._selection.ranking
        if isinstance(ranking, ClosedRanking):
            return None, []
        if self._deepening.exact_length or self._rules.shortest > 1 or self._query.max_per_item:
            return self._deepening.exact_length, self._deepening.proven
        top = TopK(self._rules.k, self._rules.min_utility, most_ties=len(ranking.single_items))
        top.offer(ranking.single_items)
        return 1, list(islice(top.ranked(), top.k if self._selection.cuts else None))
