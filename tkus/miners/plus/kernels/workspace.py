"""The memory in which one thread searches: a stack of projected databases.

There is a *level* for the empty pattern, which is the root, and one for each item of the current
pattern. A level's *rows* are the sequences that hold its pattern and have items after it. A row
has *entries*, which are its utility chain, and *cells*, which are the items that can still be
appended. For the pattern {a} and the sequence <{a:3}, {b:1}, {a:5}, {c:2}>:

    entries   utility 3        utility 5
              |                |
    cells     b:1     a:5      c:2

The row's PEU (prefix extension utility) is the most that an entry and the cells after it add up
to, which is 11 here. No longer pattern that starts with {a} is worth more in this sequence.

Each child that is worth a visit has *instances*, from which its own rows are made. Records of
each kind lie in one array, an *arena*, in which each level's run follows its parent's.
"""

from typing import Any, NamedTuple

import numpy as np

from tkus.jit import (
    Array,
    Bool,
    Feature,
    Float32,
    Int64,
    Record,
    RecordArray,
    UInt32,
    dtype_of,
    enlarged,
    inlined,
    lazy_zeros,
    new_records,
    zeros,
)
from tkus.miners.common import heap
from tkus.miners.common.findings import Findings, new_findings
from tkus.miners.plus.kernels.index import Index


class Cell(Record):
    """One occurrence of an item that can still be appended."""

    key: UInt32  # As in the index: the item, and whether this is its last cell in the row.
    itemset: UInt32
    utility: Int64


class Entry(Record):
    """One element of a utility chain: the best match of the pattern that ends in an itemset."""

    itemset: UInt32
    cell: UInt32  # The first cell after the extension position.
    cell_end: UInt32  # Where its row ends.
    parent: UInt32  # The entry that its best instance extends. At the root, the first position.
    utility: Int64


class Row(Record):
    """One sequence that holds the pattern, as runs of cells and of entries."""

    cell_start: UInt32
    cell_end: UInt32
    entry_start: UInt32
    entry_end: UInt32
    peu: Int64
    utility: Int64  # Its best entry's, until the row is copied.


class Instance(Record):
    """A match of a child that has not been visited. It becomes one of the child's entries."""

    cell: UInt32  # Where it ends.
    parent: UInt32  # The entry that it extends.
    peu: Int64


class Child(Record):
    """A pattern that is one item longer than its level's, and is worth a visit."""

    code: UInt32
    instance_start: UInt32
    instance_end: UInt32
    share: Float32
    peu: Int64
    pending: Bool


class Level(Record):
    """One pattern of the current path, and the run that it owns in each arena."""

    depth: UInt32
    code: UInt32
    row_start: UInt32
    row_end: UInt32
    cell_start: UInt32
    cell_end: UInt32
    entry_start: UInt32
    entry_end: UInt32
    item_start: UInt32
    item_end: UInt32
    instance_end: UInt32
    child_start: UInt32
    child_end: UInt32
    next_child: UInt32
    lies_on_root: Bool  # Its rows point to the root's cells, until it copies them.
    lift: Int64  # The PEUs of the rows walked so far.
    scored: Int64  # How many children are in `scratch.codes`.
    share: Float32  # Of the whole pass, for progress.
    peu: Int64
    threshold: Int64  # The level is good for any threshold from this one up.
    utility: Int64  # Its own pattern's, in its rows.
    built_at: Int64  # The work done by then.
    # How far its pattern is from qualifying.
    steps: UInt32
    missing: UInt32
    starts_well: Bool
    ends_well: Bool


class Score(Record):
    """The sums of one child over the rows so far, and what the last row added to them."""

    utility: Int64
    peu: Int64
    row_utility: Int64
    row_peu: Int64
    row_end: UInt32
    support: UInt32
    instances: UInt32


class Tail(Record):
    itemset: Int64  # Of its first cell.
    itemsets: Int64
    wanted: Int64  # Distinct items that the pattern still needs.
    best_wanted: Int64
    counted: Int64  # The largest utilities, which are in a heap, and their sum.
    utility: Int64
    stamp: Int64


class State(Record):
    """Where one thread's search is, between calls of the kernel."""

    depth: Int64  # The top level.
    is_descending: Bool
    threshold: Int64
    stamp: Int64
    nodes: Int64
    marks: Int64
    findings: Int64  # Those of this slice that reach the threshold.
    unweighed: Int64  # Findings since the counts were last added up.
    open_nodes: Int64
    work: Int64  # Cells scanned, in all slices.
    slice_start: Int64


class OpenNode(Record):
    """An unvisited child of the first `depth` codes of a path."""

    depth: UInt32
    code: UInt32
    share: Float32


CONSTRAINED = Feature("constrained")
"""On for gaps, signed utilities, and limits on a pattern other than its length and support."""

CLOSED = Feature("closed")
"""On where dominance holds and what it skips is not wanted, so that it pays to look harder."""

DEAD_END = -1
"""The rest of a place from which no pattern that qualifies goes on."""

_MOST_ELEMENTS = 2**32 - 1
_SPARE_INSTANCES = 2**13  # For those of the root that nobody wants.
_MARKS_PER_SLICE = 2**16
_FEW_ENTRIES = 256  # Dominance is looked for only where a level has at most this many.

STARTS, ENDS, MISSING = 1, 2, 4
"""An item's roles: in `starts_with`, in `ends_with`, and in `contains` but not yet appended."""


class NumberedPlaces(NamedTuple):
    """The arrays of `core.gaps.Places`, by the index's itemset numbers."""

    may_start: Array
    earliest: Array
    reach: Array


