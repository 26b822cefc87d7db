"""Starts a level: its rows and utility chains, still over the cells of the level above.

Both projections tally the local bounds, and return the number of items put in `tallies.live`.
"""

from tkus.jit import prefetch
from tkus.jit.compiling import Records, i64, inlined, step, u32
from tkus.miners.common.positions import Positions, opens_itemset
from tkus.miners.plus.kernels.workspace import NO_CELL, Workspace


@inlined
def _tally_row(workspace: Workspace, row: Records, live: int) -> int:
    """Add a row's PEU to the bound of each of its items, listing those met for the first time."""
    arenas, tallies, peu = workspace.arenas, workspace.tallies, row.peu
    start = arenas.entries[row.entry_start].cell
    for index in range(start, row.cell_end):
        key = arenas.cells[u32(index)].key
        item, is_last = u32(key >> 1), i64(key & 1)
        bound = tallies.bounds[item]
        tallies.live[u32(live)] = item
        live += is_last & (bound == 0)
        tallies.bounds[item] = bound + (peu & -is_last)
    workspace.state[0].work += row.cell_end - start
    return live


@step
def project_root(positions: Positions, workspace: Workspace, level: Records) -> int:
    """The empty pattern has one instance per sequence, worth 0, before its first itemset."""
    arenas, live, level.peu = workspace.arenas, 0, 0
    for position in range(len(positions.at)):
        here, cell = positions.at[position], arenas.cells[position]
        cell.key = 2 * here.item_id + here.ends_item
        cell.itemset_end = here.itemset_end
        cell.utility = here.utility
    starts = positions.sequence_starts
    for sequence in range(len(starts) - 1):
        entry, row = arenas.entries[sequence], arenas.rows[sequence]
        entry.itemset_end = entry.cell = starts[sequence]
        entry.utility = 0
        row.cell_end = starts[sequence + 1]
        row.entry_start, row.entry_end = sequence, sequence + 1
        row.peu = positions.at[entry.cell].utility + positions.at[entry.cell].rest
        level.peu += row.peu
        live = _tally_row(workspace, row, live)
    level.row_start, level.row_end = 0, len(starts) - 1
    return live


@step
def project_child(workspace: Workspace, parent: Records, child: Records, level: Records) -> int:
    """Follow the links of the child's item, and extend the parent's chain at each cell."""
    arenas = workspace.arenas
    cells, links, entries, rows = arenas.cells, arenas.links, arenas.entries, arenas.rows
    is_s_extension = opens_itemset(child.code)
    row_end, entry_end = parent.row_end, parent.entry_end
    index, live, level.peu = child.first_cell, 0, 0
    while index != NO_CELL:
        old_row = links[index].row
        old = rows[old_row]
        entry_start, peu, best = entry_end, 0, 0
        ahead = source = old.entry_start  # Entries before `ahead` end in earlier itemsets.
        while index != NO_CELL and links[index].row == old_row:
            cell, link, after = cells[index], links[index], u32(index + 1)
            index = link.next
            while ahead < old.entry_end and entries[ahead].itemset_end < cell.itemset_end:
                if entries[ahead].utility > entries[source].utility:
                    source = ahead
                ahead = u32(ahead + 1)
            if is_s_extension:
                extended, matches = source, ahead > old.entry_start
            else:
                extended, matches = ahead, ahead < old.entry_end and entries[ahead].cell < after
            if not matches or after == old.cell_end:
                continue
            utility = entries[extended].utility + cell.utility
            # An earlier entry worth as much serves every S-extension at least as well.
            if utility > best or cells[after].itemset_end == cell.itemset_end:
                entry = entries[entry_end]
                entry.itemset_end, entry.cell = cell.itemset_end, after
                entry.parent, entry.utility = extended, utility
                entry_end = u32(entry_end + 1)
                best, peu = max(best, utility), max(peu, utility + link.rest)
        if index != NO_CELL:
            prefetch(links, links[index].next)
            prefetch(cells, links[index].next)
            prefetch(cells, index + 4)
            prefetch(rows, links[index].row)
        if entry_end > entry_start:
            row = rows[row_end]
            row.cell_end, row.peu = old.cell_end, peu
            row.entry_start, row.entry_end = entry_start, entry_end
            row_end = u32(row_end + 1)
            level.peu += peu
            live = _tally_row(workspace, row, live)
    level.code = child.code
    level.row_start, level.row_end = parent.row_end, row_end
    return live
