"""Brings back what dominance skips: whole sequences, and deletions from the best patterns."""

import heapq
from array import array
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from tkus.core import limits
from tkus.core.database import Database
from tkus.jit.compiling import enlarged, records
from tkus.miners.common.findings import Scored
from tkus.miners.common.positions import (
    Positions,
    count_items,
    longest_sequence,
    sequence_utilities,
    spell_out,
)
from tkus.miners.plus.agenda import Agenda
from tkus.miners.plus.kernels import deletions
from tkus.miners.plus.kernels.dominance import MARK_RANGE, has_marked_prefix
from tkus.miners.plus.kernels.items import score_items
from tkus.miners.plus.tasks import Rules


class Recovery:
    def __init__(
        self, database: Database, positions: Positions, rules: Rules, agenda: Agenda
    ) -> None:
        self._database, self._positions, self._agenda = database, positions, agenda
        longest = longest_sequence(positions)
        self._chains = deletions.Chains(
            records(deletions.MATCH, 4 * longest), records(deletions.SPAN, longest + 1)
        )
        self._totals = records(deletions.TOTAL, longest + 1)
        is_seed = (np.diff(positions.sequence_starts) >= rules.long) & (rules.min_support == 1)
        self._seed_utilities = sequence_utilities(positions) * is_seed
        # The seeds, and their deletions that no other sequence holds.
        self._lone: set[bytes] = set()
        self._expanded: dict[bytes, bool] = {}  # Whether each was known to be lone at the time.

    def run(self, seeds_from: int, must_stop: Callable[[], bool]) -> bool:
        """Seed the sequences worth `seeds_from`, then delete. False if it had to stop."""
        return not any(must_stop() for _ in chain(self._seed(seeds_from), self._delete()))

    def call_every_kernel(self) -> None:
        codes, _, _ = single_items(self._positions, min_support=1)[0]
        self._deletions(codes)
        has_marked_prefix(np.frombuffer(codes, np.uint32), np.zeros(MARK_RANGE, np.bool_))

    def _seed(self, least: int) -> Iterator[None]:
        utilities, starts = self._seed_utilities, self._positions.sequence_starts
        worthy = np.flatnonzero(utilities >= max(least, self._agenda.top.threshold))
        if len(worthy) == 0:
            return
        all_codes = spell_out(self._database)
        for sequence in worthy[np.argsort(-utilities[worthy])].tolist():
            if utilities[sequence] < self._agenda.top.threshold:
                break
            codes = all_codes[starts[sequence] : starts[sequence + 1]].tobytes()
            if codes not in self._lone:
                self._lone.add(codes)
                self._agenda.offer([(codes, *self._score(codes, limits.MAX_TOTAL_UTILITY)[-1])])
                yield

    def _delete(self) -> Iterator[None]:
        """Offer the deletions from the best patterns, and from those deletions in turn."""
        if not self._lone and self._agenda.marked is None:
            return
        queue = [(-utility, codes) for codes, utility, _ in self._agenda.best()]
        heapq.heapify(queue)
        # A skipped pattern is worth strictly less than the one that dominates it.
        while queue and -queue[0][0] > self._agenda.top.threshold:
            _, codes = heapq.heappop(queue)
            is_lone = codes in self._lone
            if self._expanded.get(codes) == is_lone or not (is_lone or self._is_marked(codes)):
                continue
            self._expanded[codes] = is_lone
            shorter = self._deletions(codes)
            self._agenda.offer(shorter)
            for codes, utility, support in shorter:
                heapq.heappush(queue, (-utility, codes))
                if is_lone and support == 1:
                    self._lone.add(codes)
            yield

    def _is_marked(self, codes: bytes) -> bool:
        marked = self._agenda.marked
        return marked is not None and has_marked_prefix(np.frombuffer(codes, np.uint32), marked)

    def _score(self, codes: bytes, floor: int) -> list[tuple[int, int]]:
        """The utility and support of each deletion, and lastly of the pattern itself."""
        pattern = np.frombuffer(codes, np.uint32)
        while not deletions.score_deletions(
            self._positions, pattern, floor, self._chains, self._totals
        ):
            matches = self._chains.matches
            self._chains = self._chains._replace(matches=enlarged(matches, len(matches) + 1))
        return self._totals.view(np.ndarray)[: len(pattern) + 1].tolist()

    def _deletions(self, codes: bytes) -> list[Scored]:
        threshold = self._agenda.top.threshold
        *shorter, _ = self._score(codes, threshold)
        return [
            (_without(codes, index), utility, support)
            for index, (utility, support) in enumerate(shorter)
            if utility >= threshold
        ]


def single_items(positions: Positions, min_support: int) -> list[Scored]:
    totals = records(deletions.TOTAL, count_items(positions))
    score_items(positions, totals)
    return [
        (np.uint32(2 * item + 1).tobytes(), utility, support)
        for item, (utility, support) in enumerate(totals.tolist())
        if support >= min_support
    ]


def _without(codes: bytes, index: int) -> bytes:
    shorter = array("I", codes)
    deleted = shorter.pop(index)
    if index < len(shorter):
        shorter[index] |= deleted & 1  # If the item opened an itemset, the next one now does.
    return shorter.tobytes()
