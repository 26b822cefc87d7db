"""`tkus.order_effects`: the pairs of items where one comes before the other, with their figures."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from tkus.analysis.matching import Matcher
from tkus.analysis.measuring import measure
from tkus.analysis.occurrences import Occurrences
from tkus.analysis.order.baskets import QUICK, Split, join_baskets
from tkus.analysis.order.confirming import Tested, confirm_pairs
from tkus.analysis.order.screening import LEAST_VOTERS
from tkus.analysis.order.stages import ComesFirst, Stages
from tkus.analysis.times import has_calendar, time_type, with_positions_as_times
from tkus.core.arguments import checked, fitted, require_database
from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.core.gaps import places
from tkus.core.plain_text import counted, isolated, plural
from tkus.core.values import Label, Utility
from tkus.core.waits import wait_text

if TYPE_CHECKING:
    import pandas as pd

_NAMED = 5


class Effect(NamedTuple):
    """One row of `order_effects`, whose docstring explains the fields."""

    first: Label
    then: Label
    first_name: str
    then_name: str
    forward: int
    backward: int
    expected: float
    median_wait: timedelta | float | None
    utility: Utility
    p_value: float


@dataclass(kw_only=True)
class OrderEffects(Tested):
    """The confirmed pairs, surest first, and what else the test saw."""

    effects: list[Effect]
    comes_first: list[ComesFirst]
    max_wait: Wait | None
    has_calendar: bool
    has_times: bool
    split: Split | None

    def summary(
        self, sequence: str = "sequence", item: str = "item", step: str = "step"
    ) -> list[str]:
        """The answer in sentences, with the log's own words."""
        lines = [self.split.warning(f"--group-by {self.split.group_by}")] if self.split else []
        lines += self._verdict(sequence, step) if self.tested else self._untested(sequence, item)
        if self.comes_first:
            lines.append(self.first_steps(sequence, step))
        if not self.has_calendar:
            times = "The times count steps" if self.has_times else "The data has no times"
            lines.append(f"{times}, so positions are used, and there is no calendar to adjust for.")
        return [*lines, "Order is not cause."] if self.effects else lines

    def first_steps(self, sequence: str, step: str) -> str:
        best, *others = self.comes_first
        text = (
            f"{isolated(best.name)} comes first: in {plural(sequence)} with two {plural(step)} or "
            f"more, it is in the first {step} {best.in_first:,} times out of {best.in_all:,}."
        )
        names = [isolated(row.name) for row in others[:_NAMED]]
        if others[_NAMED:]:
            names.append(f"and {len(others) - _NAMED:,} more")
        return f"{text} The same goes for {'; '.join(names)}." if names else text

    def _verdict(self, sequence: str, step: str) -> Iterator[str]:
        found, tested = len(self.effects), counted(self.tested, "pair")
        verdict = f"{found:,} {'has' if found == 1 else 'have'}" if found else "none has"
        if not found:
            yield "No order stands out."
        yield f"Of {tested} tested, {verdict} a confirmed order."
        pair = "other pair" if found else "pair"
        if self.explained_by_calendar:
            yield (
                f"{counted(self.explained_by_calendar, pair)} looked ordered, but the calendar "
                "could explain that, as when winter follows summer for everyone."
            )
        if self.explained_by_stage:
            yield (
                f"{counted(self.explained_by_stage, pair)} looked ordered, but perhaps only "
                f"because one of the two belongs to a {sequence}'s early or late {plural(step)}."
            )
        yield "A weak order may be missed, above all where both of the pair are common."

    def _untested(self, sequence: str, item: str) -> list[str]:
        within = "" if self.max_wait is None else f" within {wait_text(self.max_wait)}"
        return [
            f"No order could be tested, since no two {plural(item)} follow one another{within} in "
            f"enough {plural(sequence)}.",
            f"An order shows only if at least {counted(LEAST_VOTERS, sequence)} follow it, and "
            "more where there are many pairs.",
        ]


