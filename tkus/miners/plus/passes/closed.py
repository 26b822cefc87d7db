"""The top k of the closed patterns. docs/algorithms.md has the proofs.

The search skips every subtree that dominance shows to hold no closed pattern, and recovers none of
them. What it still reports are *candidates*: all the closed patterns above its threshold, and some
others. Each of those others is contained in a closed candidate, so comparing them settles it.
"""

import math
import time
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.jit import (
    Array,
    Bool,
    Int64,
    Record,
    RecordArray,
    enlarged,
    inlined,
    kernel,
    new_records,
    step,
)
from tkus.miners.common.codes import Scored, end_to_end, item_of, opens_itemset
from tkus.miners.common.top_k import TopK
from tkus.miners.common.watch import GRACE_SECONDS
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.passes.ranking import Ranking
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.task_queue import Executor

NOBODY = -1


class Candidate(Record):
    support: Int64
    signature: Int64  # Bit `item % 63` is set for each of its items, which rules out most pairs.
    earlier: Int64  # The closed pattern before it that has its support, or NOBODY.
    is_closed: Bool


class Listing(NamedTuple):
    """Candidates, of which `mark_closed` drops those that an earlier one contains."""

    codes: Array
    """Of all the patterns, end to end."""
    starts: Array
    """Where each pattern starts, and then the end."""
    patterns: RecordArray[Candidate]
    latest: Array
    """By support: the last closed pattern so far that has it, or NOBODY."""


def new_listing(sequences: int) -> Listing:
    return Listing(
        codes=np.zeros(0, np.uint32),
        starts=np.zeros(1, np.int64),
        patterns=new_records(Candidate, 0),
        latest=np.full(sequences + 1, NOBODY, np.int64),
    )


@inlined
def _codes_of(listing: Listing, pattern: int) -> Array:
    return listing.codes[listing.starts[pattern] : listing.starts[pattern + 1]]


@step
def _contains(outer: Array, inner: Array) -> bool:
    """Gives each step of `inner` the first step of `outer` that holds it."""
    placed = found = 0  # The items of `inner` in steps that have a place, and those found so far.
    is_taken = False  # Whether this step of `outer` has been given away.
    for code in outer:
        if opens_itemset(code):
            found, is_taken = placed, False
        if not is_taken and item_of(code) == item_of(inner[found]):
            found += 1
            if found == len(inner):
                return True
            if opens_itemset(inner[found]):
                placed, is_taken = found, True
    return False


@kernel
def mark_closed(listing: Listing, first: int, end: int, work: int) -> int:
    """Judge the patterns from `first` to `end`, for about so much work. Return where to go on."""
    at = first
    while at < end and work > 0:
        codes, pattern = _codes_of(listing, at), listing.patterns[at]
        signature, rival = 0, listing.latest[pattern.support]
        for code in codes:
            signature |= 1 << item_of(code) % 63
        while rival != NOBODY:
            work -= 1
            if signature & ~listing.patterns[rival].signature == 0:
                work -= len(codes)
                if _contains(_codes_of(listing, rival), codes):
                    break
            rival = listing.patterns[rival].earlier
        pattern.is_closed, pattern.signature = rival == NOBODY, signature
        if pattern.is_closed:
            pattern.earlier, listing.latest[pattern.support] = listing.latest[pattern.support], at
        at, work = at + 1, work - len(codes)
    return at


# The first round ranks this many candidates for each pattern that is wanted. A later round ranks
# as many as the last one suggests, within these multiples of that round's.
_SURPLUS = 2
_LEAST_GROWTH, _MOST_GROWTH = 3, 12
_MOST_ITEMS = 3 * limits.MAX_TIED_ITEMS
_SLICE_WORK = 10_000_000
_LAST_SECONDS = GRACE_SECONDS / 4


class ClosedRanking:
    """Used as a `Ranking` is. Its patterns from `ceiling` up are proven to be closed."""

    def __init__(self, index: Index, rules: Rules) -> None:
        self._index, self._rules = index, rules
        self.top = TopK(rules.k, rules.min_utility, most_ties=limits.MAX_K)
        self._candidates = Ranking(index, rules._replace(k=_SURPLUS * rules.k), 1, None)
        self.ceiling = self._candidates.ceiling
        """Every closed pattern worth this much has been offered."""
        self._earlier_nodes = 0
        self._listing, self._listed = new_listing(len(index.gains)), 0

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self._candidates.nodes

    @property
    def held(self) -> int:
        """How many patterns are in memory."""
        return len(self.top) + len(self._candidates.top)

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
        """Offer the new candidates worth `least` that no other drops.

        Returns the utility from which all were judged, which is more than `least` after a stop.
        """
        last_moment = math.inf  # A search that was stopped still gets to judge its best.
        for batch in self._candidates.top.batches():
            if batch[0][1] < max(least, self.top.threshold):
                break
            batch = [scored for scored in batch if least <= scored[1] < self.ceiling]
            # Best first, and then longest first, so that a pattern comes after any that drops it.
            batch.sort(key=lambda scored: (-scored[1], -len(scored[0])))
            start = judged = self._list(batch)
            while judged < self._listed:
                if last_moment == math.inf and must_stop():
                    last_moment = time.monotonic() + _LAST_SECONDS
                elif time.monotonic() >= last_moment:
                    return batch[judged - start][1] + 1
                first = judged
                judged = mark_closed(self._listing, first, self._listed, _SLICE_WORK)
                are_closed = self._listing.patterns["is_closed"][first:judged].tolist()
                self.top.offer(compress(batch[first - start :], are_closed))
        return least

    def _list(self, batch: list[Scored]) -> int:
        """Add patterns to the listing, and return the place of the first."""
        first, end, old = self._listed, self._listed + len(batch), self._listing
        codes, starts = end_to_end([scored[0] for scored in batch])
        starts += old.starts[first]
        sizes = starts[-1], end + 1, end, len(old.latest)
        self._listed, self._listing = end, Listing(*map(enlarged, old, sizes))
        self._listing.codes[starts[0] : starts[-1]] = codes
        self._listing.starts[first : end + 1] = starts
        self._listing.patterns["support"][first:end] = [support for _, _, support in batch]
        return first


def _too_many() -> InputError:
    return InputError(
        "closed patterns are found by comparing candidates, and here these are too many to hold, "
        "or too many of them tie. Ask for fewer patterns, or lower max_length"
    )
