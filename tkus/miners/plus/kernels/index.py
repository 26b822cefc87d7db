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
def fill_index(index: Index, items: Array, first_itemsets: Array, first: int, last: int) -> None:
    """Fill in the sequences from `first` up to `last`, and add them to the totals."""
    keys, utilities, starts = index.keys, index.utilities, index.sequence_starts
    for itemset in range(first_itemsets[first], first_itemsets[last]):
        if index.itemset_starts[itemset] < starts[last]:
            index.itemsets[index.itemset_starts[itemset]] = itemset + 1

    latest = 0
    for sequence in range(first, last):
        gain = 0
        for position in range(starts[sequence], starts[sequence + 1]):
            index.itemsets[position] = latest = max(index.itemsets[position], latest)
            gain += max(utilities[position], 0)
        index.gains[sequence] = gain
        for position in range(starts[sequence + 1] - 1, starts[sequence] - 1, -1):
            item, utility = items[position], utilities[position]
            total = index.totals[item]
            # A branch would be mispredicted, so `old` is `0 if is_last else total.best`.
            is_last = total.sequence != sequence + 1
            old = total.best * (1 - is_last)
            total.best = best = max(old + utility * is_last, utility)
            total.utility += best - old
            total.swu += gain * is_last
            total.support += is_last
            total.sequence = sequence + 1
            keys[position] = 2 * item + is_last
