"""The depth-first search of TKUS+, which can be suspended here and resumed anywhere."""

import numpy as np

from tkus.jit.compiling import Array, Records, i64, inlined, kernel, record, step
from tkus.miners.common.findings import has_room
from tkus.miners.common.positions import Positions
from tkus.miners.plus.kernels.compaction import compact
from tkus.miners.plus.kernels.dominance import is_dominated
from tkus.miners.plus.kernels.projection import project_child, project_root
from tkus.miners.plus.kernels.scoring import list_children
from tkus.miners.plus.kernels.workspace import Workspace

DONE, PAUSED, NEEDS_ROOM, FINDINGS_FULL = range(4)

OPEN_NODE = record(depth=np.uint32, code=np.uint32, share=np.float32)
"""An unvisited child of the first `depth` codes of a path."""

# Handing over work costs about as much as scanning this many cells.
_LEAST_WORK = 100_000
_STALE = 2.0


@inlined
def _obstacle(workspace: Workspace) -> int:
    """DONE if there is room for any child of the top level, which is no larger than that level."""
    depth, arenas = workspace.state[0].depth, workspace.arenas
    level, codes = workspace.levels[depth], len(workspace.scores)
    cells = 2 * i64(level.cell_end)
    if (
        cells >= len(arenas.cells)
        or level.entry_end + cells > len(arenas.entries)
        or 2 * i64(level.row_end) >= len(arenas.rows)
        or level.child_end + codes > len(arenas.children)
    ):
        return NEEDS_ROOM
    return DONE if has_room(workspace.findings, codes, depth + 1) else FINDINGS_FULL


@step
def _expand(positions: Positions, workspace: Workspace, live: int, floor: int) -> None:
    """Finish the level just projected, and make it the top one unless it leads nowhere."""
    state = workspace.state[0]
    depth = state.depth + 1
    level = workspace.levels[depth]
    level.threshold = state.threshold
    state.nodes += 1
    cell_start = i64(workspace.levels[depth - 1].cell_end) if depth else 0
    live = compact(workspace, level, live, cell_start, state.max_length - depth)
    if live == 0:
        return
    if state.skips_dominated and is_dominated(positions, workspace, depth):
        return
    list_children(workspace, depth, live, floor)
    state.depth = depth


@inlined
def _visit(positions: Positions, workspace: Workspace, child: Records, floor: int) -> None:
    depth = workspace.state[0].depth
    parent, level = workspace.levels[depth], workspace.levels[depth + 1]
    live = project_child(workspace, parent, child, level)
    level.child_start, level.share = parent.child_end, child.share
    _expand(positions, workspace, live, floor)


@inlined
def _is_current(level: Records, threshold: int) -> bool:
    """A level built for a much lower threshold is right, but rebuilding it pays."""
    return bool(level.threshold <= threshold <= _STALE * level.threshold)


@kernel
def descend(positions: Positions, workspace: Workspace, signals: Records, path: Array) -> int:
    """Build the levels along `path`, as far as they lead anywhere, keeping those that exist."""
    state, levels = workspace.state[0], workspace.levels
    state.threshold = signals[0].threshold
    valid = -1
    while valid < min(state.depth, len(path)) and _is_current(levels[valid + 1], state.threshold):
        if valid >= 0 and levels[valid + 1].code != path[valid]:
            break
        valid += 1
    state.depth = valid
    if state.depth < 0:
        live = project_root(positions, workspace, levels[0])
        levels[0].share = 1
        _expand(positions, workspace, live, signals[0].floor)

    while 0 <= state.depth < len(path):
        status, depth = _obstacle(workspace), state.depth
        if status != DONE:
            return status
        for child in workspace.arenas.children[levels[depth].child_start : levels[depth].child_end]:
            if child.code == path[depth]:
                _visit(positions, workspace, child, signals[0].floor)
        if state.depth == depth:
            break
    return DONE


@kernel
def reopen(workspace: Workspace, nodes: Records) -> None:
    """Leave pending only the given children of the levels. They come by ascending depth."""
    wanted = workspace.wanted_codes
    start = end = 0
    for depth in range(workspace.state[0].depth + 1):
        while end < len(nodes) and nodes[end].depth == depth:
            wanted[nodes[end].code] = True
            end += 1
        level = workspace.levels[depth]
        level.next_child = level.child_start
        for child in workspace.arenas.children[level.child_start : level.child_end]:
            child.pending = wanted[child.code]
        for node in nodes[start:end]:
            wanted[node.code] = False
        start = end


@kernel
def list_open_nodes(workspace: Workspace, nodes: Records) -> int:
    """Write out the pending children of all levels, and return how many there are."""
    count = 0
    for depth in range(workspace.state[0].depth + 1):
        level = workspace.levels[depth]
        for child in workspace.arenas.children[level.next_child : level.child_end]:
            if child.pending and child.peu >= workspace.state[0].threshold:
                node = nodes[count]
                node.depth, node.code, node.share = depth, child.code, child.share
                count += 1
    return count


@kernel
def advance(
    positions: Positions, workspace: Workspace, signals: Records, work: int, findings: int
) -> int:
    """Visit pending children until `work` cells are scanned or `findings` patterns are found."""
    state, start = workspace.state[0], workspace.state[0].work
    while state.depth >= 0:
        level = workspace.levels[state.depth]
        if level.next_child == level.child_end:
            if state.depth == 0:
                break
            state.depth -= 1
            continue
        child = workspace.arenas.children[level.next_child]
        state.threshold = signals[0].threshold
        if not child.pending or child.peu < state.threshold:
            level.next_child += 1
            continue
        status = _obstacle(workspace)
        if status != DONE:
            return status
        level.next_child += 1
        _visit(positions, workspace, child, signals[0].floor)
        spent = state.work - start
        if (
            spent >= work
            or workspace.findings.used[0].patterns >= findings
            or state.marks == len(workspace.marks)
            or (signals[0].hungry and spent >= _LEAST_WORK)
        ):
            return PAUSED
    return DONE
