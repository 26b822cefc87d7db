"""Narrows a failure down to a simpler case that still fails."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

from baselines.conformance.built_cases import BuiltCase, built
from baselines.conformance.case import Case, Itemset
from baselines.conformance.checking import Failure, is_valid
from tkus import Result

_T = TypeVar("_T")
_Sequences = Sequence[Sequence[Itemset]]
# In steps of brute force, which are about a pattern or an itemset for each itemset of a sequence.
# It allows some 30 tries on a long case, and more than a small one ever needs.
_BUDGET = 5_000_000
_STEPS_OF_ONE_BELOW = 100
_LARGEST_FOR_BRUTE_FORCE = 8
_Attempt = Callable[[Case], tuple[Failure | None, Result]]


def shrink(failure: Failure, attempt: _Attempt) -> Failure:
    """Simplify until nothing more can be taken away, or a long case has used up the budget.

    `attempt` gives a case's failure, if any, and its right answer.
    """
    if isinstance(failure.case, BuiltCase):
        failure, size = _smallest_size(failure, failure.case, attempt)
        if size > _LARGEST_FOR_BRUTE_FORCE:
            return failure
        failure = replace(failure, case=Case(failure.case.sequences, failure.case.question))
    spent, simpler = 0, _simpler_cases(failure.case)
    while spent < _BUDGET and (case := next(simpler, None)):
        if not is_valid(case):
            continue
        smaller, right = attempt(case)
        longest = max(map(len, case.sequences))
        spent += longest * (longest + (right.candidates or 0))
        if smaller:
            failure, simpler = smaller, _simpler_cases(case)
    return failure


def _smallest_size(failure: Failure, case: BuiltCase, attempt: _Attempt) -> tuple[Failure, int]:
    """Build the same shape smaller, by bisection."""
    passing, failing = 0, case.size
    while failing - passing > 1:
        size = (passing + failing) // 2
        smaller, _ = attempt(built(case.shape, size, Random(size)))
        if smaller:
            failure, failing = smaller, size
        else:
            passing = size
    return failure, failing


def _simpler_cases(case: Case) -> Iterator[Case]:
    """The greatest gains come first. Following these steps always comes to an end."""
    yield from _simpler_questions(case)
    k = case.question["k"]
    # Fewer patterns move the threshold, so a fault that sits on it needs another k.
    for other_k in dict.fromkeys([k, 1, 2, 3, (k or 1) // 2 or 1]):
        for sequences in _smaller_databases(case.sequences):
            yield Case(sequences, {**case.question, "k": other_k})
    for sequences in _plainer_databases(case.sequences):
        yield replace(case, sequences=sequences)


def _simpler_questions(case: Case) -> Iterator[Case]:
    for name, value in case.question.items():
        if name != "k":
            yield replace(case, question={n: v for n, v in case.question.items() if n != name})
        if isinstance(value, list) or type(value) is int:
            for other in _without_a_part(value) if isinstance(value, list) else _nearer_one(value):
                yield replace(case, question={**case.question, name: other})


def _smaller_databases(sequences: _Sequences) -> Iterator[_Sequences]:
    yield from _without_a_part(sequences)
    for s, sequence in enumerate(sequences):
        yield from (_with(sequences, s, shorter) for shorter in _without_a_part(sequence))
        for i, (time, items) in enumerate(sequence):
            for fewer in _without_a_part(list(items.items())):
                yield _with(sequences, s, _with(sequence, i, Itemset(time, dict(fewer))))


def _plainer_databases(sequences: _Sequences) -> Iterator[_Sequences]:
    ones = [[Itemset(time, dict.fromkeys(items, 1)) for time, items in s] for s in sequences]
    if ones != sequences:
        yield ones
    for s, sequence in enumerate(sequences):
        evenly = [Itemset(time, items) for time, (_, items) in enumerate(sequence, start=1)]
        if evenly != sequence:
            yield _with(sequences, s, evenly)
        for i, (time, items) in enumerate(sequence):
            for label, utility in items.items():
                for other in _nearer_one(utility):
                    plainer = Itemset(time, {**items, label: other})
                    yield _with(sequences, s, _with(sequence, i, plainer))


def _nearer_one(number: int) -> list[int]:
    steps = [1, 1 + int((number - 1) / 2)]
    if abs(number) < _STEPS_OF_ONE_BELOW:
        steps.append(number - 1 if number > 1 else number + 1)
    return [] if number == 1 else list(dict.fromkeys(steps))


def _without_a_part(parts: Sequence[_T]) -> Iterator[list[_T]]:
    """Without each half, then each quarter, and so on down to each element. Never empty."""
    size = len(parts)
    while size := size // 2:
        yield from ([*parts[:at], *parts[at + size :]] for at in range(0, len(parts), size))


def _with(parts: Sequence[_T], index: int, part: _T) -> list[_T]:
    return [*parts[:index], part, *parts[index + 1 :]]
