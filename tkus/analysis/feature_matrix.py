"""`tkus.features`: patterns as the columns of a matrix, for machine learning."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from tkus.analysis.matching import prepare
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
    """A row for each sequence, by its id, and a column for each pattern, in the result's order.

    A cell is 1 where the sequence has a match that is valid under the gaps of the result, and 0
    where it has none. With `values="utility"` it is the utility of the best such match. The
    database may be another one, such as a test set, and the columns stay the same.
    """
    import pandas as pd

    if values not in _VALUES:
        raise InputError(f"values must be one of {_VALUES}, not {values!r}")
    matcher, patterns = prepare(database, result)
    by_utility = values == "utility"
    cells = np.zeros((len(patterns), len(database)), np.int64 if by_utility else np.int32)
    for index, matches in matcher.match_all([pattern.itemsets for pattern in patterns]):
        cells[index, matches.sequences] = matches.utilities if by_utility else 1
    write = pattern_writer()
    return pd.DataFrame(
        cells.T / 10**database.decimals if by_utility and database.decimals else cells.T,
        index=pd.Index(list(database.sequence_ids), name="sequence"),
        columns=[write(pattern.itemsets) for pattern in patterns],
        copy=False,
    )
