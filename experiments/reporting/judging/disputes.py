"""Finds the wrong runs. Without an exact answer the data decides, however many miners agree."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import permutations

import tkus
from baselines.brute_force import qualifies
from tkus import Pattern
from tkus.core.arguments import to_query
from tkus.core.plain_text import printable
from tkus.core.query import GAPS
from tkus.core.values import utility_text

from ...data.reloading import load_database
from ...records.schema import Run, RunCase, ScoresRecord, short_hash
from ...records.store import Skipped, Store
from ..points import DISPUTED, WRONG, Flaw, grouped
from .answers import Answer, Utilities

_NOTICEABLE_WORK = 500_000  # Patterns times sequences: some seconds.
_SMALLEST_SAMPLE = 50
_SAMPLED_SEQUENCES = 200_000  # Patterns times sequences: small data has every pattern recomputed.
# The test suite holds these to brute force, so their answers are recomputed only if contested.
_TESTED = ("tkus.TKUS", "tkus.TKUSPlus", "baselines.TKHUSSpan", "baselines.BruteForce")


def _question_of(case: RunCase) -> str:
    """Runs with the same question rank the same patterns, whatever their k."""
    return short_hash([case.data.content_key, case.data.copies, case.query])


class Recomputer:
    """Stores what it finds, so that a redraw needs neither the time nor the data again."""

    def __init__(self, store: Store, skipped: Skipped) -> None:
        self._store = store
        self._stored = {record.question: record.utilities for record in store.scores(skipped)}

    def utilities(
        self, cases: list[RunCase], patterns: Mapping[str, Pattern]
    ) -> tuple[Utilities, str | None]:
        """For cases with one question: all that is known, and why if that misses some patterns."""
        question, problem = _question_of(cases[0]), None
        known = self._stored.setdefault(question, {})
        if missing := {key: pattern for key, pattern in patterns.items() if key not in known}:
            try:
                database = self._database(cases)
                query = to_query({**cases[0].query, "k": cases[0].k}, database)
            except tkus.InputError as error:
                problem = str(error)
            else:
                if len(missing) * len(database) >= _NOTICEABLE_WORK:
                    notice = f"Checking {len(missing):,} patterns against {cases[0].data.title}"
                    print(printable(notice), file=sys.stderr)
                known |= {key: _utility(database, query, p) for key, p in missing.items()}
                self._store.save_scores(ScoresRecord(question=question, utilities=known))
        return {key: None if u is None else Decimal(u) for key, u in known.items()}, problem

    def _database(self, cases: list[RunCase]) -> tkus.Database:
        """One content may have been found in several places, of which some are gone."""
        *others, last = {case.data.source.path: case.data for case in cases}.values()
        for data in others:
            try:
                return load_database(data, self._store.results_dir)
            except tkus.InputError:
                continue
        return load_database(last, self._store.results_dir)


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


def find_flaws(runs: list[Run], recomputer: Recomputer) -> dict[str, dict[int, Flaw]]:
    """The flaw of each run that has one, by case key and repeat.

    A check against an exact answer decides where the run has one. Otherwise its patterns are set
    against those of the other runs, and recomputed from the data.
    """
    flaws: dict[str, dict[int, Flaw]] = {}
    finished = []
    for run in runs:
        if flaw := failed_check(run):
            flaws.setdefault(run.case.key, {})[run.repeat] = flaw
        elif run.measured.status == "ok":
            finished.append(run)
    for related in grouped(finished, lambda run: _question_of(run.case)).values():
        if all(run.verified for run in related):
            continue
        alike = grouped(related, lambda run: (run.case.k, run.measured.digest))
        for answer, flaw in _settle([*map(Answer, alike.values())], recomputer).items():
            for run in answer.runs:
                flaws.setdefault(run.case.key, {})[run.repeat] = flaw
    return flaws


def failed_check(run: Run) -> Flaw | None:
    """The flaw of a run that differs from the exact answer."""
    if not run.check or run.check.agrees:
        return None
    return Flaw(WRONG, run.check.pattern, run.check.difference or "it is not the exact answer")


def _settle(answers: list[Answer], recomputer: Recomputer) -> dict[Answer, Flaw]:
    """The answers to one question, at any k: a pattern found at one k may be missing at another."""
    listed = [answer for answer in answers if not answer.unjudgeable]
    contests = {
        (answer, rival): keys
        for answer, rival in permutations(listed, 2)
        if (keys := list(_objections(answer, rival)))
    }
    suspects = {key: rival.patterns[key] for (_, rival), keys in contests.items() for key in keys}
    contested = {answer for pair in contests for answer in pair}
    for answer in listed:
        is_tested = any(run.case.config.get("_target_") in _TESTED for run in answer.runs)
        if answer in contested or not (is_tested or answer.is_verified):
            suspects |= _sample(answer)
    cases = [run.case for answer in answers for run in answer.runs]
    true, problem = recomputer.utilities(cases, suspects)

    flaws = {a: flaw for a in listed if (flaw := next(a.refutations(suspects, true), None))}
    standing = [answer for answer in answers if answer not in flaws]
    for answer, rival in permutations(standing, 2):
        if answer.is_verified:
            continue
        if not (why := answer.unjudgeable or rival.unjudgeable):
            keys = [*contests.get((answer, rival), ()), *contests.get((rival, answer), ())]
            if unsettled := [key for key in keys if key not in true]:
                flaws[answer] = _disputed(rival, str(suspects[unsettled[0]]), problem)
        elif answer.k == rival.k:
            flaws[answer] = _disputed(rival, None, why)
    return flaws


def _objections(answer: Answer, rival: Answer) -> Iterator[str]:
    """The rival's patterns that refute the answer, if the rival is right about them."""
    for key, pattern in rival.patterns.items():
        if key in answer.patterns:
            if answer.patterns[key].utility != pattern.utility:
                yield key
        elif answer.k == rival.k or answer.lacks(key, pattern, pattern.utility):
            yield key


def _sample(answer: Answer) -> dict[str, Pattern]:
    """Evenly spaced, with the first pattern, and the last, which gives the threshold."""
    patterns = list(answer.patterns.items())
    size = max(_SMALLEST_SAMPLE, _SAMPLED_SEQUENCES // (answer.runs[0].case.data.sequences or 1))
    return dict([*patterns[:: 1 + len(patterns) // size], *patterns[-1:]])


def _disputed(rival: Answer, pattern: str | None, problem: str | None) -> Flaw:
    names = ", ".join(sorted({run.case.algorithm for run in rival.runs}))
    where = f" at {pattern}" if pattern else ""
    reason = f"its patterns differ from those of {names}{where}, and that cannot be settled"
    return Flaw(DISPUTED, pattern, f"{reason}: {problem}")
