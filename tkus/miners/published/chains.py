"""Utility chains, and the PEU and RSU bounds of the paper.

A pattern's chain has one entry per extension position, in the order of the positions. An entry
holds the best utility of the instances that end there. The empty pattern has no entries.

A node gets its children from `find_extensions`, `choose_children`, `project` and `score`, in turn.
"""

from typing import NamedTuple

import numpy as np

from tkus.core.database import Database
from tkus.jit import Array, Feature, Int64, Record, RecordArray, UInt32, inlined, new_records, step
from tkus.miners.common import heap
from tkus.miners.common.codes import i_code, item_of, opens_itemset, s_code

TUS = Feature("tus")
"""The search is that of `baselines.TUS`, with SPU where the names here say PEU, and SRU for RSU."""


class Positions(NamedTuple):
    """The database as TKUS sees it. A position is an index into its occurrences."""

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


class ChainEntry(Record):
    position: UInt32
    sequence: UInt32
    utility: Int64


Chain = RecordArray[ChainEntry]


class _RsuTally(Record):
    rsu: Int64
    entries: UInt32
    last_sequence: UInt32


class ChildNode(Record):
    code: UInt32
    support: UInt32
    utility: Int64
    peu: Int64
    rsu: Int64
    chain_start: Int64
    chain_end: Int64


class Extensions(NamedTuple):
    """The ilist and slist of the node being expanded.

    Each scan reads a small array of its own, by code, which then stays in the processor's cache.
    """

    codes: Array
    tallies: RecordArray[_RsuTally]
    child_numbers: Array
    """By code, its place among `children`, counted from 1. It is 0 if the extension is no child."""
    children: RecordArray[ChildNode]
    sorter: RecordArray[heap.Pair]


def new_extensions(items: int) -> Extensions:
    return Extensions(
        codes=np.zeros(2 * items + 1, np.uint32),
        tallies=new_records(_RsuTally, 2 * items),
        child_numbers=np.zeros(2 * items, np.uint32),
        children=new_records(ChildNode, 2 * items),
        sorter=new_records(heap.Pair, 2 * items),
    )


@inlined
def _peu_at(positions: Positions, entry: ChainEntry) -> int:
    rest = positions.rests[entry.position]
    return entry.utility + rest if rest > 0 else 0


@inlined
def _sequence_span(positions: Positions, chain: Chain, first: int) -> tuple[int, int, int]:
    """For the sequence of entry `first`: where its entries end, and its utility and PEU."""
    end, utility, peu = first, 0, 0
    while end < len(chain) and chain[end].sequence == chain[first].sequence:
        utility = max(utility, chain[end].utility)
        peu = max(peu, _peu_at(positions, chain[end]))
        end += 1
    if TUS:  # Only the pivot counts, which is the first entry.
        peu = chain[first].utility + positions.rests[chain[first].position]
    return end, utility, peu


@inlined
def _note(extensions: Extensions, count: int, code: int, sequence: int, peu: int) -> int:
    tally, stamp = extensions.tallies[code], sequence + 1  # A clear tally has 0.
    extensions.codes[count] = code
    # Without branches: keep the code if it is new, and add the PEU if the sequence is new.
    count += tally.entries == 0
    tally.rsu += peu & -int(tally.last_sequence != stamp)
    tally.last_sequence = stamp
    tally.entries += 1
    return count


@step
def find_extensions(positions: Positions, chain: Chain, extensions: Extensions) -> int:
    """Scan a projection for its extensions, each with its RSU, and return how many there are."""
    items, itemset_ends, starts = positions.items, positions.itemset_ends, positions.sequence_starts
    count = first = 0
    if len(chain) == 0:  # The RSU of a 1-sequence is its SWU.
        for sequence in range(len(starts) - 1):
            whole = positions.utilities[starts[sequence]] + positions.rests[starts[sequence]]
            for item in items[starts[sequence] : starts[sequence + 1]]:
                count = _note(extensions, count, s_code(item), sequence, whole)
    while first < len(chain):
        end, _, peu = _sequence_span(positions, chain, first)
        pivot, sequence = chain[first].position, chain[first].sequence
        for entry in chain[first:end]:
            for position in range(entry.position + 1, itemset_ends[entry.position]):
                count = _note(extensions, count, i_code(items[position]), sequence, peu)
        for position in range(itemset_ends[pivot], starts[sequence + 1]):
            count = _note(extensions, count, s_code(items[position]), sequence, peu)
        first = end
    return count


