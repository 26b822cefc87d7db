"""The records that a workspace is made of. `workspace` says how they fit together."""

from tkus.jit import Bool, Float32, Int64, Record, UInt32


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
    share: Float32  # Of the whole pass, for progress.
    peu: Int64
    threshold: Int64  # The level is good for any threshold from this one up.
    utility: Int64  # Its own pattern's, in its rows.
    worth: Int64  # Of all the cells whose items are kept, if tallies are packed.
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

    depth: Int64  # The top level, or -1 before the root is built.
    is_descending: Bool
    threshold: Int64
    stamp: Int64
    nodes: Int64
    marks: Int64
    findings: Int64  # Those of this slice that reach the threshold.
    open_nodes: Int64
    work: Int64  # Cells scanned, in all slices.
    slice_start: Int64


class Signals(Record):
    """What the task queue tells all running kernels. They read it as they go."""

    threshold: Int64  # Prune below this.
    floor: Int64  # Report patterns from this up. It is never above `threshold`.
    wants_task: Bool  # Another thread is idle.
    closed: Bool  # The search is over.


class OpenNode(Record):
    """An unvisited child of the first `depth` codes of a path."""

    depth: UInt32
    code: UInt32
    share: Float32
