"""Turns a decision into notes, warnings or a question. It decides nothing."""

from collections.abc import Container, Mapping, Sequence

from tkus.core.flags import as_flags, shell_text
from tkus.io.asking import Answer, Unclear
from tkus.io.logs.deciding.readings import (
    FILE_ORDER,
    Clue,
    Columns,
    Decision,
    Plan,
    Reading,
    Weight,
    has_order_lines,
)
from tkus.io.logs.headers import ROLES, column_list
from tkus.io.logs.table import Table
from tkus.io.notes import doubt, notebook, tell

# For each clue: what was found, and what to do about it if the log is read all the same.
# {0} is the title of the clue's first column, {q0} that title as a shell needs it, and {any}
# all its titles.
_SENTENCES = {
    "empty": ("{0!r} is empty", ""),
    "gaps": ("{0!r} is empty in {share:.0%} of the rows, and {1!r} in far fewer", ""),
    "rival": ("the {role} column could be {any}", ""),
    "constant": ("{0!r} is the same in every row, so it tells no items apart", ""),
    "unique": ("{0!r} is different in every row, so it names no items", ""),
    "status": ("{0!r} says how a payment went, not what was bought", ""),
    "no dates": ("{0!r} holds no dates that can be read without --time-format", ""),
    "duration": ("{0!r} holds lengths of time, not times of day", ""),
    "clock with gaps": ("{0!r} is often empty where {1!r} is not", ""),
    "day alone": ("the time is the day alone, though the log also has a month", ""),
    "by the end": (
        "{0!r} and {1!r} could each order the rows",
        "They give the same order, and the end is used",
    ),
    "later lines": ("rows with no {0!r} follow one that has it, as the lines of an order do", ""),
    "before discount": ("{gross} is the amount before a discount, and {0} what was paid", ""),
    "unused clock": (
        "the rows of one day form one itemset",
        "If {1!r} is their time of day, add --time {q0} --time {q1}",
    ),
    "order total": (
        "{0!r} is the total of a whole order, not of one line",
        "It is added once for each line. Use --quantity and --price, or --count",
    ),
    "repeated": (
        "{0!r} is the same on all lines of an order, as the total of a whole order is",
        "It is added once for each line. If that is wrong, use --quantity and --price, or --count",
    ),
    "differs": (
        "{0} differs from {1} × {2} in {count:,} of {rows:,} rows ({place}: {stated:.10g} and "
        "{product:.10g})",
        "Use {other} to choose the other",
    ),
    "few values": (
        "{0!r} is empty in {share:.0%} of the rows (--utility {q0} --empty-as-zero makes them 0)",
        "",
    ),
    "cost": ("a row could be worth its {any}", ""),
    "counts pieces": ("{0!r} counts the pieces that make up {1!r}", ""),
    "may count pieces": (
        "each row is worth its {0!r}",
        "If that counts pieces, name it with --quantity, and {1!r} with --price",
    ),
    "ignores quantity": (
        "{0} stays the same whatever the quantity, as the price of one piece does",
        "If it is one, use --quantity {q1} --price {q0}",
    ),
    "grows": (
        "{0} grows with the quantity, as a line's total does",
        "If it is one, use --utility {q0}",
    ),
    "unsigned returns": (
        "rows with a negative {0} but a positive {1} count as sales ({count:,} in all)",
        "To leave them out, add --where {where}",
    ),
    "could be the quantity": ("{any} could be the quantity", "If so, name it with --quantity"),
    "views and sales": ("rows whose {0} is {look!r} count like {sale!r} rows", ""),
    "only views": ("rows whose {0} is {look!r} have a price, but are no sales", ""),
    "other numbers": (
        "cannot tell what a row is worth, since {any} could be money",
        "If so, name it with --price or --utility",
    ),
    "discount": ("The column {0!r} is not taken off the prices", ""),
    "price alone": ("No column holds quantities, so each row is worth its price", ""),
    "quantity alone": (
        "No column holds prices, so each row is worth its quantity",
        "See --utility-table",
    ),
    "one piece": ("No column holds a value, so each row is one piece", ""),
    "count": ("No column gives every row a value, so each row is worth 1", ""),
    "unused numbers": ("--utility could name {any}", ""),
    "not shared out": (
        "A row's {any} cannot be shared out among its items, so each item counts once",
        "--utility-table can price them",
    ),
}
_HOW_TO_ANSWER = {
    "time": "name it with --time",
    "sequence": "name it with --sequence",
    "item": "name it with --item",
    "order": "name the column of the orders with --order",
    "worth": "use --utility, or --quantity and --price, or --count",
}
_MOST_NAMES = 6


