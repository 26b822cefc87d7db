"""Copies and bounds a row under gaps, signed utilities and limits on the pattern's shape.

A row is bounded from its end. The *tail* is the run of cells that a match can go on into: it is
emptied at each place from which the next cell is out of reach.
"""

from tkus.jit import inlined, step
from tkus.miners.plus.kernels.layouts import Cell, Level, Row, Tail
from tkus.miners.plus.kernels.remaining import count_in
from tkus.miners.plus.kernels.shapes import still_required
from tkus.miners.plus.kernels.workspace import DEAD_END, ENDS, STARTS, Workspace

# Following more hops than this from each entry would seldom cut a row short.
_FEW_HOPS = 8
_NO_END = 2**32


@inlined
def _horizon(workspace: Workspace, itemset: int, room: int) -> int:
    """An itemset past which `room` more steps cannot lead."""
    if room > _FEW_HOPS or itemset == 0:
        return _NO_END
    for _ in range(room):
        itemset = workspace.limits.places.reach[itemset]
    return itemset


@step
def copy_constrained_row(workspace: Workspace, level: Level, row: Row) -> None:
    """Move a row to the level's ends, with just the cells that a qualifying match can use."""
    cells, entries, limits = workspace.arenas.cells, workspace.arenas.entries, workspace.limits
    cell_end, useful_end, entry_end = level.cell_end, level.cell_end, level.entry_end
    last_step = 0 if limits.has_ends else _NO_END  # The latest itemset in which a match can end.
    for old in range(row.entry_start, row.entry_end):
        entry, first = entries[old], cell_end
        last = entries[old + 1].cell if old + 1 < row.entry_end else row.cell_end
        reach = limits.places.reach[entry.itemset]
        horizon = _horizon(workspace, entry.itemset, limits.max_length - level.depth)
        last_step = max(last_step, entry.itemset * level.ends_well)
        for cell in cells[entry.cell : last]:
            item, itemset = cell.key >> 1, cell.itemset
            if itemset > reach:
                break
            if workspace.scratch.kept[item]:
                cells[cell_end] = cell
                cell_end += 1
                reach = max(reach, min(limits.places.reach[itemset], horizon))
                last_step = max(last_step, itemset * (limits.roles[item] & ENDS != 0))
                useful_end = cell_end if itemset <= last_step else useful_end
        entries[entry_end] = entry
        entries[entry_end].cell = first
        entry_end += 1
    while entry_end > level.entry_end and entries[entry_end - 1].cell >= useful_end:
        entry_end -= 1
    row.cell_start, row.cell_end = level.cell_end, useful_end
    row.entry_start, row.entry_end = level.entry_end, entry_end


@inlined
def _forget_wanted(workspace: Workspace, tail: Tail) -> None:
    workspace.state[0].stamp += 1
    tail.wanted, tail.best_wanted, tail.stamp = 0, 0, workspace.state[0].stamp


@inlined
def _step_back(workspace: Workspace, tail: Tail, itemset: int, role: int) -> None:
    """Keep of the tail what a match that is in this itemset can use."""
    if tail.itemset > workspace.limits.places.reach[itemset]:
        tail.itemsets = tail.counted = tail.utility = tail.itemset = 0
        _forget_wanted(workspace, tail)
    elif role == STARTS and tail.itemset != itemset:  # The first step must get its item itself.
        _forget_wanted(workspace, tail)


@inlined
def _lengthen(workspace: Workspace, tail: Tail, cell: Cell, wanted: bool, room: int) -> None:
    gain, stamps = max(cell.utility, 0), workspace.scratch.stamps
    tail.itemsets += cell.itemset != tail.itemset
    tail.itemset = cell.itemset
    tail.utility += (
        count_in(workspace.scratch.sorter, tail.counted, room, gain) if room < _NO_END else gain
    )
    tail.counted = min(tail.counted + 1, room)
    if wanted:
        tail.wanted += stamps[cell.key | 1] != tail.stamp
        tail.best_wanted, stamps[cell.key | 1] = max(tail.best_wanted, gain), tail.stamp


@inlined
def _rest(
    workspace: Workspace, room: int, itemset: int, items: int, steps: int, required: int
) -> int:
    """The most that the tail adds, in at least so many items, steps and wanted items."""
    tail = workspace.scratch.tail[0]
    later_itemsets = tail.itemsets - (tail.itemset == itemset)
    if max(items, 1) > tail.counted or steps > min(later_itemsets, room) or required > tail.wanted:
        return DEAD_END
    if required > 0 and tail.counted == room:  # A wanted item takes the place of the least.
        return tail.utility - max(workspace.scratch.sorter[0].key - tail.best_wanted, 0)
    return tail.utility


@step
def bound_constrained_row(workspace: Workspace, level: Level, row: Row, room: int) -> int:
    """Set remaining utilities for `room` more items, and return the row's PEU, or DEAD_END."""
    scratch, limits, tail = workspace.scratch, workspace.limits, workspace.scratch.tail[0]
    items, steps = limits.min_length - level.depth, limits.min_steps - level.steps
    role, required = still_required(level)
    if room > row.cell_end - row.cell_start:  # This spares the heap.
        room = _NO_END
    tail.itemsets = tail.counted = tail.utility = tail.itemset = 0
    _forget_wanted(workspace, tail)
    index, peu, row_stamp = row.cell_end, DEAD_END, tail.stamp
    for back in range(row.entry_end - 1, row.entry_start - 1, -1):
        entry = workspace.arenas.entries[back]
        while index > entry.cell:
            index -= 1
            cell = workspace.arenas.cells[index]
            # The copy may have dropped an item's last occurrence, and kept an earlier one.
            key = cell.key & ~1
            cell.key, scratch.stamps[key] = key + (scratch.stamps[key] != row_stamp), row_stamp
            is_wanted = limits.roles[key >> 1] & role != 0
            _step_back(workspace, tail, cell.itemset, role)
            rest = _rest(workspace, room, cell.itemset, items - 1, steps - 1, required - is_wanted)
            scratch.remaining[index - level.cell_start] = rest
            _lengthen(workspace, tail, cell, is_wanted, room)
            if level.depth == 0:  # A match may start anywhere.
                peu = max(peu, _rest(workspace, room, 0, items, steps, required))
        _step_back(workspace, tail, entry.itemset, role)
        rest = _rest(workspace, room, entry.itemset, items, steps, required)
        if rest != DEAD_END:
            peu = max(peu, entry.utility + rest, 0)
    return peu
