"""Finds the item that a user means, by its label or its display name."""

import unicodedata
from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING

from tkus.core.errors import InputError

if TYPE_CHECKING:
    from tkus.core.database import Database

_SUGGESTIONS = 5


class ItemLookup:
    def __init__(self, database: "Database") -> None:
        self._labels, self._names = database.labels, database.names

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        """A label wins over a display name of the same text."""
        by_label, by_name = defaultdict(list), defaultdict(list)
        for index, label in enumerate(self._labels):
            by_label[_spelling(label)].append(index)
            if label in self._names:
                by_name[_spelling(self._names[label])].append(index)
        return {**by_name, **by_label}

    def __contains__(self, item: object) -> bool:
        return _spelling(item) in self._by_text

    def index(self, item: object) -> int:
        """The item's place in the database's labels."""
        found = self._by_text.get(_spelling(item), [])
        found = [index for index in found if self._labels[index] == item] or found
        if not found:
            raise InputError(self.absence(item))
        if len(found) > 1:
            labels = ", ".join(repr(self._labels[index]) for index in found)
            raise InputError(f"{item!r} could be any of {labels}: give the item's label")
        return found[0]

    def absence(self, item: object) -> str:
        """Says that the item is unknown, and which ones are most like it."""
        nearest = ", ".join(map(self._described, self._nearest(_spelling(item).casefold())))
        return f"the database has no item {item!r}" + (nearest and f". The nearest: {nearest}")

    def _nearest(self, wanted: str) -> list[int]:
        from difflib import get_close_matches

        texts: dict[str, list[int]] = defaultdict(list)
        for text, indices in self._by_text.items():
            texts[text.casefold()] += indices
        words = wanted.split()
        holding = sorted((text for text in texts if all(w in text for w in words)), key=len)
        near = get_close_matches(wanted, texts, _SUGGESTIONS) if wanted not in texts else []
        ranked = holding + near or get_close_matches(wanted, texts, _SUGGESTIONS, cutoff=0)
        return list(dict.fromkeys(i for text in ranked for i in texts[text]))[:_SUGGESTIONS]

    def _described(self, index: int) -> str:
        label = self._labels[index]
        return f"{label!r} ({self._names[label]})" if label in self._names else repr(label)


def _spelling(item: object) -> str:
    # pandas turns a column of ids into floats as soon as one is missing.
    whole = isinstance(item, float) and item.is_integer()
    return unicodedata.normalize("NFC", f"{item:.0f}" if whole else str(item)).strip()
