"""Turns a table, of any file format, into events.

The steps: filter, leave out incomplete rows, settle labels, value each row, settle negatives and
zeros, group by time.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from tkus.core.database import Origin
from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.amounts import Amounts, Rows
from tkus.io.cells.blanks import ERRORS, GAP_WORDS, NO_NUMBER, UNCOMPUTED
from tkus.io.cells.column import Column, together
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import commonest_names, of_one_type, read_labels
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.cells.times import Timeline, read_times
from tkus.io.events import Events
from tkus.io.logs import checks
from tkus.io.logs.compound_labels import as_one_column, split
from tkus.io.logs.grouping import grouped
from tkus.io.logs.headers import best
from tkus.io.logs.log import Log
from tkus.io.logs.plan import Plan, plan_reading
from tkus.io.logs.prices import Products, priced
from tkus.io.logs.table import Table
from tkus.io.logs.vocabulary import fits
from tkus.io.notes import leave_out
from tkus.io.options import Options
from tkus.io.signs import settled
from tkus.io.spellings import merge_spellings

_Columns = dict[str, list[Column]]
"""The columns in use, by their part in the plan."""


def log_events(table: Table, products: Products | None, options: Options) -> Events:
    has_prices = bool(products and products.prices)
    log, plan = plan_reading(table, options, has_prices)
    columns = _used_columns(log, plan, options)
    row_count = len(columns["item"][0].codes)
    columns = _complete_rows(columns, table.source, options)
    sequence, item = as_one_column(columns["sequence"]), as_one_column(columns["item"])
    (sequences, ids), timeline, (items, labels), amounts = together(
        partial(_labels, sequence, "ids", table, options),
        partial(_timeline, columns["time"], len(item.codes), table, options),
        partial(_labels, item, "items", table, options),
        partial(_amounts, columns["factors"], len(item.codes), table, options),
    )
    events = Events(
        source=table.source,
        place=item.place,
        sequences=sequences,
        sequence_ids=ids,
        itemsets=timeline.exact.ranks,
        items=items,
        labels=labels,
        amounts=amounts,
        noun="row",
        worth=" or ".join(plan.factors) or "price",
    )
    # --where can leave out an item only if it is a whole cell.
    item_title = "" if plan.item[1:] or options.split_items else table.name(plan.item[0])
    if products:
        events = priced(events, products, options, item_title)
    checks.check_items(table.source, item_title, labels)
    earns = events.amounts.digits > 0
    for column in columns["currencies"]:
        checks.check_currencies(table.source, column, earns, columns["factors"])
    for column in columns["actions"]:
        checks.check_actions(table.source, column, earns)
    events = settled(events, options)
    if not len(events.items):
        return events

    rows = slice(None) if events.kept is None else events.kept
    labels = of_one_type(labels, events.items)
    names = dict(products.names_of(labels, options)) if products else {}
    for column in columns["name"]:
        names |= commonest_names(replace(column, codes=column.codes[rows]), events.items, labels)
    origin = _origin(table, plan, has_prices, row_count, len(events.items))
    origin = origin._replace(in_sessions=options.session_gap is not None)
    events = replace(events, labels=labels, names=names, origin=origin)
    events = grouped(events, timeline, rows, options)
    if not (options.session_gap is not None or plan.sequence[1:]):
        checks.check_sequences(events, sequence, options.missing)
    return events


def _origin(table: Table, plan: Plan, has_prices: bool, rows: int, kept_rows: int) -> Origin:
    is_money = has_prices or bool(plan.factors.keys() - {"quantity"})
    return Origin(
        source=table.source,
        sequence=tuple(map(table.name, plan.sequence)),
        time=tuple(map(table.name, plan.time)),
        item=tuple(map(table.name, plan.item)),
        worth="money" if is_money else "quantity" if plan.factors else "count",
        is_process=plan.is_process,
        rows=rows,
        kept_rows=kept_rows,
        name_column=_name_column(table, plan),
    )


def _name_column(table: Table, plan: Plan) -> str | None:
    """Found by its title alone, and only where the items themselves are codes."""
    names = list(plan.name)
    if not names and len(plan.item) == 1 and fits(table.titles[plan.item[0]], "key"):
        found = best("item name", table.titles, [*plan.sequence, *plan.item])
        names = [index for index in found if table.kind(index) is Kind.TEXT]
    return table.name(names[0]) if len(names) == 1 else None


def _used_columns(log: Log, plan: Plan, options: Options) -> _Columns:
    of_order = ("sequence", "time", "actions", "currencies")
    columns = {part: list(map(log.of_order, getattr(plan, part))) for part in of_order}
    of_line = {"item": plan.item, "name": plan.name, "factors": plan.factors.values()}
    columns |= {part: [log[index] for index in indices] for part, indices in of_line.items()}
    if options.empty_as_zero:
        columns["factors"] = [
            replace(c, cells=[0 if x is None or x in NO_NUMBER - ERRORS else x for x in c.cells])
            for c in columns["factors"]
        ]
    for position in range(len(plan.item) if options.split_items else 0):
        rows, items = split(columns["item"][position], str(options.split_items))
        columns = _only(columns, rows)
        columns["item"][position] = items
    return columns


def _only(columns: _Columns, rows: Rows) -> _Columns:
    return {part: [column.only(rows) for column in used] for part, used in columns.items()}


def _complete_rows(columns: _Columns, source: str, options: Options) -> _Columns:
    """Each row that is left out is counted once, under the first cell that it lacks."""
    no_customer = GAP_WORDS if options.missing is None else frozenset(options.missing)
    blanks = {"sequence": no_customer | (ERRORS - GAP_WORDS), "item": ERRORS}
    blanks |= dict.fromkeys(["time", "factors"], NO_NUMBER | ERRORS)
    keep = np.ones(len(columns["item"][0].codes), np.bool_)
    for part, column in ((key, used) for key in blanks for used in columns[key]):
        others = (x for x in column.cells if x is not None and type(x) is not str)
        words = {
            *blanks[part].intersection(column.cells),
            *(x for x in others if _spelled(x) in blanks[part]),
        }
        lacking = column.among([None, *words])
        if part == "item" and columns["item"][1:]:  # An item of several parts needs only one.
            has_none = np.all([other.is_empty() for other in columns["item"]], axis=0)
            lacking = has_none | column.among(words)
        reason = f"no {'cell ' * options.no_header}{' '.join(column.title.split())}"
        if words:
            reason += f", or {' or '.join(sorted(map(str, words)))} in its place"
        advice = ""
        if UNCOMPUTED in words:
            advice = "Open the workbook in a spreadsheet and save it, to store its formulas' values"
        elif part == "sequence" and words and not options.missing:
            advice = "See --missing"
        elif part == "factors" and not options.empty_as_zero:
            advice = "--empty-as-zero keeps them as steps worth 0"
        leave_out(source, column.place, keep & lacking, reason, options.strict, advice)
        keep &= ~lacking
    if not keep.any():
        raise InputError(f"{source}: the database is empty: no row is left to mine")
    return columns if keep.all() else _only(columns, keep)


def _spelled(cell: object) -> str:
    """A column with gaps holds the id 0 as 0.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _labels(
    column: Column, what: str, table: Table, options: Options
) -> tuple[NDArray[np.integer], list[Label]]:
    codes, labels = read_labels(column, table.labels_are_text)
    merged, spellings = merge_spellings(codes, labels, options.fold_case, table.source, what)
    return merged, list(spellings)


def _timeline(columns: Sequence[Column], rows: int, table: Table, options: Options) -> Timeline:
    if columns:
        return read_times(columns, options, table.likely_mark)
    options.refuse(table.source, "a log without times", "group_by", "session_gap")
    return Timeline(np.arange(rows), [], None)


def _amounts(columns: Sequence[Column], rows: int, table: Table, options: Options) -> Amounts:
    if not columns:
        return Amounts.ones(rows)
    values = read_numbers(columns, options.decimal, table.likely_mark)
    factors = [to_amounts(c, v, options.strict) for c, v in zip(columns, values, strict=True)]
    return reduce(lambda left, right: left.times(right, columns[0].place), factors)
