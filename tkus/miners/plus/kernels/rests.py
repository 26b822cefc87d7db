"""Remaining utilities when a pattern may take only so many more items."""

from tkus.jit.compiling import Records, i64, step, u32
from tkus.miners.common import heap
from tkus.miners.plus.kernels.workspace import Arenas


@step
def limit_rests(arenas: Arenas, row: Records, room: int, largest: Records) -> int:
    """Set each cell's rest to the sum of the `room` largest utilities after it.

    Returns the row's PEU on the same terms.
    """
    cells, links, entries = arenas.cells, arenas.links, arenas.entries
    size = rest = peu = i64(0)
    index = row.cell_end
    for back in range(row.entry_end - row.entry_start):
        entry = entries[u32(row.entry_end - 1 - back)]
        while index > entry.cell:
            index = u32(index - 1)
            links[index].rest = rest
            utility = cells[index].utility
            if size < room:
                heap.push(largest, size, utility, size)
                size, rest = size + 1, rest + utility
            elif size > 0 and utility > largest[0].key:
                rest += utility - largest[0].key
                heap.replace_least(largest, size, utility, size)
        peu = max(peu, entry.utility + rest)
    return peu
