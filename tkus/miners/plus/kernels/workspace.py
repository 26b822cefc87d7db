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

from typing import NamedTuple

import numpy as np

from tkus.jit import Array, Feature, RecordArray, enlarged, new_records, zeros
from tkus.miners.common import heap
from tkus.miners.common.findings import Findings, new_findings
from tkus.miners.plus.kernels import layouts
from tkus.miners.plus.kernels.index import Index

CONSTRAINED = Feature("constrained")
"""On for gaps, signed utilities, and limits on a pattern other than its length and support."""

CLOSED = Feature("closed")
"""On where dominance holds and what it skips is not wanted, so that it pays to look harder."""

DEAD_END = -1
"""The rest of a place from which no pattern that qualifies goes on."""

_MOST_ELEMENTS = 2**32 - 1
_MARKS_PER_SLICE = 2**16
_FEW_ENTRIES = 256  # Dominance is looked for only where a level has at most this many.

STARTS, ENDS, MISSING = 1, 2, 4
"""An item's roles: in `starts_with`, in `ends_with`, and in `contains` but not yet appended."""


class Places(NamedTuple):
    """The arrays of `core.gaps.Places`, by the index's itemset numbers."""

    may_start: Array
    earliest: Array
    reach: Array


class Limits(NamedTuple):
    """The rules of a search, as kernels read them."""

    max_length: int
    has_max_length: bool
    min_support: int
    min_length: int
    min_steps: int
    distinct: bool
    has_starts: bool
    has_ends: bool
    has_gaps: bool
    packs_tallies: bool
    """Whether utilities are positive, and so small that a word holds two sums of them."""
    skips_dominated: bool
    skips_lone: bool
    long: int
    in_label_order: bool
    caps: Array
    """By sequence: the most that it adds to any pattern of interest."""
    required: Array
    roles: Array
    places: Places


class Arenas(NamedTuple):
    cells: RecordArray[layouts.Cell]
    entries: RecordArray[layouts.Entry]
    rows: RecordArray[layouts.Row]
    items: Array
    instances: RecordArray[layouts.Instance]
    children: RecordArray[layouts.Child]
    open_nodes: RecordArray[layouts.OpenNode]


class Scratch(NamedTuple):
    """For one node at a time. Those by key, item or code are clear between nodes."""

    bounds: Array
    supports: Array
    kept: Array
    scores: RecordArray[layouts.Score]
    slots: Array
    """By code: where its next instance goes. Slot 0 takes those that nobody wants."""
    wanted_codes: Array
    remaining: Array
    """By cell, from the level's first."""
    sorter: RecordArray[heap.Pair]
    window: Array
    tail: RecordArray[layouts.Tail]
    stamps: Array
    lineage: Array
    neighbours: Array


class Workspace(NamedTuple):
    limits: Limits
    state: RecordArray[layouts.State]
    levels: RecordArray[layouts.Level]
    arenas: Arenas
    scratch: Scratch
    marks: Array
    findings: Findings


def new_workspace(index: Index, limits: Limits, spare_findings: int) -> Workspace:
    items, cells, rows = len(index.totals), len(index.keys) + 1, len(index.sequence_starts)
    longest = int(index.lengths.max())
    levels = 16 if cells < 2**18 else 3  # Room for this many levels as large as the root.
    workspace = Workspace(
        limits=limits,
        state=new_records(layouts.State, 1),
        levels=new_records(layouts.Level, longest + 2),
        arenas=Arenas(
            cells=new_records(layouts.Cell, levels * cells, zeroed=False),
            entries=new_records(layouts.Entry, levels * (cells + rows), zeroed=False),
            rows=new_records(layouts.Row, levels * rows, zeroed=False),
            items=np.empty(levels * items, np.uint32),
            instances=new_records(layouts.Instance, levels * cells, zeroed=False),
            children=new_records(layouts.Child, levels * 2 * items, zeroed=False),
            open_nodes=new_records(layouts.OpenNode, levels * 2 * items, zeroed=False),
        ),
        scratch=Scratch(
            bounds=zeros(np.int64, 2 * items),
            supports=zeros(np.uint32, 2 * items),
            kept=zeros(np.uint8, items),
            scores=new_records(layouts.Score, 2 * items),
            slots=zeros(np.uint32, 2 * items),
            wanted_codes=zeros(np.bool_, 2 * items),
            remaining=np.empty(cells, np.int64),
            sorter=new_records(heap.Pair, max(2 * items, longest)),
            window=zeros(np.uint32, longest + 1),
            tail=new_records(layouts.Tail, 1),
            stamps=zeros(np.int64, 3 * items),
            lineage=zeros(np.uint32, _FEW_ENTRIES),
            neighbours=zeros(np.int64, 2 * items),
        ),
        marks=np.empty(_MARKS_PER_SLICE, np.uint32),
        findings=new_findings(items, longest, spare_findings),
    )
    workspace.state[0].depth = -1
    return workspace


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