def report(decision: Decision, table: Table) -> None:
    """Say what was found about the chosen reading, and about those that it displaced."""
    for clue in decision.disproofs:
        tell(f"{_sentences(clue, table)[0]}, so it is not used.")
    for clue in decision.clues:
        text = ". ".join(filter(None, _sentences(clue, table)))
        if clue.weight is Weight.REMARK:
            tell(f"{text}.")
        else:
            notebook().doubts_a_column |= bool(decision.chosen and decision.chosen.is_named)
            doubt(f"{table.source}: {text}")


def report_guesses(guessed: Mapping[str, Columns], table: Table) -> None:
    words = [
        f"{flag}={' + '.join(repr(table.name(index)) for index in columns) or FILE_ORDER}"
        for flag, columns in guessed.items()
    ]
    if words:
        tell(f"Using the columns {', '.join(words)}.")


class UnclearRole(Unclear):
    """The question which column has a role. It names only columns for which there is an offer."""

    def __init__(self, role: str, decision: Decision, offers: list[Reading], plan: Plan) -> None:
        self._role, self._decision, self._plan = role, decision, plan
        answers = [
            _answer(r, plan.table) for r in offers if r.columns or r.flags or role == "worth"
        ]
        super().__init__(self.worded([], True), answers, column_list(plan.table.titles))

    def worded(self, offers: Sequence[Answer], is_first: bool) -> str:
        role, table, how = self._role, self._plan.table, _HOW_TO_ANSWER[self._role]
        _, leaders, clues, disproofs, _ = self._decision
        flags = ROLES[3:] if role == "worth" else [role]
        named = [w for offer in offers for w in as_flags({f: offer.get(f) for f in flags})]
        offered = [index for index in table if table.name(index) in named or not offers]
        causes = [c for c in clues if c.weight is Weight.DOUBT]
        if len(leaders) == 2:
            causes = [c for c in clues if c.what == "differs"][:1]
            causes = causes if sorted(len(r.indices) for r in leaders) == [1, 2] else []
        if causes and len(leaders) <= 2:
            cause = _sentences(causes[0], table, offered)[0]
        elif leaders:
            names = [_name(r, table) for r in leaders if set(r.indices) <= set(offered)]
            subject = "the worth of a row" if role == "worth" else f"the {role} column"
            cause = f"{subject} could be {_one_of(names, len(leaders))}"
        else:
            cause = "; ".join([*(_sentences(f, table)[0] for f in disproofs), f"no {role} column"])
        if role in ("time", "sequence") and not leaders and has_order_lines(self._plan):
            how += (
                ". If another table has each order's date and customer, add --join with that file"
            )
        elif role == "time" and not leaders:
            how += f", where {FILE_ORDER} means the order of the rows"
        return f"{table.source}: {cause}: {how}" if is_first else f"{cause}: {how}"


def _one_of(names: list[str], count: int) -> str:
    shown = names[:_MOST_NAMES]
    return " or ".join([*shown, "another column"] if len(shown) < count else shown)


def _name(reading: Reading, table: Table) -> str:
    return (" × " if len(reading.columns) > 1 else " + ").join(map(table.name, reading.indices))


def _answer(reading: Reading, table: Table) -> Answer:
    answer: dict[str, str | list[str]] = {}
    for flag, columns in reading.columns.items():
        names = list(map(table.name, columns)) or [FILE_ORDER]
        answer[flag] = names if names[1:] else names[0]
    return answer or reading.flags or {"count": True}


def _sentences(clue: Clue, table: Table, offered: Container[int] | None = None) -> list[str]:
    names = list(map(table.name, clue.columns))
    facts = {f"q{n}": shell_text([name]) for n, name in enumerate(names)} | dict(clue.facts)
    listed = [table.name(i) for i in clue.columns if offered is None or i in offered]
    facts["any"] = _one_of(listed, len(names))
    return [sentence.format(*names, **facts) for sentence in _SENTENCES[clue.what]]