def order_effects(
    database: Database, max_wait: str | timedelta | float | Decimal | None = None
) -> "pd.DataFrame":
    """Find the pairs whose order is more than chance, the calendar and the stage explain.

    The stage is how far along a sequence is: a welcome gift comes before everything.
    Each sequence that holds both items, at most `max_wait` apart, casts one vote. On a log with no
    such effect, the chance of any row is at most 5%, so an empty table is a common and valid
    answer. Order is not cause. docs/order-effects.md gives the method and its measured power.

    - `first` and `then` are labels, and `first_name` and `then_name` their display names.
    - `forward` and `backward` count the sequences that mostly have that order, and the reverse.
    - `expected` is how many of those chance and the calendar would put forward.
    - `median_wait` and `utility` are those of the pattern `{first} -> {then}`.
    - `p_value` is already adjusted for the number of pairs tested.

    The table's `attrs` hold a `summary` in words, which is also logged, the labels of the items
    that belong to first steps as `comes_first`, the number of pairs `tested`, and about how many
    sequences an order needs to be `noticeable` if its items seldom meet otherwise. In data without
    times, a wait is a number of itemsets.

    >>> effects = tkus.order_effects(tkus.read("shop.csv", name="Description"))
    >>> machine = effects[effects["first_name"] == "Espresso machine"]
    >>> machine[["first", "then", "then_name", "forward", "backward"]].head(1)
      first then then_name  forward  backward
    1   001  002   Grinder       14         0
    """
    import pandas as pd

    found = find_order_effects(database, max_wait)
    types = {"forward": "int64", "backward": "int64", "expected": "float64", "p_value": "float64"}
    types["median_wait"] = time_type(database)
    types["utility"] = "float64" if database.decimals else "int64"
    frame = pd.DataFrame(found.effects, columns=Effect._fields).astype(types)
    summary = " ".join(found.summary())
    # Plain values only, since pandas writes `attrs` to Parquet as JSON.
    frame.attrs = {"summary": summary, "tested": found.tested, "noticeable": found.noticeable}
    frame.attrs["comes_first"] = [row.item for row in found.comes_first]
    logging.getLogger("tkus.order_effects").warning("%s", summary)
    return frame


def find_order_effects(database: Database, max_wait: object = None) -> OrderEffects:
    require_database(database)
    has_times, gaps = database.clock is not None, checked({"max_wait": max_wait})
    if not has_times:
        if isinstance(gaps.max_wait, timedelta):
            raise InputError(
                "this data has no times, so the wait must be a number of itemsets, such as 3, "
                f"not {wait_text(gaps.max_wait)}"
            )
        database = with_positions_as_times(database)
    split = None
    # Whoever asks for a wait of seconds means the quick steps.
    if not (isinstance(gaps.max_wait, timedelta) and gaps.max_wait.total_seconds() <= QUICK):
        database, split = join_baskets(database)
    occurrences = Occurrences(database)
    stages, reach = Stages(occurrences), places(database, fitted(gaps, database)).reach
    rows, counts = confirm_pairs(occurrences, stages, reach)
    pairs = [(database.labels[first], database.labels[then]) for first, then, *_ in rows]
    measured = measure(Matcher(database, gaps), [((first,), (then,)) for first, then in pairs])
    effects = []
    for n, (_, _, *votes, p_value) in enumerate(rows):
        names = (database.names.get(label, str(label)) for label in pairs[n])
        wait, utility = measured["median_time"][n], measured["utility"][n]
        effects.append(Effect._make((*pairs[n], *names, *votes, wait, utility, p_value)))
    return OrderEffects(
        **vars(counts),
        effects=sorted(effects, key=lambda row: (row.p_value, row.backward - row.forward)),
        comes_first=stages.comes_first(),
        max_wait=gaps.max_wait,
        has_calendar=has_calendar(database),
        has_times=has_times,
        split=split,
    )
