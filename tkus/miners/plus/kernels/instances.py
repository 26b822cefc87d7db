"""Walks a level's cells, and finds the best match of each child that ends at each cell.

The walk is made twice. The first adds up each child's utility, support and PEU. The second writes
out the matches, as instances, of just those children that turned out to be worth a visit.
"""

from tkus.jit import inlined, step
from tkus.miners.common.codes import i_code, s_code
from tkus.miners.plus.kernels.layouts import Level, Row, Score
from tkus.miners.plus.kernels.workspace import CONSTRAINED, DEAD_END, Workspace

_NO_ENTRY = -1


@inlined
def _add_to_score(score: Score, row: Row, utility: int, rest: int) -> None:
    """A child's sums take the best instance of each row."""
    is_new = score.row_end != row.cell_end
    old_utility = 0 if is_new else score.row_utility
    old_peu = 0 if is_new else score.row_peu
    score.row_utility = new_utility = utility if is_new else max(old_utility, utility)
    score.row_peu = new_peu = max(old_peu, 0 if rest == DEAD_END else min(utility + rest, row.peu))
    score.utility += new_utility - old_utility
    score.peu += new_peu - old_peu
    score.support += is_new
    score.instances += rest != DEAD_END
    score.row_end = row.cell_end


@inlined
def _meet(
    workspace: Workspace, row: Row, parent: int, cell: int, code: int, rest: int, keeps: bool
) -> None:
    arenas, slots = workspace.arenas, workspace.scratch.slots
    utility = arenas.entries[parent].utility + arenas.cells[cell].utility
    if not keeps:
        _add_to_score(workspace.scratch.scores[code], row, utility, rest)
        return
    slot = 0 if rest == DEAD_END else slots[code]
    instance = arenas.instances[slot]
    instance.cell, instance.parent, instance.peu = cell, parent, min(utility + rest, row.peu)
    slots[code] += slot != 0


@inlined
def _walk_row(workspace: Workspace, level: Level, row: Row, keeps: bool) -> None:
    cells, entries, scratch = workspace.arenas.cells, workspace.arenas.entries, workspace.scratch
    best = _NO_ENTRY  # The best entry that ends in an earlier itemset.
    for own in range(row.entry_start, row.entry_end):
        entry = entries[own]
        entry.cell_end = row.cell_end
        index, last = entry.cell, entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
        while index < last and cells[index].itemset == entry.itemset:
            item, rest = cells[index].key >> 1, scratch.remaining[index - level.cell_start]
            _meet(workspace, row, own, index, i_code(item), rest, keeps)
            if best != _NO_ENTRY:
                _meet(workspace, row, best, index, s_code(item), rest, keeps)
            index += 1

        if best == _NO_ENTRY or entry.utility > entries[best].utility:
            best = own
        for later in range(index, last):
            item, rest = cells[later].key >> 1, scratch.remaining[later - level.cell_start]
            _meet(workspace, row, best, later, s_code(item), rest, keeps)


@inlined
def _walk_constrained_row(workspace: Workspace, level: Level, row: Row, keeps: bool) -> None:
    """The same under gaps, where only some of the earlier entries may be followed by a cell.

    `window[head:tail]` holds those that may, without any that a later and better one outlasts.
    So its head is the best, and the next takes over when that falls out of reach.
    """
    cells, entries, scratch = workspace.arenas.cells, workspace.arenas.entries, workspace.scratch
    places, window = workspace.limits.places, scratch.window
    waiting, head, tail = row.entry_start, 0, 0  # The first entry that no cell could follow yet.
    for own in range(row.entry_start, row.entry_end):
        entry = entries[own]
        entry.cell_end = row.cell_end
        last = entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
        for index in range(entry.cell, last):
            item, itemset = cells[index].key >> 1, cells[index].itemset
            rest = scratch.remaining[index - level.cell_start]
            while waiting <= own and places.earliest[entries[waiting].itemset] <= itemset:
                while tail > head and entries[window[tail - 1]].utility < entries[waiting].utility:
                    tail -= 1
                window[tail], tail, waiting = waiting, tail + 1, waiting + 1
            while head < tail and places.reach[entries[window[head]].itemset] < itemset:
                head += 1
            if itemset == entry.itemset:
                _meet(workspace, row, own, index, i_code(item), rest, keeps)
            if head < tail and (level.depth > 0 or places.may_start[itemset]):
                _meet(workspace, row, window[head], index, s_code(item), rest, keeps)


@step
def score_instances(workspace: Workspace, level: Level) -> None:
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        if CONSTRAINED:
            _walk_constrained_row(workspace, level, row, False)
        else:
            _walk_row(workspace, level, row, False)


@step
def keep_instances(workspace: Workspace, level: Level) -> None:
    """Write out the instances of the children that have a slot."""
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        if CONSTRAINED:
            _walk_constrained_row(workspace, level, row, True)
        else:
            _walk_row(workspace, level, row, True)
