"""Turns the chosen columns of an event log, of any file format, into events."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tkus.core.errors import InputError, warn
from tkus.core.values import label_order
from tkus.io.amounts import Amounts
from tkus.io.cells.column import Column
from tkus.io.cells.labels import commonest_names, read_labels
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.cells.times import read_times
from tkus.io.events import Events
from tkus.io.options import LogOptions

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


def log_events(log: Log, options: LogOptions) -> Events:
    """Without a price column, the amounts are quantities that a utility table must price."""
    log = _with_sequences(log, options)
    roles = [role for role in ("utility", "quantity", "price") if role in log.columns]
    columns = [log.columns[role] for role in roles]
    values = read_numbers(columns, options.decimal, log.likely_mark)
    factors = [to_amounts(c, v, options.strict) for c, v in zip(columns, values, strict=True)]
    least = np.min([factor.digits for factor in factors], axis=0)
    _leave_out(log, least < 0, "a negative amount, such as a return", options.strict)
    _leave_out(log, least == 0, f"a zero {' or '.join(roles)}", options.strict)
    # Times are read first: the rows left out may be the ones that show the order of a date.
    timeline = read_times(log.columns["time"], options, log.likely_mark) if len(least) else None
    keep = least > 0
    if timeline is None or not keep.any():
        raise InputError(f"{log.source}: the database is empty: no row is left to mine")
    log = log.only(keep)

    place = log.columns["item"].place
    amounts: Amounts = factors[0][keep]
    if len(factors) == 2:
        amounts = amounts.times(factors[1][keep], place)
    items, labels = read_labels(log.columns["item"], log.labels_are_text)
    sequences, ids = read_labels(log.columns["sequence"], log.labels_are_text)
    # Sequences go in the order of their ids, so that the order of the rows changes nothing.
    order = sorted(range(len(ids)), key=lambda index: label_order(ids[index]))
    sequences = np.argsort(order)[sequences]
    moments = len(timeline.titles)
    keys, itemsets = np.unique(sequences * moments + timeline.ranks[keep], return_inverse=True)
    return Events(
        source=log.source,
        place=place,
        sequences=sequences,
        sequence_ids=[ids[index] for index in order],
        itemsets=itemsets,
        times=list(map(timeline.titles.__getitem__, (keys % moments).tolist())),
        items=items,
        labels=labels,
        amounts=amounts,
        names=commonest_names(log.columns["name"], items, labels) if "name" in log.columns else {},
    )


def _with_sequences(log: Log, options: LogOptions) -> Log:
    column = log.columns["sequence"]
    given = [options.missing] if isinstance(options.missing, str) else options.missing
    gaps = set(_GAPS if given is None else given)
    is_gap = np.array([cell is None or str(cell) in gaps for cell in column.cells], np.bool_)
    reason = f"no {column.title}"
    if words := sorted(gaps.intersection(map(str, filter(None, column.cells)))):
        reason += f" (empty or {', '.join(words)}: see --missing)"
    _leave_out(log, is_gap[column.codes], reason, options.strict)
    return log.only(~is_gap[column.codes])


def _leave_out(log: Log, rows: NDArray[np.bool_], reason: str, strict: bool) -> None:
    if count := int(rows.sum()):
        if strict:
            place = log.columns["sequence"].place(int(rows.argmax()))
            raise InputError(
                f"{place}: a row with {reason}, which --strict refuses ({count:,} in all)"
            )
        warn(f"{log.source}: left out {count:,} row{'s' * (count > 1)} with {reason}")
