"""Removes from a level every item that no descendant worth the threshold can hold.

An item's local bound is the sum of the PEUs of the rows that have it. Removing items lowers the
PEUs, and so the other items' bounds, so the removal repeats until little changes.

A *tally* scans the cells, and adds to one 64-bit word for each key (see `index`). Where
`limits.packs_tallies` holds, the word carries two sums for the price of one addition:

     63   62                    32 31                       0
    +---+-------------------------+--------------------------+
    | 0 | the PEUs of their rows  | the cells' own utilities |
    +---+-------------------------+--------------------------+

Neither half can overflow. A cell adds at most its sequence's utility to each, so each is at most
the sum of length times utility over the sequences, and packing is off unless that is under 2**31.
It is also off for negative utilities, which would borrow from the upper half. The word is then the
sum of the PEUs alone. Under an odd key that is at most the database's positive utility, which fits.
Under an even key it may wrap around, and is never read.
"""

from tkus.jit import Array, inlined, prefetch, step
from tkus.miners.common.codes import item_of
from tkus.miners.plus.kernels.remaining import (
    FEW_ITEMS,
    bound_constrained_row,
    copy_constrained_row,
    limit_remaining,
    sum_for,
    with_cell,
)
from tkus.miners.plus.kernels.workspace import (
    CONSTRAINED,
    DEAD_END,
    Level,
    Row,
    Workspace,
    cells_under,
)

# Another round is worth its scan only if it removes this share of the items' weight.
WORTHWHILE = 0.1
# Nor is it worth a tally, if the last took less than this share of the PEU's lead.
_SLIGHT = 0.3
_ROWS_AHEAD, _LINE = 3, 4  # A cache line holds this many cells.


@inlined
def _packing(workspace: Workspace) -> tuple[int, int]:
    return (32, 2**32 - 1) if workspace.limits.packs_tallies else (0, 0)


@inlined
def prefetch_row(workspace: Workspace, level: Level, at: int) -> None:
    """Ask for the cells of a row that comes soon. Until they are copied, rows lie far apart."""
    ahead = workspace.arenas.rows[min(at + _ROWS_AHEAD, level.row_end - 1)].cell_start
    cells = cells_under(workspace, level)
    prefetch(cells, ahead)
    prefetch(cells, ahead + _LINE)
    prefetch(cells, ahead + 2 * _LINE)
    prefetch(cells, ahead + 3 * _LINE)
    prefetch(cells, ahead + 4 * _LINE)


@step
def tally(workspace: Workspace, level: Level) -> int:
    """Add each row's PEU under its cells' keys, and return the number of cells.

    An item's odd key then has its bound, since a row has that key once. Packed, the low half
    of the word sums the cells' own utilities, at no second store.
    """
    bounds, supports, scanned = workspace.scratch.bounds, workspace.scratch.supports, 0
    shift, low_half = _packing(workspace)
    rows = workspace.arenas.rows
    for at in range(level.row_start, level.row_end):
        prefetch_row(workspace, level, at)
        row = rows[at]
        cells, peu = cells_under(workspace, level)[row.cell_start : row.cell_end], row.peu << shift
        scanned += len(cells)
        if workspace.limits.min_support > 1:
            for cell in cells:
                bounds[cell.key] += peu + (cell.utility & low_half)
                supports[cell.key] += 1
        else:
            for cell in cells:
                bounds[cell.key] += peu + (cell.utility & low_half)
    workspace.state[0].work += scanned
    return scanned


@step
def _tally_leaves(workspace: Workspace, level: Level) -> int:
    """The same for a level whose children are at the length limit, but tighter.

    Such a child is worth at most the best matches of its rows, and all the cells of its item.
    """
    bounds, supports, scanned = workspace.scratch.bounds, workspace.scratch.supports, 0
    shift = _packing(workspace)[0]
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        best, scanned = max(row.utility, 0), scanned + row.cell_end - row.cell_start
        for cell in cells_under(workspace, level)[row.cell_start : row.cell_end]:
            bounds[cell.key | 1] += (max(cell.utility, 0) + best * (cell.key & 1)) << shift
            if workspace.limits.min_support > 1:
                supports[cell.key] += 1
    workspace.state[0].work += scanned
    return scanned


