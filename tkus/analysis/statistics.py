"""`tkus.describe`: the size and shape of a database."""

import numpy as np

from tkus.core.database import Database
from tkus.core.values import Utility


def describe(database: Database) -> dict[str, float | Utility]:
    """Count a database's sequences, items and itemsets, and give their averages.

    An occurrence is one item in one itemset. A sequence's length is its number of occurrences.

    >>> tkus.describe(tkus.read([[{"a": 5, "b": 2}, {"a": 1}]]))["occurrences"]
    3
    """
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
