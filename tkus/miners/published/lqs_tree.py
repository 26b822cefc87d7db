"""Algorithms 1 and 2 of the paper as a kernel, which the baselines share. Read `plain.py` first.

Nodes from `stack_start` up form the depth-first stack, on which a node stays until its subtree is
done. Nodes below it belong to the best-first phase, and the open ones among them are in `queue`.
"""

from typing import NamedTuple

from tkus.jit import Bool, Int64, Record, RecordArray, UInt32, inlined, kernel, step
from tkus.miners.common import heap
from tkus.miners.common.codes import item_of
from tkus.miners.common.findings import Findings, add_finding, add_prefix, has_room
from tkus.miners.published import chains, sru
from tkus.miners.published.chains import TUS
from tkus.miners.published.positions import Positions

DONE, PAUSED, NEEDS_ROOM, FINDINGS_FULL = range(4)
ROOT = 0


class TreeNode(Record):
    peu: Int64
    chain_start: Int64
    parent: UInt32
    entries: UInt32
    code: UInt32
    length: UInt32
    arena_mark: Int64  # Once it is expanded, where the chains of its children start.
    expanded: Bool


class TreeState(Record):
    k: Int64
    tde: Bool
    eui: Bool
    entry_budget: Int64  # Go best-first until the open chains hold this many entries.
    minutil: Int64
    listed: Int64
    candidates: Int64
    pruned_by_eui: Int64
    pruned_by_tde: Int64
    nodes: Int64
    stack_start: Int64
    queued: Int64
    queued_entries: Int64
    arena_top: Int64
    arena_base: Int64  # Where the chains of the stack start.
    scanned: Int64
    nodes_needed: Int64
    entries_needed: Int64


class TreeSearch(NamedTuple):
    state: RecordArray[TreeState]
    nodes: RecordArray[TreeNode]
    queue: RecordArray[heap.Pair]
    arena: RecordArray[chains.ChainEntry]
    top_utilities: RecordArray[heap.Pair]
    """A heap of the utilities in TKList."""
    sorter: RecordArray[heap.Pair]
    extensions: chains.Extensions
    findings: Findings
    items: RecordArray[sru.ItemSru]
    """Only TUS uses these."""


@inlined
def _offer(search: TreeSearch, utility: int) -> None:
    """Update TKList and minutil."""
    state, top = search.state[0], search.top_utilities
    state.listed = heap.keep_largest(top, state.listed, state.k, utility)
    if state.listed == state.k:
        state.minutil = max(state.minutil, top[0].key)


@inlined
def _fails_eui(search: TreeSearch, node: int, code: int) -> bool:
    state = search.state[0]
    if TUS:
        return search.items[item_of(code)].is_blacklisted
    return state.eui and node != ROOT and search.extensions.tallies[code].rsu < state.minutil


@inlined
def _fails_tde(search: TreeSearch, peu: int) -> bool:
    state = search.state[0]
    return state.tde and peu < state.minutil


@step
def _reserve_chains(search: TreeSearch, node: int, count: int) -> int:
    """Apply EUI, and give each extension that passes room for its chain. Return their number.

    They are left in `extensions.codes`, by `chains.rank`.
    """
    extensions, codes = search.extensions, search.extensions.codes
    wanted = 0
    for code in codes[:count]:
        search.state[0].scanned += extensions.tallies[code].entries
        if _fails_eui(search, node, code):
            chains.clear(extensions, code)
        else:
            heap.push(search.sorter, wanted, chains.rank(extensions, code), code)
            wanted += 1
    top = search.state[0].arena_top
    for rank in range(wanted):
        codes[rank] = heap.pop(search.sorter, wanted - rank)
        top = chains.reserve(extensions, codes[rank], top)
    search.state[0].entries_needed = top
    return wanted


@step
def _offer_children(positions: Positions, search: TreeSearch, node: int, count: int) -> int:
    """Offer each child to TKList, and put it in `sorter` by descending PEU. Return how many."""
    state, findings, length = search.state[0], search.findings, search.nodes[node].length
    kept, prefix_written = 0, False
    for rank in range(count):
        code = search.extensions.codes[rank]
        if _fails_eui(search, node, code):  # Its elder siblings have raised minutil.
            state.pruned_by_eui += 1
            continue
        child = search.extensions.by_code[code]
        chains.score(positions, search.arena[child.chain_start : child.chain_end], child)
        if child.utility >= state.minutil:
            if not prefix_written:
                _write_prefix(search, node)
                prefix_written = True
            add_finding(findings, length, code, child.utility, child.support)
            if TUS:
                _withdraw_pre_inserted(positions, search, child, length + 1)
            _offer(search, child.utility)
        if _fails_tde(search, child.peu):  # It would fail at its visit too, as minutil only rises.
            state.pruned_by_tde += 1
        else:
            heap.push(search.sorter, kept, -child.peu, rank)
            kept += 1
    return kept


