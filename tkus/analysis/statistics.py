"""`tkus.describe`: the size and shape of a database."""

from typing import Any

import numpy as np

from tkus.core.database import Database
from tkus.core.errors import require_count


def describe(database: Database, *, top: int | None = None) -> dict[str, Any]:
    """Count a database's sequences, items and itemsets, and give their averages.

    An occurrence is one item in one itemset. A sequence's length is its number of occurrences.

    With `top`, there are three lists of up to that many named tuples: the items that are
    `worth_most` in total, the pairs that most sequences have `together` in one itemset, and the
    items that most sequences have `again`. `baselines` has a row for each pair: how many itemsets
    hold it, and how many would `by_chance`.

    >>> tkus.describe(tkus.read([[{"a": 5, "b": 2}, {"a": 1}]]))["occurrences"]
    3
    """
    sequences, occurrences = len(database), len(database.items)
    itemsets = len(database.itemset_starts) - 1
    lengths = np.diff(database.itemset_starts[database.sequence_starts])
    figures = {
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
    if top is None:
        return figures
    from tkus.analysis.top_items import top_items  # It loads the miner, which is slow to import.

    return figures | top_items(database, require_count("top", top))._asdict()
