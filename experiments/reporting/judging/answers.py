"""The judge of a wrong answer. It goes by an exact answer, or else by the data, never by a vote."""

import sys
import warnings
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import permutations
from typing import Any

import tkus
from baselines.brute_force import qualifies
from tkus import Pattern
from tkus.cli.terminal import say
from tkus.core.arguments import to_query
from tkus.core.notation import pattern_text
from tkus.core.query import GAPS
from tkus.core.values import Utility, label_order, utility_text

from ...data.reloading import load_database
from ...records.current import grouped
from ...records.schema import Check, Run, RunCase, ScoresRecord, short_hash
from ...records.store import Skipped, Store
from ..points import DISPUTED, WRONG, Flaw, Point

_NOTICEABLE_WORK = 500_000  # Patterns times sequences: some seconds.
_SMALLEST_SAMPLE = 50
_SAMPLED_SEQUENCES = 200_000  # Patterns times sequences: small data has every pattern recomputed.
# The test suite holds these to brute force, so their answers are recomputed only if contested.
_TESTED = ("tkus.TKUS", "tkus.TKUSPlus", "baselines.TKHUSSpan", "baselines.BruteForce")
Utilities = Mapping[str, Utility | None]
"""By pattern. None for one that does not qualify."""


class Answer:
    """The patterns of the runs with one k and one digest. A pattern is known by its text."""

    def __init__(self, runs: list[Run]) -> None:
        self.runs, self.k = runs, runs[0].case.k or sys.maxsize
        self.is_verified = any(run.verified for run in runs)
        self._per_item: int | None = runs[0].case.query.get("max_per_item")
        self._keeps_ties = not self._per_item and runs[0].case.query.get("ties") != "cut"
        listed = next((r.measured.patterns for r in runs if r.measured.patterns is not None), None)
        self.unjudgeable = "a record holds only their digest" if listed is None else None
        """Why recomputing its patterns would settle nothing, if that is so."""
        if listed is not None and runs[0].case.query.get("closed"):
            self.unjudgeable = "a pattern's utility does not show whether it is closed"
        self.ranking = sorted((_pattern(*fields) for fields in listed or ()), key=_rank)
        self.patterns = {identity(pattern): pattern for pattern in self.ranking}

    def flaw(self, suspects: Mapping[str, Pattern], true: Utilities) -> Flaw | None:
        """The plainest thing that the true utilities of some patterns show to be wrong with it."""
        for key, own in self.patterns.items():
            if (utility := true.get(key, own.utility)) is None:
                return _wrong(own, f"it returns {own}, which does not meet the query")
            if utility != own.utility:
                worth = f"in the data that is worth {utility_text(utility, grouped=True)}"
                return _wrong(own, f"it returns {_valued(own)}, and {worth}")
        seen: set[str] = set()
        for place, own in enumerate(self.ranking):
            if identity(own) in seen:
                return _wrong(own, f"it returns {own} twice")
            if not self._admits(own, place):
                rule = f"max_per_item={self._per_item} with " if self._per_item else ""
                reason = f"it returns {_valued(own)}, which its own other patterns shut out"
                return _wrong(own, f"{reason} at {rule}k={self.k}")
            seen.add(identity(own))
        for key in sorted(suspects, key=lambda key: (-(true.get(key) or 0), key)):
            pattern = replace(suspects[key], utility=true.get(key) or 0)
            if key not in self.patterns and self._has_room_for(pattern):
                return _wrong(pattern, f"it lacks {_valued(pattern)}, which is in the data")
        return None

    def objections(self, rival: "Answer") -> list[str]:
        """The rival's patterns that refute this answer, if the rival is right about them."""

        def refutes(key: str, pattern: Pattern) -> bool:
            if key in self.patterns:
                return self.patterns[key].utility != pattern.utility
            return self.k == rival.k or self._has_room_for(pattern)

        return [key for key, pattern in rival.patterns.items() if refutes(key, pattern)]

    def sample(self) -> dict[str, Pattern]:
        """Evenly spaced, with the first pattern, and the last, which gives the threshold."""
        patterns = list(self.patterns.items())
        size = max(_SMALLEST_SAMPLE, _SAMPLED_SEQUENCES // (self.runs[0].case.data.sequences or 1))
        return dict([*patterns[:: 1 + len(patterns) // size], *patterns[-1:]])

    def _has_room_for(self, pattern: Pattern) -> bool:
        """This trusts the answer's own utilities. If they are false, it is wrong anyway."""
        # This spares most patterns of a larger k the search for their place.
        if len(self.ranking) >= self.k and pattern.utility < self.ranking[-1].utility:
            return False
        return self._admits(pattern, bisect_left(self.ranking, _rank(pattern), key=_rank))

    def _admits(self, pattern: Pattern, place: int) -> bool:
        """Whether a walk down the ranking keeps the pattern, having kept `place` before it."""
        if pattern.utility <= 0:
            return False
        if place >= self.k:
            return self._keeps_ties and pattern.utility == self.ranking[self.k - 1].utility
        if not self._per_item:
            return True
        uses = Counter(item for better in self.ranking[:place] for item in _items(better))
        return all(uses[item] < self._per_item for item in _items(pattern))


def check_against(run: Run, exact: Run) -> Check | None:
    """None if the digests differ and a slimmed record no longer has the patterns to say why."""
    agreed = Check(agrees=True, by=exact.case.algorithm, threshold=exact.measured.min_utility)
    if run.measured.digest == exact.measured.digest:
        return agreed
    if run.measured.patterns is None or exact.measured.patterns is None:
        return None
    answer, right = Answer([run]), Answer([exact]).patterns
    true = {key: pattern.utility for key, pattern in right.items()}
    missing = len(right.keys() - answer.patterns.keys())
    surplus = [p for key, p in answer.patterns.items() if p.utility != true.get(key)]
    if not missing and not surplus and len(answer.ranking) == len(right):
        return agreed  # Only the order differs.
    flaw = answer.flaw(right, true)
    if not flaw and surplus:  # The exact answer does not say what those are worth.
        extra = surplus[0]
        flaw = _wrong(extra, f"it returns {_valued(extra)}, which is not in the exact answer")
    reason = flaw.reason if flaw else "it is not the exact answer"
    if missing:
        reason += f", and misses {missing:,} of the {len(right):,} patterns of the exact answer"
    refuted = replace(agreed, agrees=False, missing=missing, surplus=len(surplus))
    return replace(refuted, pattern=flaw.pattern if flaw else None, difference=reason)


def judged_points(runs: list[Run], store: Store, skipped: Skipped) -> list[Point]:
    """The point of each case, with the flaw of each run that has one.

    A check against an exact answer decides where the run has one. Otherwise its patterns are set
    against those of the other runs, and recomputed from the data.
    """
    stored = {record.question: record for record in store.load(ScoresRecord, skipped)}
    flaws: dict[str, dict[int, Flaw]] = defaultdict(dict)
    finished = (run for run in runs if run.measured.status == "ok" and run.verified is not False)
    for question, related in grouped(finished, _question_of).items():
        if not all(run.verified for run in related):
            alike = grouped(related, lambda run: (run.case.k, run.measured.digest))
            scores = stored.get(question, ScoresRecord(question=question, utilities={}))
            for answer, flaw in _settle([*map(Answer, alike.values())], scores, store).items():
                for run in answer.runs:
                    flaws[run.case.key][run.repeat] = flaw
    cases = grouped(sorted(runs, key=lambda run: run.repeat), lambda run: run.case.key)
    return [Point(repeats, flaws[key]) for key, repeats in cases.items()]


def _question_of(run: Run) -> str:
    """Runs with the same question rank the same patterns, whatever their k."""
    return short_hash([run.case.data.content_key, run.case.data.copies, run.case.query])


def _recompute(
    patterns: Mapping[str, Pattern], cases: list[RunCase], store: Store
) -> dict[str, str | None]:
    """Their utilities. The data may have been found in several places, of which some are gone."""
    *others, last = {case.data.source.path: case.data for case in cases}.values()
    for data in others:
        with suppress(tkus.InputError):
            database = load_database(data, store.results_dir)
            break
    else:
        database = load_database(last, store.results_dir)
    query = to_query({**cases[0].query, "k": cases[0].k}, database)
    if len(patterns) * len(database) >= _NOTICEABLE_WORK:
        say(f"Checking {len(patterns):,} patterns against {cases[0].data.title}")
    return {key: _utility(database, query, pattern) for key, pattern in patterns.items()}


def _utility(database: tkus.Database, query: tkus.Query, pattern: Pattern) -> str | None:
    try:
        with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
            gaps = {name: getattr(query, name) for name in GAPS}
            true = tkus.explain(database, pattern.itemsets, **gaps).pattern
    except tkus.InputError:  # It is no pattern of this data.
        return "0"
    if true.length != pattern.length:  # An itemset names an item twice.
        return "0"
    return utility_text(true.utility) if true.utility <= 0 or qualifies(true, query) else None


def _settle(answers: list[Answer], scores: ScoresRecord, store: Store) -> dict[Answer, Flaw]:
    """The answers to one question, at any k: a pattern found at one k may be missing at another."""
    listed = [answer for answer in answers if not answer.unjudgeable]
    contests = {(one, rival): one.objections(rival) for one, rival in permutations(listed, 2)}
    suspects = {key: rival.patterns[key] for (_, rival), keys in contests.items() for key in keys}
    contested = {answer for pair, keys in contests.items() if keys for answer in pair}
    for answer in listed:
        is_tested = any(run.case.config.get("_target_") in _TESTED for run in answer.runs)
        if answer in contested or not (is_tested or answer.is_verified):
            suspects |= answer.sample()
    known, problem = scores.utilities, None
    if missing := {key: pattern for key, pattern in suspects.items() if key not in known}:
        try:
            known |= _recompute(missing, [run.case for a in answers for run in a.runs], store)
        except tkus.InputError as error:
            problem = str(error)
        else:
            store.save(scores)  # So that a redraw needs neither the time nor the data again.
    true = {key: None if utility is None else Decimal(utility) for key, utility in known.items()}

    flaws = {answer: flaw for answer in listed if (flaw := answer.flaw(suspects, true))}
    standing = [answer for answer in answers if answer not in flaws]
    for answer, rival in permutations(standing, 2):
        keys = [*contests.get((answer, rival), ()), *contests.get((rival, answer), ())]
        pattern = next((str(suspects[key]) for key in keys if key not in true), None)
        why = answer.unjudgeable or rival.unjudgeable
        if not answer.is_verified and (pattern or (why and answer.k == rival.k)):
            names = ", ".join(sorted({run.case.algorithm for run in rival.runs}))
            where = f" at {pattern}" if pattern else ""
            reason = f"its patterns differ from those of {names}{where}, and that cannot be settled"
            flaws[answer] = Flaw(DISPUTED, pattern, f"{reason}: {why or problem}")
    return flaws


def identity(pattern: Pattern) -> str:
    """The same whether a miner gives an item as a number or as its text, and in any order."""
    return pattern_text(tuple(tuple(sorted(map(str, step))) for step in pattern.itemsets))


def _pattern(itemsets: list[list[Any]], utility: str, support: int) -> Pattern:
    steps = tuple(tuple(sorted(step, key=label_order)) for step in itemsets)
    return Pattern(steps, Decimal(utility), support)


def _rank(pattern: Pattern) -> tuple[Any, ...]:
    """The documented order."""
    steps = [list(map(label_order, step)) for step in pattern.itemsets]
    return -pattern.utility, pattern.length, steps


def _items(pattern: Pattern) -> set[str]:
    return {str(item) for step in pattern.itemsets for item in step}


def _valued(pattern: Pattern) -> str:
    return f"{pattern} with utility {utility_text(pattern.utility, grouped=True)}"


def _wrong(pattern: Pattern, reason: str) -> Flaw:
    return Flaw(WRONG, str(pattern), reason)
