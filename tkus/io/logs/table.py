"""What every format of log becomes: titles, and columns that are loaded when they are needed."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tkus.io.cells.column import BLANKS, Column
from tkus.io.cells.kinds import DATES, Kind, kind_of
from tkus.io.logs.headers import fits, is_label, letters, tier

SAMPLE_ROWS = 500
_MONEY = re.compile(r"[.,]\d\d$|[$¢£¤¥\u20a0-\u20c0]|[A-Z]{3}")
_DIALLED = re.compile(r"0\d|\+[\d ]{9,}$|\d{3} \d{3} \d{3}$")


@dataclass(frozen=True)
class Table:
    """Columns are given by their indices, and iterating gives those."""

    source: str
    titles: Sequence[str]
    sample: Callable[[int], Sequence[Any]]
    """A column's cells in the first rows."""
    load: Callable[[Sequence[int]], Iterable[Column]]
    """Gives these columns, whose indices rise. Each call may cost a pass over the file."""
    check: Callable[[Collection[int]], None] = lambda _: None
    """Raises if these columns, once loaded, turn out not to be in every row."""
    loads_all: bool = False
    """Whether one pass costs the same for any number of columns."""
    labels_are_text: bool = True
    likely_mark: str | None = None
    """For each of its columns."""
    is_ordered: bool = False
    """Whether the format promises that rows come in the order in which they happened."""
    item_columns: tuple[int, ...] = ()
    """The columns that together are the item, if the file itself says so."""
    _kinds: dict[int, Kind] = field(default_factory=dict, init=False)
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self.titles)))

    def columns(self, indices: Collection[int]) -> dict[int, Column]:
        """Ask for all that may be needed at once, to save passes over the file."""
        if missing := set(indices) - self._columns.keys():
            wanted = sorted(missing.union(i for i in self if self.loads_all and self.titles[i]))
            for index, column in zip(wanted, self.load(wanted), strict=True):
                self._columns[index] = replace(column, likely_mark=self.likely_mark)
        return {index: self._columns[index] for index in indices}

    def column(self, index: int) -> Column:
        return self.columns([index])[index]

    @property
    def length(self) -> int:
        """The number of rows."""
        return len(self.column(next(iter(self._columns), 0)).codes)

    def texts(self, index: int, but: Container[object] = (None,)) -> list[str]:
        """The first cells as text. A column with gaps holds the number 1 as 1.0."""
        return [str(cell).removesuffix(".0") for cell in self.sample(index) if cell not in but]

    def kind(self, index: int) -> Kind:
        if index not in self._kinds:
            self._kinds[index] = kind_of(self.sample(index))
        if self._kinds[index] is Kind.EMPTY and index in self._columns:
            return kind_of(self._columns[index].cells)
        return self._kinds[index]

    def is_dated(self, index: int) -> bool:
        return self.kind(index) in DATES

    def has_fractions(self, index: int) -> bool:
        """Of a column of numbers: whether they look like money, rather than counts or ids."""
        return any(re.search(r"\d", t) and not t.lstrip("-").isalnum() for t in self.texts(index))

    def looks_like_money(self, index: int) -> bool:
        """Of a column of numbers: whether many have cents, or a currency beside them."""
        texts = [str(cell) for cell in self.sample(index) if cell not in BLANKS]
        return sum(bool(_MONEY.search(text)) for text in texts) > len(texts) / 4

    def holds_labels(self, index: int) -> bool:
        """Of a column of numbers: whether its title or its cells show ids, and no amounts."""
        title, texts = self.titles[index], self.texts(index, but=BLANKS)
        if is_label(title, self.looks_like_money(index)) or any(map(_DIALLED.match, texts)):
            return True
        lengths = set(map(len, texts))
        if fits(title, "money word") or len(texts) < 10 or not all(map(str.isdecimal, texts)):
            return False
        # Codes have one length, or count up. Large amounts have many lengths, or are round.
        is_round = sum(text.endswith("0") for text in texts) > len(texts) / 2
        is_long = min(lengths) >= 8 or (len(lengths) == 1 and min(lengths) >= 5)
        counts_up = len(set(texts)) >= 10 and texts == sorted(texts, key=lambda t: (len(t), t))
        return (is_long and not is_round) or counts_up

    def fits(self, index: int, *roles: str) -> bool:
        return fits(self.titles[index], *roles)

    def letters(self, index: int) -> str:
        return letters(self.titles[index])

    def tier(self, role: str, index: int) -> float:
        """How well the title fits a role of the vocabulary, or 0 if the user gave it that role."""
        return tier(role, self.titles[index]) or 0

    def name(self, index: int) -> str:
        """The title on one line, as a flag would give it."""
        return " ".join(self.titles[index].split())


def titles_of(header: Sequence[object], by_number: bool = False) -> list[str]:
    """Titles that repeat become `item (1)` and `item (2)`, so that flags can name them."""
    if by_number:
        return [str(number) for number in range(1, len(header) + 1)]
    titles = ["" if title is None else str(title).strip() for title in header]
    counts, seen = Counter(titles), Counter[str]()
    for index, title in enumerate(titles):
        if title and counts[title] > 1:
            seen[title] += 1
            titles[index] = f"{title} ({seen[title]})"
    return titles
