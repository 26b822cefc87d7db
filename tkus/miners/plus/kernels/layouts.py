"""The records of a workspace."""

import numpy as np

from tkus.jit import record

CELL = record(
    key=np.uint32,  # The item times two, plus one at its last occurrence in the row.
    itemset=np.uint32,
    utility=np.int64,
)
ENTRY = record(
    itemset=np.uint32,
    cell=np.uint32,  # The first cell after the extension position.
    cell_end=np.uint32,  # Where its row ends.
    parent=np.uint32,  # The entry that its best instance extends. At the root, the first position.
    utility=np.int64,
)
ROW = record(
    cell_start=np.uint32,
    cell_end=np.uint32,
    entry_start=np.uint32,
    entry_end=np.uint32,
    peu=np.int64,
)
INSTANCE = record(
    cell=np.uint32,  # Where it ends.
    parent=np.uint32,  # The entry that it extends.
    peu=np.int64,
)
CHILD = record(
    code=np.uint32,
    instance_start=np.uint32,
    instance_end=np.uint32,
    share=np.float32,
    peu=np.int64,
    pending=np.bool_,
)
LEVEL = record(
    depth=np.uint32,
    code=np.uint32,
    row_start=np.uint32,
    row_end=np.uint32,
    cell_start=np.uint32,
    cell_end=np.uint32,
    entry_start=np.uint32,
    entry_end=np.uint32,
    item_start=np.uint32,
    item_end=np.uint32,
    instance_end=np.uint32,
    child_start=np.uint32,
    child_end=np.uint32,
    next_child=np.uint32,
    share=np.float32,  # Of the whole pass, for progress.
    peu=np.int64,
    threshold=np.int64,  # The level is good for any threshold from this one up.
    utility=np.int64,  # Its own pattern's, in its rows.
    worth=np.int64,  # Of all the cells whose items are kept, if tallies are packed.
    built_at=np.int64,  # The work done by then.
    # How far its pattern is from qualifying.
    steps=np.uint32,
    missing=np.uint32,
    starts_well=np.bool_,
    ends_well=np.bool_,
)
SCORE = record(
    utility=np.int64,
    peu=np.int64,
    row_utility=np.int64,
    row_peu=np.int64,
    row_end=np.uint32,
    support=np.uint32,
    instances=np.uint32,
)
TAIL = record(
    itemset=np.int64,  # Of its first cell.
    itemsets=np.int64,
    wanted=np.int64,  # Distinct items that the pattern still needs.
    best_wanted=np.int64,
    counted=np.int64,  # The largest utilities, which are in a heap, and their sum.
    utility=np.int64,
    stamp=np.int64,
)
STATE = record(
    depth=np.int64,  # The top level, or -1 before the root is built.
    is_descending=np.bool_,
    threshold=np.int64,
    stamp=np.int64,
    nodes=np.int64,
    marks=np.int64,
    open_nodes=np.int64,
    work=np.int64,  # Cells scanned, in all slices.
    slice_start=np.int64,
)
SIGNALS = record(
    threshold=np.int64,  # Prune below this.
    floor=np.int64,  # Report patterns from this up. It is never above `threshold`.
    hungry=np.bool_,  # Another thread is idle.
    closed=np.bool_,  # The search is over.
)
OPEN_NODE = record(depth=np.uint32, code=np.uint32, share=np.float32)
"""An unvisited child of the first `depth` codes of a path."""