@step
def _withdraw_pre_inserted(
    positions: Positions, search: TreeSearch, pattern: chains.Extension, length: int
) -> None:
    """If the pattern spells out whole sequences, TUS has listed it already, at their utility."""
    state, top, starts = search.state[0], search.top_utilities, positions.sequence_starts
    listed_at = 0
    for entry in search.arena[pattern.chain_start : pattern.chain_end]:
        if 1 < length == starts[entry.sequence + 1] - starts[entry.sequence]:
            listed_at += entry.utility
    for index in range(state.listed if listed_at else 0):
        if top[index].key == listed_at:
            heap.push(top, index, 0, 0)  # In its place, and so on up to the root.
            heap.pop(top, state.listed)
            state.listed -= 1
            return


@step
def _write_prefix(search: TreeSearch, node: int) -> None:
    start = add_prefix(search.findings, search.nodes[node].length)
    while node != ROOT:
        ancestor = search.nodes[node]
        search.findings.prefixes[start + ancestor.length - 1] = ancestor.code
        node = ancestor.parent


@step
def _enqueue(search: TreeSearch, node: int) -> None:
    state = search.state[0]
    heap.push(search.queue, state.queued, -search.nodes[node].peu, node)
    state.queued += 1
    state.queued_entries += search.nodes[node].entries


@step
def _dequeue(search: TreeSearch) -> int:
    state = search.state[0]
    node = heap.pop(search.queue, state.queued)
    state.queued -= 1
    state.queued_entries -= search.nodes[node].entries
    return node


@step
def _open_children(search: TreeSearch, node: int, count: int) -> None:
    """Turn the sorted children into nodes, in the queue or with the best on top of the stack."""
    state = search.state[0]
    if state.queued_entries >= state.entry_budget:
        state.entry_budget = 0
    for rank in range(count):
        code = search.extensions.codes[heap.pop(search.sorter, count - rank)]
        extension = search.extensions.by_code[code]
        index = state.nodes + (rank if state.entry_budget else count - 1 - rank)
        child = search.nodes[index]
        child.peu = extension.peu
        child.chain_start = extension.chain_start
        child.entries = extension.chain_end - extension.chain_start
        child.parent = node
        child.code = code
        child.length = search.nodes[node].length + 1
        child.expanded = False
        if state.entry_budget:
            _enqueue(search, index)
    state.nodes += count
    if state.entry_budget:
        state.stack_start = state.nodes
        state.arena_base = state.entries_needed


@step
def _expand(positions: Positions, search: TreeSearch, node: int) -> int:
    """Projection-TKUS up to its recursive calls. Unless it returns DONE, nothing has changed."""
    state, extensions = search.state[0], search.extensions
    chain = search.arena[search.nodes[node].chain_start :][: search.nodes[node].entries]
    if node == ROOT:
        found = chains.find_items(positions, extensions)
    else:
        found = chains.find_extensions(positions, chain, extensions)
        if TUS and state.eui:
            codes = extensions.codes[:found]
            sru.refresh_blacklist(positions, chain, codes, search.items, state.minutil)
    count = _reserve_chains(search, node, found)
    state.nodes_needed = state.nodes + count

    status = DONE
    if state.entries_needed > len(search.arena) or state.nodes_needed > len(search.nodes):
        status = NEEDS_ROOM
    elif not has_room(search.findings, count, search.nodes[node].length):
        status = FINDINGS_FULL
    elif count > 0:
        if node == ROOT:
            chains.project_items(positions, extensions, search.arena)
        else:
            chains.project(positions, chain, extensions, search.arena)
        _open_children(search, node, _offer_children(positions, search, node, count))
    for code in extensions.codes[:count]:
        chains.clear(extensions, code)
    if status == DONE:
        search.nodes[node].expanded = True
        search.nodes[node].arena_mark = state.arena_top
        state.arena_top = state.entries_needed
        state.pruned_by_eui += found - count
        if node != ROOT:
            state.candidates += 1
    return status


@kernel
def advance(positions: Positions, search: TreeSearch, work: int) -> int:
    """Search on until about `work` more positions are scanned, and return why it stopped."""
    state = search.state[0]
    limit = state.scanned + work
    while state.scanned < limit:
        on_stack = state.nodes > state.stack_start
        if on_stack:
            index = state.nodes - 1
        elif state.queued > 0:
            state.arena_top = state.arena_base
            index = _dequeue(search)
        else:
            return DONE

        node = search.nodes[index]
        if node.expanded:
            state.nodes -= 1
            state.arena_top = node.arena_mark
        elif index != ROOT and _fails_tde(search, node.peu):
            state.pruned_by_tde += 1
            if on_stack:
                state.nodes -= 1
        else:
            status = _expand(positions, search, index)
            if status != DONE:
                if not on_stack:
                    _enqueue(search, index)
                return status
    return PAUSED


@kernel
def move_queued_chains(search: TreeSearch, arena: RecordArray[chains.ChainEntry]) -> None:
    """With the stack empty, pack the chains that are still needed into a new arena."""
    top = 0
    for queued in search.queue[: search.state[0].queued]:
        node = search.nodes[queued.value]
        for offset in range(node.entries):
            arena[top + offset] = search.arena[node.chain_start + offset]
        node.chain_start = top
        top += node.entries
    search.state[0].arena_base = top
