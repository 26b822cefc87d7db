"""Utility chains, and the PEU and RSU bounds of the paper.

A pattern's chain has one entry per extension position, in the order of the positions. An entry
holds the best utility of the instances that end there.
"""

from typing import NamedTuple

import numpy as np

from tkus.jit import Array, Feature, Int64, Record, RecordArray, UInt32, inlined, new_records, step
from tkus.miners.common.codes import i_code, item_of, opens_itemset, s_code
from tkus.miners.published.positions import Positions

TUS = Feature("tus")
"""The search is that of `baselines.TUS`, with SPU wherever the names here say PEU."""


class ChainEntry(Record):
    position: UInt32
    sequence: UInt32
    utility: Int64


class _RsuTally(Record):
    rsu: Int64
    entries: UInt32
    last_sequence: UInt32


class Extension(Record):
    utility: Int64
    peu: Int64
    support: Int64
    chain_start: Int64
    chain_end: Int64


class Extensions(NamedTuple):
    """The ilist and slist of the node being expanded.

    Each scan reads a small array of its own, by code, which then stays in the processor's cache.
    """

    tallies: RecordArray[_RsuTally]
    wanted: Array
    by_code: RecordArray[Extension]
    codes: Array


def new_extensions(items: int) -> Extensions:
    return Extensions(
        tallies=new_records(_RsuTally, 2 * items),
        wanted=np.zeros(2 * items, np.bool_),
        by_code=new_records(Extension, 2 * items),
        codes=np.zeros(2 * items + 1, np.uint32),
    )


@inlined
def _peu_at(positions: Positions, entry: ChainEntry) -> int:
    rest = positions.at[entry.position].rest
    return entry.utility + rest if rest > 0 else 0


@inlined
def _sequence_span(
    positions: Positions, chain: RecordArray[ChainEntry], first: int
) -> tuple[int, int, int]:
    """For the sequence of entry `first`: where its entries end, and its utility and PEU."""
    end, utility, peu = first, 0, 0
    while end < len(chain) and chain[end].sequence == chain[first].sequence:
        utility = max(utility, chain[end].utility)
        peu = max(peu, _peu_at(positions, chain[end]))
        end += 1
    if TUS:  # Only the pivot counts, which is the first entry.
        peu = chain[first].utility + positions.at[chain[first].position].rest
    return end, utility, peu


@step
def score(positions: Positions, chain: RecordArray[ChainEntry], extension: Extension) -> None:
    """Sum a chain's utility, PEU and support over its sequences."""
    extension.utility = extension.peu = extension.support = 0
    first = 0
    while first < len(chain):
        first, utility, peu = _sequence_span(positions, chain, first)
        extension.utility += utility
        extension.peu += peu
        extension.support += 1


@inlined
def _note(extensions: Extensions, count: int, code: int, sequence: int, peu: int) -> int:
    tally = extensions.tallies[code]
    extensions.codes[count] = code
    # Without branches: keep the code if it is new, and add the PEU if the sequence is new.
    count += tally.entries == 0
    tally.rsu += peu & -int(tally.last_sequence != sequence)
    tally.last_sequence = sequence
    tally.entries += 1
    return count


@inlined
def clear(extensions: Extensions, code: int) -> None:
    tally = extensions.tallies[code]
    tally.rsu = tally.entries = tally.last_sequence = 0
    extensions.wanted[code] = False


@step
def find_extensions(
    positions: Positions, chain: RecordArray[ChainEntry], extensions: Extensions
) -> int:
    """Scan a projection for its extensions, each with its RSU, and return how many there are."""
    at, items = positions.at, positions.items
    count = first = 0
    while first < len(chain):
        end, _, peu = _sequence_span(positions, chain, first)
        sequence = chain[first].sequence
        stamp = sequence + 1  # A clear tally has 0.
        for entry in chain[first:end]:
            for position in range(entry.position + 1, at[entry.position].itemset_end):
                count = _note(extensions, count, i_code(items[position]), stamp, peu)
        pivot = at[chain[first].position]
        for position in range(pivot.itemset_end, positions.sequence_starts[sequence + 1]):
            count = _note(extensions, count, s_code(items[position]), stamp, peu)
        first = end
    return count


@inlined
def rank(extensions: Extensions, code: int) -> int:
    """A sort key that puts I-extensions first, and each kind by ascending item."""
    return item_of(code) + (len(extensions.codes) if opens_itemset(code) else 0)


@inlined
def reserve(extensions: Extensions, code: int, top: int) -> int:
    """Give an extension room for its chain at `top` of the arena, and return the new top."""
    extensions.wanted[code] = True
    extensions.by_code[code].chain_start = extensions.by_code[code].chain_end = top
    return top + extensions.tallies[code].entries


@inlined
def append(
    arena: RecordArray[ChainEntry], extension: Extension, position: int, sequence: int, utility: int
) -> None:
    entry = arena[extension.chain_end]
    entry.position = position
    entry.sequence = sequence
    entry.utility = utility
    extension.chain_end += 1


@step
def project(
    positions: Positions,
    chain: RecordArray[ChainEntry],
    extensions: Extensions,
    arena: RecordArray[ChainEntry],
) -> None:
    """Write the chain of every wanted extension into the room reserved for it."""
    at, items = positions.at, positions.items
    best = 0  # The best instance that ends in this sequence, up to this entry.
    for index in range(len(chain)):
        entry = chain[index]
        itemset_end = at[entry.position].itemset_end
        for position in range(entry.position + 1, itemset_end):
            code = i_code(items[position])
            if extensions.wanted[code]:
                utility = entry.utility + at[position].utility
                append(arena, extensions.by_code[code], position, entry.sequence, utility)

        best = max(best, entry.utility)
        is_last = index + 1 == len(chain) or chain[index + 1].sequence != entry.sequence
        if is_last:
            end = positions.sequence_starts[entry.sequence + 1]
        else:
            end = at[chain[index + 1].position].itemset_end
        for position in range(itemset_end, end):
            code = s_code(items[position])
            if extensions.wanted[code]:
                utility = best + at[position].utility
                append(arena, extensions.by_code[code], position, entry.sequence, utility)
        if is_last:
            best = 0


@step
def find_items(positions: Positions, extensions: Extensions) -> int:
    """`find_extensions` for the empty pattern, whose extensions are the 1-sequences."""
    items = len(positions.item_starts) - 1
    for item in range(items):
        extensions.codes[item] = s_code(item)
        tally = extensions.tallies[s_code(item)]
        tally.entries = positions.item_starts[item + 1] - positions.item_starts[item]
    return items


@step
def tally_swu(positions: Positions, extensions: Extensions) -> None:
    """The RSU of a 1-sequence is its SWU: the utility of all the sequences that hold it."""
    for here in positions.at:
        if here.ends_item:
            first = positions.at[positions.sequence_starts[here.sequence]]
            extensions.tallies[s_code(here.item_id)].rsu += first.utility + first.rest


@step
def project_items(
    positions: Positions, extensions: Extensions, arena: RecordArray[ChainEntry]
) -> None:
    """`project` for the empty pattern."""
    for position in range(len(positions.at)):
        here = positions.at[position]
        append(
            arena, extensions.by_code[s_code(here.item_id)], position, here.sequence, here.utility
        )
