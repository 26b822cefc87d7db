"""The one place where a reading is chosen, for each role in turn.

1. What the user names is used. A doubt about it is a warning.
2. A guess is made only where one reading clearly wins. Otherwise the user is asked.
3. A doubt never moves a role to another column. Only a disproof does, and the user is told.
"""

from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from operator import attrgetter

from tkus.core.errors import InputError
from tkus.io.logs.deciding import wording
from tkus.io.logs.deciding.evidence import Evidence
from tkus.io.logs.deciding.offers import likeliest_first
from tkus.io.logs.deciding.readings import (
    FILE_ORDER,
    NEVER_GUESSED,
    Clue,
    Decision,
    Plan,
    Reading,
    Weight,
    list_readings,
)
from tkus.io.logs.deciding.worth_evidence import WorthEvidence
from tkus.io.logs.headers import ROLES, best, columns_called, find_column, ranked
from tkus.io.logs.log import Log
from tkus.io.logs.table import Table
from tkus.io.options import Options

_Examine = Callable[[Reading], Sequence[Clue]]
_ROLES_IN_TURN = ("time", "sequence", "item", "order", "worth")


def named_columns(table: Table, options: Options, has_prices: bool) -> Plan:
    if has_prices:
        options.refuse(table.source, "priced by a utility table", "utility", "price")
    elif options.count:
        options.refuse(table.source, "read with --count", "price")
    if options.split_items and (options.utility or options.quantity or options.price):
        raise InputError(
            f"{table.source}: a row's value cannot be shared out among the items that it lists. "
            "With --split-items, each item is counted, or priced by --utility-table"
        )
    named: dict[str, tuple[int, ...]] = {"sequence": ()} if options.one_sequence else {}
    for flag in (*ROLES, "name", "order"):
        names = options.columns_for(flag)
        if flag == "time" and names == [FILE_ORDER] and not columns_called(names[0], table.titles):
            named[flag] = ()
        elif isinstance(title := getattr(options, flag), tuple) and str(title) in table.titles:
            named[flag] = (table.titles.index(str(title)),)
        elif names:
            found = (find_column(name, table.titles, flag, table.source) for name in names)
            named[flag] = tuple(dict.fromkeys(found))
    return Plan(table, options, has_prices, named)


def likely_columns(plan: Plan) -> set[int]:
    """Those that will probably be needed, so that one pass over the file loads them all."""
    titles, worths = plan.table.titles, list_readings("worth", plan)
    likely = {index for columns in plan.columns.values() for index in columns}
    likely.update(best("currency", titles), *ranked("action", titles))
    for role in ("time", "sequence", "item"):
        readings = list_readings(role, plan)
        first = min((reading.rank for reading in readings), default=0)
        likely.update(*(reading.indices for reading in readings if reading.rank == first))
    likely.update(*(reading.indices for reading in worths))
    if any("utility" in reading.columns for reading in worths):
        likely.update(*(best(flag, titles) for flag in ("order", "quantity", "price")))
    return likely


def choose_columns(plan: Plan, log: Log, tested: Collection[int]) -> None:
    """Complete the plan. Raises `Unclear` about the first role in which no reading clearly wins."""
    table, named = plan.table, set(plan.columns)
    # Of an item that the file declares, a part that never varies would only lengthen the labels.
    declared = table.item_columns
    plan.declared_item = (*declared[:1], *(i for i in declared[1:] if len(log[i].cells) > 1))
    decisions = []
    for role in _ROLES_IN_TURN:
        readings = list_readings(role, plan)
        examine: _Examine = (
            WorthEvidence(readings, plan, log)
            if role == "worth"
            else Evidence(role, readings, plan, log)
        )
        decisions.append(decision := _decide(readings, examine))
        if decision.chosen is None:
            offers = likeliest_first(role, decision.offers, plan, log)
            raise wording.UnclearRole(role, decision, offers, plan)
        plan.columns |= decision.chosen.columns

    table.check({*plan.taken, *plan.columns.get("name", ()), *tested})
    for decision in decisions:
        wording.report(decision, table)
    guessed = {f: plan.columns[f] for f in ROLES if f in plan.columns and f not in named}
    wording.report_guesses(guessed, table)


def _decide(readings: Sequence[Reading], examine: _Examine) -> Decision:
    """Examines readings from the likeliest, and stops early, since evidence can be costly."""
    ranked = sorted(readings, key=attrgetter("rank"))
    leaders: list[Reading] = []
    clues: list[Clue] = []
    disproofs: list[Clue] = []
    dropped: list[Reading] = []
    for rank, rivals in groupby(ranked, attrgetter("rank")):
        if leaders or rank == NEVER_GUESSED:
            break
        for rival in rivals:
            reading, found = _without_copies(rival, examine)
            against = [clue for clue in found if clue.weight is Weight.DISPROOF]
            if reading != rival:
                dropped.append(rival)
            if against and not reading.is_named:
                disproofs += against[:1]
                dropped.append(reading)
            elif reading not in leaders:
                leaders.append(reading)
                clues += found

    is_doubted = any(clue.weight is Weight.DOUBT for clue in clues)
    if len(leaders) == 1 and (leaders[0].is_named or not is_doubted):
        return Decision(leaders[0], leaders, clues, disproofs, [])
    # What the cells disprove is not offered either, and what they put in doubt comes last.
    rest = [r for r in ranked if r not in (*leaders, *dropped)]
    titled = (r for r in rest if r.rank != NEVER_GUESSED)
    dropped += [r for r in titled if any(f.weight is Weight.DISPROOF for f in examine(r))]
    remedies = [reading for clue in clues for reading in clue.instead]
    listed = [*remedies, *rest, *leaders] if len(leaders) == 1 else [*leaders, *rest]
    offers = [r for n, r in enumerate(listed) if r not in dropped and r not in listed[:n]]
    return Decision(None, leaders, clues, disproofs, offers)


def _without_copies(reading: Reading, examine: _Examine) -> tuple[Reading, Sequence[Clue]]:
    found = examine(reading)
    for clue in found:
        if clue.weight is Weight.COPY:
            return _without_copies(clue.instead[0], examine)
    return reading, found