@inlined
def _take_bound(workspace: Workspace, item: int) -> tuple[int, int, bool]:
    """Clear an item's tallies. Return its bound, its cells' worth, and whether it is kept."""
    scratch, key = workspace.scratch, 2 * item + 1
    shift, low_half = _packing(workspace)
    bound, is_frequent = scratch.bounds[key] >> shift, True
    worth = (scratch.bounds[key] & low_half) + (scratch.bounds[key - 1] & low_half)
    scratch.bounds[key - 1] = scratch.bounds[key] = 0
    if workspace.limits.min_support > 1:
        is_frequent = scratch.supports[key] >= workspace.limits.min_support
        scratch.supports[key - 1] = scratch.supports[key] = 0
    return bound, worth, is_frequent & (bound >= workspace.state[0].threshold)


@inlined
def _choose(workspace: Workspace, level: Level, item: int) -> None:
    """Make the item one of the level's, if it passes."""
    _, worth, keep = _take_bound(workspace, item)
    workspace.arenas.items[level.item_end] = item
    workspace.scratch.worths[level.item_end - level.item_start] = worth
    workspace.scratch.kept[item] |= keep
    level.item_end += keep


@step
def _choose_from_cells(workspace: Workspace, level: Level) -> None:
    """For a level that has fewer cells than its parent has items."""
    bounds, threshold = workspace.scratch.bounds, workspace.state[0].threshold
    shift, counts_support = _packing(workspace)[0], workspace.limits.min_support > 1
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        for cell in cells_under(workspace, level)[row.cell_start : row.cell_end]:
            if bounds[cell.key | 1] >> shift < threshold and not counts_support:
                bounds[cell.key] = 0  # As for nearly all.
            else:
                _choose(workspace, level, cell.key >> 1)


@step
def _choose_again(workspace: Workspace, level: Level) -> bool:
    """Drop more of the level's items, if that is worthwhile. Return whether it was."""
    items = workspace.arenas.items[level.item_start : level.item_end]
    count, weight, removed = 0, 0.0, 0.0
    for index in range(len(items)):
        item = items[index]
        bound, worth, keep = _take_bound(workspace, item)
        workspace.scratch.kept[item], workspace.scratch.worths[count] = keep, worth
        items[index], items[count] = items[count], item
        count += keep
        weight += bound
        removed += bound * (1 - keep)
    if count > 0 and removed <= WORTHWHILE * weight:
        return False
    level.item_end = level.item_start + count
    return True


@inlined
def _copy_row(workspace: Workspace, level: Level, row: Row, copy: Row, room: int) -> int:
    """Move a row's kept cells and its entries to the level's ends, and return its PEU.

    That counts `room` cells after an entry, up to FEW_ITEMS, or all of them if `room` is 0.
    """
    cells, entries, kept = workspace.arenas.cells, workspace.arenas.entries, workspace.scratch.kept
    cell_end, entry_end, used_end = level.cell_end, level.entry_end, level.entry_end
    best = peu = 0  # With all the cells since, and the same once a cell follows.
    sums = 0, 0, 0, 0
    for old in range(row.entry_start, row.entry_end):
        entry, first = entries[old], cell_end
        last = entries[old + 1].cell if old + 1 < row.entry_end else row.cell_end
        best = max(best, entry.utility)
        sums = max(sums[0], best), max(sums[1], best), max(sums[2], best), max(sums[3], best)
        for cell in cells_under(workspace, level)[entry.cell : last]:
            keep, utility = kept[cell.key >> 1], cell.utility
            cells[cell_end] = cell
            cell_end += keep
            if room:
                sums = with_cell(sums, best, utility & -keep)
            else:
                best += utility & -keep
        entries[entry_end] = entry
        entries[entry_end].cell = first
        entry_end += 1
        most = sum_for(sums, room) if room else best
        used_end, peu = (entry_end, most) if cell_end > first else (used_end, peu)
    copy.cell_start, copy.cell_end = level.cell_end, cell_end
    copy.entry_start, copy.entry_end = level.entry_end, used_end
    return peu


