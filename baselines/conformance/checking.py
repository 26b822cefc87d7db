"""Compares a miner's answers with brute force, and narrows down a failure."""

import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import tkus
from baselines.brute_force import BruteForce
from baselines.conformance.case import Case
from baselines.conformance.generating import random_cases
from baselines.conformance.shrinking import simpler_cases
from tkus.core.arguments import to_query

_LISTED = 5


@dataclass(frozen=True)
class Failure:
    case: Case
    problem: str
    """How the answer differs from the right one, or what the miner raised."""

    def __str__(self) -> str:
        return f"{self.case}\n{self.problem}"


def find_failure(
    miner: tkus.Miner,
    cases: int = 300,
    seed: int = 0,
    on_case: Callable[[Case], None] | None = None,
) -> Failure | None:
    """Try random cases with the options that the miner offers. None means that all were right.

    A failure is shrunk until nothing more can be taken from its database or its question.
    `on_case` is told of each case before it runs, which helps with a miner that hangs or crashes.
    """

    def attempt(case: Case) -> Failure | None:
        if on_case is not None:
            on_case(case)
        return check(miner, case)

    drawn = islice(filter(is_valid, random_cases(miner.options, seed)), cases)
    failure = next(filter(None, map(attempt, drawn)), None)
    while failure is not None:
        simpler = filter(is_valid, simpler_cases(failure.case))
        if (smaller := next(filter(None, map(attempt, simpler)), None)) is None:
            break
        failure = smaller
    return failure


def is_valid(case: Case) -> bool:
    """Whether the question can be asked: its items exist, and its limits fit together."""
    try:
        to_query(case.question, case.database())
    except tkus.InputError:
        return False
    return True


def check(miner: tkus.Miner, case: Case) -> Failure | None:
    database = case.database()
    right = tkus.mine(database, miner=BruteForce(), **case.question)
    try:
        problem = _difference(tkus.mine(database, miner=miner, **case.question), right)
    except tkus.InputError as error:
        problem = f"The miner refused: {error}"
    except Exception as error:
        problem = "The miner raised:\n" + "".join(traceback.format_exception(error, limit=-3))
    return Failure(case, problem.rstrip()) if problem else None


def _difference(result: tkus.Result, right: tkus.Result) -> str:
    if not result.complete or result.upper_bound is not None:
        return "The result is marked as partial, though nothing stopped the search."
    # An outside program need not count supports.
    has_supports = any(pattern.support for pattern in result)

    def lines(patterns: tkus.Result) -> list[str]:
        return [
            f"{p}, utility {p.utility}" + (f", support {p.support}" if has_supports else "")
            for p in patterns
        ]

    given, wanted = lines(result), lines(right)
    if given == wanted:
        return ""
    missing, surplus = Counter(wanted) - Counter(given), Counter(given) - Counter(wanted)
    listed = _listed("Missing", missing) + _listed("Should not be there", surplus)
    return listed or "The patterns are right, but not in the documented order."


def _listed(heading: str, lines: Counter[str]) -> str:
    shown = [f"  {line}\n" for line in islice(lines.elements(), _LISTED)]
    more = f"  and {lines.total() - _LISTED:,} more\n" if lines.total() > _LISTED else ""
    return f"{heading}:\n{''.join(shown)}{more}" if lines else ""