@step
def choose_children(
    extensions: Extensions, found: int, least_rsu: int, top: int
) -> tuple[int, int, int]:
    """Make a child of each extension whose RSU reaches `least_rsu`, and clear the tallies.

    I-extensions come first, and each kind goes by ascending item. Their chains get room from `top`
    of the arena on. Return the number of children, the new top, and the positions scanned.
    """
    count = scanned = 0
    for code in extensions.codes[:found]:
        tally = extensions.tallies[code]
        scanned += tally.entries
        if tally.rsu >= least_rsu:
            rank = item_of(code) + (len(extensions.codes) if opens_itemset(code) else 0)
            heap.push(extensions.sorter, count, rank, code)
            count += 1
        else:
            tally.rsu = tally.entries = tally.last_sequence = 0
    for index in range(count):
        child = extensions.children[index]
        child.code = heap.pop(extensions.sorter, count - index)
        tally = extensions.tallies[child.code]
        child.rsu = tally.rsu
        child.chain_start = child.chain_end = top
        top += tally.entries
        tally.rsu = tally.entries = tally.last_sequence = 0
    return count, top, scanned


@inlined
def _append(
    extensions: Extensions, arena: Chain, code: int, position: int, sequence: int, utility: int
) -> None:
    """Add an entry to the chain of the child with this code, if there is one."""
    if extensions.child_numbers[code]:
        child = extensions.children[extensions.child_numbers[code] - 1]
        entry = arena[child.chain_end]
        entry.position, entry.sequence, entry.utility = position, sequence, utility
        child.chain_end += 1


@step
def project(
    positions: Positions, chain: Chain, extensions: Extensions, count: int, arena: Chain
) -> None:
    """Write the chains of the `count` children into the room reserved for them."""
    items, utilities = positions.items, positions.utilities
    itemset_ends, starts = positions.itemset_ends, positions.sequence_starts
    for index in range(count):
        extensions.child_numbers[extensions.children[index].code] = index + 1
    if len(chain) == 0:
        for sequence in range(len(starts) - 1):
            for at in range(starts[sequence], starts[sequence + 1]):
                _append(extensions, arena, s_code(items[at]), at, sequence, utilities[at])

    best = 0  # The best instance that ends in this sequence, up to this entry.
    for index in range(len(chain)):
        entry = chain[index]
        sequence, utility = entry.sequence, entry.utility
        for at in range(entry.position + 1, itemset_ends[entry.position]):
            _append(extensions, arena, i_code(items[at]), at, sequence, utility + utilities[at])

        best = max(best, utility)
        is_last = index + 1 == len(chain) or chain[index + 1].sequence != sequence
        end = starts[sequence + 1] if is_last else itemset_ends[chain[index + 1].position]
        for at in range(itemset_ends[entry.position], end):
            _append(extensions, arena, s_code(items[at]), at, sequence, best + utilities[at])
        if is_last:
            best = 0
    for child in extensions.children[:count]:
        extensions.child_numbers[child.code] = 0


@step
def score(positions: Positions, arena: Chain, child: ChildNode) -> None:
    """Sum a child's utility, PEU and support over the sequences of its chain."""
    chain, first = arena[child.chain_start : child.chain_end], 0
    child.utility = child.peu = child.support = 0
    while first < len(chain):
        first, utility, peu = _sequence_span(positions, chain, first)
        child.utility += utility
        child.peu += peu
        child.support += 1
