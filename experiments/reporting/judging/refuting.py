"""Finds the wrong runs. The data decides, so it does not matter how many miners agree."""

from collections.abc import Iterator
from itertools import permutations

from tkus import Pattern

from ...records.schema import Run
from ..points import DISPUTED, WRONG, Flaw, grouped
from .answers import Answer
from .recomputing import Recomputer, Utilities, question_of

_SMALLEST_SAMPLE = 50
_SAMPLED_SEQUENCES = 200_000  # Patterns times sequences: small data has every pattern recomputed.
# The test suite holds these to brute force, so their answers are recomputed only if contested.
_TESTED = ("tkus.TKUS", "tkus.TKUSPlus", "baselines.TKHUSSpan", "baselines.BruteForce")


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
    for related in grouped(finished, lambda run: question_of(run.case)).values():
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

    flaws = {a: flaw for a in listed if (flaw := next(_refutations(a, suspects, true), None))}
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


def _refutations(answer: Answer, suspects: dict[str, Pattern], true: Utilities) -> Iterator[Flaw]:
    """The plainest first."""
    yield from filter(
        None, (answer.misstates(key, true[key]) for key in answer.patterns if key in true)
    )
    yield from filter(None, [answer.self_contradiction()])
    best_first = sorted(suspects.keys() & true.keys(), key=lambda key: (-(true[key] or 0), key))
    yield from filter(None, (answer.lacks(key, suspects[key], true[key]) for key in best_first))


def _disputed(rival: Answer, pattern: str | None, problem: str | None) -> Flaw:
    names = ", ".join(sorted({run.case.algorithm for run in rival.runs}))
    where = f" at {pattern}" if pattern else ""
    reason = f"its patterns differ from those of {names}{where}, and that cannot be settled"
    return Flaw(DISPUTED, pattern, f"{reason}: {problem}")