class KernelRules(NamedTuple):
    """The rules of a search, as kernels read them."""

    max_length: int
    has_max_length: bool
    min_support: int
    min_length: int
    min_steps: int
    signed: bool
    distinct: bool
    has_starts: bool
    has_ends: bool
    has_gaps: bool
    packs_tallies: bool
    """Whether utilities are positive, and so small that a word holds two sums of them."""
    has_headroom: bool
    """Whether a word holds the utilities of all cells, and of all rows' matches besides."""
    skips_dominated: bool
    skips_lone: bool
    long: int
    sampling: int
    in_label_order: bool
    caps: Array
    """By sequence: the most that it adds to any pattern of interest."""
    required: Array
    roles: Array
    places: NumberedPlaces


class Arenas(NamedTuple):
    cells: RecordArray[Cell]
    entries: RecordArray[Entry]
    rows: RecordArray[Row]
    items: Array
    instances: RecordArray[Instance]
    children: RecordArray[Child]
    open_nodes: RecordArray[OpenNode]


class Scratch(NamedTuple):
    """For one node at a time. Those by key, item or code are clear between nodes."""

    bounds: Array
    supports: Array
    kept: Array
    worths: Array
    """Of all the cells of each of a level's items in turn, if tallies are packed."""
    scores: RecordArray[Score]
    slots: Array
    """By code: where its next instance goes. Slot 0 takes those that nobody wants."""
    wanted_codes: Array
    codes: Array
    """Those of the children that have a score."""
    remaining: Array
    """By cell, from the level's first."""
    sorter: RecordArray[heap.Pair]
    window: Array
    tail: RecordArray[Tail]
    stamps: Array
    lineage: Array
    neighbours: Array


class Workspace(NamedTuple):
    limits: KernelRules
    state: RecordArray[State]
    levels: RecordArray[Level]
    arenas: Arenas
    root: Arenas
    """Those of the root, which all threads share. Its items and children are copied from there."""
    scratch: Scratch
    marks: Array
    findings: Findings


@inlined
def cells_under(workspace: Workspace, level: Level) -> RecordArray[Cell]:
    """The arena that a level's rows point into."""
    return workspace.root.cells if level.lies_on_root else workspace.arenas.cells


def _arena(layout: Any, size: int) -> Any:
    """NumPy would ask for large pages, which are dear to fault in, and are mostly left empty."""
    return lazy_zeros(dtype_of(layout), size)


def new_arenas(index: Index, levels: int) -> Arenas:
    """With room for so many levels as large as the root."""
    items, cells, rows = len(index.totals), len(index.keys) + 1, len(index.sequence_starts)
    return Arenas(
        cells=_arena(Cell, levels * cells),
        entries=_arena(Entry, levels * (cells + rows)),
        rows=new_records(Row, levels * rows, zeroed=False),
        items=np.empty(levels * items, np.uint32),
        instances=_arena(Instance, levels * cells + _SPARE_INSTANCES),
        children=new_records(Child, levels * 2 * items, zeroed=False),
        open_nodes=new_records(OpenNode, levels * 2 * items, zeroed=False),
    )


def new_workspace(index: Index, limits: KernelRules, spare_findings: int) -> Workspace:
    items, cells, longest = len(index.totals), len(index.keys) + 1, int(index.lengths.max())
    arenas = new_arenas(index, levels=16 if cells < 2**17 else 4)
    return Workspace(
        limits=limits,
        state=new_records(State, 1),
        levels=new_records(Level, longest + 2),
        arenas=arenas,
        root=arenas,
        scratch=Scratch(
            bounds=zeros(np.int64, 2 * items),
            supports=zeros(np.uint32, 2 * items),
            kept=zeros(np.uint8, items),
            worths=np.empty(items + 1, np.int64),
            scores=new_records(Score, 2 * items),
            slots=zeros(np.uint32, 2 * items),
            wanted_codes=zeros(np.bool_, 2 * items),
            codes=np.empty(2 * items + 1, np.uint32),
            remaining=lazy_zeros(np.int64, cells),
            sorter=new_records(heap.Pair, max(2 * items, longest)),
            window=zeros(np.uint32, longest + 1),
            tail=new_records(Tail, 1),
            stamps=zeros(np.int64, 3 * items),
            lineage=zeros(np.uint32, _FEW_ENTRIES),
            neighbours=zeros(np.int64, 2 * items),
        ),
        marks=np.empty(_MARKS_PER_SLICE, np.uint32),
        findings=new_findings(items, longest, spare_findings),
    )


def with_more_room(workspace: Workspace) -> Workspace:
    """Grow the arenas so that they hold any child of the top level."""
    level = workspace.levels[workspace.state[0].depth]
    cells = int(level.cell_end - level.cell_start) + 1
    codes = 2 * len(workspace.scratch.kept)
    needed = {
        "cells": int(level.cell_end) + cells,
        "entries": int(level.entry_end) + cells,
        "rows": 2 * int(level.row_end) + 1,
        "items": int(level.item_end) + codes,
        "instances": int(level.instance_end) + 2 * cells,
        "children": int(level.child_end) + codes,
        "open_nodes": int(level.child_end) + codes,
    }
    if max(needed.values()) > _MOST_ELEMENTS // 2:
        raise MemoryError("the search is too deep for so large a database: set max_length")
    larger = {
        name: enlarged(getattr(workspace.arenas, name), size) for name, size in needed.items()
    }
    return workspace._replace(arenas=Arenas(**larger))
