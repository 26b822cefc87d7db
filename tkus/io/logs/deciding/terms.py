"""The terms that the steps of deciding share: readings, findings, and what is settled so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from tkus.io.cells.kinds import Kind
from tkus.io.logs.table import Table
from tkus.io.options import Options

FILE_ORDER = "row"
"""As `--time`, the order of the rows."""
NEVER_GUESSED = math.inf
"""The rank of a reading that may be offered to the user, but is not taken unasked."""
ENOUGH_ROWS = 30
"""Fewer rows say nothing about how many different values a column has."""

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Reading:
    """One way to fill a role. It holds what the flags would say, such as a quantity and a price."""

    columns: Mapping[str, Columns]
    """By flag. A time of no columns is the order of the rows, and a worth of no flags is 1."""
    rank: float = field(default=NEVER_GUESSED, compare=False)
    """How well the titles fit. The lowest rank is the likeliest, and equal ranks are rivals."""
    is_named: bool = field(default=False, compare=False)
    """Whether the user named it."""
    where: str = ""
    """A filter without which the reading is wrong."""

    @property
    def indices(self) -> list[int]:
        return [index for columns in self.columns.values() for index in columns]


class Weight(Enum):
    """What a finding does to a reading that would otherwise be guessed."""

    REMARK = auto()
    """It is used, and the user is told."""
    WARNING = auto()
    """It is used, with a warning."""
    DOUBT = auto()
    """The user is asked."""
    DISPROOF = auto()
    """The next reading gets its turn, and the user is told."""
    COPY = auto()
    """It gives the same values as another reading, which takes its place."""


@dataclass(frozen=True)
class Finding:
    """Something that the cells show about a reading."""

    weight: Weight
    what: str
    """Names a sentence in `wording.py`, into which the next two fields go."""
    columns: Sequence[int] = ()
    facts: Mapping[str, object] = field(default_factory=dict)
    instead: Sequence[Reading] = ()
    """The readings that this finding speaks for."""


@dataclass
class Draft:
    """A table, and the columns that were named or decided so far."""

    table: Table
    options: Options
    has_prices: bool
    """Whether a utility table gives the prices."""
    columns: dict[str, Columns]
    """By flag."""
    declared_item: Columns = ()
    """The columns that the file itself calls the item."""

    @property
    def taken(self) -> set[int]:
        return {i for flag, columns in self.columns.items() if flag != "name" for i in columns}

    def free(self, *kinds: Kind) -> list[int]:
        """The columns that have no role yet. If kinds are given, only columns of those kinds."""
        taken, table = self.taken, self.table
        titled = (i for i, title in enumerate(table.titles) if title and i not in taken)
        return [index for index in titled if not kinds or table.kind(index) in kinds]
