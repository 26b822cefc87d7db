"""Starts a level: its rows and utility chains, and the items that its descendants may append."""

from tkus.jit import prefetch, step
from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.kernels.workspace import CONSTRAINED, Child, Level, Workspace

_AHEAD = 8
_GOLDEN = 2654435769  # Its multiples spread evenly over 32 bits, so a sample has no period.
_LEAST = -(2**63)


@step
def project_root(index: Index, workspace: Workspace, level: Level) -> None:
    """The empty pattern has one instance per sequence, worth 0, before its first itemset.

    `level` is a part of the root. It comes with its sequences as its rows, and its items kept.
    """
    arenas, kept = workspace.arenas, workspace.scratch.kept
    cell_end, rows, level.peu = level.cell_start, level.row_start, 0
    for sequence in range(level.row_start, level.row_end):
        if sequence * _GOLDEN % 2**32 * workspace.limits.sampling >= 2**32:
            continue
        cell_start, peu = cell_end, 0
        for position in range(index.sequence_starts[sequence], index.sequence_starts[sequence + 1]):
            key, utility, cell = (
                index.keys[position],
                index.utilities[position],
                arenas.cells[cell_end],
            )
            cell.key, cell.itemset, cell.utility = key, index.itemsets[position], utility
            cell_end += kept[key >> 1]
            if CONSTRAINED:  # Windows repeat a sequence's items, and their sum may pass 64 bits.
                utility = min(utility, index.gains[sequence] - peu)
            peu += max(utility, 0) & -kept[key >> 1]
        peu = min(peu, workspace.limits.caps[sequence])
        entry, row = arenas.entries[rows], arenas.rows[rows]
        entry.itemset, entry.cell, entry.utility = 0, cell_start, 0
        entry.parent = index.sequence_starts[sequence]
        row.cell_start, row.cell_end, row.peu = cell_start, cell_end, peu
        row.entry_start, row.entry_end = rows, rows + 1
        # Single items are ranked without a search, so a row of one cell is of no use.
        is_useful = cell_end > cell_start + 1
        cell_end, rows = cell_end if is_useful else cell_start, rows + is_useful
        level.peu += peu * is_useful
    level.row_end, level.entry_end, level.cell_end = rows, rows, cell_end


@step
def project_child(workspace: Workspace, parent: Level, child: Child, level: Level) -> None:
    """Group a child's instances into rows, which still lie over the cells of the level above."""
    arenas = workspace.arenas
    level.lies_on_root = parent.depth == 0
    above = workspace.root if level.lies_on_root else arenas
    cells, entries = above.cells, above.entries
    instances = above.instances[child.instance_start : child.instance_end]
    keeps_all = workspace.limits.has_gaps if CONSTRAINED else False
    row_end, entry_end, entry_start = parent.row_end, parent.entry_end, parent.entry_end
    cell_start = cell_end = best = peu = total_utility = total = 0
    # Rows have too few instances for a loop each, whose end the processor could not predict.
    for at in range(len(instances)):
        ahead = instances[min(at + _AHEAD, len(instances) - 1)]
        prefetch(cells, ahead.cell)
        prefetch(entries, ahead.parent)
        instance, entry = instances[at], arenas.entries[entry_end]
        cell, extended = cells[instance.cell], entries[instance.parent]
        utility, is_first = extended.utility + cell.utility, instance.cell >= cell_end
        first = -is_first  # All ones at a row's first instance, and otherwise all zeros.
        row_end, cell_end = row_end + is_first, extended.cell_end
        total_utility, total = total_utility + (best & first), total + (peu & first)
        cell_start += (instance.cell + 1 - cell_start) & first
        entry_start += (entry_end - entry_start) & first
        best, peu = best & ~first | _LEAST & first, peu & ~first

        entry.itemset, entry.cell = cell.itemset, instance.cell + 1
        entry.parent, entry.utility = instance.parent, utility
        # An earlier entry worth as much serves every S-extension at least as well.
        is_open = cells[instance.cell + 1].itemset == cell.itemset
        entry_end += (utility > best) | is_open | keeps_all
        best, peu = max(best, utility), max(peu, instance.peu)
        row = arenas.rows[row_end - 1]
        row.cell_start, row.cell_end, row.peu = cell_start, cell_end, peu
        row.entry_start, row.entry_end, row.utility = entry_start, entry_end, best

    level.utility, total = total_utility + best, total + peu
    level.share, level.peu = child.share, total
    level.row_start, level.row_end, level.entry_end = parent.row_end, row_end, entry_end
    level.cell_start, level.entry_start = parent.cell_end, parent.entry_end
    level.item_start, level.child_start = parent.item_end, parent.child_end
    level.instance_end = parent.instance_end
