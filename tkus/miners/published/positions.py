"""The database as TKUS sees it. A position is an index into its occurrences."""

from typing import NamedTuple

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array


class Positions(NamedTuple):
    items: Array
    utilities: Array
    rests: Array
    """The remaining utility: that of all later positions in the sequence."""
    itemset_ends: Array
    """The first position after the itemset."""
    sequence_starts: Array
    """Each sequence's first position, and then the number of positions."""


def index_positions(database: Database) -> Positions:
    itemset_starts, so_far = database.itemset_starts, database.utilities.cumsum()
    starts = itemset_starts[database.sequence_starts]
    rests = np.repeat(so_far[starts[1:] - 1], np.diff(starts))
    rests -= so_far
    itemset_ends = np.repeat(itemset_starts[1:], np.diff(itemset_starts))
    return Positions(database.items, database.utilities, rests, itemset_ends, starts)
