"""Gets the exact utility, support and PEU of every child of a level, without building any.

A *walk* over the level's cells finds the best match of each child that ends at each cell. The first
walk adds up the children's scores. The second writes out the matches, as instances, of just those
children that turned out to be worth a visit. Children at the length limit need only the first.
"""

from tkus.jit import inlined, prefetch, step
from tkus.miners.common import heap
from tkus.miners.common.codes import i_code, item_of, opens_itemset, s_code
from tkus.miners.common.findings import add_finding, add_prefix
from tkus.miners.plus.kernels.dominance import always_follows, find_neighbours, is_always_followed
from tkus.miners.plus.kernels.remaining import (
    FEW_ITEMS,
    bound_constrained_row,
    limit_remaining,
    sum_remaining,
)
from tkus.miners.plus.kernels.shapes import judge_child
from tkus.miners.plus.kernels.workspace import (
    CLOSED,
    CONSTRAINED,
    DEAD_END,
    Child,
    Level,
    Row,
    Score,
    Workspace,
)

_NO_ENTRY = -1
_AHEAD, _LINE = 4, 4  # A cache line holds this many cells.
_SCORE, _KEEP = range(2)  # The jobs of a walk.


@inlined
def _add_match(score: Score, lift: int, utility: int) -> None:
    """A child's sums take the best match of each row. That is stored plus `lift`, the PEUs of the
    earlier rows, so it passes whatever they left. Asking whose row it is would mispredict."""
    is_new, old = score.row_utility <= lift, max(score.row_utility, lift)
    score.row_utility = max(old, lift + utility)
    score.utility += score.row_utility - old
    score.support += is_new


@inlined
def _meet(
    workspace: Workspace, level: Level, row: Row, parent: int, cell: int, code: int, job: int
) -> None:
    """Deal with the match of a child that extends an entry by a cell."""
    arenas, scratch = workspace.arenas, workspace.scratch
    utility = arenas.entries[parent].utility + arenas.cells[cell].utility
    rest = scratch.remaining[cell - level.cell_start]
    if job == _KEEP:
        slot = 0 if rest == DEAD_END else scratch.slots[code]
        instance = arenas.instances[slot]
        instance.cell, instance.parent, instance.peu = cell, parent, min(utility + rest, row.peu)
        scratch.slots[code] += slot != 0
        return

    score = scratch.scores[code]
    old_peu = max(score.row_peu, level.lift)
    peu = 0 if rest == DEAD_END else min(utility + rest, row.peu)
    score.row_peu = max(old_peu, level.lift + peu)
    score.peu += score.row_peu - old_peu
    score.instances += rest != DEAD_END
    if not CONSTRAINED:
        _add_match(score, level.lift, utility)
        return
    is_new = score.row_end != row.cell_end  # The utility may lie outside the PEU, and so the lift.
    old = 0 if is_new else score.row_utility
    score.row_utility, score.row_end = utility if is_new else max(old, utility), row.cell_end
    score.utility += score.row_utility - old
    score.support += is_new


@inlined
def _walk_row(workspace: Workspace, level: Level, row: Row, job: int) -> None:
    cells, entries = workspace.arenas.cells, workspace.arenas.entries
    best = _NO_ENTRY  # The best entry that ends in an earlier itemset.
    for own in range(row.entry_start, row.entry_end):
        entry = entries[own]
        entry.cell_end = row.cell_end
        index, last = entry.cell, entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
        while index < last and cells[index].itemset == entry.itemset:
            item = cells[index].key >> 1
            _meet(workspace, level, row, own, index, i_code(item), job)
            if best != _NO_ENTRY:
                _meet(workspace, level, row, best, index, s_code(item), job)
            index += 1

        if best == _NO_ENTRY or entry.utility > entries[best].utility:
            best = own
        for later in range(index, last):
            _meet(workspace, level, row, best, later, s_code(cells[later].key >> 1), job)


@inlined
def _walk_constrained_row(workspace: Workspace, level: Level, row: Row, job: int) -> None:
    """The same under gaps, where only some of the earlier entries may be followed by a cell.

    `window[head:tail]` holds those that may, without any that a later and better one outlasts.
    So its head is the best, and the next takes over when that falls out of reach.
    """
    cells, entries = workspace.arenas.cells, workspace.arenas.entries
    places, window = workspace.limits.places, workspace.scratch.window
    waiting, head, tail = row.entry_start, 0, 0  # The first entry that no cell could follow yet.
    for own in range(row.entry_start, row.entry_end):
        entry = entries[own]
        entry.cell_end = row.cell_end
        index, last = entry.cell, entries[own + 1].cell if own + 1 < row.entry_end else row.cell_end
        while index < last:
            itemset = cells[index].itemset
            while waiting <= own and places.earliest[entries[waiting].itemset] <= itemset:
                while tail > head and entries[window[tail - 1]].utility < entries[waiting].utility:
                    tail -= 1
                window[tail], tail, waiting = waiting, tail + 1, waiting + 1
            while head < tail and places.reach[entries[window[head]].itemset] < itemset:
                head += 1

            best, joins = window[head], itemset == entry.itemset
            if waiting > own and level.depth > 0:  # The window stays as it is for a while.
                if head == tail:
                    break
                until = places.reach[entries[best].itemset]
            else:
                until = itemset
            follows = head < tail and (level.depth > 0 or places.may_start[itemset])
            while index < last and cells[index].itemset <= until:
                item = cells[index].key >> 1
                if joins:
                    _meet(workspace, level, row, own, index, i_code(item), job)
                if follows:
                    _meet(workspace, level, row, best, index, s_code(item), job)
                index += 1


