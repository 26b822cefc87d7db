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
from tkus.jit import Array, dtype_of, kernel
from tkus.miners.common.codes import item_of, opens_itemset
from tkus.miners.published import chains
from tkus.miners.published.chains import Positions, index_positions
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
        """`child` has the fields of `chains.ChildNode`. The siblings' chains share `entries`."""
        self._tree, self.parent, self._entries = tree, parent, entries
        self._code, self.support, self.utility, self.peu, self.rsu, self._start, self._end = child
        # The lowest bound that was given for the descendants, with its node and its name.
        self.ceiling: float = parent.ceiling if parent else math.inf
        self.ceiling_from: tuple[Node, str] | None = parent.ceiling_from if parent else None

    def __repr__(self) -> str:
        return f"<Node {self.text}: utility {self.utility}, PEU {self.peu}, RSU {self.rsu}>"

    @property
    def pattern(self) -> Itemsets:
        if self.parent is None:
            return ()
        prefix = self.parent._shared_pattern
        item = self._tree.tklist.database.labels[item_of(self._code)]
        if opens_itemset(self._code):
            return (*prefix, (item,))
        return (*prefix[:-1], (*prefix[-1], item))

    @property
    def text(self) -> str:
        return pattern_text(self.pattern)

    @property
    def codes(self) -> "array[int]":
        return self.parent._shared_codes + array("I", [self._code]) if self.parent else array("I")

    @property
    def threshold(self) -> int:
        """The search's minutil at this moment."""
        return self._tree.tklist.minutil

    @cached_property
    def chain(self) -> dict[int, list[MatchEnd]]:
        """The utility chain: for the index of each sequence that holds the pattern, its entries.

        They go from left to right, so the first is the pivot.
        """
        sequences, positions = self._tree.sequences, self._tree.positions
        if self.parent is None:  # The empty pattern ends before each sequence's first item.
            return {
                index: [MatchEnd(-1, 0, sum(each.utility for each in sequence), sequence)]
                for index, sequence in enumerate(sequences)
            }
        entries, chain = self._entries[self._start : self._end], defaultdict(list)
        places = (entries["position"] - positions.sequence_starts[entries["sequence"]]).tolist()
        rests = positions.rests[entries["position"]].tolist()
        for (_, index, utility), place, rest in zip(entries.tolist(), places, rests, strict=True):
            chain[index].append(MatchEnd(place, utility, rest, sequences[index]))
        return dict(chain)

    def children(self, least_rsu: int) -> tuple[list["Node"], int]:
        """Those whose RSU reaches `least_rsu`, and the number of the others.

        The I-extensions come first, and each kind goes by ascending item.
        """
        self._shared_pattern: Itemsets = self.pattern
        self._shared_codes: array[int] = self.codes
        tree = self._tree
        found = tree.build(self._entries[self._start : self._end], least_rsu)
        count, top = tree.counts.tolist()
        # A copy of their own, so that a node stays valid for as long as somebody holds it.
        entries = np.frombuffer(tree.arena[:top].tobytes(), tree.arena.dtype)
        children = [Node(tree, self, entries, child) for child in tree.children[:count].tolist()]
        return children, found - count


class LQSTree:
    """The tree of one search. It holds the arrays in which the kernel builds children."""

    def __init__(self, tklist: TKList) -> None:
        database = tklist.database
        self.tklist, self.positions = tklist, index_positions(database)
        extensions = chains.new_extensions(len(database.labels))
        self.children, self.counts = np.asarray(extensions.children), np.zeros(2, np.int64)
        # A position can end one I-extension and one S-extension.
        self.arena = np.empty(2 * len(database.items), dtype_of(chains.ChainEntry))
        self.build = _build_children.partial(self.positions, extensions, self.arena, self.counts)

    def root(self) -> Node:
        database = self.tklist.database
        total = int(database.utilities.sum())
        return Node(self, None, self.arena[:0], (0, len(database), 0, total, total, 0, 0))

    @cached_property
    def sequences(self) -> list[list[QItem]]:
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
    arena: chains.Chain,
    counts: Array,
    chain: chains.Chain,
    least_rsu: int,
) -> int:
    """Return the number of extensions. `counts` gets that of the children, and of their entries."""
    found = chains.find_extensions(positions, chain, extensions)
    count, top, _ = chains.choose_children(extensions, found, least_rsu, 0)
    if count > 0:
        chains.project(positions, chain, extensions, count, arena)
    for child in extensions.children[:count]:
        chains.score(positions, arena, child)
    counts[0], counts[1] = count, top
    return found
