"""The top k with its ties: passes at falling thresholds, until one holds k patterns."""

from collections.abc import Callable

import numpy as np

from tkus.jit import Array
from tkus.miners.common.codes import Scored, s_code
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.agenda import Agenda
from tkus.miners.plus.crew import Crew
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.recovery import Recovery
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.schedule import first_threshold, next_threshold

_POLL_SECONDS = 0.05
# After this much work, about half a second, recovery also runs in mid-pass, at each doubling.
_LONG_SEARCH_WORK = 200_000_000
# For progress: what a pass that may not be the last is taken to be, of all that is left.
_EARLY_PASS = 0.1


class Ranking:
    def __init__(self, index: Index, rules: Rules, floor: int, most_ties: int | None) -> None:
        """At least k patterns must be worth `floor`, unless it is 1."""
        self._index, self._rules = index, rules
        self._singles = _best_single_items(index, rules)
        if len(self._singles) >= rules.k:
            floor = max(floor, int(index.totals["utility"][self._singles].min()))
        self.top = TopK(rules.k, floor, most_ties)
        self.agenda = Agenda(self.top, rules)
        self._recovery = Recovery(index, rules, self.agenda)
        self.ceiling = int(index.gains.sum()) + 1
        """Every pattern worth this much has been offered."""
        self.guess = first_threshold(index, floor)
        self.pass_done = self._earlier_passes = 0.0
        self._next_recovery = _LONG_SEARCH_WORK

    @property
    def done(self) -> float:
        """An estimate of the share done."""
        weight = 1 if self.top.threshold >= self.guess else _EARLY_PASS
        return self._earlier_passes + (1 - self._earlier_passes) * weight * self.pass_done

    def run(self, crew: Crew, must_stop: Callable[[], bool]) -> bool:
        """The crew searches, and the calling thread only steers. False if it had to stop."""
        with crew.staffing(self.agenda):
            while self.top.threshold < self.ceiling:
                if must_stop() or not self._run_pass(must_stop):
                    return False
        return True

    def single_items(self) -> list[Scored]:
        """The top k among the patterns of one item, which need no search."""
        totals = self._index.totals[["utility", "support"]][self._singles].tolist()
        codes = s_code(self._singles).astype(np.uint32).view("V4").tolist()  # type: ignore[arg-type, attr-defined]
        return [(code, *total) for code, total in zip(codes, totals, strict=True)]

    def _run_pass(self, must_stop: Callable[[], bool]) -> bool:
        """Find every pattern that reaches the guess, unless stopped."""
        agenda, nodes_before = self.agenda, self.agenda.nodes
        if not self._recovery.run(self.guess, must_stop):
            return False
        agenda.start_pass(self.guess)
        while not agenda.wait(_POLL_SECONDS):
            self.pass_done = max(self.pass_done, 1 - agenda.share_left())
            if must_stop():
                return False
            if agenda.work >= self._next_recovery:
                self._next_recovery = 2 * agenda.work
                self._recovery.run(0, must_stop)
        self.pass_done = 1.0
        if not self._recovery.run(self.guess, must_stop):
            return False
        self.ceiling = self.guess
        if self.top.threshold < self.guess:
            self._earlier_passes, self.pass_done = self.done, 0.0
            nodes = agenda.nodes - nodes_before
            self.guess = next_threshold(self.guess, nodes, self._rules.k, self.top.threshold)
        return True


def _best_single_items(index: Index, rules: Rules) -> Array:
    utilities = index.totals["utility"]
    qualifies = (utilities > 0) & (index.totals["support"] >= rules.min_support)
    items = np.flatnonzero(qualifies & (rules.shortest == 1))
    for targets in filter(None, (rules.starts_with, rules.ends_with, rules.contains)):
        items = items[np.isin(items, targets)]
    if len(items) <= rules.k:
        return items
    return items[utilities[items] >= np.partition(utilities[items], -rules.k)[-rules.k]]
