"""`tkus.explain`: where a pattern's utility comes from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.notation import parse_pattern
from tkus.core.result import Pattern
from tkus.core.values import Label, Utility, for_pandas

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Match:
    """The best instance of a pattern in one sequence. Of equally good ones, the first to end."""

    sequence: Label
    positions: tuple[int, ...]
    """The itemsets of the sequence that it uses, counted from 1."""
    times: tuple[str, ...]
    """When those itemsets happened, if the source has times."""
    utility: Utility


@dataclass(frozen=True)
class Explanation:
    pattern: Pattern
    matches: list[Match]
    """By descending utility. They add up to the pattern's."""

    @property
    def utility(self) -> Utility:
        return self.pattern.utility

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [vars(match) | {"utility": for_pandas(match.utility)} for match in self.matches]
        return pd.DataFrame(rows, columns=["sequence", "positions", "times", "utility"])


def explain(database: Database, pattern: Pattern | str | Iterable[Iterable[Any]]) -> Explanation:
    """The sequences that hold a pattern, where it matches in each, and what each adds.

    The pattern is a `Pattern`, itemsets such as `[["a", "b"], ["c"]]`, or text such as
    `"{a, b} -> {c}"` or `"a b -1 c -1"`. An item is given by its label or its display name.
    """
    itemsets = _item_indices(database, pattern)
    instances = sorted(_best_instances(database, itemsets), key=lambda found: -found[1])
    matches = [
        Match(
            sequence=database.sequence_ids[sequence],
            positions=tuple(i - int(database.sequence_starts[sequence]) + 1 for i in used),
            times=tuple(database.times[index] for index in used) if database.times else (),
            utility=database.to_utility(units),
        )
        for sequence, units, used in instances
    ]
    labels = tuple(tuple(database.labels[item] for item in itemset) for itemset in itemsets)
    total = database.to_utility(sum(units for _, units, _ in instances))
    return Explanation(Pattern(labels, total, len(matches)), matches)


def _item_indices(database: Database, pattern: Any) -> list[list[int]]:
    if isinstance(pattern, Pattern):
        pattern = pattern.itemsets
    elif isinstance(pattern, str):
        pattern = parse_pattern(pattern)
    by_label: dict[Any, list[int]] = defaultdict(list)
    by_name: dict[Any, list[int]] = defaultdict(list)
    for index, label in enumerate(database.labels):
        by_label[str(label)].append(index)
        by_name[database.names.get(label)].append(index)

    def index_of(item: Any) -> int:
        found = by_label[str(item)] or by_name[str(item)]
        found = [index for index in found if database.labels[index] == item] or found
        if not found:
            raise InputError(f"the database has no item {item!r}")
        if len(found) > 1:
            labels = ", ".join(repr(database.labels[index]) for index in found)
            raise InputError(f"{item!r} could be any of {labels}: give the item's label")
        return found[0]

    # A lone label stands for an itemset of one.
    itemsets = [
        sorted(set(map(index_of, [part] if isinstance(part, str | int) else part)))
        for part in pattern
    ]
    if not itemsets or not all(itemsets):
        raise InputError("a pattern needs at least one itemset, and an item in each")
    return itemsets


def _best_instances(
    database: Database, pattern: list[list[int]]
) -> Iterator[tuple[int, int, list[int]]]:
    """For each sequence that holds the pattern: its index, the utility, and the itemsets used."""
    positions = np.flatnonzero(np.isin(database.items, np.concatenate(pattern)))
    itemsets = np.searchsorted(database.itemset_starts, positions, side="right") - 1
    sequences = np.searchsorted(database.sequence_starts, itemsets, side="right") - 1
    columns = sequences, itemsets, database.items[positions], database.utilities[positions]
    steps_by_item = defaultdict(list)
    for step, wanted in enumerate(pattern):
        steps_by_item[wanted[0]].append(step)

    rows = zip(*(column.tolist() for column in columns), strict=True)
    for sequence, in_sequence in groupby(rows, lambda row: row[0]):
        # By the number of itemsets matched: the best utility, and a linked list of those used.
        best: dict[int, tuple[int, Any]] = {0: (0, None)}
        for itemset, in_itemset in groupby(in_sequence, lambda row: row[1]):
            utilities = {item: utility for _, _, item, utility in in_itemset}
            steps = (step for item in utilities for step in steps_by_item[item] if step in best)
            for step in sorted(steps, reverse=True):
                if all(item in utilities for item in pattern[step]):
                    utility = best[step][0] + sum(utilities[item] for item in pattern[step])
                    if utility > best.get(step + 1, (0, None))[0]:
                        best[step + 1] = utility, (itemset, best[step][1])
        if len(pattern) in best:
            (utility, link), used = best[len(pattern)], []
            while link:
                itemset, link = link
                used.append(itemset)
            yield sequence, utility, used[::-1]
