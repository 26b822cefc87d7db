"""`min_utility` and `k=None` in the terms of a top-k search.

A search for all patterns is a search for one more than the limit on their number. Its threshold
starts at `min_utility`, and if it ever rises, the answer is too large.
"""

import numpy as np

from tkus.core import limits
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.query import QUESTION, Query
from tkus.core.values import utility_text
from tkus.miners.common.top_k import TopK


def most_wanted(query: Query) -> int:
    return limits.MAX_PATTERNS + 1 if query.k is None else query.k


def lowest_wanted(database: Database, query: Query) -> int:
    """In the units of `database.utilities`, and at most one more than any pattern can be worth."""
    return min(max(database.to_units(query.min_utility or 0), 1), limits.MAX_TOTAL_UTILITY + 1)


def refuse_too_many(top: TopK, query: Query) -> None:
    """Call it during the search too, so that the refusal does not wait for the end."""
    if query.k is None and (len(top) > limits.MAX_PATTERNS or top.items > limits.MAX_TIED_ITEMS):
        raise _too_many(query)


def refuse_too_many_fragments(database: Database, query: Query) -> None:
    """Refuse without a search, if the richest sequence alone holds too large an answer.

    If it stays above the threshold without its n poorest items, then each of the 2 ** n ways to
    leave some of them out is a different pattern that does too.
    """
    if query.k is not None or database.signed or {*query.given} & {*QUESTION} != {"min_utility"}:
        return
    starts = database.itemset_starts[database.sequence_starts]
    richest = np.add.reduceat(database.utilities, starts[:-1]).argmax()
    by_item = np.zeros(len(database.labels), np.int64)
    span = slice(*starts[richest : richest + 2])
    np.add.at(by_item, database.items[span], database.utilities[span])
    others = np.sort(by_item[by_item > 0])[limits.MAX_PATTERNS.bit_length() :]
    if others.sum() >= lowest_wanted(database, query):
        raise _too_many(query)


def _too_many(query: Query) -> InputError:
    return InputError(
        f"too many patterns are worth at least {utility_text(query.min_utility or 0, True)}: "
        f"the limit is {limits.MAX_PATTERNS:,} patterns, with {limits.MAX_TIED_ITEMS:,} items "
        "in all. Raise min_utility, lower max_length, ask for closed patterns, or give k"
    )
