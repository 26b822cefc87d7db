"""Keeps the rows of a table that pass `--where`, and settles the role of each column."""

from dataclasses import dataclass, replace
from operator import attrgetter

from tkus.core.errors import InputError
from tkus.io.logs.conditions import Condition, parse_condition
from tkus.io.logs.deciding import wording
from tkus.io.logs.deciding.decision import Examine, decide
from tkus.io.logs.deciding.evidence import Evidence
from tkus.io.logs.deciding.offers import likeliest_first
from tkus.io.logs.deciding.readings import list_readings
from tkus.io.logs.deciding.terms import FILE_ORDER, NEVER_GUESSED, Columns, Draft, Reading
from tkus.io.logs.deciding.worth_evidence import WorthEvidence, is_process
from tkus.io.logs.filters import meets
from tkus.io.logs.headers import ROLES, best, columns_called, find_column, ranked
from tkus.io.logs.log import Log
from tkus.io.logs.shapes import refuse_other_shapes
from tkus.io.logs.table import Table
from tkus.io.logs.vocabulary import letters
from tkus.io.notes import tell
from tkus.io.options import Options


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Columns by their indices."""

    sequence: Columns
    time: Columns
    """None of them means the order of the rows."""
    item: Columns
    factors: dict[str, int]
    """The columns to multiply, by flag. With none, a row is worth 1."""
    name: Columns
    actions: list[int]
    currencies: list[int]
    """These two are only checked."""
    is_process: bool


def plan_reading(table: Table, options: Options, has_prices: bool) -> tuple[Log, Plan]:
    """Raises `Unclear` about the first role for which no reading clearly wins."""
    refuse_other_shapes(table, options)
    if has_prices:
        options.refuse(table.source, "priced by a utility table", "utility", "price")
    elif options.count:
        options.refuse(table.source, "read with --count", "price")
    if options.split_items and (options.utility or options.quantity or options.price):
        raise InputError(
            f"{table.source}: a row's value cannot be shared out among the items that it lists. "
            "With --split-items, each item is counted, or priced by --utility-table"
        )
    named = _named_columns(table, options)
    draft = Draft(table, options, has_prices, dict(named))
    conditions = [parse_condition(text, table.titles, table.source) for text in options.where or ()]
    tested = {condition.column for condition in conditions}
    actions = [i for group in ranked("action", table.titles, tested) for i in group]
    currencies = best("currency", table.titles)
    table.columns({*_likely_columns(draft), *tested, *actions, *currencies} or {0})
    log = _filtered(Log(table), conditions, draft)

    # Of an item that the file declares, a part that never varies would only lengthen the labels.
    declared = table.item_columns
    draft.declared_item = (*declared[:1], *(i for i in declared[1:] if len(log[i].cells) > 1))
    decisions = []
    for role in ("time", "sequence", "item", "worth"):
        readings = list_readings(role, draft)
        examine: Examine = (
            WorthEvidence(readings, draft, log)
            if role == "worth"
            else Evidence(role, readings, draft, log)
        )
        decisions.append(decision := decide(readings, examine))
        if decision.chosen is None:
            offers = likeliest_first(role, decision.offers, draft, log)
            raise wording.question(role, decision, offers, draft)
        draft.columns |= decision.chosen.columns

    columns = draft.columns
    table.check({*draft.taken, *columns.get("name", ()), *tested})
    for decision in decisions:
        wording.report(decision, table)
    wording.report_guesses({f: columns[f] for f in ROLES if f in columns and f not in named}, table)
    factors = {flag: columns[flag][0] for flag in ROLES[3:] if flag in columns}
    if not (factors or has_prices):  # Counting a view is no mistake, but counting a step twice is.
        actions = [i for i in actions if letters(table.titles[i]).startswith("lifecycle")]
    return log, Plan(
        sequence=columns["sequence"],
        time=columns["time"],
        item=columns["item"],
        factors=factors,
        name=columns.get("name", ()),
        actions=[index for index in actions if index not in draft.taken],
        currencies=currencies if factors.keys() - {"quantity"} or has_prices else [],
        is_process=is_process(draft),
    )


def _named_columns(table: Table, options: Options) -> dict[str, Columns]:
    named: dict[str, Columns] = {}
    for flag in (*ROLES, "name"):
        names = options.columns_for(flag)
        if flag == "time" and names == [FILE_ORDER] and not columns_called(names[0], table.titles):
            named[flag] = ()
        elif isinstance(title := getattr(options, flag), tuple) and str(title) in table.titles:
            named[flag] = (table.titles.index(str(title)),)
        elif names:
            found = (find_column(name, table.titles, flag, table.source) for name in names)
            named[flag] = tuple(dict.fromkeys(found))
    return named


def _likely_columns(draft: Draft) -> set[int]:
    """Those that deciding will probably need, so that one pass over the file loads them all."""
    likely = {index for columns in draft.columns.values() for index in columns}
    for role in ("time", "sequence", "item", "worth"):
        readings = [r for r in list_readings(role, draft) if r.rank != NEVER_GUESSED]
        first = min((reading.rank for reading in readings), default=0)
        likely.update(i for r in readings if r.rank == first or role == "worth" for i in r.indices)
        if any("utility" in reading.columns for reading in readings):
            for flag in ("order", "quantity", "price"):
                likely.update(best(flag, draft.table.titles))
    return likely


def _filtered(log: Log, conditions: list[Condition], draft: Draft) -> Log:
    table = log.table
    if not len(log):
        raise InputError(f"{table.source}: the database is empty: no row is left to mine")
    times = min(list_readings("time", draft), key=attrgetter("rank"), default=Reading({}))
    # Equality comes first, so that it can remove the cells that cannot be compared.
    for condition in sorted(conditions, key=lambda condition: condition.compares):
        options = draft.options
        if table.is_dated(condition.column) and condition.column not in times.indices:
            options = replace(options, time_format=None)  # It is about another column.
        passes = meets(condition, log.of_order(condition.column), options, table.likely_mark)
        kept = f"--where {condition.text!r} keeps {passes.sum():,} of {len(passes):,} rows"
        if not passes.any():
            raise InputError(f"{table.source}: the database is empty: {kept}")
        tell(f"{kept}.")
        log = log.only(passes)
    return log