@inlined
def _walk(workspace: Workspace, level: Level, job: int) -> None:
    rows, level.lift = workspace.arenas.rows, 0
    for at in range(level.row_start, level.row_end):
        if CONSTRAINED:
            _walk_constrained_row(workspace, level, rows[at], job)
        else:
            _walk_row(workspace, level, rows[at], job)
        level.lift += rows[at].peu


@step
def score_instances(workspace: Workspace, level: Level) -> None:
    """Get the children's utilities, supports and PEUs."""
    _walk(workspace, level, _SCORE)
    level.scored = 0
    for item in workspace.arenas.items[level.item_start : level.item_end]:
        for code in range(i_code(item), s_code(item) + 1):
            workspace.scratch.codes[level.scored] = code
            level.scored += workspace.scratch.scores[code].support > 0


@step
def keep_instances(workspace: Workspace, level: Level) -> None:
    """Write out the instances of the children that have a slot."""
    _walk(workspace, level, _KEEP)


@step
def fill_remaining(workspace: Workspace, level: Level) -> None:
    room = workspace.limits.max_length - level.depth - 1
    for row in workspace.arenas.rows[level.row_start : level.row_end]:
        if CONSTRAINED:
            bound_constrained_row(workspace, level, row, room)
        elif room <= FEW_ITEMS:
            sum_remaining(workspace, level, row, room)
        elif row.cell_end - row.cell_start > room:
            limit_remaining(workspace, level, row, room)
        else:
            sum_remaining(workspace, level, row, 0)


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
    for code in workspace.scratch.codes[: level.scored]:
        score = workspace.scratch.scores[code]
        if (score.utility < floor and score.peu < threshold) or score.support < limits.min_support:
            continue
        if CLOSED and always_follows(workspace, item_of(code)):
            continue
        qualifies, leads_on = True, level.depth + 1 < limits.max_length
        if CONSTRAINED:
            qualifies, can_qualify = judge_child(workspace, level, code)
            leads_on &= can_qualify
        if CLOSED and is_always_followed(workspace, item_of(code)):
            qualifies = False
        if qualifies and score.utility >= floor:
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


@inlined
def _clear_scores(workspace: Workspace, level: Level) -> None:
    for code in workspace.scratch.codes[: level.scored]:
        score = workspace.scratch.scores[code]
        score.utility = score.peu = score.support = score.instances = 0
        score.row_utility = score.row_peu = score.row_end = 0


@inlined
def _add_leaf(workspace: Workspace, level: Level, code: int, lift: int, utility: int) -> None:
    score = workspace.scratch.scores[code]
    if score.support == 0:
        workspace.scratch.codes[level.scored] = code
        level.scored += 1
    _add_match(score, lift, utility)


@step
def report_leaves(workspace: Workspace, level: Level, child: Child, floor: int) -> None:
    """Report the children worth `floor`, of a level that is one item short of the limit.

    They have no descendants, so one walk from the level's instances is all that they need.
    It takes positive utilities, and no gaps.
    """
    above = workspace.root if level.depth == 1 else workspace.arenas
    cells, instances = above.cells, above.instances[child.instance_start : child.instance_end]
    level.scored = lift = peu = best = row_end = 0
    for at in range(len(instances)):
        instance, ahead = instances[at], instances[min(at + _AHEAD, len(instances) - 1)]
        prefetch(above.entries, ahead.parent)
        prefetch(cells, ahead.cell)
        prefetch(cells, ahead.cell + _LINE)
        prefetch(cells, ahead.cell + 2 * _LINE)
        own, extended = cells[instance.cell], above.entries[instance.parent]
        goes_on = -(instance.cell < row_end)  # All ones, or at a row's first instance all zeros.
        lift, best, row_end = lift + (peu & ~goes_on), best & goes_on, extended.cell_end
        peu, utility = max(peu & goes_on, instance.peu), extended.utility + own.utility
        index = instance.cell + 1
        last = min(instances[at + 1].cell + 1, row_end) if at + 1 < len(instances) else row_end
        workspace.state[0].work += last - index
        while index < last and cells[index].itemset == own.itemset:
            item, gain = cells[index].key >> 1, cells[index].utility
            _add_leaf(workspace, level, i_code(item), lift, utility + gain)
            if best:
                _add_leaf(workspace, level, s_code(item), lift, best + gain)
            index += 1
        best = max(best, utility)
        for later in range(index, last):
            _add_leaf(workspace, level, cells[later].key | 1, lift, best + cells[later].utility)
    _sort_children(workspace, level, floor)
    _clear_scores(workspace, level)


@step
def list_children(workspace: Workspace, level: Level, floor: int) -> None:
    """Report the children worth `floor`, and list by descending PEU those worth a visit."""
    scores = workspace.scratch.scores
    fill_remaining(workspace, level)
    score_instances(workspace, level)
    if CLOSED:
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

    _clear_scores(workspace, level)
    if CLOSED:
        for item in workspace.arenas.items[level.item_start : level.item_end]:
            workspace.scratch.neighbours[2 * item] = workspace.scratch.neighbours[2 * item + 1] = 0
