"""Turns a table, of any file format, into a Database. `read_log` shows the stages."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial, reduce
from operator import attrgetter

import numpy as np

from tkus.core.clock import Clock
from tkus.core.database import Database, Origin
from tkus.core.errors import InputError
from tkus.core.values import Utility
from tkus.core.waits import require_fitting, to_wait, wait_text
from tkus.io.amounts import Amounts, Codes, Mask, Rows
from tkus.io.cells.column import ERRORS, GAP_WORDS, NO_NUMBER, UNCOMPUTED, Column, together
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import as_one_column, commonest_names, of_one_type, read_labels, split
from tkus.io.cells.numbers import estimates, read_numbers, to_amounts
from tkus.io.cells.times import Timeline, read_times
from tkus.io.events import Events, assemble, in_label_order, settled
from tkus.io.logs import checks
from tkus.io.logs.deciding.plan import choose_columns, likely_columns, named_columns
from tkus.io.logs.deciding.readings import Plan, Reading, list_readings
from tkus.io.logs.filters import Condition, meets, parse_condition
from tkus.io.logs.headers import best, letters, titled
from tkus.io.logs.joining import joined
from tkus.io.logs.log import Log
from tkus.io.logs.shapes import refuse_other_shapes
from tkus.io.logs.table import Table
from tkus.io.notes import leave_out, notebook, taking_notes, tell
from tkus.io.opening import Inputs
from tkus.io.options import Options
from tkus.io.prices import Products, priced, read_products
from tkus.io.spellings import Labelled, merge_spellings

_Columns = dict[str, list[Column]]
"""The columns in use, by their part in the plan."""


def read_log(
    table: Table, inputs: Inputs, options: Options, marks: Sequence[str], is_trial: bool
) -> tuple[Database, dict[int, int], bool]:
    """The stages, in the order of docs/input.md. A trial reads only some of the sequences.

    The result has the fields of `reading.Marked`, for the conditions `marks`.
    """
    for other in options.join or ():
        table = joined(table, inputs.side_table(other, options, "--join"), options)
    products = None
    if options.utility_table is not None:
        products, options = read_products(inputs, options, table)
    refuse_other_shapes(table, options)
    plan = named_columns(table, options, has_prices=bool(products and products.prices))
    where = [parse_condition(text, table.titles, table.source) for text in options.where or ()]
    group = [parse_condition(text, table.titles, table.source, "group") for text in marks]
    tested = {condition.column for condition in where}
    table.columns({*likely_columns(plan), *tested, *(c.column for c in group)} or {0})

    filled_down = Log(table, options)
    log = _filtered(filled_down, where, plan)
    log = log.sample(plan.likely_sequence) if is_trial else log
    choose_columns(plan, log, tested)
    columns = _used_columns(log, plan, tested, with_rows=bool(group))
    if options.split_items:
        for position in range(len(columns["item"])):
            origins, items = split(columns["item"][position], options.split_items)
            columns = _only(columns, origins)
            columns["item"][position] = items
    row_count = len(columns["item"][0].codes)
    columns = _complete_rows(columns, plan)
    events, timeline = _events(columns, plan, products)  # Labels, times and values.
    has_returns = _has_returns(events, plan)
    events = settled(events, options)  # Negatives and zeros.
    if not len(events.items):
        raise InputError(f"{table.source}: the database is empty: no row is left to mine")
    kept = slice(None) if events.kept is None else events.kept
    # Sequences go in the order of their ids, so that the order of the rows changes nothing.
    ids = of_one_type(events.sequence_ids, events.sequences)
    sequences, ids = in_label_order(events.sequences, ids)
    events = replace(events, sequences=sequences, sequence_ids=ids)
    if options.session_gap is not None:
        events = _in_sessions(events, timeline.exact.clock, options.session_gap)
    events = _grouped(events, timeline, kept)

    if len(columns["sequence"]) == 1 and options.session_gap is None:
        checks.check_sequences(events, columns["sequence"][0], options.missing)
    if plan.is_process and columns["time"] and not options.group_by:
        checks.check_ties(events)
    labels = of_one_type(events.labels, events.items)
    names = dict(products.names_of(labels, options)) if products else {}
    for column in columns["name"]:
        names |= commonest_names(replace(column, codes=column.codes[kept]), events.items, labels)
    origin = _origin(plan, row_count, len(events.items), has_returns)
    database = assemble(replace(events, labels=labels, names=names, origin=origin))
    if not group:
        return database, {}, False
    (rows,) = columns["rows"]
    steps = _steps_before(group, filled_down, plan, events, np.array(rows.at(kept)))
    of_items = {*origin.item, origin.name_column}
    return database, steps, any(table.name(c.column) in of_items for c in group)


def _filtered(log: Log, conditions: list[Condition], plan: Plan) -> Log:
    if not len(log):
        raise InputError(f"{log.table.source}: the database is empty: no row is left to mine")
    # Equality comes first, so that it can remove the cells that cannot be compared.
    for condition in sorted(conditions, key=lambda condition: condition.compares):
        passes = _passes(condition, log, plan)
        kept = f"--where {condition.text!r} keeps {passes.sum():,} of {len(passes):,} rows"
        if not passes.any():
            raise InputError(f"{log.table.source}: the database is empty: {kept}")
        tell(f"{kept}.")
        log = log.only(passes)
    return log


def _passes(condition: Condition, log: Log, plan: Plan) -> Mask:
    times = min(list_readings("time", plan), key=attrgetter("rank"), default=Reading({}))
    options = plan.options
    if log.table.is_dated(condition.column) and condition.column not in times.indices:
        options = replace(options, time_format=None)  # It is about another column.
    return meets(condition, log.of_order(condition.column), options)


def _events(columns: _Columns, plan: Plan, products: Products | None) -> tuple[Events, Timeline]:
    """Read the labels, times and values of the rows."""
    table, options, item = plan.table, plan.options, as_one_column(columns["item"])
    (sequences, ids), timeline, (items, labels), amounts = together(
        partial(_labels, columns["sequence"], len(item.codes), "ids", plan),
        partial(_timeline, columns["time"], len(item.codes), plan),
        partial(_labels, [item], len(item.codes), "items", plan),
        partial(_amounts, columns["factors"], len(item.codes), plan),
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
    first, *others = plan.columns["item"]
    item_title = "" if others or options.split_items else table.name(first)
    if products:
        events = priced(events, products, options, item_title)
    checks.check_items(table.source, item_title, labels)
    digits = events.amounts.digits
    earns = digits < 0 if options.negatives == "spending" else digits > 0
    for column in columns["currencies"]:
        checks.check_currencies(table.source, column, earns, columns["factors"])
    for column in columns["actions"]:
        checks.check_actions(table.source, column, earns)
    return events, timeline


def _has_returns(events: Events, plan: Plan) -> bool:
    """Whether negative rows will be dropped unasked, though most are of items that also sell."""
    is_profit = any(plan.table.fits(index, "profit") for index in plan.factors.values())
    is_negative = events.amounts.digits < 0
    if plan.options.negatives or is_profit or not is_negative.any():
        return False
    sold = np.bincount(events.items[~is_negative], minlength=len(events.labels))
    return bool((sold[events.items[is_negative]] > 0).mean() > 0.5)


def _origin(plan: Plan, rows: int, kept_rows: int, has_returns: bool) -> Origin:
    table, item, names = plan.table, plan.columns["item"], list(plan.columns.get("name", ()))
    # The names' column is found by its title alone, and only where the items themselves are codes.
    if not names and len(item) == 1 and table.fits(item[0], "key"):
        likely = best("item name", table.titles, plan.taken)
        names = [index for index in likely if table.kind(index) is Kind.TEXT]
    return Origin(
        source=table.source,
        sequence=tuple(map(table.name, plan.columns["sequence"])),
        time=tuple(map(table.name, plan.columns["time"])),
        item=tuple(map(table.name, plan.columns["item"])),
        worth="money" if plan.is_money else "quantity" if plan.factors else "count",
        is_process=plan.is_process,
        rows=rows,
        kept_rows=kept_rows,
        name_column=table.name(names[0]) if len(names) == 1 else None,
        in_sessions=plan.options.session_gap is not None,
        left_out=tuple(notebook().left_out),
        has_returns=has_returns,
    )


def _used_columns(log: Log, plan: Plan, tested: set[int], with_rows: bool) -> _Columns:
    titles = log.table.titles
    actions = titled("action", titles, tested | plan.taken)
    if not (plan.factors or plan.has_prices):
        # Counting a view is no mistake, but counting a step twice is.
        actions = [index for index in actions if letters(titles[index]).startswith("lifecycle")]
    columns = {
        "sequence": [log.of_order(index) for index in plan.columns["sequence"]],
        "time": [log.of_order(index) for index in plan.columns["time"]],
        "item": [log[index] for index in plan.columns["item"]],
        "name": [log[index] for index in plan.columns.get("name", ())],
        "factors": [log[index] for index in plan.factors.values()],
        "actions": [log.of_order(index) for index in actions],
        "currencies": [log.of_order(index) for index in best("currency", titles) if plan.is_money],
    }
    if plan.options.empty_as_zero:
        gaps = {None, *NO_NUMBER} - ERRORS
        columns["factors"] = [c.mapped(lambda x: 0 if x in gaps else x) for c in columns["factors"]]
    if with_rows:  # Each one's number in the table.
        numbers = range(len(log)) if log.rows is None else log.rows.tolist()
        columns["rows"] = [Column.of(list(numbers))]
    return columns


def _only(columns: _Columns, rows: Rows) -> _Columns:
    return {part: [column.only(rows) for column in used] for part, used in columns.items()}


def _complete_rows(columns: _Columns, plan: Plan) -> _Columns:
    """Each row that is left out is counted once, under the first cell that it lacks."""
    source, options = plan.table.source, plan.options
    no_customer = frozenset(GAP_WORDS if options.missing is None else options.missing)
    blanks = {"sequence": no_customer | (ERRORS - GAP_WORDS), "item": ERRORS}
    if plan.table.is_ordered and options.missing is None:  # Such a file names every trace.
        blanks["sequence"] = frozenset()
    blanks |= dict.fromkeys(["time", "factors"], NO_NUMBER | ERRORS)
    keep = np.ones(len(columns["item"][0].codes), np.bool_)
    for part, column in ((key, used) for key in blanks for used in columns[key]):
        typed = [x for x in column.cells if x is not None and type(x) is not str]
        # A column with gaps holds the id 0 as 0.0.
        texts = (str(x).removesuffix(".0") if isinstance(x, float) else str(x) for x in typed)
        words = {x for x, text in zip(typed, texts, strict=True) if text in blanks[part]}
        words.update(blanks[part].intersection(column.cells))
        lacking = column.among([None, *words])
        if part == "item" and columns["item"][1:]:  # An item of several parts needs only one.
            has_none = np.all([other.is_empty() for other in columns["item"]], axis=0)
            lacking = has_none | column.among(words)
        reason = " ".join(["no cell" if options.no_header else "no", *column.title.split()])
        if words:
            reason += f", or {' or '.join(sorted(map(str, words)))} in its place"
        advice = ""
        if UNCOMPUTED in words:
            advice = "Open the workbook in a spreadsheet and save it, to store its formulas' values"
        elif part == "sequence" and words and not options.missing:
            advice = "See --missing"
        elif part == "factors" and not options.empty_as_zero:
            advice = "--empty-as-zero keeps them as steps worth 0"
        if (lacking := lacking & keep).any():
            worth = _worth(columns["factors"], lacking, plan) if part != "factors" else None
            leave_out(source, column.place, lacking, reason, options.strict, advice, worth=worth)
            keep &= ~lacking
    if not keep.any():
        raise InputError(f"{source}: the database is empty: no row is left to mine")
    return columns if keep.all() else _only(columns, keep)


def _worth(factors: list[Column], rows: Rows, plan: Plan) -> Utility | None:
    """Of rows that are left out, and whose cells so need not be numbers."""
    if plan.has_prices or not factors:
        return None
    parts = (column.only(rows) for column in factors)
    values = np.array([estimates(part, plan.options.decimal)[part.codes] for part in parts])
    total = np.nansum(np.abs(values.prod(axis=0)) * np.where((values < 0).any(axis=0), -1, 1))
    return Decimal(f"{total:.2f}".removesuffix(".00")) if np.isfinite(total) else None


def _labels(columns: list[Column], rows: int, what: str, plan: Plan) -> Labelled:
    if not columns:
        return np.zeros(rows, np.int16), ["all"]
    codes, labels = read_labels(as_one_column(columns), plan.table.labels_are_text)
    return merge_spellings(codes, labels, plan.options, plan.table.source, what)


def _timeline(columns: list[Column], rows: int, plan: Plan) -> Timeline:
    if columns:
        return read_times(columns, plan.options)
    plan.options.refuse(plan.table.source, "a log without times", "group_by", "session_gap")
    return Timeline(np.arange(rows), [], None)


def _amounts(columns: list[Column], rows: int, plan: Plan) -> Amounts:
    if not columns:
        return Amounts.ones(rows)
    values = read_numbers(columns, plan.options.decimal)
    factors = [to_amounts(c, v, plan.options.strict) for c, v in zip(columns, values, strict=True)]
    return reduce(lambda left, right: left.times(right, columns[0].place), factors)


def _grouped(events: Events, timeline: Timeline, rows: Rows | slice) -> Events:
    """Make an itemset of each sequence's events at one time. `rows` are theirs in the timeline."""
    itemsets, _, ranks = _visits(events.sequences, timeline.ranks[rows])
    times = np.array(timeline.titles, object)[ranks] if timeline.titles else ()
    clock = timeline.clock and replace(timeline.clock, ticks=timeline.clock.ticks[ranks])
    return replace(events, itemsets=itemsets, times=times, clock=clock)


