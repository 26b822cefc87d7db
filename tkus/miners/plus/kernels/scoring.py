"""Gets the exact utility, support and PEU of every child of a level, without building any."""

from tkus.jit.compiling import Records, i64, inlined, step, u32
from tkus.miners.common import heap
from tkus.miners.common.findings import add_finding, add_prefix
from tkus.miners.common.positions import i_code, item_of, s_code
from tkus.miners.plus.kernels.rests import limit_rests
from tkus.miners.plus.kernels.workspace import NO_CELL, Workspace


@step
def _link_cells(workspace: Workspace, level: Records, room: int) -> None:
    """Chain the cells of each item together, and give each cell its rest for `room` more items."""
    arenas, first_cells = workspace.arenas, workspace.tallies.first_cells
    for back in range(level.row_end - level.row_start):
        row_index = u32(level.row_end - 1 - back)
        row = arenas.rows[row_index]
        start, index, rest = arenas.entries[row.entry_start].cell, row.cell_end, 0
        while index > start:
            index = u32(index - 1)
            cell, link = arenas.cells[index], arenas.links[index]
            item = u32(cell.key >> 1)
            link.next, link.row, link.rest = first_cells[item], row_index, rest
            first_cells[item] = index
            rest += cell.utility
        if row.cell_end - start > room:
            limit_rests(arenas, row, room, workspace.sorter)


@inlined
def _add_instance(score: Records, row: int, utility: int, rest: int) -> None:
    """Count an instance towards a child, whose sums take the best instance of each row."""
    is_new = score.row != row
    old_utility = 0 if is_new else score.row_utility
    old_peu = 0 if is_new else score.row_peu
    score.row_utility = new_utility = max(old_utility, utility)
    score.row_peu = new_peu = max(old_peu, utility + rest if rest > 0 else 0)
    score.utility += new_utility - old_utility
    score.peu += new_peu - old_peu
    score.support += is_new
    score.row = row


@step
def _score_children(workspace: Workspace, level: Records) -> None:
    arenas = workspace.arenas
    cells, links, entries, rows = arenas.cells, arenas.links, arenas.entries, arenas.rows
    scores = workspace.scores
    for row_index in range(level.row_start, level.row_end):
        row, stamp = rows[u32(row_index)], u32(row_index + 1)
        best = -1  # Of the instances that end in earlier itemsets.
        for old in range(row.entry_start, row.entry_end):
            entry = entries[u32(old)]
            index = entry.cell
            last = entries[u32(old + 1)].cell if old + 1 < row.entry_end else row.cell_end
            while index < last and cells[index].itemset_end == entry.itemset_end:
                item, utility = cells[index].key >> 1, cells[index].utility
                rest = links[index].rest
                _add_instance(scores[u32(i_code(item))], stamp, entry.utility + utility, rest)
                if best >= 0:
                    _add_instance(scores[u32(s_code(item))], stamp, best + utility, rest)
                index = u32(index + 1)
            best = max(best, entry.utility)
            while index < last:
                code = u32(s_code(cells[index].key >> 1))
                _add_instance(scores[code], stamp, best + cells[index].utility, links[index].rest)
                index = u32(index + 1)


@inlined
def _add_path(workspace: Workspace, depth: int) -> None:
    start = add_prefix(workspace.findings, depth)
    for index in range(depth):
        workspace.findings.prefixes[start + index] = workspace.levels[index + 1].code


@inlined
def _weight(peu: int, threshold: int) -> float:
    """For progress: a subtree's size grows steeply with its PEU's lead over the threshold."""
    return float(peu - threshold + 1) ** 3


@step
def list_children(workspace: Workspace, depth: int, live: int, floor: int) -> None:
    """Report the children worth `floor`, and list by descending PEU those worth a visit."""
    state, level, tallies = workspace.state[0], workspace.levels[depth], workspace.tallies
    _link_cells(workspace, level, state.max_length - depth - 1)
    _score_children(workspace, level)

    count, weights, path_added = i64(0), 0.0, False
    for item in tallies.live[:live]:
        for code in range(i_code(item), s_code(item) + 1):
            score = workspace.scores[code]
            if score.utility >= floor and score.support >= state.min_support:
                if not path_added:
                    _add_path(workspace, depth)
                    path_added = True
                add_finding(workspace.findings, depth, code, score)
            if score.peu >= state.threshold and score.support >= state.min_support:
                heap.push(workspace.sorter, count, -score.peu, code)
                count += 1
                weights += _weight(score.peu, state.threshold)
            score.utility = score.peu = score.support = score.row = 0

    level.next_child, level.child_end = level.child_start, level.child_start + count
    for child in workspace.arenas.children[level.child_start : level.child_end]:
        child.peu = -workspace.sorter[0].key
        child.code = heap.pop(workspace.sorter, count)
        child.first_cell = tallies.first_cells[item_of(child.code)]
        child.share = level.share * _weight(child.peu, state.threshold) / weights
        child.pending = True
        count -= 1
    for item in tallies.live[:live]:
        tallies.first_cells[item] = NO_CELL
