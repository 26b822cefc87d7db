"""Merges or points out labels that differ only in how accents are saved, case or punctuation."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from tkus.core.values import Label
from tkus.io.amounts import Codes
from tkus.io.notes import doubt, tell
from tkus.io.options import Options

Labelled = tuple[Codes, Sequence[Label]]
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060]")
_ENDING = re.compile(r"(?<=\d)\.0$|[.,;:]$")


def composed(text: str) -> str:
    """With each accent and its letter as one character, however they were saved."""
    return unicodedata.normalize("NFC", text)


def merge_spellings(
    codes: Codes, labels: Sequence[Label], options: Options, source: str, what: str
) -> Labelled:
    """`codes` are indices into `labels`, and `what` says in a message what those are."""
    if isinstance(labels, range) or not any(isinstance(label, str) for label in labels):
        return codes, labels
    spelled = [composed(label) if isinstance(label, str) else label for label in labels]
    codes, labels = merged(codes, spelled)
    if cases := _alike(labels, str.casefold):
        example = " and ".join(repr(labels[index]) for index in cases[0][:3])
        found = f"{what} that differ only in case, such as {example} ({len(cases):,} in all)"
        if options.fold_case:
            counts, spelled = np.bincount(codes, minlength=len(labels)), list(labels)
            for group in cases:
                commonest = min(group, key=lambda index: (-counts[index], labels[index]))
                for index in group:
                    spelled[index] = labels[commonest]
            codes, labels = merged(codes, spelled)
            tell(f"Merged {found}.")
        else:
            doubt(f"{source}: kept apart {found}. --fold-case merges them")
    if near := _alike(labels, _bare):
        example = " and ".join(repr(labels[index]) for index in near[0][:3])
        doubt(
            f"{source}: kept apart {what} that differ only in spacing, punctuation or the width "
            f"of letters, such as {example} ({len(near):,} in all)"
        )
    return codes, labels


def merged(codes: Codes, spelled: list[Label]) -> tuple[Codes, list[Label]]:
    """The same, with each of the labels only once."""
    indices: dict[Label, int] = {}
    by_label = [indices.setdefault(label, len(indices)) for label in spelled]
    return codes if len(indices) == len(spelled) else np.array(by_label)[codes], list(indices)


def _alike(labels: Sequence[Label], key: Callable[[str], str]) -> list[list[int]]:
    """The groups of labels that share a key."""
    keys = [key(label) if isinstance(label, str) else label for label in labels]
    if len(set(keys)) == len(keys):
        return []
    groups = defaultdict(list)
    for index, shared in enumerate(keys):
        groups[shared].append(index)
    return [group for group in groups.values() if len(group) > 1]


def _bare(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    return text if text.isalnum() else _ENDING.sub("", " ".join(text.split()))
