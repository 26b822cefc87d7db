"""Finds prefixes into which one more item fits, at the same gap of every match.

Every descendant of such a prefix is beaten by itself plus that item, so the search skips them
all. Those that belong in the top k come back in recovery, as deletions from the better patterns.
To let recovery tell which patterns those are, the search leaves a *mark*: a hash of the prefix
with the item inserted. Two prefixes that share a mark cost only some needless scoring.

A search for closed patterns also rules out children by their *neighbours*, in one scan of a level.
If an item has the same neighbour in every cell that holds it, then each match of a child that
appends the item can take the neighbour too. A neighbour before it rules out the child and all its
descendants. A neighbour after it rules out only the child itself.

`scratch.neighbours` has the one before an item at `2 * item`, and the one after it next. Each is

    4 * neighbour + 2 * (1 if it shares the item's itemset) + 1

or 0 while the item has not been seen, or NONE once its cells have disagreed.
"""

from typing import Any

import numpy as np

from tkus.jit import Array, inlined, step
from tkus.miners.common.codes import item_of
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.kernels.workspace import CLOSED, CONSTRAINED, Cell, Entry, Level, Workspace

MARK_RANGE = 2**22
_NO_ITEM = -1
_JOINS_PREVIOUS, _STANDS_ALONE, _JOINS_NEXT = range(3)


@inlined
def _scattered(item: Any) -> Any:
    """A mark is the sum of this over a prefix, so an item can be added wherever it is inserted."""
    spread = (item + 1) * 2654435761 % 2147483647
    return spread * spread % 2147483629


def have_marked_prefix(codes: Array, starts: Array, marked: Array) -> Array:
    """For each of some patterns, end to end: whether one of its prefixes has left a mark."""
    sums = np.append(0, np.cumsum(_scattered(codes.astype(np.int64) >> 1)))
    marks = (sums[1:] - np.repeat(sums[starts[:-1]], np.diff(starts))) % MARK_RANGE
    return np.logical_or.reduceat(marked[marks], starts[:-1])


@inlined
def _position_of(index: Index, item: int, entry: Entry) -> int:
    position = index.itemset_starts[entry.itemset] - 1
    while index.keys[position] >> 1 != item:
        position -= 1
    return position


@inlined
def _common_item(index: Index, workspace: Workspace, gap: int, count: int) -> int:
    """An item that all instances have just before that of level `gap`, placed the same way."""
    entries, levels = workspace.arenas.entries, workspace.levels
    stamps, state = workspace.scratch.stamps, workspace.state[0]
    common = _NO_ITEM
    for instance in range(count):
        following = entries[workspace.scratch.lineage[instance]]
        previous = (entries if gap > 1 else workspace.root.entries)[following.parent]
        end = _position_of(index, item_of(levels[gap].code), following)
        if gap > 1:
            start = _position_of(index, item_of(levels[gap - 1].code), previous) + 1
        elif CONSTRAINED and workspace.limits.has_starts:  # No step may come before the first.
            start = index.itemset_starts[following.itemset - 1]
        else:
            start = previous.parent

        # An insertion bears the previous stamp only if all instances so far allow it.
        state.stamp += 1
        stamp, common = state.stamp, _NO_ITEM
        for position in range(start, end):
            if CONSTRAINED and index.utilities[position] <= 0:
                continue
            item, itemset = index.keys[position] >> 1, index.itemsets[position]
            placing = _JOINS_NEXT if itemset == following.itemset else _STANDS_ALONE
            placing = _JOINS_PREVIOUS if itemset == previous.itemset else placing
            if instance == 0 or stamps[3 * item + placing] == stamp - 1:
                stamps[3 * item + placing], common = stamp, item
        if common == _NO_ITEM:
            break
    return common


@step
def is_dominated(index: Index, workspace: Workspace, level: Level) -> bool:
    """Whether the descendants of a compacted level can be skipped."""
    limits = workspace.limits
    rows, cells = level.row_end - level.row_start, level.cell_end - level.cell_start
    # What only one sequence holds is dominated, unless it is that whole sequence.
    if limits.skips_lone and rows == 1 and cells >= limits.long:
        return True

    # Short rows are cheaper to search than to recover.
    return 2 * cells >= limits.long * rows and has_insertion(index, workspace, level)


@step
def has_insertion(index: Index, workspace: Workspace, level: Level) -> bool:
    """Whether one item fits into all the entries of the level. Leaves a mark for recovery."""
    state, lineage = workspace.state[0], workspace.scratch.lineage
    count = level.entry_end - level.entry_start
    if count > len(lineage) or state.marks == len(workspace.marks):
        return False
    for instance in range(count):
        lineage[instance] = level.entry_start + instance
    for gap in range(level.depth, 0, -1):
        item = _common_item(index, workspace, gap, count)
        if CLOSED and item != _NO_ITEM:
            return True
        if item != _NO_ITEM:
            mark = _scattered(item)
            for ancestor in workspace.levels[1 : level.depth + 1]:
                mark += _scattered(item_of(ancestor.code))
            workspace.marks[state.marks] = mark % MARK_RANGE
            state.marks += 1
            return True
        for instance in range(count):
            lineage[instance] = workspace.arenas.entries[lineage[instance]].parent
    return False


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
