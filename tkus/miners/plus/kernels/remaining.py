"""Remaining utilities: the most that the cells after a place can add to a pattern.

Under gaps, signed utilities and limits on the pattern's shape, a row is *constrained*. It is
bounded from its end. The *tail* is the run of cells that a match can go on into: it is emptied at
each place from which the next cell is out of reach.
"""

from tkus.jit import RecordArray, inlined, step
from tkus.miners.common import heap
from tkus.miners.plus.kernels.shapes import still_required
from tkus.miners.plus.kernels.workspace import (
    DEAD_END,
    ENDS,
    STARTS,
    Cell,
    Level,
    Row,
    Tail,
    Workspace,
    cells_under,
)

FEW_ITEMS = 4
Sums = tuple[int, int, int, int]
"""The most that a match is worth with at most one, two, three and four cells added to it."""


@inlined
def with_cell(sums: Sums, bare: int, utility: int) -> Sums:
    """Let one more cell be added. `bare` is the match's worth with none. Unlike a heap of the
    largest cells, this has no branch for the processor to mispredict."""
    one, two, three, four = sums
    return (
        max(one, bare + utility),
        max(two, one + utility),
        max(three, two + utility),
        max(four, three + utility),
    )


@inlined
def sum_for(sums: Sums, room: int) -> int:
    one, two, three, four = sums
    return one if room == 1 else two if room == 2 else three if room == 3 else four


@inlined
def sum_remaining(workspace: Workspace, level: Level, row: Row, room: int) -> None:
    """Set each cell's rest to the `room` best utilities after it, up to FEW_ITEMS, or all if 0."""
    remaining, rest, sums = workspace.scratch.remaining, 0, (0, 0, 0, 0)
    for index in range(row.cell_end - 1, row.cell_start - 1, -1):
        remaining[index - level.cell_start] = sum_for(sums, room) if room else rest
        utility = workspace.arenas.cells[index].utility
        rest, sums = rest + utility, with_cell(sums, 0, utility)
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
        for cell in cells_under(workspace, level)[entry.cell : last]:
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
