"""One whole search of TKUS+: passes at falling thresholds, until one holds k patterns."""

from tkus.core.database import Database
from tkus.core.miner import Query
from tkus.core.result import Result
from tkus.miners.common.positions import Positions, longest_sequence
from tkus.miners.common.watch import Watch
from tkus.miners.plus.agenda import Agenda
from tkus.miners.plus.crew import Crew
from tkus.miners.plus.recovery import Recovery, single_items
from tkus.miners.plus.schedule import first_threshold, next_threshold
from tkus.miners.plus.tasks import Rules

OPTIONS = frozenset({"max_length", "min_support", "timeout", "progress"})

_POLL_SECONDS = 0.05
# What a shorter sequence alone holds is cheaper to search than to recover.
_LONG_SEQUENCE = 16
# After this much work, about half a second, recovery also runs in mid-pass, at each doubling.
_LONG_SEARCH_WORK = 200_000_000


def rules_for(positions: Positions, query: Query) -> Rules:
    longest, sequences = longest_sequence(positions), len(positions.sequence_starts) - 1
    max_length = min(query.max_length or longest, longest)
    return Rules(
        k=query.k,
        max_length=max_length,
        min_support=min(query.min_support or 1, sequences + 1),
        # Under a length limit, the pattern that dominates may be too long to count.
        skips_dominated=max_length == longest,
        long=_LONG_SEQUENCE,
    )


class Steering:
    def __init__(self, database: Database, positions: Positions, query: Query) -> None:
        self._database, self._rules = database, rules_for(positions, query)
        self._positions = positions
        self._watch = Watch(database, query)
        self.agenda = Agenda(query.k)
        self._recovery = Recovery(database, positions, self._rules, self.agenda)
        self._total = int(database.utilities.sum())
        self._threshold = first_threshold(self._total)
        self._ceiling = self._total + 1  # Every pattern worth this much has been offered.
        self._next_recovery = _LONG_SEARCH_WORK
        self._done = 0.0

    def search(self, crew: Crew) -> Result:
        """The crew searches, and the calling thread only steers."""
        top = self.agenda.top
        with self._watch, crew.staffing(self.agenda):
            while not self._watch.expired and self._run_pass():
                if top.threshold >= self._ceiling:
                    self._watch.report(self.agenda.nodes, top.threshold, done=1.0)
                    break
        complete = top.threshold >= self._ceiling
        if not complete:  # Passes at high thresholds may have met few patterns, or none.
            top.offer(single_items(self._positions, self._rules.min_support))
        return Result(
            top.patterns(self._database, complete),
            complete=complete,
            upper_bound=None if complete else self._database.to_utility(self._ceiling - 1),
            candidates=self.agenda.nodes,
        )

    def _run_pass(self) -> bool:
        """Find every pattern that reaches the schedule's threshold, unless stopped."""
        agenda, threshold = self.agenda, self._threshold
        nodes_before = agenda.nodes
        if not self._recover(seeds_from=threshold):
            return False
        agenda.start_pass(threshold)
        while not agenda.wait(_POLL_SECONDS):
            if agenda.top.threshold >= threshold:  # The last pass outweighs all others.
                self._done = min(1 - agenda.share_left(), 0.99)
            if self._must_stop():
                return False
            if agenda.work >= self._next_recovery:
                self._next_recovery = 2 * agenda.work
                self._recover(seeds_from=0)
        if not self._recover(seeds_from=threshold):
            return False
        self._ceiling = threshold
        if agenda.top.threshold < threshold:
            self._threshold = next_threshold(
                threshold, agenda.nodes - nodes_before, self._rules.k, agenda.top.threshold
            )
        return True

    def _recover(self, seeds_from: int) -> bool:
        return not self._rules.skips_dominated or self._recovery.run(seeds_from, self._must_stop)

    def _must_stop(self) -> bool:
        if self._watch.report_due:
            self._watch.report(self.agenda.nodes, self.agenda.top.threshold, self._done)
        return self._watch.expired
