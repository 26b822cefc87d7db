"""Finds, in one scan of a level, the children that cannot be closed.

If an item has the same neighbour in every cell that holds it, then each match of a child that
appends the item can take the neighbour too. A neighbour before it rules out the child and all its
descendants. A neighbour after it rules out only the child itself.

`scratch.neighbours` has the one before an item at `2 * item`, and the one after it next. Each is

    4 * neighbour + 2 * (1 if it shares the item's itemset) + 1

or 0 while the item has not been seen, or NONE once its cells have disagreed.
"""

from tkus.jit import inlined, step
from tkus.miners.plus.kernels.layouts import Cell, Level
from tkus.miners.plus.kernels.workspace import Workspace

NONE = -1


@inlined
def _note(workspace: Workspace, slot: int, cell: Cell, neighbour: Cell, is_usable: bool) -> None:
    seen = 4 * (neighbour.key >> 1) + 2 * (neighbour.itemset == cell.itemset) + 1
    known = workspace.scratch.neighbours[slot]
    agrees = is_usable & (neighbour.utility > 0) & ((known == 0) | (known == seen))
    workspace.scratch.neighbours[slot] = seen if agrees else NONE


@step
def find_neighbours(workspace: Workspace, level: Level) -> None:
    cells, entries = workspace.arenas.cells, workspace.arenas.entries
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        for own in range(row.entry_start, row.entry_end):
            entry = entries[own]
            last = entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
            for index in range(entry.cell, last):
                cell, before = cells[index], cells[max(index - 1, entry.cell)]
                # In the entry's itemset, where it would go depends on which entry is extended.
                is_placed = before.itemset == cell.itemset or before.itemset != entry.itemset
                _note(workspace, cell.key & ~1, cell, before, index > entry.cell and is_placed)
                after = cells[min(index + 1, row.cell_end - 1)]
                _note(workspace, cell.key | 1, cell, after, index + 1 < row.cell_end)


@inlined
def always_follows(workspace: Workspace, item: int) -> bool:
    return bool(workspace.scratch.neighbours[2 * item] > 0)


@inlined
def is_always_followed(workspace: Workspace, item: int) -> bool:
    """By an item whose step may be the last, as any may without `ends_with`."""
    return workspace.scratch.neighbours[2 * item + 1] > 0 and not workspace.limits.has_ends
