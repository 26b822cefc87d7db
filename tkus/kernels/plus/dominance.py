"""Finds prefixes into which one more item fits, at the same gap of every instance.

Every descendant of such a prefix is beaten by itself plus that item, so the search skips them
all. Those that belong in the top k come back as deletions from better patterns.
"""

import numpy as np

from tkus.kernels.compiling import Records, inlined, step
from tkus.kernels.plus.workspace import Workspace
from tkus.kernels.positions import Positions, item_of

_JOINS_PREVIOUS, _STANDS_ALONE, _JOINS_NEXT = range(3)


@inlined
def _position_of(positions: Positions, item: int, entry: Records) -> int:
    position = np.uint32(entry.itemset_end - 1)
    while positions.at[position].item != item:
        position = np.uint32(position - 1)
    return position


@inlined
def _gap_has_common_item(positions: Positions, workspace: Workspace, gap: int, count: int) -> bool:
    """Whether all instances have an item before the one of level `gap`, placed the same way."""
    entries, stamps, state = (
        workspace.arenas.entries,
        workspace.insertion_stamps,
        workspace.state[0],
    )
    for instance in range(count):
        following = entries[workspace.instances[instance]]
        previous = entries[following.parent]
        end = _position_of(positions, item_of(workspace.levels[gap].code), following)
        start = np.int64(previous.itemset_end)
        if gap > 1:
            start = _position_of(positions, item_of(workspace.levels[gap - 1].code), previous) + 1

        # An insertion bears the previous stamp only if all instances so far allow it.
        state.stamp += 1
        stamp, any_common = state.stamp, False
        for position in range(start, end):
            here = positions.at[np.uint32(position)]
            placing = _JOINS_NEXT if here.itemset_end == following.itemset_end else _STANDS_ALONE
            placing = _JOINS_PREVIOUS if here.itemset_end == previous.itemset_end else placing
            insertion = np.uint32(3 * here.item + placing)
            if instance == 0 or stamps[insertion] == stamp - 1:
                stamps[insertion], any_common = stamp, True
        if not any_common:
            return False
    return True


@step
def is_dominated(positions: Positions, workspace: Workspace, depth: int) -> bool:
    entries, rows, level = workspace.arenas.entries, workspace.arenas.rows, workspace.levels[depth]
    first = rows[level.row_start].entry_start
    count = np.int64(rows[level.row_end - 1].entry_end) - first
    if count > len(workspace.instances):
        return False
    for instance in range(count):
        workspace.instances[instance] = first + instance
    for gap in range(depth, 0, -1):
        if _gap_has_common_item(positions, workspace, gap, count):
            return True
        for instance in range(count):
            workspace.instances[instance] = entries[workspace.instances[instance]].parent
    return False
