"""Judges a run's patterns by true utilities: an exact answer's, or ones recomputed from data."""

import sys
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from tkus import Pattern
from tkus.core.notation import pattern_text
from tkus.core.values import Utility, label_order, utility_text

from ...records.schema import Check, Run
from ..points import WRONG, Flaw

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
        self.unjudgeable = (
            "a record holds only their digest"
            if listed is None
            else "a pattern's utility does not show whether it is closed"
            if runs[0].case.query.get("closed")
            else None
        )
        """Why recomputing its patterns would settle nothing, if that is so."""
        self.ranking = sorted((_pattern(*fields) for fields in listed or ()), key=_rank)
        self.patterns = {identity(pattern): pattern for pattern in self.ranking}

    def refutations(self, suspects: Mapping[str, Pattern], true: Utilities) -> Iterator[Flaw]:
        """What the true utilities of some patterns show to be wrong with it, the plainest first."""
        own = (key for key in self.patterns if key in true)
        yield from filter(None, (self._misstates(key, true[key]) for key in own))
        if flaw := self._self_contradiction():
            yield flaw
        best_first = sorted(suspects.keys() & true.keys(), key=lambda key: (-(true[key] or 0), key))
        yield from filter(None, (self.lacks(key, suspects[key], true[key]) for key in best_first))

    def _self_contradiction(self) -> Flaw | None:
        """A pattern that is there twice, or one too many."""
        seen: set[str] = set()
        for place, pattern in enumerate(self.ranking):
            if identity(pattern) in seen:
                return _wrong(pattern, f"it returns {pattern} twice")
            if not self._admits(pattern, place):
                rule = f"max_per_item={self._per_item} with " if self._per_item else ""
                reason = f"it returns {_valued(pattern)}, which its own other patterns shut out"
                return _wrong(pattern, f"{reason} at {rule}k={self.k}")
            seen.add(identity(pattern))
        return None

    def _misstates(self, key: str, utility: Utility | None) -> Flaw | None:
        """Whether it gives the pattern another than its true utility. None does not qualify."""
        own = self.patterns[key]
        if own.utility == utility:
            return None
        if utility is None:
            return _wrong(own, f"it returns {own}, which does not meet the query")
        true = utility_text(utility, grouped=True)
        return _wrong(own, f"it returns {_valued(own)}, and in the data that is worth {true}")

    def lacks(self, key: str, pattern: Pattern, utility: Utility | None) -> Flaw | None:
        """Whether it leaves out a pattern whose true utility earns it a place.

        This trusts the answer's own utilities. If they are false, it is wrong anyway.
        """
        if key in self.patterns or utility is None:
            return None
        # This spares most patterns of a larger k the search for their place.
        if len(self.ranking) >= self.k and utility < self.ranking[-1].utility:
            return None
        pattern = replace(pattern, utility=utility)
        if self._admits(pattern, bisect_left(self.ranking, _rank(pattern), key=_rank)):
            return _wrong(pattern, f"it lacks {_valued(pattern)}, which is in the data")
        return None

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
    flaw = next(answer.refutations(right, true), None)
    if not flaw and surplus:  # The exact answer does not say what those are worth.
        flaw = _wrong(
            surplus[0], f"it returns {_valued(surplus[0])}, which is not in the exact answer"
        )
    reason = flaw.reason if flaw else "it is not the exact answer"
    if missing:
        reason += f", and misses {missing:,} of the {len(right):,} patterns of the exact answer"
    refuted = replace(agreed, agrees=False, missing=missing, surplus=len(surplus))
    return replace(refuted, pattern=flaw.pattern if flaw else None, difference=reason)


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
