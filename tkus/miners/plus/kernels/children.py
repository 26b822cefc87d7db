"""Gets the exact utility, support and PEU of every child of a level, without building any."""

from tkus.jit import inlined, step
from tkus.miners.common import heap
from tkus.miners.common.codes import i_code, item_of, opens_itemset, s_code
from tkus.miners.common.findings import add_finding, add_prefix
from tkus.miners.plus.kernels.constrained_rows import bound_constrained_row
from tkus.miners.plus.kernels.instances import keep_instances, score_instances
from tkus.miners.plus.kernels.layouts import Level
from tkus.miners.plus.kernels.neighbours import always_follows, find_neighbours, is_always_followed
from tkus.miners.plus.kernels.remaining import limit_remaining, sum_remaining
from tkus.miners.plus.kernels.shapes import judge_child
from tkus.miners.plus.kernels.workspace import CLOSED, CONSTRAINED, Workspace


@step
def _fill_remaining(workspace: Workspace, level: Level, room: int) -> None:
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        if CONSTRAINED:
            bound_constrained_row(workspace, level, row, room)
        elif row.cell_end - row.cell_start > room:
            limit_remaining(workspace, level, row, room)
        else:
            sum_remaining(workspace, level, row)


@inlined
def _add_path(workspace: Workspace, depth: int) -> None:
    start = add_prefix(workspace.findings, depth)
    for index in range(depth):
        workspace.findings.prefixes[start + index] = workspace.levels[index + 1].code


@inlined
def _weight(peu: int, threshold: int) -> float:
    """For progress: a subtree's size grows steeply with its PEU's lead over the threshold."""
    lead = float(peu - threshold + 1)
    return lead * lead * lead


@inlined
def _rank(workspace: Workspace, code: int, peu: int) -> int:
    if workspace.limits.in_label_order:
        return item_of(code) - opens_itemset(code) * len(workspace.scratch.kept)
    return -peu


@step
def _sort_children(workspace: Workspace, level: Level, floor: int) -> tuple[int, float]:
    """Report the children worth `floor`, and put those worth a visit in the sorter.

    Returns their number and their weight.
    """
    limits, threshold = workspace.limits, workspace.state[0].threshold
    count, weights, path_added = 0, 0.0, False
    for item in workspace.arenas.items[level.item_start : level.item_end]:
        if CLOSED and always_follows(workspace, item):
            continue
        for code in range(i_code(item), s_code(item) + 1):
            score = workspace.scratch.scores[code]
            if score.support < limits.min_support:
                continue
            qualifies, leads_on = True, level.depth + 1 < limits.max_length
            if CONSTRAINED:
                qualifies, can_qualify = judge_child(workspace, level, code)
                leads_on &= can_qualify
            if CLOSED and is_always_followed(workspace, item):
                qualifies = False
            if qualifies and score.utility >= floor and level.depth > 0:
                if not path_added:
                    _add_path(workspace, level.depth)
                    path_added = True
                add_finding(workspace.findings, level.depth, code, score.utility, score.support)
                workspace.state[0].findings += score.utility >= threshold
            if leads_on and score.peu >= threshold:
                heap.push(workspace.scratch.sorter, count, _rank(workspace, code, score.peu), code)
                count += 1
                weights += _weight(score.peu, threshold)
    return count, weights


@step
def list_children(workspace: Workspace, level: Level, floor: int) -> None:
    """Report the children worth `floor`, and list by descending PEU those worth a visit."""
    scores, room = workspace.scratch.scores, workspace.limits.max_length - level.depth - 1
    if room > 0:
        _fill_remaining(workspace, level, room)
    score_instances(workspace, level)
    if CLOSED and level.depth > 0:
        find_neighbours(workspace, level)
    count, weights = _sort_children(workspace, level, floor)

    level.next_child, level.child_end = level.child_start, level.child_start + count
    for child in workspace.arenas.children[level.child_start : level.child_end]:
        child.code = heap.pop(workspace.scratch.sorter, count)
        count -= 1
        score = scores[child.code]
        child.peu, child.pending = score.peu, True
        child.share = level.share * _weight(score.peu, workspace.state[0].threshold) / weights
        child.instance_start = workspace.scratch.slots[child.code] = level.instance_end
        child.instance_end = level.instance_end = level.instance_end + score.instances
    if level.child_end > level.child_start:
        keep_instances(workspace, level)
    for child in workspace.arenas.children[level.child_start : level.child_end]:
        workspace.scratch.slots[child.code] = 0

    for item in workspace.arenas.items[level.item_start : level.item_end]:
        if CLOSED:
            workspace.scratch.neighbours[2 * item] = workspace.scratch.neighbours[2 * item + 1] = 0
        for score in scores[i_code(item) : s_code(item) + 1]:
            score.utility = score.peu = score.support = score.row_end = score.instances = 0
