"""The error for input that can be read in several ways, and the trial of its answers."""

import heapq
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tkus.core.database import Database, sequence_start
from tkus.core.errors import InputError
from tkus.core.flags import as_flags, shell_text
from tkus.io.notes import taking_notes

Answer = Mapping[str, str | bool | Sequence[str] | None]
"""Arguments of `tkus.read`. `source` replaces a zip file by one of its members."""

_MOST_OFFERS = 3
_MOST_TRIALS = 50
_ENOUGH_TO_JUDGE = 20


def as_typed(answer: Mapping[str, object]) -> str:
    """The flags that give these arguments, as a shell needs them."""
    return shell_text(as_flags(answer))


class Unclear(InputError):
    """A question, and its possible answers from the likeliest.

    `tkus.read` tries the answers before the user sees them, and the command line makes a whole
    command of each. `details`, such as a list of the columns, go at the end of the message.
    """

    shown: Sequence[str] = ()
    """The start of a sequence under each answer, once they have been tried."""

    def __init__(self, question: str, answers: Sequence[Answer] = (), details: str = "") -> None:
        super().__init__(question, answers, details)
        self.question, self.answers, self.details = question, answers, details

    @property
    def cause(self) -> str:
        return ". ".join(filter(None, [self.question, self.details]))

    def worded(self, offers: Sequence[Answer], is_first: bool) -> str:
        """The question as a part of the message that makes these offers."""
        return self.question

    def __str__(self) -> str:
        choices = ", or ".join(map(as_typed, self.answers))
        return f"{self.cause}. Run it with {choices}" if choices else self.cause


class _PossibleOffer(NamedTuple):
    """An answer to a chain of questions. The smallest one is the likeliest."""

    steps_down: int
    places: tuple[int, ...]
    """Of its part among the answers to each question. `steps_down` is their sum."""
    answer: Answer
    questions: tuple[Unclear, ...]


def with_tried_answers(question: Unclear, attempt: Callable[[Answer], Database]) -> Unclear:
    """The same question, whose answers each gave a plausible log when `attempt` read with them.

    An answer may lead to a further question. That is then asked too, and answered in each offer.
    """
    waiting = [
        _PossibleOffer(n, (n,), answer, (question,)) for n, answer in enumerate(question.answers)
    ]
    trusted: list[tuple[_PossibleOffer, str]] = []
    doubted: list[tuple[_PossibleOffer, str]] = []
    questions, failure = [question], ""
    for _ in range(_MOST_TRIALS):
        if not waiting or len(trusted) == _MOST_OFFERS or len(doubted) == 2 * _MOST_OFFERS:
            break
        trial = steps_down, places, answer, asked = heapq.heappop(waiting)
        try:
            with taking_notes(quietly=True) as notebook:
                database = attempt(answer)
        except Unclear as further:
            questions = [*questions, further][:2]
            for n, more in enumerate(further.answers):
                if not more.items() <= answer.items():
                    longer = (*places, n), {**answer, **more}, (*asked, further)
                    heapq.heappush(waiting, _PossibleOffer(steps_down + n, *longer))
            continue
        except InputError as error:
            failure = failure or f"With {as_typed(answer)}: {error}"
            continue
        misleads = any(_contradicts(answer, other.answer) for other, _ in trusted + doubted)
        if _is_plausible(database, answer) and not misleads:
            loses_most = database.origin and 2 * database.origin.kept_rows < database.origin.rows
            with_steps = int(np.argmax(np.diff(database.sequence_starts) > 1))
            group = doubted if notebook.doubts_a_column or loses_most else trusted
            group.append((trial, sequence_start(database, with_steps)))

    offered = (trusted + doubted)[:_MOST_OFFERS]
    offers = [trial.answer for trial, _ in offered]
    questions = list(offered[0][0].questions) if offered else questions
    texts = [each.worded(offers, each is question) for each in questions]
    details = [*dict.fromkeys(each.details for each in questions)]
    if not offers and len(questions) == 1:
        details.append(failure)
    tried = Unclear("; ".join(texts), offers, ". ".join(filter(None, details)))
    tried.shown = [start for _, start in offered]
    for offer, start in zip(offers, tried.shown, strict=True):
        tried.add_note(f"  {as_typed(offer)} reads {start}")
    return tried


def _is_plausible(database: Database, answer: Answer) -> bool:
    """Whether the columns that the answer names behave as sequences, times and items do."""
    if len(database.items) < _ENOUGH_TO_JUDGE:
        return True
    has_steps = np.diff(database.sequence_starts).max() > 1
    starts = database.itemset_starts[database.sequence_starts[:-1]]
    least, most = (find.reduceat(database.items, starts) for find in (np.minimum, np.maximum))
    is_long = np.diff(starts, append=len(database.items)) > 1
    has_several_items = np.count_nonzero(least < most) > np.count_nonzero(is_long) / 10
    checks = {
        "sequence": (has_steps or has_several_items) and len(database) > 1,
        "session_gap": has_steps and len(database) > 1,
        "time": has_steps,
        "item": has_several_items and len(database.labels) < len(database.items),
    }
    return all(holds for role, holds in checks.items() if role in answer)


def _contradicts(answer: Answer, likelier: Answer) -> bool:
    """Whether it swaps a likelier answer's sequence and item, or mixes up its ids and amounts."""
    labels = [likelier.get(role, role) for role in ("sequence", "item")]
    is_swapped = labels == [answer.get(role, role) for role in ("item", "sequence")]
    counts_its_items = answer.get("item", "item") == likelier.get("quantity")
    adds_up_its_ids = any(answer.get(role) in labels for role in ("utility", "price"))
    return is_swapped or counts_its_items or adds_up_its_ids


def in_same_archive(member: str, file: object) -> bool:
    """Whether an answer's `source` is meant for this input: its zip file, or a path within that."""
    if not isinstance(file, str | os.PathLike):
        return False
    common = {Path(file), *Path(file).parents}.intersection(Path(member).parents)
    return any(path.is_file() for path in common)
