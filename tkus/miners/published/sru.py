"""The sequence-reduced utility (SRU), by which TUS leaves items out of a pattern's extensions.

In each sequence, it is the pattern's utility at its pivot, plus what comes after the pivot without
the blacklisted items. An item's SRU adds that up over the sequences in which it follows the pivot.
"""

from tkus.jit import Bool, Int64, Record, RecordArray, UInt32, step
from tkus.miners.common.codes import item_of
from tkus.miners.published.chains import Chain, ChainEntry, Extensions, Positions


class ItemSru(Record):
    sru: Int64
    last_sequence: UInt32  # The last that added to `sru`, counted from 1.
    is_blacklisted: Bool


@step
def tally_sru(
    positions: Positions,
    chain: Chain,
    extensions: Extensions,
    found: int,
    items: RecordArray[ItemSru],
    minutil: int,
) -> None:
    """Blacklist each item whose SRU is under `minutil`, until no SRU falls any more.

    Each extension is left with its item's SRU in place of its RSU.
    """
    codes = extensions.codes[:found]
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
            extensions.tallies[code].rsu = item.sru
            if item.sru < minutil and not item.is_blacklisted:
                item.is_blacklisted = has_grown = True


@step
def _add_sequence(positions: Positions, pivot: ChainEntry, items: RecordArray[ItemSru]) -> None:
    sru, end = pivot.utility, positions.sequence_starts[pivot.sequence + 1]
    for at in range(pivot.position + 1, end):
        sru += 0 if items[positions.items[at]].is_blacklisted else positions.utilities[at]
    for at in range(pivot.position + 1, end):
        item = items[positions.items[at]]
        item.sru += sru if item.last_sequence != pivot.sequence + 1 else 0
        item.last_sequence = pivot.sequence + 1
