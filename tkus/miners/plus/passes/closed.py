"""The top k of the closed patterns. docs/algorithms.md has the proofs.

The search skips every subtree that dominance shows to hold no closed pattern, and recovers none of
them. What it still reports are *candidates*: all the closed patterns above its threshold, and some
others. Each of those others is contained in a closed candidate, so comparing them settles it.
"""

from collections.abc import Callable

import numpy as np

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.miners.common.codes import Scored, end_to_end
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.containment import NOBODY, Listing, mark_closed
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.passes.ranking import Ranking
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.executor import Executor

# The first round ranks this many candidates for each pattern that is wanted. A later round ranks
# as many as the last one suggests, within these multiples of that round's.
_SURPLUS = 2
_LEAST_GROWTH, _MOST_GROWTH = 3, 12
_MOST_ITEMS = 3 * limits.MAX_TIED_ITEMS
_SLICE_WORK = 30_000_000


class ClosedRanking:
    """Used as a `Ranking` is. Its patterns from `ceiling` up are proven to be closed."""

    def __init__(self, index: Index, rules: Rules) -> None:
        self._index, self._rules = index, rules
        self.top = TopK(rules.k, rules.min_utility, most_ties=limits.MAX_K)
        self._candidates = Ranking(index, rules._replace(k=_SURPLUS * rules.k), 1, None)
        self.ceiling = self._candidates.ceiling
        """Every closed pattern worth this much has been offered."""
        self._earlier_nodes = 0

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self._candidates.nodes

    @property
    def done(self) -> float:
        """An estimate of the share done."""
        return self._candidates.done if self._rules.lists_all else len(self.top) / self.top.k

    def run(self, executor: Executor, must_stop: Callable[[], bool]) -> bool:
        """False if it had to stop."""

        def check_size() -> bool:
            if self._candidates.top.items > _MOST_ITEMS:
                raise _too_many()
            return must_stop()

        while self.top.threshold < self.ceiling:
            is_finished = self._candidates.run(executor, check_size)
            least = self._candidates.top.threshold
            judged_from = self._keep_closed(least, must_stop)
            found_from = least if is_finished else self._candidates.ceiling
            self.ceiling = min(self.ceiling, max(judged_from, found_from))
            if not is_finished or judged_from > least:
                return False
            if self.top.threshold < self.ceiling:
                self._rank_more()
        return True

    def _rank_more(self) -> None:
        top = self._candidates.top
        if top.k >= limits.MAX_K or top.overfull is not None:
            raise _too_many()
        growth = _SURPLUS * self.top.k / max(len(self.top), 1)
        k = int(len(top) * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH))
        self._earlier_nodes = self.nodes
        rules = self._rules._replace(k=min(k, limits.MAX_K))
        self._candidates = Ranking(self._index, rules, 1, None)

    def _keep_closed(self, least: int, must_stop: Callable[[], bool]) -> int:
        """Offer the candidates worth `least` that no other drops.

        Returns the utility from which all were judged, which is more than `least` after a stop.
        """
        known = {*self._candidates.top.scored(), *self.top.scored()}
        found = [scored for scored in known if scored[1] >= least]
        # Best first, and then longest first, so that a pattern comes after any that drops it.
        found.sort(key=lambda scored: (-scored[1], -len(scored[0])))
        listing, judged = listed(found, len(self._index.gains)), 0
        while judged < len(found) and found[judged][1] >= self.top.threshold:
            if judged and must_stop():
                return found[judged][1] + 1
            first, judged = judged, mark_closed(listing, judged, _SLICE_WORK)
            closed = first + np.flatnonzero(listing.is_closed[first:judged])
            self.top.offer(map(found.__getitem__, closed.tolist()))
        return least


def listed(patterns: list[Scored], sequences: int) -> Listing:
    codes, starts = end_to_end([scored[0] for scored in patterns])
    return Listing(
        codes=codes,
        starts=starts,
        supports=np.array([support for _, _, support in patterns], np.int64),
        is_closed=np.zeros(len(patterns), np.bool_),
        signatures=np.zeros(len(patterns), np.int64),
        latest=np.full(sequences + 1, NOBODY, np.int64),
        earlier=np.zeros(len(patterns), np.int64),
    )


def _too_many() -> InputError:
    return InputError(
        "closed patterns are found by comparing candidates, and here these are too many to hold, "
        "or too many of them tie. Ask for fewer patterns, or lower max_length"
    )
