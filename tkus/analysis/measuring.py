"""`tkus.measures` and `tkus.features`: what given patterns show in a database."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tkus.analysis.matching import MatchBatch, Matcher, prepare
from tkus.analysis.times import median_span, ticks_between, time_type
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.notation import pattern_writer
from tkus.core.result import Pattern, Result
from tkus.core.values import Itemsets, for_pandas
from tkus.jit import Array

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("confidence", "lift", "top_share", "median_time", "adjusted_lift")
_VALUES = ("presence", "utility")
_FIRST_BLOCK, _LARGEST_BLOCK = 1_000, 30_000


def measures(database: Database, result: Result | Iterable[Pattern]) -> "pd.DataFrame":
    """Measure each pattern on `database`, under the same gaps and waits as it was mined with.

    - `utility` and `support` are counted afresh, so the database may be a test set.
    - `confidence` is the share of the sequences with the earlier steps that have the whole pattern.
    - `lift` is that, divided by the share of all sequences that have the last step.
    - `adjusted_lift` divides it by what it would be if the last step fell into itemsets at random,
      in the same sequences and under the same limits. It is about 1 for unrelated items.
    - `top_share` is the share of the utility that the largest sequence supplies.
    - `median_time` runs from the first step to the last, in each sequence's best match.

    Neither lift shows that the order matters, since items that go together do so in both orders.
    `tkus.order_effects` tests that.

    >>> db = tkus.read([[{"a": 5}, {"b": 3}], [{"a": 1}, {"b": 1}], [{"a": 2}], [{"c": 1}]])
    >>> tkus.measures(db, tkus.mine(db, k=1)).round(2).iloc[0]
    pattern          {a} -> {b}
    utility                  10
    support                   2
    confidence             0.67
    lift                   1.33
    top_share               0.8
    median_time             NaN
    adjusted_lift           3.0
    Name: 0, dtype: object
    """
    import pandas as pd

    matcher, itemsets = prepare(database, result)
    columns = {"pattern": list(map(pattern_writer(), itemsets)), **measure(matcher, itemsets)}
    columns["utility"] = list(map(for_pandas, columns["utility"]))
    if names := {**getattr(result, "names", {}), **database.names}:
        columns["names"] = list(map(pattern_writer(names), itemsets))
    types = {"pattern": "str", "support": "int64"} | dict.fromkeys(MEASURES, "float64")
    return pd.DataFrame(columns).astype(types | {"median_time": time_type(database)})


def measure(
    matcher: Matcher, patterns: list[Itemsets], threads: int | None = None
) -> dict[str, list[Any]]:
    """The patterns' utility, support and `MEASURES`, as columns.

    A measure is None if it has no meaning, like a single step's confidence, or was not reached.
    """
    database, clock = matcher.database, matcher.database.clock
    last_steps = {step: n for n, step in enumerate({steps[-1:] for steps in patterns})}
    of_last = matcher.match(list(last_steps), threads=1)[[last_steps[p[-1:]] for p in patterns]]
    times: list[Any] = [None] * len(patterns)

    def note_times(batch: MatchBatch) -> None:
        if clock:
            spans = ticks_between(clock, batch.matches["first"], batch.matches["last"])
            bounds = pairwise([0, *batch.totals["support"].cumsum().tolist()])
            for index, (start, stop) in zip(batch.patterns.tolist(), bounds, strict=True):
                times[index] = median_span(spans[start:stop], clock)

    rates = of_last["ends"] / database.sequence_starts[-1]
    totals = matcher.match(patterns, note_times, threads, rates)
    support, earlier = totals["support"], totals["earlier"]
    return {
        "utility": list(map(database.to_utility, totals["utility"].tolist())),
        "support": support.tolist(),
        "confidence": _ratios(support, earlier),
        "lift": _ratios(support * len(database), earlier * of_last["support"]),
        "top_share": _ratios(totals["largest"], totals["utility"]),
        "median_time": times,
        "adjusted_lift": _ratios(support, totals["expected"]),
    }


def measure_best_first(
    matcher: Matcher, patterns: list[Itemsets], columns: dict[str, list[Any]], threads: int | None
) -> None:
    """Fill in these columns block by block, so that a matcher that must stop has done the best."""
    start, size = 0, _FIRST_BLOCK
    while start < len(patterns) and not matcher.must_stop():
        block = measure(matcher, patterns[start : start + size], threads)
        for name, column in columns.items():
            column[start : start + size] = block[name]
        start, size = start + size, min(4 * size, _LARGEST_BLOCK)


def _ratios(parts: Array, wholes: Array) -> list[float | None]:
    pairs = zip(parts.tolist(), wholes.tolist(), strict=True)
    return [part / whole if whole > 0 else None for part, whole in pairs]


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

    def fill(batch: MatchBatch) -> None:
        rows = np.repeat(batch.patterns, batch.totals["support"])
        cells[rows, batch.matches["sequence"]] = batch.matches["utility"] if by_utility else 1

    matcher.match(patterns, fill)
    return pd.DataFrame(
        cells.T / 10**database.decimals if by_utility and database.decimals else cells.T,
        index=pd.Index(list(database.sequence_ids), name="sequence"),
        columns=list(map(pattern_writer(), patterns)),
        copy=False,
    )
