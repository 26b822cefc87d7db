"""Tries the answers to a question on the input, so that only those that work are offered."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.asking import Answer, Unclear, as_flags
from tkus.io.notes import taking_notes

_MOST_OFFERS = 6
_MOST_PER_QUESTION = 3
_MOST_TRIALS = 40
_ENOUGH_TO_JUDGE = 20


def with_tried_answers(question: Unclear, attempt: Callable[[Answer], Database]) -> Unclear:
    """The same question, whose answers each gave a plausible log when `attempt` read with them.

    An answer may lead to a further question. That is then asked too, and answered in each offer.
    """
    trials = _Trials(attempt)
    offers: list[Answer] = []
    questions = [question]
    for answer, asked in trials.answers(question, {}):
        # The likelier way round is offered, and its mirror image would only mislead.
        if not any(_are_swapped(answer, offer) for offer in offers):
            questions = questions if offers else asked
            offers.append(answer)
        if len(offers) == _MOST_OFFERS:
            break
    if not offers:
        questions += trials.further[:1]
    source = question.question.partition(": ")[0]
    texts = [asked.question.removeprefix(f"{source}: ") for asked in questions[1:]]
    details = [*dict.fromkeys(asked.details for asked in questions)]
    if not offers and trials.failure and len(questions) == 1:
        details.append(trials.failure)
    return Unclear("; ".join([question.question, *texts]), offers, ". ".join(filter(None, details)))


_Found = tuple[Answer, list[Unclear]]
"""An answer that works, and the questions that it settles."""


class _Trials:
    def __init__(self, attempt: Callable[[Answer], Database]) -> None:
        self._attempt, self._count = attempt, 0
        self.further: list[Unclear] = []
        self.failure = ""
        """What stopped the first answer that failed."""

    def answers(self, question: Unclear, given: Answer) -> Iterator[_Found]:
        """The likeliest, and then those that differ from it in the answer to one question."""
        fresh = [a for a in question.answers if not a.items() <= given.items()]
        branches = (self._completions({**given, **answer}) for answer in fresh)
        working = ((first, branch) for branch in branches for first in islice(branch, 1))
        for first, branch in islice(working, 1):
            others = (other for other, _ in islice(working, _MOST_PER_QUESTION - 1))
            for found in chain([first], chain.from_iterable(zip_longest(branch, others))):
                if found:
                    yield found[0], [question, *found[1]]

    def _completions(self, answer: Answer) -> Iterator[_Found]:
        self._count += 1
        if self._count > _MOST_TRIALS:
            return
        try:
            with taking_notes(quietly=True):
                is_plausible = _is_plausible(self._attempt(answer), answer)
        except Unclear as question:
            self.further.append(question)
            further = question
        except InputError as error:
            self.failure = self.failure or f"With {shlex.join(as_flags(answer))}: {error}"
            return
        else:
            yield from [(answer, [])] * is_plausible
            return
        yield from self.answers(further, answer)


def _is_plausible(database: Database, answer: Answer) -> bool:
    """Whether the columns that the answer names behave as sequences, times and items do."""
    if len(database.items) < _ENOUGH_TO_JUDGE:
        return True
    has_steps = np.diff(database.sequence_starts).max() > 1
    starts = database.itemset_starts[database.sequence_starts[:-1]]
    least, most = (find.reduceat(database.items, starts) for find in (np.minimum, np.maximum))
    checks = {
        "sequence": has_steps and len(database) > 1,
        "time": has_steps,
        "item": (least < most).any() and len(database.labels) < len(database.items),
    }
    return all(holds for role, holds in checks.items() if role in answer)


def _are_swapped(first: Answer, second: Answer) -> bool:
    def labels(answer: Answer, roles: Sequence[str]) -> list[object]:
        return [answer.get(role, role) for role in roles]

    return labels(first, ["sequence", "item"]) == labels(second, ["item", "sequence"])
