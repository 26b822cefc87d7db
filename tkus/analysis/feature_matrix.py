"""`tkus.features`: patterns as the columns of a matrix, for machine learning."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from tkus.analysis.matching import Batch, prepare
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.notation import pattern_writer
from tkus.core.result import Pattern, Result

if TYPE_CHECKING:
    import pandas as pd

_VALUES = ("presence", "utility")


def features(
    database: Database,
    result: Result | Iterable[Pattern],
    *,
    values: Literal["presence", "utility"] = "presence",
) -> "pd.DataFrame":
    """Make a table with a row for each sequence and a column for each pattern.

    A cell is 1 where the sequence has a match that is valid under the gaps of the result, and 0
    where it has none. With `values="utility"` it is the utility of the best such match. The
    database may be another one, such as a test set, and the columns stay the same.

    The index holds the sequences' ids as they were read. Ids from a CSV file are text, so read the
    table that you join to this one with `dtype=str` for its id column.

    >>> db = tkus.read([[{"a": 5}, {"b": 2}], [{"b": 9}]])
    >>> tkus.features(db, tkus.mine(db, k=2))
              {b}  {a} -> {b}
    sequence
    0           1           1
    1           1           0
    """
    import pandas as pd

    if values not in _VALUES:
        raise InputError(f"values must be one of {_VALUES}, not {values!r}")
    matcher, patterns = prepare(database, result)
    by_utility = values == "utility"
    cells = np.zeros((len(patterns), len(database)), np.int64 if by_utility else np.int32)

    def fill(batch: Batch) -> None:
        rows = np.repeat(batch.patterns, batch.totals["support"])
        cells[rows, batch.matches["sequence"]] = batch.matches["utility"] if by_utility else 1

    matcher.match([pattern.itemsets for pattern in patterns], fill)
    write = pattern_writer()
    return pd.DataFrame(
        cells.T / 10**database.decimals if by_utility and database.decimals else cells.T,
        index=pd.Index(list(database.sequence_ids), name="sequence"),
        columns=[write(pattern.itemsets) for pattern in patterns],
        copy=False,
    )
