"""The depth-first search of TKUS+, which can be suspended here and resumed anywhere.

`run_slice` first builds the levels along its task's path, unless it has them already. It then
visits the task's nodes, and lastly lists those that it had no time for.
"""

from typing import NamedTuple

from tkus.jit import Array, RecordArray, inlined, kernel, step
from tkus.miners.common.findings import has_room
from tkus.miners.plus.kernels.children import (
    fill_remaining,
    keep_instances,
    list_children,
    report_leaves,
    score_instances,
)
from tkus.miners.plus.kernels.compaction import compact, copy_level, tally
from tkus.miners.plus.kernels.dominance import has_insertion, is_dominated
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.kernels.projection import project_child, project_root
from tkus.miners.plus.kernels.shapes import note_shape
from tkus.miners.plus.kernels.signals import Signals, count_pattern, raise_threshold
from tkus.miners.plus.kernels.workspace import (
    CLOSED,
    CONSTRAINED,
    Child,
    Level,
    OpenNode,
    State,
    Workspace,
)

DONE, NEEDS_ROOM, FINDINGS_FULL = range(3)
SEARCH, GATHER, NARROW, SCORE, KEEP = range(5)
"""What a call is for: a task, or one stage of building a part of the root."""

# Handing over work costs about as much as scanning this many cells.
_LEAST_WORK = 100_000
# A node costs as much as this many, besides its own.
_NODE_WORK = 50
_REPORTED_ALREADY = 2**63 - 1  # A floor for the levels that are only built again.
_SHORT_ROW = 64  # In rows of more cells, bounding the last items first pays.
_RAISES = 64  # The counts are added up so many times for each k findings.
STALE, _BUSY = 1.5, 20


class Slice(NamedTuple):
    """A task, and when to hand it back."""

    path: Array
    nodes: RecordArray[OpenNode]
    """The open nodes, by ascending depth."""
    work: int
    findings: int
    stage: int = SEARCH


@inlined
def _obstacle(workspace: Workspace) -> int:
    """DONE if there is room for any child of the top level, which is no larger than that level."""
    level, arenas = workspace.levels[workspace.state[0].depth], workspace.arenas
    cells, codes = level.cell_end - level.cell_start + 1, 2 * (level.item_end - level.item_start)
    if (
        level.cell_end + cells > len(arenas.cells)
        or level.entry_end + cells > len(arenas.entries)
        or 2 * level.row_end >= len(arenas.rows)
        or level.item_end + codes > len(arenas.items)
        or level.instance_end + 2 * cells > len(arenas.instances)
        or level.child_end + codes > len(arenas.children)
    ):
        return NEEDS_ROOM
    return DONE if has_room(workspace.findings, codes, level.depth + 1) else FINDINGS_FULL


@inlined
def _has_plain_leaves(workspace: Workspace, parent: Level) -> bool:
    """Whether its grandchildren are at the length limit, and cheaper to score than to bound."""
    limits, rows = workspace.limits, parent.row_end - parent.row_start
    if parent.depth + 2 != limits.max_length or limits.has_gaps or limits.signed:
        return False
    return parent.cell_end - parent.cell_start <= _SHORT_ROW * rows


@step
def _expand(index: Index, workspace: Workspace, child: Child, floor: int) -> None:
    """Build a child of the top level, which it replaces unless it leads nowhere."""
    state = workspace.state[0]
    level = workspace.levels[state.depth + 1]
    level.depth, level.threshold, level.built_at = state.depth + 1, state.threshold, state.work
    state.nodes, state.work = state.nodes + 1, state.work + _NODE_WORK
    parent, level.code = workspace.levels[state.depth], child.code
    if CONSTRAINED:
        note_shape(workspace, level)
    if not CLOSED and _has_plain_leaves(workspace, parent):
        report_leaves(workspace, level, child, floor)
        return
    project_child(workspace, parent, child, level)
    # Most nodes of a search for closed patterns end here, before the cost of copying.
    if CLOSED and has_insertion(index, workspace, level):
        return
    if not compact(workspace, level, workspace.arenas.items[parent.item_start : parent.item_end]):
        return
    if workspace.limits.skips_dominated and is_dominated(index, workspace, level):
        return
    list_children(workspace, level, floor)
    state.depth = level.depth


@inlined
def _is_current(level: Level, state: State) -> bool:
    """A level built for a much lower threshold is right, but rebuilding a busy one pays."""
    is_busy = state.work - level.built_at > _BUSY * (level.cell_end - level.cell_start)
    is_stale = state.threshold > STALE * level.threshold
    return level.threshold <= state.threshold and not (is_stale and is_busy)


