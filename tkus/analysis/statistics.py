"""The features of a database."""

import numpy as np

from tkus.core.database import Database
from tkus.core.values import Utility


def describe(database: Database) -> dict[str, float | Utility]:
    """Counts, and averages that are each one count divided by another."""
    sequences, occurrences = len(database), len(database.items)
    itemsets = len(database.itemset_starts) - 1
    lengths = np.diff(database.itemset_starts[database.sequence_starts])
    return {
        "sequences": sequences,
        "distinct_items": len(database.labels),
        "itemsets": itemsets,
        "occurrences": occurrences,
        "items_per_sequence": occurrences / sequences,
        "longest_sequence": int(lengths.max()),
        "itemsets_per_sequence": itemsets / sequences,
        "items_per_itemset": occurrences / itemsets,
        "total_utility": database.total_utility,
    }
