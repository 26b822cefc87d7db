"""The one place where a reading is chosen, for each role in turn.

1. What the user names is used. A doubt about it is a warning.
2. A guess is made only where one reading clearly wins. Otherwise the user is asked.
3. A doubt never moves a role to another column. Only a disproof does, and the user is told.
"""

from collections.abc import Collection
from itertools import groupby
from operator import attrgetter

from tkus.core.errors import InputError
from tkus.io.logs.deciding.evidence import Evidence
from tkus.io.logs.deciding.offers import UnclearRole, likeliest_first, what_was_found
from tkus.io.logs.deciding.readings import FILE_ORDER, Clue, Plan, Reading, Weight, list_readings
from tkus.io.logs.deciding.worth_evidence import WorthEvidence
from tkus.io.logs.headers import ROLES, best, columns_called, find_column, titled
from tkus.io.logs.log import Log
from tkus.io.logs.table import Table
from tkus.io.notes import doubt, notebook, tell
from tkus.io.options import Options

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
    likely.update(best("currency", titles), titled("action", titles))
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
        reading, clues = _decide(role, plan, log)
        plan.columns |= reading.columns
        decisions += [(reading, clue) for clue in clues]

    table.check({*plan.taken, *plan.columns.get("name", ()), *tested})
    for reading, clue in decisions:
        text = ". ".join(filter(None, [what_was_found(clue, table), clue.advice]))
        if clue.weight in (Weight.REMARK, Weight.DIFFERENCE):
            tell(f"{text}.")
        else:
            notebook().doubts_a_column |= reading.is_named
            doubt(f"{table.source}: {text}")
    if guesses := [
        f"{flag}={' + '.join(repr(table.name(i)) for i in plan.columns[flag]) or FILE_ORDER}"
        for flag in ROLES
        if flag in plan.columns.keys() - named
    ]:
        tell(f"Using the columns {', '.join(guesses)}.")


def _decide(role: str, plan: Plan, log: Log) -> tuple[Reading, list[Clue]]:
    """The reading that clearly wins, and what to say about it and about those that it displaced.

    Readings are examined from the likeliest, and only as far as needed, since evidence is costly.
    """
    readings = list_readings(role, plan)
    examine = (WorthEvidence if role == "worth" else Evidence)(role, readings, plan, log)
    ranked = sorted(readings, key=attrgetter("rank"))
    leaders: list[Reading] = []  # The likeliest that are not disproved.
    clues: list[Clue] = []
    disproofs: list[str] = []
    dropped: list[Reading] = []
    for _, rivals in groupby((r for r in ranked if r.could_be_guessed), attrgetter("rank")):
        if leaders:
            break
        for rival in rivals:
            reading, found = rival, examine(rival)
            while twins := [clue.instead[0] for clue in found if clue.weight is Weight.COPY]:
                reading, found = twins[0], examine(twins[0])
            against = [clue.found for clue in found if clue.weight is Weight.DISPROOF]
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
        remarks = [Clue(Weight.REMARK, f"{found}, so it is not used") for found in disproofs]
        return leaders[0], remarks + clues
    # What the cells disprove is not offered either, and what they put in doubt comes last.
    rest = [r for r in ranked if r not in (*leaders, *dropped)]
    likely = (r for r in rest if r.could_be_guessed)
    dropped += [r for r in likely if any(f.weight is Weight.DISPROOF for f in examine(r))]
    remedies = [reading for clue in clues for reading in clue.instead]
    listed = [*remedies, *rest, *leaders] if len(leaders) == 1 else [*leaders, *rest]
    offers = [r for n, r in enumerate(listed) if r not in dropped and r not in listed[:n]]
    offers = likeliest_first(role, offers, plan, log)
    raise UnclearRole(role, plan, leaders, clues, disproofs, offers)
