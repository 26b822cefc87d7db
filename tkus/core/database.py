"""A quantitative sequence database on immutable flat arrays."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core.clock import Clock
from tkus.core.plain_text import isolated, printable
from tkus.core.values import Label, Utility, to_utility, utility_text

# How much of a sequence is shown.
_STEPS, _ITEMS, _CHARACTERS = 4, 3, 30


class Note(NamedTuple):
    """Something that the reader told the user."""

    kind: Literal["read", "left out", "doubt"]
    text: str


class Origin(NamedTuple):
    """What kind of log a database was read from. Columns are given by their titles."""

    source: str
    sequence: tuple[str, ...]
    time: tuple[str, ...]
    """Empty if the order of the rows stood for the time."""
    item: tuple[str, ...]
    worth: Literal["money", "quantity", "count"]
    is_process: bool
    """Whether the items are the activities of a process, such as the handling of a claim."""
    rows: int
    """How many rows passed the filters. A cell that was split counts once for each item."""
    kept_rows: int
    """How many of those became events."""
    name_column: str | None = None
    """The column that holds the items' display names, if one clearly does."""
    in_sessions: bool = False
    """Whether long pauses split the sequences."""
    left_out: tuple[tuple[str, int, Utility | None], ...] = ()
    """Each reason for leaving rows out, their number, and their worth if the log has values."""
    has_returns: bool = False
    """Whether negative rows were dropped unasked, and look like returns rather than losses."""


@dataclass(frozen=True, eq=False, repr=False)
class Database:
    """Sequences of itemsets in which every occurrence of an item has a utility.

    Get one from `tkus.read`. Iterating gives each sequence as a list of `{label: utility}`.
    """

    items: NDArray[np.uint32]
    """Each occurrence's index into `labels`, ascending within an itemset."""
    utilities: NDArray[np.int64]
    """Each occurrence's utility, in units of 10 ** -decimals."""
    itemset_starts: NDArray[np.uint32]
    """Each itemset's first occurrence, and then the number of occurrences."""
    sequence_starts: NDArray[np.uint32]
    """Each sequence's first itemset, and then the number of itemsets."""
    labels: tuple[Label, ...]
    """The user's items: numbers in ascending order, then text in code-point order."""
    sequence_ids: Sequence[Label]
    """What the source calls each sequence: a customer, or a line number."""
    times: Sequence[str] = ()
    """Each itemset's time, if the source has times."""
    decimals: int = 0
    names: Mapping[Label, str] = field(default_factory=dict)
    """Display names for some or all of the labels."""
    clock: Clock | None = None
    """The times again, as numbers."""
    notes: tuple[Note, ...] = ()
    """What was guessed, left out or doubted in reading."""
    origin: Origin | None = None
    """None unless the source was an event log."""

    def __post_init__(self) -> None:
        # Kernels need this, and an array that Dask has sent or spilled may start at any byte.
        for name in ("items", "utilities", "itemset_starts", "sequence_starts"):
            array = np.require(getattr(self, name), requirements=["C_CONTIGUOUS", "ALIGNED"])
            array.setflags(write=False)
            vars(self)[name] = array

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Database":
        """Read an event log from a pandas, Polars or Arrow frame, with `tkus.read`'s options."""
        from tkus.io.reading import read

        return read(frame, **options)

    def __len__(self) -> int:
        return len(self.sequence_starts) - 1

    def __iter__(self) -> Iterator[list[dict[Label, Utility]]]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> list[dict[Label, Utility]]:
        index = range(len(self))[index]
        first, last = self.sequence_starts[index : index + 2]
        return [
            {
                self.labels[item]: self.to_utility(units)
                for item, units in zip(
                    self.items[start:end].tolist(), self.utilities[start:end].tolist(), strict=True
                )
            }
            for start, end in pairwise(self.itemset_starts[first : last + 1].tolist())
        ]

    def __repr__(self) -> str:
        return (
            f"<Database: {len(self):,} sequences, {len(self.labels):,} items, "
            f"total utility {self.total_utility:,}>"
        )

    def _repr_html_(self) -> str:
        lines = [repr(self), *sample_sequences(self)]
        return "<pre>{}</pre>".format(html.escape("\n".join(lines)))

    @cached_property
    def total_utility(self) -> Utility:
        return self.to_utility(int(self.utilities.sum()))

    @cached_property
    def signed(self) -> bool:
        """Whether any utility is zero or negative. Their absolute values add up within 64 bits."""
        return bool(self.utilities.min() <= 0)

    def to_utility(self, units: int) -> Utility:
        """Turn a sum of entries of `utilities` into the user's scale, exactly."""
        return to_utility(units, self.decimals)

    def to_units(self, utility: Utility) -> int:
        """The reverse of `to_utility`, rounded up."""
        return math.ceil(Fraction(utility) * 10**self.decimals)


def sample_sequences(database: Database, count: int = 2) -> list[str]:
    """The starts of the first sequences. Those of several itemsets go first, to show order."""
    has_one_itemset = np.diff(database.sequence_starts) == 1
    chosen = np.argsort(has_one_itemset, kind="stable")[:count]
    return [sequence_start(database, index) for index in chosen.tolist()]


def sequence_start(database: Database, index: int) -> str:
    """Such as `ana: {Teapot 130} -> {Cup 55} -> ...`, by which a user sees a wrong reading."""
    first, end = database.sequence_starts[index : index + 2].tolist()
    steps = [_itemset_start(database, itemset) for itemset in range(first, end)[:_STEPS]]
    if end - first > _STEPS:
        steps.append("...")
    return f"{_shortened(database.sequence_ids[index])}: {' -> '.join(steps)}"


def _itemset_start(database: Database, itemset: int) -> str:
    first, end = database.itemset_starts[itemset : itemset + 2].tolist()
    shown = []
    for position in range(first, end)[:_ITEMS]:
        label = database.labels[database.items[position]]
        utility = database.to_utility(int(database.utilities[position]))
        shown.append(f"{_shortened(database.names.get(label, label))} {utility_text(utility)}")
    if end - first > _ITEMS:
        shown.append("...")
    return "{" + ", ".join(shown) + "}"


def _shortened(label: Label) -> str:
    text = str(label)
    if len(text) > _CHARACTERS:
        text = text[: _CHARACTERS - 3] + "..."
    return printable(isolated(text))