@step
def _descend(index: Index, workspace: Workspace, path: Array) -> int:
    """Build the levels along `path`, as far as they lead anywhere, keeping those that exist."""
    state, levels, children = workspace.state[0], workspace.levels, workspace.arenas.children
    valid = 0
    while valid < min(state.depth, len(path)) and _is_current(levels[valid + 1], state):
        if levels[valid + 1].code != path[valid]:
            break
        valid += 1
    state.depth = valid

    while state.depth < len(path):
        status, level = _obstacle(workspace), levels[state.depth]
        if status != DONE:
            return status
        for child in children[level.child_start : level.child_end]:
            if child.code == path[level.depth]:
                _expand(index, workspace, child, _REPORTED_ALREADY)
        if state.depth == level.depth:
            break
    return DONE


@step
def _reopen(workspace: Workspace, nodes: RecordArray[OpenNode]) -> None:
    """Leave pending only the given children of the levels."""
    wanted = workspace.scratch.wanted_codes
    start = end = 0
    for level in workspace.levels[: workspace.state[0].depth + 1]:
        while end < len(nodes) and nodes[end].depth == level.depth:
            wanted[nodes[end].code] = True
            end += 1
        level.next_child = level.child_start
        for child in workspace.arenas.children[level.child_start : level.child_end]:
            child.pending = wanted[child.code]
        for node in nodes[start:end]:
            wanted[node.code] = False
        start = end


@step
def _advance(index: Index, workspace: Workspace, signals: Signals, task: Slice) -> int:
    """Visit pending children until the slice has scanned or found enough."""
    state, flags, used = workspace.state[0], signals.flags[0], workspace.findings.used[0]
    while state.depth >= 0:
        level = workspace.levels[state.depth]
        if level.next_child == level.child_end:
            if state.depth == 0:
                break
            state.depth -= 1
            continue
        child = workspace.arenas.children[level.next_child]
        state.threshold = max(flags.threshold, flags.reached)
        if not child.pending or child.peu < state.threshold:
            level.next_child += 1
            continue
        status = _obstacle(workspace)
        if status == FINDINGS_FULL and state.work > state.slice_start:
            break  # So many findings are likely to raise the threshold.
        if status != DONE:
            return status
        level.next_child += 1
        first = used.patterns
        _expand(index, workspace, child, max(flags.floor, flags.reached))
        for finding in workspace.findings.patterns[first : used.patterns]:
            count_pattern(signals, finding.utility)
        state.unweighed += used.patterns - first
        if state.unweighed * _RAISES > flags.k:
            state.unweighed = 0
            raise_threshold(signals)
        spent = state.work - state.slice_start
        if (
            spent >= task.work
            or 2 * state.marks >= len(workspace.marks)
            or (spent >= _LEAST_WORK and (flags.wants_task or state.findings >= task.findings))
        ):
            break
    return DONE


@step
def _list_open_nodes(workspace: Workspace) -> None:
    state = workspace.state[0]
    state.open_nodes = 0
    for level in workspace.levels[: state.depth + 1]:
        for child in workspace.arenas.children[level.next_child : level.child_end]:
            if child.pending and child.peu >= state.threshold:
                node = workspace.arenas.open_nodes[state.open_nodes]
                node.depth, node.code, node.share = level.depth, child.code, child.share
                state.open_nodes += 1


@step
def _build_part_of_root(index: Index, workspace: Workspace, stage: int) -> None:
    part = workspace.levels[0]
    if stage == GATHER:
        project_root(index, workspace, part)
        if CONSTRAINED:
            note_shape(workspace, part)
        if CONSTRAINED or workspace.limits.has_max_length:  # A copy then lowers the rows' PEUs.
            copy_level(workspace, part)
        tally(workspace, part)
    elif stage == NARROW:
        copy_level(workspace, part)
        tally(workspace, part)
    elif stage == SCORE:
        fill_remaining(workspace, part)
        score_instances(workspace, part)
    else:
        keep_instances(workspace, part)


@kernel
def run_slice(index: Index, workspace: Workspace, signals: Signals, task: Slice) -> int:
    """Work on a task, and list what is left of it. Unless DONE, make room and call it again."""
    state = workspace.state[0]
    if task.stage != SEARCH:  # A kernel of its own would compile the same steps again.
        _build_part_of_root(index, workspace, task.stage)
        return DONE
    if state.is_descending:
        state.threshold = max(signals.flags[0].threshold, signals.flags[0].reached)
        status = _descend(index, workspace, task.path)
        if status != DONE:
            return status
        _reopen(workspace, task.nodes)
        state.is_descending, state.slice_start = False, state.work
    status = _advance(index, workspace, signals, task)
    if status == DONE:
        _list_open_nodes(workspace)
    return status
