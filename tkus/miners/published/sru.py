"""The sequence-reduced utility (SRU), by which TUS leaves items out of a pattern's extensions.

In each sequence, it is the pattern's utility at its pivot, plus what comes after the pivot without
the blacklisted items. An item's SRU adds that up over the sequences in which it follows the pivot.
"""

from tkus.jit import Array, Bool, Int64, Record, RecordArray, UInt32, step
from tkus.miners.common.codes import item_of
from tkus.miners.published.chains import ChainEntry
from tkus.miners.published.positions import Positions


class ItemSru(Record):
    sru: Int64
    last_sequence: UInt32  # The last that added to `sru`, counted from 1.
    is_blacklisted: Bool


@step
def refresh_blacklist(
    positions: Positions,
    chain: RecordArray[ChainEntry],
    codes: Array,
    items: RecordArray[ItemSru],
    minutil: int,
) -> None:
    """Blacklist each item of `codes` whose SRU is under `minutil`, until no SRU falls any more."""
    for code in codes:
        items[item_of(code)].is_blacklisted = False
    has_grown = True
    while has_grown:
        for code in codes:
            items[item_of(code)].sru = items[item_of(code)].last_sequence = 0
        for index in range(len(chain)):
            if index == 0 or chain[index - 1].sequence != chain[index].sequence:
                _add_sequence(positions, chain[index], items)
        has_grown = False
        for code in codes:
            item = items[item_of(code)]
            if item.sru < minutil and not item.is_blacklisted:
                item.is_blacklisted = has_grown = True


@step
def _add_sequence(positions: Positions, pivot: ChainEntry, items: RecordArray[ItemSru]) -> None:
    rest = positions.at[pivot.position + 1 : positions.sequence_starts[pivot.sequence + 1]]
    sru = pivot.utility
    for here in rest:
        sru += 0 if items[here.item_id].is_blacklisted else here.utility
    for here in rest:
        item = items[here.item_id]
        item.sru += sru if item.last_sequence != pivot.sequence + 1 else 0
        item.last_sequence = pivot.sequence + 1
