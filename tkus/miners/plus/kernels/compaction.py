"""Removes from a level every item that no descendant worth the threshold can hold.

An item's local bound is the sum of the PEUs of the rows that have it. Removing items lowers the
PEUs, and so the other items' bounds, so the removal repeats until little changes.
"""

from tkus.jit.compiling import Records, i64, inlined, step, u32
from tkus.miners.plus.kernels.rests import limit_rests
from tkus.miners.plus.kernels.workspace import Arenas, Tallies, Workspace

# Another round is worth its scan only if it removes this share of the items' weight.
_WORTHWHILE = 0.1


@step
def _mark_frequent_items(workspace: Workspace, level: Records, live: int) -> None:
    """Set `kept` for the items that enough rows have, and clear it for the others."""
    arenas, tallies = workspace.arenas, workspace.tallies
    for row in arenas.rows[level.row_start : level.row_end]:
        for cell in arenas.cells[arenas.entries[row.entry_start].cell : row.cell_end]:
            tallies.supports[u32(cell.key >> 1)] += cell.key & 1
    for item in tallies.live[:live]:
        tallies.kept[item] = tallies.supports[item] >= workspace.state[0].min_support
        tallies.supports[item] = 0


@inlined
def _copy_row(arenas: Arenas, tallies: Tallies, row: Records, level: Records) -> None:
    """Move a row's kept cells and its entries to the level's ends, and recompute its PEU."""
    cells, entries, kept = arenas.cells, arenas.entries, tallies.kept
    cell_end, entry_start, entry_end = level.cell_end, level.entry_end, level.entry_end
    copied = 0  # The utility of the cells so far.
    for old in range(row.entry_start, row.entry_end):
        entry = entries[u32(old)]
        first = entry.cell
        last = entries[u32(old + 1)].cell if old + 1 < row.entry_end else row.cell_end
        entry.cell = cell_end
        entry.before = copied
        entries[entry_end] = entry
        entry_end = u32(entry_end + 1)
        for index in range(first, last):
            cell = cells[u32(index)]
            keep, utility = i64(kept[u32(cell.key >> 1)]), cell.utility
            cells[cell_end] = cell
            cell_end = u32(cell_end + keep)
            copied += utility & -keep
    while entry_end > entry_start and entries[u32(entry_end - 1)].cell == cell_end:
        entry_end = u32(entry_end - 1)
    peu = 0
    for index in range(entry_start, entry_end):
        entry = entries[u32(index)]
        peu = max(peu, entry.utility + copied - entry.before)
    row.cell_end, row.entry_start, row.entry_end, row.peu = cell_end, entry_start, entry_end, peu
    level.cell_end, level.entry_end = cell_end, entry_end


@step
def _copy_level(workspace: Workspace, level: Records, cell_start: int, room: int) -> bool:
    """Drop the items not kept and the rows left empty.

    Gives up, and returns False, as soon as the level's PEU falls below the threshold.
    """
    arenas, tallies, rows = workspace.arenas, workspace.tallies, workspace.arenas.rows
    level.cell_end, level.entry_end = cell_start, rows[level.row_start].entry_start
    row_end, peu, threshold = level.row_start, level.peu, workspace.state[0].threshold
    for index in range(level.row_start, level.row_end):
        row = rows[u32(index)]
        first_cell = level.cell_end
        peu -= row.peu
        _copy_row(arenas, tallies, row, level)
        if level.cell_end - first_cell > room:
            row.peu = limit_rests(arenas, row, room, workspace.sorter)
        peu += row.peu
        if peu < threshold:
            return False
        rows[row_end] = row
        row_end = u32(row_end + (level.cell_end > first_cell))
    level.row_end, level.peu = row_end, peu
    return True


@step
def _tally_level(workspace: Workspace, level: Records) -> None:
    arenas, bounds = workspace.arenas, workspace.tallies.bounds
    for row in arenas.rows[level.row_start : level.row_end]:
        peu = row.peu
        for index in range(arenas.entries[row.entry_start].cell, row.cell_end):
            key = arenas.cells[u32(index)].key
            bounds[u32(key >> 1)] += peu & -i64(key & 1)


@step
def _choose_items(workspace: Workspace, live: int) -> tuple[int, bool]:
    """Keep the items whose bounds reach the threshold, at the front of the list, and clear all.

    Returns how many are kept, and whether removing the others is worthwhile.
    """
    tallies, state = workspace.tallies, workspace.state[0]
    threshold, counts_rows = state.threshold, state.min_support > 1
    chosen, weight, removed = 0, 0.0, 0.0
    for index in range(live):
        item = tallies.live[index]
        bound = tallies.bounds[item]
        keep = (bound >= threshold) & ((not counts_rows) | (tallies.kept[item] == 1))
        tallies.bounds[item], tallies.kept[item] = 0, keep
        tallies.live[index] = tallies.live[u32(chosen)]
        tallies.live[u32(chosen)] = item
        chosen += keep
        weight += bound
        removed += bound * (1 - keep)
    return chosen, removed > _WORTHWHILE * weight


@step
def compact(workspace: Workspace, level: Records, live: int, cell_start: int, room: int) -> int:
    """Give a projected level its own cells from `cell_start`, for patterns of `room` more items.

    Takes and returns the number of items in `tallies.live`. None are left if it leads nowhere.
    """
    copied = False
    while True:
        if workspace.state[0].min_support > 1:
            _mark_frequent_items(workspace, level, live)
        chosen, worthwhile = _choose_items(workspace, live)
        if copied and chosen > 0 and not worthwhile:
            return live
        if chosen == 0 or not _copy_level(workspace, level, cell_start, room):
            return 0
        _tally_level(workspace, level)
        live, copied = chosen, True
