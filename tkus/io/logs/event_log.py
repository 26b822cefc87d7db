"""Turns the chosen columns of an event log, of any file format, into events."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tkus.core.errors import InputError
from tkus.core.values import label_order
from tkus.io.amounts import Amounts
from tkus.io.cells.column import Column
from tkus.io.cells.labels import commonest_names, read_labels
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.cells.times import read_times
from tkus.io.events import Events
from tkus.io.logs.conditions import parse_condition
from tkus.io.logs.filters import meets
from tkus.io.notes import leave_out
from tkus.io.options import Options
from tkus.io.signs import settled

# What R, SQL, pandas and Excel write for a gap. They count only in the sequence column.
_GAPS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaN", "nan", "None")


@dataclass(frozen=True)
class Log:
    source: str
    columns: dict[str, Column]
    """By role."""
    labels_are_text: bool = True
    likely_mark: str | None = None
    """The decimal mark to assume in a number such as 1.234."""

    def only(self, keep: NDArray[np.bool_]) -> "Log":
        rows = np.flatnonzero(keep)
        columns = {role: column.only(rows) for role, column in self.columns.items()}
        return Log(self.source, columns, self.labels_are_text, self.likely_mark)


def log_events(log: Log, options: Options, price: Callable[[Events], Events]) -> Events:
    """`price` turns quantities into money, where a utility table has the prices."""
    for text in options.where or ():
        column = log.columns[f"where {text}"]
        condition = parse_condition(text, [column.title], log.source)
        log = log.only(meets(condition, column, options, log.likely_mark))
    log = _with_sequences(log, options)
    if not len(log.columns["item"].codes):
        raise InputError(f"{log.source}: the database is empty: no row is left to mine")
    roles = [role for role in ("utility", "quantity", "price") if role in log.columns]
    columns = [log.columns[role] for role in roles]
    values = read_numbers(columns, options.decimal, log.likely_mark)
    factors = [to_amounts(c, v, options.strict) for c, v in zip(columns, values, strict=True)]
    timeline = read_times(log.columns["time"], options, log.likely_mark)

    place = log.columns["item"].place
    amounts: Amounts = factors[0]
    if len(factors) == 2:
        amounts = amounts.times(factors[1], place)
    items, labels = read_labels(log.columns["item"], log.labels_are_text)
    sequences, ids = read_labels(log.columns["sequence"], log.labels_are_text)
    # Sequences go in the order of their ids, so that the order of the rows changes nothing.
    order = sorted(range(len(ids)), key=lambda index: label_order(ids[index]))
    sequences = np.argsort(order)[sequences]
    moments = len(timeline.titles)
    keys, itemsets = np.unique(sequences * moments + timeline.ranks, return_inverse=True)
    events = Events(
        source=log.source,
        place=place,
        sequences=sequences,
        sequence_ids=[ids[index] for index in order],
        itemsets=itemsets,
        times=list(map(timeline.titles.__getitem__, (keys % moments).tolist())),
        clock=timeline.clock
        and replace(timeline.clock, ticks=timeline.clock.ticks[keys % moments]),
        moments=timeline.written,
        items=items,
        labels=labels,
        amounts=amounts,
        noun="row",
        worth=" or ".join(roles),
    )
    events = settled(price(events), options)
    if "name" not in log.columns:
        return events
    names = log.columns["name"]
    names = names if events.origins is None else names.only(events.origins)
    return replace(events, names=commonest_names(names, events.items, labels))


def _with_sequences(log: Log, options: Options) -> Log:
    column = log.columns["sequence"]
    given = [options.missing] if isinstance(options.missing, str) else options.missing
    gaps = set(_GAPS if given is None else given)
    is_gap = np.array([cell is None or str(cell) in gaps for cell in column.cells], np.bool_)
    reason = f"no {column.title}"
    if words := sorted(gaps.intersection(map(str, filter(None, column.cells)))):
        reason += f" (empty or {', '.join(words)}: see --missing)"
    leave_out(log.source, column.place, is_gap[column.codes], reason, options.strict)
    return log.only(~is_gap[column.codes])
