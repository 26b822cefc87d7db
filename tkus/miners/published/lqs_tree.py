"""Algorithms 1 and 2 of the paper as a kernel, which the baselines share. Read `plain.py` first.

Nodes from `stack_start` up form the depth-first stack, on which a node stays until its subtree is
done. Nodes below it belong to the best-first phase, and the open ones among them are in `queue`.
"""

from typing import NamedTuple

from tkus.jit import Bool, Int64, Record, RecordArray, UInt32, inlined, kernel, step
from tkus.miners.common import heap
from tkus.miners.common.findings import Findings, add_finding, add_prefix, has_room
from tkus.miners.published import chains, sru
from tkus.miners.published.chains import TUS, Chain, Positions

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
    arena: Chain
    top_utilities: RecordArray[heap.Pair]
    """A heap of the utilities in TKList."""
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
def _eui_threshold(search: TreeSearch, node: int) -> int:
    """The RSU that an extension of this node needs."""
    state = search.state[0]
    return state.minutil if state.eui and node != ROOT else 0


@inlined
def _fails_tde(search: TreeSearch, peu: int) -> bool:
    state = search.state[0]
    return state.tde and peu < state.minutil


@step
def _offer_children(positions: Positions, search: TreeSearch, node: int, count: int) -> int:
    """Offer each child to TKList, and put it in `sorter` by descending PEU. Return how many."""
    state, findings, length = search.state[0], search.findings, search.nodes[node].length
    kept, prefix_written = 0, False
    for rank in range(count):
        child = search.extensions.children[rank]
        if not TUS and child.rsu < _eui_threshold(search, node):  # Elder siblings have raised it.
            state.pruned_by_eui += 1
            continue
        chains.score(positions, search.arena, child)
        if child.utility >= state.minutil:
            if not prefix_written:
                _write_prefix(search, node)
                prefix_written = True
            add_finding(findings, length, child.code, child.utility, child.support)
            if TUS:
                _withdraw_pre_inserted(positions, search, child, length + 1)
            _offer(search, child.utility)
        if _fails_tde(search, child.peu):  # It would fail at its visit too, as minutil only rises.
            state.pruned_by_tde += 1
        else:
            heap.push(search.extensions.sorter, kept, -child.peu, rank)
            kept += 1
    return kept


@step
def _withdraw_pre_inserted(
    positions: Positions, search: TreeSearch, pattern: chains.ChildNode, length: int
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
def _open_children(search: TreeSearch, node: int, count: int) -> None:
    """Turn the sorted children into nodes, in the queue or with the best on top of the stack."""
    state, extensions = search.state[0], search.extensions
    if state.queued_entries >= state.entry_budget:
        state.entry_budget = 0
    for rank in range(count):
        child = extensions.children[heap.pop(extensions.sorter, count - rank)]
        index = state.nodes + (rank if state.entry_budget else count - 1 - rank)
        opened = search.nodes[index]
        opened.peu = child.peu
        opened.chain_start = child.chain_start
        opened.entries = child.chain_end - child.chain_start
        opened.parent = node
        opened.code = child.code
        opened.length = search.nodes[node].length + 1
        opened.expanded = False
        if state.entry_budget:
            heap.push(search.queue, state.queued, -opened.peu, index)
            state.queued += 1
            state.queued_entries += opened.entries
    state.nodes += count
    if state.entry_budget:
        state.stack_start = state.nodes
        state.arena_base = state.entries_needed


@step
def _expand(positions: Positions, search: TreeSearch, index: int, on_stack: bool) -> int:
    """Projection-TKUS up to its recursive calls. Unless it returns DONE, nothing has changed."""
    state, extensions, node = search.state[0], search.extensions, search.nodes[index]
    chain = search.arena[node.chain_start :][: node.entries]
    found = chains.find_extensions(positions, chain, extensions)
    least_rsu = _eui_threshold(search, index)
    if TUS and least_rsu > 0:
        sru.tally_sru(positions, chain, extensions, found, search.items, least_rsu)
    count, top, scanned = chains.choose_children(extensions, found, least_rsu, state.arena_top)
    state.scanned += scanned
    state.entries_needed, state.nodes_needed = top, state.nodes + count
    if top > len(search.arena) or state.nodes_needed > len(search.nodes):
        return NEEDS_ROOM
    if not has_room(search.findings, count, node.length):
        return FINDINGS_FULL

    if not on_stack:
        _dequeue(search)
    if count > 0:
        chains.project(positions, chain, extensions, count, search.arena)
        _open_children(search, index, _offer_children(positions, search, index, count))
    node.expanded = True
    node.arena_mark, state.arena_top = state.arena_top, top
    state.pruned_by_eui += found - count
    if index != ROOT:
        state.candidates += 1
    return DONE


@step
def _dequeue(search: TreeSearch) -> None:
    state = search.state[0]
    state.queued_entries -= search.nodes[heap.pop(search.queue, state.queued)].entries
    state.queued -= 1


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
            index = search.queue[0].value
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
                _dequeue(search)
        else:
            status = _expand(positions, search, index, on_stack)
            if status != DONE:
                return status
    return PAUSED


@kernel
def move_queued_chains(search: TreeSearch, arena: Chain) -> None:
    """With the stack empty, pack the chains that are still needed into a new arena."""
    top = 0
    for queued in search.queue[: search.state[0].queued]:
        node = search.nodes[queued.value]
        for offset in range(node.entries):
            arena[top + offset] = search.arena[node.chain_start + offset]
        node.chain_start = top
        top += node.entries
    search.state[0].arena_base = top
