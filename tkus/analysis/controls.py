"""Copies of a database in which the order is known to mean nothing."""

from dataclasses import replace

import numpy as np

from tkus.analysis.occurrences import Integers, owners, ranges
from tkus.core.database import Database


def shuffled(database: Database, rng: np.random.Generator) -> Database:
    """Each sequence's itemsets, permuted among its own times."""
    return permuted_within(database, owners(database.sequence_starts), rng)


def permuted_within(database: Database, groups: Integers, rng: np.random.Generator) -> Database:
    """The itemsets of each group change places at random. The times stay where they are."""
    source = np.empty(len(groups), np.int64)
    source[np.argsort(groups, kind="stable")] = np.argsort(groups + rng.random(len(groups)))
    starts = database.itemset_starts.astype(np.int64)
    rows, _ = ranges(starts[source], starts[source + 1])
    return replace(
        database,
        items=database.items[rows],
        utilities=database.utilities[rows],
        itemset_starts=np.append(0, np.diff(starts)[source].cumsum()).astype(np.uint32),
    )
