"""The nodes of the LQS-tree that `PlainTKUS` sees, and the kernel that builds their children."""

import math
from array import array
from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tkus.core.notation import pattern_text
from tkus.core.values import Itemsets, Label
from tkus.jit import Array, Int64, Record, RecordArray, kernel, new_records
from tkus.miners.common.codes import item_of, opens_itemset
from tkus.miners.published import chains
from tkus.miners.published.positions import Positions, count_items, index_positions
from tkus.miners.published.tklist import TKList


class QItem(NamedTuple):
    """One item in a sequence, with its utility. Its itemset is counted from 0."""

    item: Label
    utility: int
    itemset: int


class MatchEnd(NamedTuple):
    """An entry of a utility chain: one place in a sequence at which a pattern can end."""

    position: int
    """An index into `sequence`."""
    utility: int
    """That of the pattern's best match that ends here."""
    rest: int
    """The utility of all that comes after this position."""
    sequence: list[QItem]

    @property
    def remaining(self) -> list[QItem]:
        return self.sequence[self.position + 1 :]


class Node:
    """A pattern with its scores, which are in the database's whole units.

    The parent of a 1-sequence is the root: the empty pattern, whose PEU is the total utility.
    """

    def __init__(
        self, tree: "LQSTree", parent: "Node | None", entries: Array, child: tuple[int, ...]
    ) -> None:
        """`child` has the fields of `_BuiltChild`. The siblings' chains share `entries`."""
        self._tree, self.parent, self._entries = tree, parent, entries
        self.utility, self.support, self.peu, self.rsu = child[1:5]
        self._code, self._start, self._end = child[5:]
        # The lowest bound that was given for the descendants, with its node and its name.
        self.ceiling: float = parent.ceiling if parent else math.inf
        self.ceiling_from: tuple[Node, str] | None = parent.ceiling_from if parent else None

    def __repr__(self) -> str:
        return f"<Node {self.text}: utility {self.utility}, PEU {self.peu}, RSU {self.rsu}>"

    @property
    def pattern(self) -> Itemsets:
        if self.parent is None:
            return ()
        prefix = self.parent._prefix
        item = self._tree.tklist.database.labels[item_of(self._code)]
        if opens_itemset(self._code):
            return (*prefix, (item,))
        return (*prefix[:-1], (*prefix[-1], item))

    @cached_property
    def _prefix(self) -> Itemsets:
        """The pattern again, kept for the children to share."""
        itemsets: list[list[Label]] = []
        for code in self.codes:
            if opens_itemset(code):
                itemsets.append([])
            itemsets[-1].append(self._tree.tklist.database.labels[item_of(code)])
        return tuple(map(tuple, itemsets))

    @property
    def text(self) -> str:
        return pattern_text(self.pattern)

    @property
    def codes(self) -> "array[int]":
        codes, node = array("I"), self
        while node.parent:
            codes.append(node._code)
            node = node.parent
        return codes[::-1]

    @property
    def threshold(self) -> int:
        """The search's minutil at this moment."""
        return self._tree.tklist.minutil

    @cached_property
    def chain(self) -> dict[int, list[MatchEnd]]:
        """The utility chain: for the index of each sequence that holds the pattern, its entries.

        They go from left to right, so the first is the pivot.
        """
        return self._tree.spell_out(self._entries[self._start : self._end], self)

    def children(self, least_rsu: int) -> tuple[list["Node"], int]:
        """Those whose RSU reaches `least_rsu`, and the number of the others.

        The I-extensions come first, and each kind goes by ascending item.
        """
        return self._tree.extend(self, self._entries[self._start : self._end], least_rsu)


class _BuiltChild(Record):
    rank: Int64
    utility: Int64
    support: Int64
    peu: Int64
    rsu: Int64
    code: Int64
    chain_start: Int64
    chain_end: Int64


