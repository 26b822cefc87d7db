"""Remaining utilities: the most that the cells after a place can add to a pattern."""

from tkus.jit import RecordArray, inlined, step
from tkus.miners.common import heap
from tkus.miners.plus.kernels.layouts import Level, Row
from tkus.miners.plus.kernels.workspace import DEAD_END, Workspace


@inlined
def sum_remaining(workspace: Workspace, level: Level, row: Row) -> None:
    """Set each cell's rest to the sum of the utilities after it."""
    remaining, rest = workspace.scratch.remaining, 0
    for index in range(row.cell_end - 1, row.cell_start - 1, -1):
        remaining[index - level.cell_start] = rest
        rest += workspace.arenas.cells[index].utility
    remaining[row.cell_end - 1 - level.cell_start] = DEAD_END


@inlined
def count_in(largest: RecordArray[heap.Pair], size: int, room: int, utility: int) -> int:
    """Offer a utility to a heap of the `room` largest, and return what their sum gains."""
    if size < room:
        heap.push(largest, size, utility, 0)
        return utility
    gain = utility - largest[0].key
    if gain <= 0:
        return 0
    heap.replace_least(largest, size, utility, 0)
    return gain


@step
def limit_remaining(workspace: Workspace, level: Level, row: Row, room: int) -> int:
    """Set each cell's rest to the sum of the `room` largest utilities after it.

    Returns the row's PEU on the same terms.
    """
    cells, remaining = workspace.arenas.cells, workspace.scratch.remaining
    index, rest, peu = row.cell_end, 0, 0
    for back in range(row.entry_end - 1, row.entry_start - 1, -1):
        entry = workspace.arenas.entries[back]
        while index > entry.cell:
            size = min(row.cell_end - index, room)
            index -= 1
            remaining[index - level.cell_start] = rest
            rest += count_in(workspace.scratch.sorter, size, room, cells[index].utility)
        peu = max(peu, entry.utility + rest)
    remaining[row.cell_end - 1 - level.cell_start] = DEAD_END
    return peu
