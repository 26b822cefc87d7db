"""The database as the kernels of TKUS+ read it. A *position* is an index into its occurrences.

Each position has a 32-bit *key*, and so has each cell that is copied from it:

     31                              1   0
    +---------------------------------+---+
    | the item's index in the labels  | L |   L is 1 at the item's last occurrence in
    +---------------------------------+---+   the sequence, and 0 at any earlier one.

Any suffix of a sequence that holds an item has its odd key exactly once. So adding something under
every cell's key adds it once for each row under the odd key, with no test for repeats.
"""

from typing import NamedTuple

from tkus.jit import Array, Int64, Record, RecordArray, UInt32, kernel


class ItemTotals(Record):
    utility: Int64  # As a pattern of its own.
    swu: Int64  # The positive utility of the sequences that hold it.
    best: Int64
    support: UInt32
    sequence: UInt32


class Index(NamedTuple):
    keys: Array
    """At each position: the item times two, plus one at its last occurrence in the sequence."""
    itemsets: Array
    """At each position: the itemset. They count from 1, so that 0 comes before them all."""
    utilities: Array
    itemset_starts: Array
    """Where each itemset starts, and then the end. So `itemset_starts[n]` ends itemset n."""
    sequence_starts: Array
    """Each sequence's first position, and then the end."""
    lengths: Array
    """Each sequence's number of positions."""
    gains: Array
    """Each sequence's positive utility."""
    totals: RecordArray[ItemTotals]
    """By item."""


@kernel
def fill_index(index: Index, items: Array) -> None:
    keys, utilities = index.keys, index.utilities
    for itemset in range(1, len(index.itemset_starts)):
        if index.itemset_starts[itemset - 1] < len(items):
            index.itemsets[index.itemset_starts[itemset - 1]] = itemset
    latest = 0
    for position in range(len(items)):
        index.itemsets[position] = latest = max(index.itemsets[position], latest)

    for sequence in range(len(index.gains), 0, -1):
        start, end = index.sequence_starts[sequence - 1], index.sequence_starts[sequence]
        gain = 0
        for utility in utilities[start:end]:
            gain += max(utility, 0)
        index.gains[sequence - 1] = gain
        for position in range(end - 1, start - 1, -1):
            item, utility = items[position], utilities[position]
            total = index.totals[item]
            is_last = total.sequence != sequence
            best = utility if is_last else max(total.best, utility)
            total.utility += best - total.best * (1 - is_last)
            total.swu += gain * is_last
            total.support += is_last
            total.best, total.sequence = best, sequence
            keys[position] = 2 * item + is_last
