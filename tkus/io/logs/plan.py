"""Chooses a table's columns, reads them, and keeps the rows that pass `--where`."""

from dataclasses import dataclass, replace

from tkus.core.errors import InputError
from tkus.io.asking import Unclear, as_one
from tkus.io.cells.kinds import Kind, kind_of
from tkus.io.logs.conditions import Condition, parse_condition
from tkus.io.logs.filters import meets
from tkus.io.logs.headers import best, column_list, header_rank, ranked
from tkus.io.logs.roles import FILE_ORDER, Roles, choose_roles
from tkus.io.logs.table import Log, Table, titles_of
from tkus.io.logs.vocabulary import letters
from tkus.io.logs.worth import Factors, Valuation
from tkus.io.notes import tell
from tkus.io.options import Options


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Columns by their indices."""

    sequence: int
    time: list[int]
    """None of them means the order of the rows."""
    item: int
    factors: Factors
    name: int | None
    actions: list[int]
    currencies: list[int]
    """These two are only checked."""


def plan_reading(table: Table, options: Options, has_prices: bool) -> tuple[Log, Plan]:
    """All that is unclear about the columns is asked in one error."""
    if _lacks_header(table, options):
        raise _without_header(table, options, has_prices)
    conditions = [parse_condition(text, table.titles, table.source) for text in options.where or ()]
    roles = choose_roles(table, options)
    if not {"sequence", "item"} <= roles.columns.keys():
        raise _asked(roles)
    valuation = Valuation(roles, options, has_prices)
    tested = {condition.column for condition in conditions}
    actions = [i for group in ranked("action", table.titles, roles.taken | tested) for i in group]
    currencies = best("currency", table.titles, roles.taken)
    named = [index for indices in roles.columns.values() for index in indices]
    log = Log(table, table.read({*named, *valuation.columns, *tested, *actions, *currencies}))
    if not len(log[named[0]].codes):
        raise InputError(f"{table.source}: the database is empty: no row is left to mine")
    log = _filtered(log, conditions, roles, options)
    try:
        factors = valuation.factors(log)
    except Unclear as question:
        roles.questions.append(question)
    if roles.questions:
        raise _asked(roles)

    _tell_guesses(roles, factors)
    if not (factors or has_prices):  # Counting a view is no mistake, but counting a step twice is.
        actions = [i for i in actions if letters(table.titles[i]).startswith("lifecycle")]
        currencies = []
    plan = Plan(
        sequence=roles.columns["sequence"][0],
        time=roles.columns["time"],
        item=roles.columns["item"][0],
        factors=factors,
        name=next(iter(roles.columns.get("name", [])), None),
        actions=actions,
        currencies=currencies,
    )
    needed = {*named, *factors.values(), *actions, *currencies}
    return Log(table, {index: log[index] for index in needed}), plan


def _filtered(log: Log, conditions: list[Condition], roles: Roles, options: Options) -> Log:
    # Equality comes first, so that it can remove the cells that cannot be compared.
    for condition in sorted(conditions, key=lambda condition: condition.compares):
        column, is_time = log[condition.column], condition.column in roles.columns["time"]
        passes = meets(condition, column, options, log.table.likely_mark, is_time)
        kept = f"--where {condition.text!r} keeps {passes.sum():,} of {len(passes):,} rows"
        if not passes.any():
            raise InputError(f"{log.table.source}: the database is empty: {kept}")
        tell(f"{kept}.")
        log = log.only(passes)
    return log


def _tell_guesses(roles: Roles, factors: Factors) -> None:
    guessed = {role: roles.columns[role] for role in ("sequence", "time", "item")}
    guessed = {role: indices for role, indices in guessed.items() if role in roles.guessed}
    guessed |= {role: [index] for role, index in factors.items() if role not in roles.columns}
    words = [
        f"{role}={' + '.join(repr(roles.table.name(index)) for index in indices) or FILE_ORDER}"
        for role, indices in guessed.items()
    ]
    if words:
        tell(f"Using the columns {', '.join(words)}.")


def _asked(roles: Roles) -> Unclear:
    table = roles.table
    return as_one(roles.questions, f"{table.source}: ", f". {column_list(table.titles)}")


def _lacks_header(table: Table, options: Options) -> bool:
    """Whether the titles are a row of data."""
    if options.no_header or not table.labels_are_text or header_rank(table.titles, options)[0] > 1:
        return False
    data = (Kind.NUMBER, Kind.DAY, Kind.TIMESTAMP)
    like_their_cells = [
        kind_of([title]) in data for i, title in enumerate(table.titles) if table.kind(i) in data
    ]
    return bool(like_their_cells) and all(like_their_cells)


def _without_header(table: Table, options: Options, has_prices: bool) -> Unclear:
    cause = f"{table.source}: the first row is data, not column names, so give columns by number"
    numbered = replace(table, titles=titles_of(table.titles, by_number=True))
    try:
        plan_reading(numbered, replace(options, no_header=True), has_prices)
    except Unclear as question:
        answers = [{"no_header": True, **answer} for answer in question.answers]
    except InputError:
        answers = []
    else:
        answers = [{"no_header": True}]
    cells = ", ".join(f"{n}={title[:30]!r}" for n, title in enumerate(table.titles[:20], 1))
    return Unclear(f"{cause}, with --no-header. That row has {cells}", answers)