def _visits(sequences: Codes, ranks: Codes) -> tuple[Codes, Codes, Codes]:
    """Numbers each pair of a sequence and a time, in order. Then each pair's sequence and time."""
    moments = int(ranks.max()) + 1
    # The rows of one basket mostly stand together, so only the first of each run is sorted.
    changes = (sequences[1:] != sequences[:-1]) | (ranks[1:] != ranks[:-1])
    starts = np.flatnonzero(np.append(True, changes))
    keys = sequences[starts].astype(np.int64) * moments + ranks[starts]
    keys, by_run = np.unique(keys, return_inverse=True)
    visits = np.repeat(by_run.astype(np.int32), np.diff(starts, append=len(ranks)))
    return visits, keys // moments, keys % moments


def _in_sessions(events: Events, clock: Clock | None, gap: object) -> Events:
    """Make a sequence of each session. `ann|2` is the second of ann's."""
    wait, ids = to_wait(gap, "--session-gap"), events.sequence_ids
    require_fitting(wait, clock, "--session-gap")
    assert clock is not None
    visits, owners, ranks = _visits(events.sequences, events.itemsets)
    is_first = np.append(True, owners[1:] != owners[:-1])
    starts = is_first | np.append(True, np.diff(clock.ticks[ranks]) > clock.to_ticks(wait))
    owners, numbers = owners[starts], np.arange(np.count_nonzero(starts))
    numbers -= np.maximum.accumulate(np.where(is_first[starts], numbers, 0)) - 1
    tell(
        f"Pauses longer than {wait_text(wait)} cut {np.count_nonzero(is_first):,} sequences into "
        f"{len(owners):,}."
    )
    names = [f"{ids[o]}|{n}" for o, n in zip(owners.tolist(), numbers.tolist(), strict=True)]
    return replace(events, sequences=(np.cumsum(starts) - 1)[visits], sequence_ids=names)


