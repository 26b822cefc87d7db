"""The error for input that can be read in several ways, with the options that choose one."""

import shlex
from collections.abc import Mapping, Sequence

from tkus.core.errors import InputError
from tkus.io.options import flag

Answer = Mapping[str, str | bool | Sequence[str] | None]
"""Arguments of `tkus.read`. None takes one away, and `source` replaces the file."""

_MOST_ANSWERS = 6
_LABELS = {"sequence", "item"}


class Unclear(InputError):
    """`answers` holds the likeliest first. The command line makes a whole command of each."""

    def __init__(self, cause: str, answers: Sequence[Answer] = ()) -> None:
        super().__init__(cause, answers)
        self.cause, self.answers = cause, answers[:_MOST_ANSWERS]

    def __str__(self) -> str:
        choices = ", or ".join(shlex.join(as_flags(answer)) for answer in self.answers)
        return f"{self.cause}. Run it with {choices}" if choices else self.cause


def as_flags(answer: Answer) -> list[str]:
    words = []
    for option, value in answer.items():
        if option == "source":
            words.append(str(value))
        elif value is True:
            words.append(flag(option))
        elif isinstance(value, str | Sequence):
            for text in [value] if isinstance(value, str) else value:
                words += flag(option), text
    return words


def as_one(questions: Sequence[Unclear], before: str = "", after: str = "") -> Unclear:
    """Each answer settles them all: the likeliest, and then those that differ from it in one."""
    likeliest: Answer = {k: v for q in questions if q.answers for k, v in q.answers[0].items()}
    answers: list[Answer] = [likeliest]
    for rank in range(1, _MOST_ANSWERS):
        for question in (question for question in questions if rank < len(question.answers)):
            first, other = question.answers[0], question.answers[rank]
            # A column has one role, so the role that had it takes the one set free.
            freed = {str(value): first[key] for key, value in other.items() if key in first}
            swapped = {key: freed.get(str(value), value) for key, value in likeliest.items()}
            rest = {k: v for k, v in swapped.items() if k not in first and k not in other}
            # Labels can change places, but a label is no time and no number.
            if all(v == likeliest[k] or {k, *other} <= _LABELS for k, v in rest.items()):
                answers.append(
                    {k: v for k, v in swapped.items() if k in other or k in rest} | {**other}
                )
    cause = before + "; ".join(question.cause for question in questions) + after
    return Unclear(cause, answers if all(q.answers for q in questions) else ())
