"""The database as TKUS sees it. A position is an index into its occurrences."""

from typing import NamedTuple

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array, Bool, Int64, Record, RecordArray, UInt32, kernel, new_records


class Position(Record):
    item_id: UInt32
    sequence: UInt32
    itemset_end: UInt32
    ends_item: Bool  # The item does not occur again in this sequence.
    utility: Int64
    rest: Int64  # The remaining utility: that of all later positions in the sequence.


class Positions(NamedTuple):
    at: RecordArray[Position]
    items: Array
    """The item at each position again, packed tightly for scans that need nothing else."""
    sequence_starts: Array
    """Each sequence's first position, and then the number of positions."""
    by_item: Array
    """All positions, grouped by item and ascending within a group."""
    item_starts: Array
    """Where each item's group starts in `by_item`, and then the number of positions."""


def index_positions(database: Database) -> Positions:
    positions = Positions(
        at=new_records(Position, len(database.items), zeroed=False),
        items=database.items,
        sequence_starts=database.itemset_starts[database.sequence_starts],
        by_item=np.empty(len(database.items), np.uint32),
        item_starts=np.zeros(len(database.labels) + 1, np.uint32),
    )
    _fill(positions, database.utilities, database.itemset_starts)
    return positions


def count_items(positions: Positions) -> int:
    return len(positions.item_starts) - 1


def longest_sequence(positions: Positions) -> int:
    return int(np.diff(positions.sequence_starts).max())


def spell_out(database: Database) -> Array:
    """A code for each position. A sequence's slice is the pattern that spells all of it out."""
    codes = 2 * database.items
    codes[database.itemset_starts[:-1]] += 1
    return codes


@kernel
def _fill(positions: Positions, utilities: Array, itemset_starts: Array) -> None:
    at, items = positions.at, positions.items
    by_item, item_starts = positions.by_item, positions.item_starts
    for item in items:
        item_starts[item] += 1
    for item in range(1, len(item_starts)):
        item_starts[item] += item_starts[item - 1]

    # Going backwards, each group fills from its end, and its counter stops at its start.
    sequence = len(positions.sequence_starts) - 2
    itemset = len(itemset_starts) - 2
    rest = 0
    for position in range(len(items) - 1, -1, -1):
        if position < positions.sequence_starts[sequence]:
            sequence -= 1
            rest = 0
        if position < itemset_starts[itemset]:
            itemset -= 1
        here = at[position]
        here.item_id = items[position]
        here.sequence = sequence
        here.itemset_end = itemset_starts[itemset + 1]
        here.utility = utilities[position]
        here.rest = rest
        rest += here.utility
        item_starts[here.item_id] -= 1
        by_item[item_starts[here.item_id]] = position

    for item in range(len(item_starts) - 1):
        last = item_starts[item + 1] - 1
        for index in range(item_starts[item], last + 1):
            here = at[by_item[index]]
            here.ends_item = index == last or at[by_item[index + 1]].sequence != here.sequence