def _steps_before(
    conditions: list[Condition], log: Log, plan: Plan, events: Events, event_rows: Codes
) -> dict[int, int]:
    """For each sequence with a row that passes, the number of its itemsets before the first."""
    for condition in sorted(conditions, key=lambda condition: condition.compares):
        log = log.only(_passes(condition, log, plan))
    for role, blanks in ("sequence", {None}), ("time", NO_NUMBER | ERRORS | {None}):
        for index in plan.columns[role]:
            log = log.only(~log.of_order(index).among(blanks))
    assert log.rows is not None
    rows = np.concatenate([event_rows, log.rows])
    keys = {r: [log.whole(i).only(rows) for i in plan.columns[r]] for r in ("sequence", "time")}
    with taking_notes(quietly=True):
        owners, _ = _labels(keys["sequence"], len(rows), "ids", plan)
        timeline = _timeline(keys["time"], len(rows), plan).exact
    ranks = timeline.ranks if keys["time"] else rows
    # In the order of owner and time, each row that passes is placed among the events.
    moments = owners.astype(np.int64) * (int(ranks.max()) + 1) + ranks
    order = np.argsort(moments[: len(event_rows)], kind="stable")
    sequences, itemsets = events.sequences[order], events.itemsets[order]
    _, starts, sequences = np.unique(sequences, return_index=True, return_inverse=True)
    steps = itemsets - itemsets[starts][sequences]
    marks = len(order) + np.argsort(moments[len(order) :])
    gap, clock = plan.options.session_gap, timeline.clock
    longest = clock.to_ticks(to_wait(gap, "--session-gap")) if gap is not None and clock else None
    found: dict[int, int] = {}
    for mark, place in zip(marks, np.searchsorted(moments[order], moments[marks]), strict=True):
        for near in (place, place - 1):  # The event at or after it, or else the one before.
            if not 0 <= near < len(order) or owners[order[near]] != owners[mark]:
                continue
            pause = abs(clock.ticks[ranks[order[near]]] - clock.ticks[ranks[mark]]) if clock else 0
            if longest is None or pause <= longest:
                found.setdefault(int(sequences[near]), int(steps[near] + (near < place)))
                break
    return found