class LQSTree:
    """The tree of one search. It holds the arrays in which the kernel builds children."""

    def __init__(self, tklist: TKList) -> None:
        self.tklist, self._positions = tklist, index_positions(tklist.database)
        items, occurrences = count_items(self._positions), len(self._positions.at)
        # A position can end one I-extension and one S-extension.
        self._arena = np.asarray(new_records(chains.ChainEntry, 2 * occurrences, zeroed=False))
        self._children = np.asarray(new_records(_BuiltChild, 2 * items))
        self._counts = np.zeros(2, np.int64)
        self._build = _build_children.partial(
            self._positions, chains.new_extensions(items), self._arena, self._children, self._counts
        )

    def root(self) -> Node:
        database = self.tklist.database
        total = int(database.utilities.sum())
        return Node(self, None, self._arena[:0], (0, 0, len(database), total, total, 0, 0, 0))

    def extend(self, node: Node, chain: Array, least_rsu: int) -> tuple[list[Node], int]:
        kept = self._build(chain, least_rsu)
        found, entries = self._counts.tolist()
        # A copy of their own, so that a node stays valid for as long as somebody holds it.
        shared = np.frombuffer(self._arena[:entries].tobytes(), self._arena.dtype)
        children = sorted(self._children[:kept].tolist())
        return [Node(self, node, shared, child) for child in children], found - kept

    def spell_out(self, entries: Array, node: Node) -> dict[int, list[MatchEnd]]:
        if node.parent is None:  # The empty pattern ends before each sequence's first item.
            return {
                index: [MatchEnd(-1, 0, sum(each.utility for each in sequence), sequence)]
                for index, sequence in enumerate(self._sequences)
            }
        rests = self._positions.at["rest"][entries["position"]].tolist()
        starts = self._positions.sequence_starts[entries["sequence"]].tolist()
        chain = defaultdict(list)
        for (position, index, utility), rest, start in zip(
            entries.tolist(), rests, starts, strict=True
        ):
            chain[index].append(MatchEnd(position - start, utility, rest, self._sequences[index]))
        return dict(chain)

    @cached_property
    def _sequences(self) -> list[list[QItem]]:
        database = self.tklist.database
        labels = [database.labels[item] for item in database.items.tolist()]
        utilities, starts = database.utilities.tolist(), database.itemset_starts.tolist()
        return [
            [
                QItem(labels[position], utilities[position], itemset - first)
                for itemset in range(first, end)
                for position in range(starts[itemset], starts[itemset + 1])
            ]
            for first, end in pairwise(database.sequence_starts.tolist())
        ]


@kernel
def _build_children(
    positions: Positions,
    extensions: chains.Extensions,
    arena: RecordArray[chains.ChainEntry],
    children: RecordArray[_BuiltChild],
    counts: Array,
    chain: RecordArray[chains.ChainEntry],
    least_rsu: int,
) -> int:
    """Return how many children were kept. `counts` gets how many were found, and their entries."""
    is_root = len(chain) == 0
    if is_root:
        found = chains.find_items(positions, extensions)
        chains.tally_swu(positions, extensions)
    else:
        found = chains.find_extensions(positions, chain, extensions)
    kept = entries = 0
    for code in extensions.codes[:found]:
        if extensions.tallies[code].rsu >= least_rsu:
            entries = chains.reserve(extensions, code, entries)
            children[kept].code = code
            kept += 1
    if is_root:
        chains.project_items(positions, extensions, arena)
    elif kept > 0:
        chains.project(positions, chain, extensions, arena)

    for child in children[:kept]:
        extension = extensions.by_code[child.code]
        chains.score(positions, arena[extension.chain_start : extension.chain_end], extension)
        child.rank = chains.rank(extensions, child.code)
        child.utility = extension.utility
        child.support = extension.support
        child.peu = extension.peu
        child.rsu = extensions.tallies[child.code].rsu
        child.chain_start = extension.chain_start
        child.chain_end = extension.chain_end
    for code in extensions.codes[:found]:
        chains.clear(extensions, code)
    counts[0] = found
    counts[1] = entries
    return kept
