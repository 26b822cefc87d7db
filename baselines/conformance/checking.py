"""Compares a miner's answer to one case with that of brute force."""

import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import tkus
from baselines.brute_force import BruteForce
from baselines.conformance.built_cases import BuiltCase
from baselines.conformance.case import Case
from tkus.core.arguments import to_query

_LISTED = 5
_SECONDS_FOR_A_BUILT_CASE = 3


class TooSlowError(Exception):
    """A built case took too long. A sound miner may, with a poor order or a costly bound."""


@dataclass(frozen=True)
class Failure:
    """A case that a miner gets wrong. Printing it shows the database, question and fault."""

    case: Case
    problem: str
    """How the answer differs from the right one, or what the miner raised."""

    def __str__(self) -> str:
        return f"{self.case}\n{self.problem}"


def is_valid(case: Case) -> bool:
    """Whether the question can be asked: its items exist, and its limits fit together."""
    try:
        to_query(case.question, case.database())
    except tkus.InputError:
        return False
    return True


def check(miner: tkus.Miner, case: Case) -> Failure | None:
    """Run one case. None means that the miner's answer is right."""
    return attempt(miner, case)[0]


def attempt(miner: tkus.Miner, case: Case) -> tuple[Failure | None, tkus.Result]:
    """The miner's failure, if any, and the right answer."""
    database, question = case.database(), dict(case.question)
    if isinstance(case, BuiltCase):
        right = tkus.Result([case.best])
        if "progress" in miner.options:
            question["progress"] = _impatient()
    else:
        right = tkus.mine(database, miner=BruteForce(), **question)
    try:
        problem = _difference(tkus.mine(database, miner=miner, **question), right)
    except TooSlowError:
        raise
    except tkus.InputError as error:
        problem = f"The miner refused: {error}"
    except Exception as error:
        problem = "The miner raised:\n" + "".join(traceback.format_exception(error, limit=-3))
    return (Failure(case, problem.rstrip()) if problem else None), right


def _impatient() -> Callable[[tkus.Progress], None]:
    """Unlike a timeout, it goes by processor time, so a busy machine changes nothing."""
    deadline = time.process_time() + _SECONDS_FOR_A_BUILT_CASE

    def look_at_the_time(progress: tkus.Progress) -> None:
        if progress.done < 1 and time.process_time() > deadline:
            raise TooSlowError

    return look_at_the_time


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
