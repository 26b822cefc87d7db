"""Finds each child's best instance at each cell: once to score them, and once to keep some."""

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
def _best_in_reach(workspace: Workspace, head: int, tail: int, itemset: int) -> tuple[int, int]:
    """The first entry of the window from which an itemset can be reached, and the new head."""
    entries, window = workspace.arenas.entries, workspace.scratch.window
    while head < tail and workspace.limits.reach[entries[window[head]].itemset] < itemset:
        head += 1
    return window[head] if head < tail else _NO_ENTRY, head


@inlined
def _walk_row(workspace: Workspace, level: Level, row: Row, keeps: bool) -> None:
    cells, entries, scratch = workspace.arenas.cells, workspace.arenas.entries, workspace.scratch
    # The best entry that ends in an earlier itemset. Under gaps it heads a window of ever later
    # and poorer ones, which take over as it falls out of reach.
    best, head, tail = _NO_ENTRY, 0, 0
    for own in range(row.entry_start, row.entry_end):
        entry = entries[own]
        entry.cell_end = row.cell_end
        index, last = entry.cell, entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
        if CONSTRAINED:
            best, head = _best_in_reach(workspace, head, tail, entry.itemset)
        while index < last and cells[index].itemset == entry.itemset:
            item, rest = cells[index].key >> 1, scratch.remaining[index - level.cell_start]
            _meet(workspace, row, own, index, i_code(item), rest, keeps)
            if best != _NO_ENTRY:
                _meet(workspace, row, best, index, s_code(item), rest, keeps)
            index += 1

        if CONSTRAINED:
            while tail > head and entries[scratch.window[tail - 1]].utility < entry.utility:
                tail -= 1
            scratch.window[tail], tail = own, tail + 1
        elif best == _NO_ENTRY or entry.utility > entries[best].utility:
            best = own
        for later in range(index, last):
            if CONSTRAINED:
                best, head = _best_in_reach(workspace, head, tail, cells[later].itemset)
                if best == _NO_ENTRY:
                    break
            item, rest = cells[later].key >> 1, scratch.remaining[later - level.cell_start]
            _meet(workspace, row, best, later, s_code(item), rest, keeps)


@step
def score_instances(workspace: Workspace, level: Level) -> None:
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        _walk_row(workspace, level, row, False)


@step
def keep_instances(workspace: Workspace, level: Level) -> None:
    """Write out the instances of the children that have a slot."""
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        _walk_row(workspace, level, row, True)
