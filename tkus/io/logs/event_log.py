"""Turns a table, of any file format, into events.

The steps: filter, leave out incomplete rows, settle labels, value each row, settle negatives and
zeros, group by time.
"""

from dataclasses import replace
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from tkus.core.errors import InputError
from tkus.core.values import Label, label_order
from tkus.io.amounts import Amounts
from tkus.io.cells.blanks import ERRORS, GAP_WORDS, NO_NUMBER, UNCOMPUTED
from tkus.io.cells.column import Column, together
from tkus.io.cells.labels import commonest_names, of_one_type, read_labels
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.cells.times import Timeline, read_times
from tkus.io.events import Events
from tkus.io.logs import checks
from tkus.io.logs.plan import Plan, plan_reading
from tkus.io.logs.prices import Products, priced
from tkus.io.logs.table import Log, Table
from tkus.io.notes import leave_out
from tkus.io.options import Options
from tkus.io.signs import settled
from tkus.io.spellings import merge_spellings


def log_events(table: Table, products: Products | None, options: Options) -> Events:
    log, plan = plan_reading(table, options, has_prices=bool(products and products.prices))
    log = _complete_rows(log, plan, options)
    (sequences, ids), timeline, (items, labels), amounts = together(
        partial(_labels, log, plan.sequence, "ids", options),
        partial(_timeline, log, plan, options),
        partial(_labels, log, plan.item, "items", options),
        partial(_amounts, log, plan, options),
    )
    events = Events(
        source=table.source,
        place=log[plan.item].place,
        sequences=sequences,
        sequence_ids=ids,
        itemsets=timeline.written,
        items=items,
        labels=labels,
        amounts=amounts,
        noun="row",
        worth=" or ".join(plan.factors) or "price",
    )
    if products:
        events = priced(events, products, options, table.name(plan.item))
    _check_rows(log, plan, events, options)
    events = settled(events, options)
    if not len(events.items):
        return events

    rows = np.arange(len(items)) if events.origins is None else events.origins
    labels = of_one_type(labels, events.items)
    names = dict(products.names_of(labels, options)) if products else {}
    if plan.name is not None:
        names |= commonest_names(log[plan.name].only(rows), events.items, labels)
    events = _grouped(replace(events, labels=labels, names=names), timeline, rows)
    checks.check_sequences(events, log[plan.sequence], options.missing)
    return events


def _complete_rows(log: Log, plan: Plan, options: Options) -> Log:
    """Each row that is left out is counted once, under the first cell that it lacks."""
    no_customer = GAP_WORDS if options.missing is None else frozenset(options.missing)
    needed = {plan.sequence: no_customer | (ERRORS - GAP_WORDS), plan.item: ERRORS}
    needed |= dict.fromkeys([*plan.time, *plan.factors.values()], NO_NUMBER | ERRORS)
    keep = np.ones(len(log[plan.item].codes), np.bool_)
    for index, blanks in needed.items():
        column = log[index]
        words = {cell for cell in column.cells if cell is not None and _spelled(cell) in blanks}
        lacking = keep & column.where((words | {None}).__contains__)
        reason = f"no {'cell ' * options.no_header}{log.table.name(index)}"
        if words:
            reason += f", or {' or '.join(sorted(map(str, words)))} in its place"
        advice = "See --missing" if words and index == plan.sequence and not options.missing else ""
        if UNCOMPUTED in words:
            advice = "Open the workbook in a spreadsheet and save it, to store its formulas' values"
        leave_out(log.table.source, column.place, lacking, reason, options.strict, advice)
        keep &= ~lacking
    if not keep.any():
        raise InputError(f"{log.table.source}: the database is empty: no row is left to mine")
    return log.only(keep)


def _spelled(cell: object) -> str:
    """A column with gaps holds the id 0 as 0.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _labels(
    log: Log, index: int, what: str, options: Options
) -> tuple[NDArray[np.integer], list[Label]]:
    codes, labels = read_labels(log[index], log.table.labels_are_text)
    merged, spellings = merge_spellings(codes, labels, options.fold_case, log.table.source, what)
    return merged, list(spellings)


def _timeline(log: Log, plan: Plan, options: Options) -> Timeline:
    if plan.time:
        return read_times([log[index] for index in plan.time], options, log.table.likely_mark)
    options.refuse(log.table.source, "a log without times", "group_by")
    rows = np.arange(len(log[plan.item].codes))
    return Timeline(rows, [], None, rows)


def _amounts(log: Log, plan: Plan, options: Options) -> Amounts:
    columns: list[Column] = [log[index] for index in plan.factors.values()]
    if not columns:
        return Amounts.ones(len(log[plan.item].codes))
    values = read_numbers(columns, options.decimal, log.table.likely_mark)
    factors = [to_amounts(c, v, options.strict) for c, v in zip(columns, values, strict=True)]
    return reduce(lambda left, right: left.times(right, columns[0].place), factors)


def _check_rows(log: Log, plan: Plan, events: Events, options: Options) -> None:
    checks.check_items(events.source, log.table.name(plan.item), events.labels)
    for index in plan.currencies:
        checks.check_currencies(events.source, log[index])
    # A price says nothing of whether the item was bought.
    is_guess = list(plan.factors) == ["price"] and options.price is None
    price = log.table.name(plan.factors["price"]) if is_guess else None
    for index in plan.actions:
        checks.check_actions(events.source, log[index], events.amounts.digits > 0, price)


def _grouped(events: Events, timeline: Timeline, rows: NDArray[np.integer]) -> Events:
    """Make an itemset of each sequence's events at one time. `rows` are theirs in the timeline."""
    ids = of_one_type(events.sequence_ids, events.sequences)
    # Sequences go in the order of their ids, so that the order of the rows changes nothing.
    order = sorted(range(len(ids)), key=lambda index: label_order(ids[index]))
    sequences = np.argsort(order)[events.sequences]
    moments = int(timeline.ranks.max()) + 1
    keys, itemsets = np.unique(sequences * moments + timeline.ranks[rows], return_inverse=True)
    ranks, titles, clock = keys % moments, timeline.titles, timeline.clock
    return replace(
        events,
        sequences=sequences,
        sequence_ids=[ids[index] for index in order],
        itemsets=itemsets,
        times=list(map(titles.__getitem__, ranks.tolist())) if titles else (),
        clock=clock and replace(clock, ticks=clock.ticks[ranks]),
    )
