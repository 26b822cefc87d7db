"""`tkus.explain`: where a pattern's utility comes from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from tkus.analysis.matching import Matcher, gaps_of
from tkus.core.arguments import checked, require_database
from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.errors import InputError, warn
from tkus.core.item_lookup import ItemLookup
from tkus.core.notation import parse_pattern
from tkus.core.plain_text import without_isolates
from tkus.core.query import GAPS
from tkus.core.result import Pattern, Result
from tkus.core.values import Itemsets, Label, Utility, for_pandas, label_order

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Match:
    """The best valid instance of a pattern in one sequence. Of equal ones, the first to end."""

    sequence: Label
    positions: tuple[int, ...]
    """The itemsets of the sequence that it uses, counted from 1."""
    times: tuple[str, ...]
    """When those itemsets happened, if the source has times."""
    utility: Utility


@dataclass(frozen=True)
class Explanation:
    """What `tkus.explain` returns. It prints as a table."""

    pattern: Pattern
    matches: list[Match]
    """By descending utility. They add up to the pattern's."""
    max_gap: int | None = None
    max_wait: Wait | None = None
    unknown: tuple[Label, ...] = ()
    """The items of the pattern that the database lacks."""
    min_wait: Wait | None = None
    max_span: Wait | None = None

    def __str__(self) -> str:
        from tkus.output.display import explanation_text

        return explanation_text(self).rstrip("\n")

    @property
    def utility(self) -> Utility:
        return self.pattern.utility

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [vars(match) | {"utility": for_pandas(match.utility)} for match in self.matches]
        return pd.DataFrame(rows, columns=["sequence", "positions", "times", "utility"])


def explain(
    database: Database,
    pattern: Pattern | str | Iterable[Iterable[Any]],
    *,
    result: Result | None = None,
    max_gap: int | None = None,
    max_wait: str | timedelta | float | Decimal | None = None,
    min_wait: str | timedelta | float | Decimal | None = None,
    max_span: str | timedelta | float | Decimal | None = None,
) -> Explanation:
    """List the sequences that hold a pattern, where it matches in each, and what each adds.

    The pattern is a `Pattern`, itemsets such as `[["a", "b"], ["c"]]`, or text such as
    `"{a, b} -> {c}"` or `"a b -1 c -1"`. An item is given by its label or its display name.
    An unknown item gives no matches, and a `DataWarning`.

    A `Pattern` from a result is explained under that result's gaps. For any other, give the
    `result`, or `max_gap`, `max_wait`, `min_wait` and `max_span`, which take precedence.

    >>> db = tkus.read([[{"a": 5}, {"b": 2}, {"b": 4}], [{"b": 9}, {"a": 1}, {"b": 1}]])
    >>> print(tkus.explain(db, "{a} -> {b}"))
    {a} -> {b} is in 2 sequences.
    Sequence  Utility  Itemsets
    0               9  1, 3
    1               2  2, 3
    Total          11
    """
    given = {name: value for name, value in locals().items() if name in GAPS}
    require_database(database)
    if result is not None and not isinstance(result, Result):
        raise InputError(f"result must be a result of tkus.mine, not a {type(result).__name__}")
    mined = [pattern] if isinstance(pattern, Pattern) else []
    gaps = replace(gaps_of(mined if result is None else result), **checked(given).given)

    itemsets, unknown = _in_labels(database, pattern)
    found, steps = Matcher(database, gaps).trace(itemsets)
    order = np.argsort(-found["utility"], kind="stable")
    columns = found["sequence"][order], found["utility"][order], steps[order]
    matches = [
        Match(
            sequence=database.sequence_ids[sequence],
            positions=tuple(i - int(database.sequence_starts[sequence]) + 1 for i in used),
            times=tuple(database.times[index] for index in used) if database.times else (),
            utility=database.to_utility(units),
        )
        for sequence, units, used in zip(*(column.tolist() for column in columns), strict=True)
    ]
    total = database.to_utility(int(found["utility"].sum()))
    return Explanation(
        Pattern(itemsets, total, len(matches)), matches, unknown=unknown, **gaps.given
    )


def _in_labels(database: Database, pattern: Any) -> tuple[Itemsets, tuple[Label, ...]]:
    """The pattern's itemsets, and those of its items that the database lacks."""
    if isinstance(pattern, Pattern):
        pattern = pattern.itemsets
    elif isinstance(pattern, str):
        pattern = parse_pattern(without_isolates(pattern))  # It may be copied from a table.
    lookup, unknown = ItemLookup(database), []

    def label_of(item: Any) -> Label:
        if item in lookup:
            return database.labels[lookup.index(item)]
        label = item if isinstance(item, int) else str(item)
        if label not in unknown:
            unknown.append(label)
            warn(lookup.absence(item))
        return label

    itemsets = tuple(
        tuple(sorted(set(map(label_of, _listed(part))), key=label_order))
        for part in _listed(pattern)
    )
    if not itemsets or not all(itemsets):
        raise InputError("a pattern needs at least one itemset, and an item in each")
    return itemsets, tuple(unknown)


def _listed(part: Any) -> Iterable[Any]:
    """A lone label stands for a list of one."""
    return part if isinstance(part, Iterable) and not isinstance(part, str) else [part]
