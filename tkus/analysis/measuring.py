"""`tkus.measures` and `tkus.features`: what given patterns show in a database."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.analysis.matching import MatchBatch, Matcher, prepare
from tkus.core.clock import Clock
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.notation import pattern_writer
from tkus.core.result import Pattern, Result
from tkus.core.values import for_pandas

if TYPE_CHECKING:
    import pandas as pd

_VALUES = ("presence", "utility")
_FIRST_BLOCK, _LARGEST_BLOCK = 1_000, 30_000


class Measures(NamedTuple):
    """One pattern's measures. One is None if it has no meaning, like a single step's confidence."""

    confidence: float | None
    lift: float | None
    top_share: float | None
    median_time: timedelta | float | None
    adjusted_lift: float | None


UNMEASURED = Measures(None, None, None, None, None)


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

    patterns, rows = measure(database, result)
    write = pattern_writer()
    frame = pd.DataFrame(
        {
            "pattern": pd.Series([write(p.itemsets) for p in patterns], dtype=str),
            "utility": [for_pandas(pattern.utility) for pattern in patterns],
            "support": pd.Series([pattern.support for pattern in patterns], dtype="int64"),
        }
    )
    for name in Measures._fields:
        values = [getattr(row, name) for row in rows]
        is_time = name == "median_time"
        frame[name] = time_series(values, database) if is_time else pd.Series(values, dtype=float)
    if names := {**getattr(result, "names", {}), **database.names}:
        write = pattern_writer(names)
        frame["names"] = [write(pattern.itemsets) for pattern in patterns]
    return frame


def measure(
    database: Database,
    result: Result | Iterable[Pattern],
    threads: int | None = None,
    must_stop: Callable[[], bool] = lambda: False,
) -> tuple[list[Pattern], list[Measures]]:
    """The patterns with their utility and support in this database, and their measures.

    Once `must_stop` returns True, the rest stay `UNMEASURED`.
    """
    patterns, gaps = prepare(database, result)
    matcher, rows = Matcher(database, gaps, must_stop), [UNMEASURED] * len(patterns)
    start, size = 0, _FIRST_BLOCK
    while start < len(patterns) and not must_stop():  # In blocks, so that the best come first.
        block = slice(start, start + size)
        patterns[block], rows[block] = _measure_block(database, matcher, patterns[block], threads)
        start, size = block.stop, min(4 * size, _LARGEST_BLOCK)
    return patterns, rows


def _measure_block(
    database: Database, matcher: Matcher, patterns: list[Pattern], threads: int | None
) -> tuple[list[Pattern], list[Measures]]:
    itemsets, rows = [pattern.itemsets for pattern in patterns], [UNMEASURED] * len(patterns)
    last_steps = {step: n for n, step in enumerate({steps[-1:] for steps in itemsets})}
    of_last = matcher.totals(list(last_steps))[[last_steps[steps[-1:]] for steps in itemsets]]
    holders, sequences = of_last["support"].tolist(), len(database)

    def fill(batch: MatchBatch) -> None:
        sums = batch.totals[["utility", "largest", "support", "earlier", "expected"]].tolist()
        columns = batch.patterns.tolist(), sums, _median_times(batch, database.clock)
        for index, (units, largest, support, earlier, expected), time in zip(*columns, strict=True):
            patterns[index] = Pattern(itemsets[index], database.to_utility(units), support)
            last = earlier and holders[index]
            rows[index] = Measures(
                support / earlier if earlier else None,
                support * sequences / (earlier * last) if last else None,
                largest / units if units > 0 else None,
                time,
                support / expected if expected else None,
            )

    matcher.match(itemsets, fill, threads, rates=of_last["ends"] / database.sequence_starts[-1])
    return patterns, rows


def _median_times(batch: MatchBatch, clock: Clock | None) -> list[timedelta | float | None]:
    if clock is None:
        return [None] * len(batch.patterns)
    spans = ticks_between(clock, batch.matches["first"], batch.matches["last"])
    each = np.split(spans, batch.totals["support"].cumsum()[:-1])
    return [median_span(part, clock) for part in each]


def ticks_between(
    clock: Clock, first: NDArray[np.integer], last: NDArray[np.integer]
) -> NDArray[np.uint64]:
    """From some itemsets to later ones. Unsigned, as times may be over 2 ** 63 ticks apart."""
    return (clock.ticks[last] - clock.ticks[first]).view(np.uint64)


def median_span(ticks: NDArray[np.integer], clock: Clock) -> timedelta | float | None:
    """The median of some differences between times: a `timedelta` for dates, or else a number."""
    if not (count := len(ticks)):
        return None
    ticks = np.sort(ticks)
    twice, unit = int(ticks[count // 2]) + int(ticks[(count - 1) // 2]), 2 * 10**clock.decimals
    if clock.is_calendar:
        return timedelta(microseconds=(twice * 10**6 + unit // 2) // unit)
    return twice / unit


def time_series(spans: Iterable[object], database: Database) -> "pd.Series":
    """Spans of time as a column whose type does not depend on which of them are missing."""
    import pandas as pd

    on_calendar = database.clock is not None and database.clock.is_calendar
    return pd.Series(list(spans), dtype="timedelta64[us]" if on_calendar else "float64")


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
    patterns, gaps = prepare(database, result)
    by_utility = values == "utility"
    cells = np.zeros((len(patterns), len(database)), np.int64 if by_utility else np.int32)

    def fill(batch: MatchBatch) -> None:
        rows = np.repeat(batch.patterns, batch.totals["support"])
        cells[rows, batch.matches["sequence"]] = batch.matches["utility"] if by_utility else 1

    Matcher(database, gaps).match([pattern.itemsets for pattern in patterns], fill)
    write = pattern_writer()
    return pd.DataFrame(
        cells.T / 10**database.decimals if by_utility and database.decimals else cells.T,
        index=pd.Index(list(database.sequence_ids), name="sequence"),
        columns=[write(pattern.itemsets) for pattern in patterns],
        copy=False,
    )
