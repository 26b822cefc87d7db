"""What one thread searches in: a stack of compact projections, one level per item of the prefix.

A level owns a run of each arena. Its rows are the sequences that can still extend its pattern.
A row has a utility chain (entries), and a copy of what can still be appended (cells).
"""

from typing import NamedTuple

import numpy as np

from tkus.jit.compiling import Array, Records, arena, enlarged, record, records, u32, zeros
from tkus.miners.common import heap
from tkus.miners.common.findings import Findings, new_findings
from tkus.miners.common.positions import Positions, count_items, longest_sequence

NO_CELL = u32(2**32 - 1)
_MARKS_PER_SLICE = 2**16
_FEW_INSTANCES = 256  # Dominance is looked for only where a level has at most this many entries.

CELL = record(
    key=np.uint32,  # The item times two, plus one at its last occurrence in the row.
    itemset_end=np.uint32,  # Identifies the itemset, and rises along the row.
    utility=np.int64,
)
LINK = record(
    next=np.uint32,  # The level's next cell with the same item.
    row=np.uint32,
    rest=np.int64,  # The most that later cells of the row can add.
)
ENTRY = record(
    itemset_end=np.uint32,
    cell=np.uint32,  # The first cell after the extension position.
    parent=np.uint32,  # The entry one level up that its best instance extends.
    utility=np.int64,
    before=np.int64,  # The utility of the row's cells before `cell`.
)
ROW = record(cell_end=np.uint32, entry_start=np.uint32, entry_end=np.uint32, peu=np.int64)
CHILD = record(
    code=np.uint32, first_cell=np.uint32, peu=np.int64, share=np.float32, pending=np.bool_
)
LEVEL = record(
    code=np.uint32,
    row_start=np.uint32,
    row_end=np.uint32,
    cell_end=np.uint32,
    entry_end=np.uint32,
    child_start=np.uint32,
    child_end=np.uint32,
    next_child=np.uint32,
    share=np.float32,  # Of the whole pass, for progress.
    peu=np.int64,
    threshold=np.int64,  # The level is good for any threshold from this one up.
)
SCORE = record(
    utility=np.int64,
    peu=np.int64,
    row_utility=np.int64,
    row_peu=np.int64,
    row=np.uint32,
    support=np.uint32,
)
STATE = record(
    max_length=np.int64,
    min_support=np.int64,
    skips_dominated=np.bool_,
    long=np.int64,  # A lone row with this many cells is left to recovery.
    depth=np.int64,  # The top level, or -1 before the root is built.
    threshold=np.int64,
    stamp=np.int64,
    nodes=np.int64,
    marks=np.int64,
    work=np.int64,  # Cells scanned.
)
SIGNALS = record(
    threshold=np.int64,  # Prune below this.
    floor=np.int64,  # Report patterns from this up. It is never above `threshold`.
    hungry=np.bool_,  # Another thread is idle.
    closed=np.bool_,  # The search is over.
)


class Arenas(NamedTuple):
    cells: Records
    links: Records
    entries: Records
    rows: Records
    children: Records


class Tallies(NamedTuple):
    """Arrays by item, which are clear between nodes, and the list of the items in use."""

    bounds: Array
    supports: Array
    kept: Array
    first_cells: Array
    live: Array


class Workspace(NamedTuple):
    state: Records
    levels: Records
    arenas: Arenas
    tallies: Tallies
    scores: Records
    """By code, and clear between nodes."""
    wanted_codes: Array
    sorter: Records
    insertion_stamps: Array
    instances: Array
    marks: Array
    findings: Findings


def new_workspace(positions: Positions, spare_findings: int) -> Workspace:
    items, longest = count_items(positions), longest_sequence(positions)
    cells, rows = len(positions.at), len(positions.sequence_starts)
    levels = 16 if cells < 2**18 else 3  # Room for this many levels as large as the root.
    workspace = Workspace(
        state=records(STATE, 1),
        levels=records(LEVEL, longest + 2),
        arenas=Arenas(
            cells=arena(CELL, levels * cells),
            links=arena(LINK, levels * cells),
            entries=arena(ENTRY, levels * cells),
            rows=arena(ROW, levels * rows),
            children=arena(CHILD, levels * 2 * items),
        ),
        tallies=Tallies(
            bounds=zeros(np.int64, items),
            supports=zeros(np.uint32, items),
            kept=zeros(np.uint8, items),
            first_cells=zeros(np.uint32, items),
            live=zeros(np.uint32, items + 1),
        ),
        scores=records(SCORE, 2 * items),
        wanted_codes=zeros(np.bool_, 2 * items),
        sorter=records(heap.PAIR, max(2 * items, longest)),
        insertion_stamps=zeros(np.int64, 3 * items),
        instances=zeros(np.uint32, _FEW_INSTANCES),
        marks=np.empty(_MARKS_PER_SLICE, np.uint32),
        findings=new_findings(positions, spare_findings),
    )
    workspace.state[0].depth = -1
    workspace.tallies.first_cells.fill(NO_CELL)
    return workspace


def with_more_room(workspace: Workspace) -> Workspace:
    """Grow the arenas so that they hold any child of the top level."""
    level = workspace.levels[workspace.state[0].depth]
    cells, items = 2 * int(level.cell_end) + 1, len(workspace.tallies.bounds)
    needed = Arenas(
        cells=cells,
        links=cells,
        entries=int(level.entry_end) + cells,
        rows=2 * int(level.row_end) + 1,
        children=int(level.child_end) + 2 * items,
    )
    if max(needed) >= NO_CELL // 2:
        raise MemoryError("the search is too deep for so large a database: set max_length")
    return workspace._replace(arenas=Arenas(*map(enlarged, workspace.arenas, needed)))
