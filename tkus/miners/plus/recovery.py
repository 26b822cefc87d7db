"""Brings back what dominance skips: whole sequences, and deletions from the best patterns."""

import heapq
from array import array
from collections.abc import Callable

import numpy as np

from tkus.database import Database
from tkus.kernels.compiling import enlarged, records
from tkus.kernels.findings import Scored
from tkus.kernels.plus import deletions
from tkus.kernels.plus.items import score_items
from tkus.kernels.plus.workspace import FEW_INSTANCES
from tkus.kernels.positions import (
    Positions,
    count_items,
    longest_sequence,
    sequence_utilities,
    spell_out,
)
from tkus.miners.plus.agenda import Agenda


class Recovery:
    """Both methods return False if `must_stop` cut them short."""

    def __init__(
        self,
        database: Database,
        positions: Positions,
        agenda: Agenda,
        must_stop: Callable[[], bool],
    ) -> None:
        self._database, self._positions = database, positions
        self._agenda, self._must_stop = agenda, must_stop
        longest = longest_sequence(positions)
        self._chains = deletions.Chains(
            records(deletions.MATCH, 4 * longest), records(deletions.SPAN, longest + 1)
        )
        self._totals = records(deletions.TOTAL, longest + 1)
        self._sequence_utilities = sequence_utilities(positions)
        self._seeded: set[bytes] = set()
        self._expanded: set[bytes] = set()

    @property
    def has_seeds(self) -> bool:
        return bool(self._seeded)

    def seed_sequences(self, least: int) -> bool:
        """Offer each whole sequence that is worth at least `least` on its own."""
        utilities, starts = self._sequence_utilities, self._positions.sequence_starts
        worthy = np.flatnonzero(utilities >= max(least, self._agenda.top.threshold))
        if len(worthy) == 0:
            return True
        all_codes = spell_out(self._database)
        for sequence in worthy[np.argsort(-utilities[worthy])].tolist():
            if utilities[sequence] < self._agenda.top.threshold:
                break
            if self._must_stop():
                return False
            codes = all_codes[starts[sequence] : starts[sequence + 1]].tobytes()
            if codes not in self._seeded:
                self._seeded.add(codes)
                self._agenda.offer([(codes, *self._score(codes)[-1])])
        return True

    def expand_best(self) -> bool:
        """Offer every deletion from the best patterns, and from those deletions in turn."""
        queue = [(-utility, codes) for codes, utility, _ in self._expandable(self._agenda.best())]
        heapq.heapify(queue)
        # A skipped pattern is worth strictly less than the one that dominates it.
        while queue and -queue[0][0] > self._agenda.top.threshold:
            if self._must_stop():
                return False
            _, codes = heapq.heappop(queue)
            if codes not in self._expanded:
                self._expanded.add(codes)
                shorter = self._deletions(codes)
                self._agenda.offer(shorter)
                for codes, utility, _ in self._expandable(shorter):
                    heapq.heappush(queue, (-utility, codes))
        return True

    def _expandable(self, patterns: list[Scored]) -> list[Scored]:
        # A pattern that dominates a skipped one lies in few sequences, as the skipped one does.
        return [
            (codes, utility, support)
            for codes, utility, support in patterns
            if support <= FEW_INSTANCES and codes not in self._expanded
        ]

    def _score(self, codes: bytes) -> list[tuple[int, int]]:
        """The utility and support of each deletion, and lastly of the pattern itself."""
        pattern = np.frombuffer(codes, np.uint32)
        while not deletions.score_deletions(self._positions, pattern, self._chains, self._totals):
            matches = self._chains.matches
            self._chains = self._chains._replace(matches=enlarged(matches, len(matches) + 1))
        return self._totals.view(np.ndarray)[: len(pattern) + 1].tolist()

    def _deletions(self, codes: bytes) -> list[Scored]:
        *shorter, _ = self._score(codes)
        threshold = self._agenda.top.threshold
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
