"""Answers a reader's question with the whole commands that would settle it."""

from collections.abc import Sequence

from tkus.core.errors import InputError
from tkus.core.flags import as_flags, flag, shell_text
from tkus.io.asking import Answer, Unclear, in_same_archive


def with_commands(question: Unclear, given: list[str], files: Sequence[str | None]) -> InputError:
    """`given` are the arguments of this run. Each command is a note, to print on its own line."""
    if not question.answers:
        return question
    error = InputError(f"{question.cause}. Run{' one of' if question.answers[1:] else ''}:")
    for answer, start in zip(question.answers, question.shown, strict=True):
        error.add_note(f"  {shell_text(['tkus', *_answered(given, answer, files)])}")
        error.add_note(f"      {start}")
    return error


def _answered(given: list[str], answer: Answer, files: Sequence[str | None]) -> list[str]:
    if isinstance(member := answer.get("source"), str):
        archive = next((file for file in files if in_same_archive(member, file)), files[0])
        return [member if word == archive else word for word in given]
    end = given.index("--") if "--" in given else len(given)
    replaced = {flag(option) for option in answer if option != "where"}
    words, kept = iter(given[:end]), []
    for word in words:
        if word in replaced and answer[word[2:].replace("-", "_")] is not True:
            next(words, None)
        elif word.partition("=")[0] not in replaced:
            kept.append(word)
    return [*kept, *as_flags(answer), *given[end:]]