@step
def copy_level(workspace: Workspace, level: Level) -> bool:
    """Drop the items not kept and the rows left empty.

    Gives up, and returns False, as soon as the level's PEU falls below the threshold.
    """
    rows, room = workspace.arenas.rows, workspace.limits.max_length - level.depth
    level.cell_end, level.entry_end = level.cell_start, level.entry_start
    row_end, peu, threshold = level.row_start, level.peu, workspace.state[0].threshold
    for old in rows[level.row_start : level.row_end]:
        row, old_peu = rows[row_end], old.peu
        if CONSTRAINED:
            rows[row_end] = old
            copy_constrained_row(workspace, level, row)
            row_peu = bound_constrained_row(workspace, level, row, room)
            if row_peu == DEAD_END:
                row.cell_end, row.entry_end, row_peu = row.cell_start, row.entry_start, 0
        elif 0 < room <= FEW_ITEMS:
            row_peu = _copy_row(workspace, level, old, row, room)
        else:
            row_peu = _copy_row(workspace, level, old, row, 0)
            if row.cell_end - row.cell_start > room:
                row_peu = limit_remaining(workspace, level, row, room)
        lost = max(old_peu - row_peu, 0)  # A row's cap may have put its PEU lower already.
        row.peu, peu = old_peu - lost, peu - lost
        if peu < threshold:
            return False
        level.cell_end, level.entry_end = row.cell_end, row.entry_end
        row_end += row.cell_end > row.cell_start
    level.row_end, level.peu, level.lies_on_root = row_end, peu, False
    return True


@inlined
def _unmark(workspace: Workspace, level: Level) -> None:
    for item in workspace.arenas.items[level.item_start : level.item_end]:
        workspace.scratch.kept[item] = False


@inlined
def _has_hope(workspace: Workspace, level: Level, is_last: bool) -> bool:
    """No descendant is worth more than the level's pattern and all the cells of its new items."""
    count, room = level.item_end - level.item_start, workspace.limits.max_length - level.depth
    if count == 0 or is_last or not workspace.limits.packs_tallies:
        return count > 0
    total, sums = 0, (0, 0, 0, 0)
    for worth in workspace.scratch.worths[:count]:
        total, sums = total + worth, with_cell(sums, 0, worth)
    most = level.utility + (sum_for(sums, room) if room <= FEW_ITEMS else total)
    return most >= workspace.state[0].threshold


@step
def compact(workspace: Workspace, level: Level, candidates: Array) -> bool:
    """Give a projected level its own cells and items. Return False if it leads nowhere."""
    limits, level.item_end = workspace.limits, level.item_start
    is_last = level.depth + 1 == limits.max_length and limits.has_headroom
    scanned = _tally_leaves(workspace, level) if is_last else tally(workspace, level)
    if scanned < len(candidates):
        _choose_from_cells(workspace, level)
    else:
        for item in candidates:
            _choose(workspace, level, item)
    if CONSTRAINED and workspace.limits.distinct:
        workspace.scratch.kept[item_of(level.code)] = False

    leads_on, before = False, level.peu
    while not leads_on and _has_hope(workspace, level, is_last) and copy_level(workspace, level):
        is_slight = before - level.peu < _SLIGHT * (level.peu - workspace.state[0].threshold)
        leads_on = is_last or is_slight
        if not leads_on:
            before = level.peu
            tally(workspace, level)
            leads_on = not _choose_again(workspace, level)
    _unmark(workspace, level)
    return leads_on
