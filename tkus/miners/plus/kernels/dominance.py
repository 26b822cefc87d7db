"""Finds prefixes into which one more item fits, at the same gap of every instance.

Every descendant of such a prefix is beaten by itself plus that item, so the search skips them
all. Those that belong in the top k come back as deletions from better patterns, which are known
by their prefix: the search leaves a hash of it, called a mark.
"""

from tkus.jit.compiling import Array, Records, i64, inlined, kernel, step, u32
from tkus.miners.common.positions import Positions, item_of
from tkus.miners.plus.kernels.workspace import Workspace

MARK_RANGE = 2**22
_NO_ITEM = -1
_JOINS_PREVIOUS, _STANDS_ALONE, _JOINS_NEXT = range(3)


@inlined
def _with_item(mark: int, item: int) -> int:
    """A hash that ignores order, so that an item can be added wherever it is inserted."""
    scattered = (i64(item) + 1) * 2654435761 % 2147483647
    return (mark + scattered * scattered % 2147483629) % MARK_RANGE


@kernel
def has_marked_prefix(codes: Array, marked: Array) -> bool:
    mark = 0
    for code in codes:
        mark = _with_item(mark, item_of(code))
        if marked[mark]:
            return True
    return False


@inlined
def _position_of(positions: Positions, item: int, entry: Records) -> int:
    position = u32(entry.itemset_end - 1)
    while positions.at[position].item_id != item:
        position = u32(position - 1)
    return position


@inlined
def _common_item(positions: Positions, workspace: Workspace, gap: int, count: int) -> int:
    """An item that all instances have just before that of level `gap`, placed the same way."""
    entries, levels = workspace.arenas.entries, workspace.levels
    stamps, state = workspace.insertion_stamps, workspace.state[0]
    common = _NO_ITEM
    for instance in range(count):
        following = entries[workspace.instances[instance]]
        previous = entries[following.parent]
        end = _position_of(positions, item_of(levels[gap].code), following)
        start = i64(previous.itemset_end)
        if gap > 1:
            start = _position_of(positions, item_of(levels[gap - 1].code), previous) + 1

        # An insertion bears the previous stamp only if all instances so far allow it.
        state.stamp += 1
        stamp, common = state.stamp, _NO_ITEM
        for position in range(start, end):
            here = positions.at[u32(position)]
            placing = _JOINS_NEXT if here.itemset_end == following.itemset_end else _STANDS_ALONE
            placing = _JOINS_PREVIOUS if here.itemset_end == previous.itemset_end else placing
            insertion = u32(3 * i64(here.item_id) + placing)
            if instance == 0 or stamps[insertion] == stamp - 1:
                stamps[insertion], common = stamp, i64(here.item_id)
        if common == _NO_ITEM:
            break
    return common


@step
def is_dominated(positions: Positions, workspace: Workspace, depth: int) -> bool:
    """Whether the level's descendants can be skipped. An insertion leaves a mark."""
    entries, rows, level = workspace.arenas.entries, workspace.arenas.rows, workspace.levels[depth]
    state, first = workspace.state[0], rows[level.row_start].entry_start
    # What only one sequence holds is dominated, unless it is that whole sequence.
    if level.row_end - level.row_start == 1 and level.cell_end - entries[first].cell >= state.long:
        return True

    count = i64(rows[level.row_end - 1].entry_end) - first
    if count > len(workspace.instances):
        return False
    for instance in range(count):
        workspace.instances[instance] = first + instance
    for gap in range(depth, 0, -1):
        item = _common_item(positions, workspace, gap, count)
        if item != _NO_ITEM:
            mark = _with_item(0, item)
            for ancestor in workspace.levels[1 : depth + 1]:
                mark = _with_item(mark, item_of(ancestor.code))
            workspace.marks[state.marks] = mark
            state.marks += 1
            return True
        for instance in range(count):
            workspace.instances[instance] = entries[workspace.instances[instance]].parent
    return False
