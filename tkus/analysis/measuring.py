"""`tkus.measures`: how far each pattern can be relied on."""

from collections.abc import Iterable
from datetime import timedelta
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tkus.analysis.matching import Matcher, Matches, prepare
from tkus.core.clock import Clock
from tkus.core.database import Database
from tkus.core.notation import pattern_writer
from tkus.core.result import Pattern, Result
from tkus.core.values import for_pandas

if TYPE_CHECKING:
    import pandas as pd


class Measures(NamedTuple):
    """None where a measure has no meaning, such as the confidence of a single step."""

    confidence: float | None
    lift: float | None
    top_share: float | None
    median_time: timedelta | float | None


def measures(database: Database, result: Result | Iterable[Pattern]) -> "pd.DataFrame":
    """A row for each pattern, measured on `database` under the gaps of the result.

    - `utility` and `support` are counted afresh, so the database may be a test set.
    - `confidence` is the share of the sequences with the earlier steps that have the whole pattern.
    - `lift` is that, divided by the share of all sequences that have the last step.
    - `top_share` is the share of the utility that the largest sequence supplies.
    - `median_time` runs from the first step to the last, in each sequence's best match.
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
    on_calendar = database.clock is not None and database.clock.is_calendar
    for name in Measures._fields:
        kind = "timedelta64[us]" if name == "median_time" and on_calendar else "float64"
        frame[name] = pd.Series([getattr(row, name) for row in rows], dtype=kind)
    if names := {**getattr(result, "names", {}), **database.names}:
        write = pattern_writer(names)
        frame["names"] = [write(pattern.itemsets) for pattern in patterns]
    return frame


def measure(
    database: Database, result: Result | Iterable[Pattern]
) -> tuple[list[Pattern], list[Measures]]:
    """The patterns with their utility and support in this database, and their measures."""
    matcher, patterns = prepare(database, result)
    rows = {}
    for index, matches in matcher.match_all([pattern.itemsets for pattern in patterns]):
        itemsets, units = patterns[index].itemsets, int(matches.utilities.sum())
        patterns[index] = Pattern(itemsets, database.to_utility(units), len(matches.sequences))
        rows[index] = Measures(
            *_confidence_and_lift(matcher, patterns[index], matches, len(database)),
            top_share=int(matches.utilities.max()) / units if units > 0 else None,
            median_time=_median_time(matches, database.clock),
        )
    return patterns, [rows[index] for index in range(len(patterns))]


def _confidence_and_lift(
    matcher: Matcher, pattern: Pattern, matches: Matches, sequences: int
) -> tuple[float | None, float | None]:
    if len(pattern.itemsets) == 1 or not (earlier := matcher.support(matches.trail[-2])):
        return None, None
    last = matcher.support(matcher.holding(pattern.itemsets[-1]))
    return pattern.support / earlier, pattern.support * sequences / (
        earlier * last
    ) if last else None


def _median_time(matches: Matches, clock: Clock | None) -> timedelta | float | None:
    if clock is None or not len(matches.sequences):
        return None
    itemsets = matches.itemsets()
    ticks = clock.ticks.view(np.uint64)  # Two times may be more than 2 ** 63 ticks apart.
    spans = np.sort(ticks[itemsets[-1]] - ticks[itemsets[0]])
    middle = Fraction(int(spans[len(spans) // 2]) + int(spans[(len(spans) - 1) // 2]), 2)
    span = middle / 10**clock.decimals
    return timedelta(microseconds=round(span * 10**6)) if clock.is_calendar else float(span)
