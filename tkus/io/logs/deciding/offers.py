"""The question which column has a role, and its answers in the order that the cells suggest."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, groupby
from operator import attrgetter
from statistics import median

import numpy as np

from tkus.core.flags import as_flags
from tkus.io.amounts import Codes
from tkus.io.asking import Answer, Unclear
from tkus.io.cells.column import joint_codes
from tkus.io.cells.dates import is_date, readings
from tkus.io.cells.kinds import Kind
from tkus.io.logs.deciding.comparisons import NEARLY_ALL, Comparisons, FirstRows
from tkus.io.logs.deciding.readings import ENOUGH_ROWS, FILE_ORDER, Clue, Plan, Reading, Weight
from tkus.io.logs.headers import ROLES, column_list, fits, hint_of, letters
from tkus.io.logs.log import Log
from tkus.io.logs.table import Table

_ONE_SEQUENCE = Reading({}, flags={"one_sequence": True})
_SESSIONS = Reading({}, flags={"one_sequence": True, "session_gap": "30min"})
_HOW_TO_ANSWER = {
    "time": "name it with --time",
    "sequence": "name it with --sequence",
    "item": "name it with --item",
    "order": "name the column of the orders with --order",
    "worth": "use --utility, or --quantity and --price, or --count",
}
_MOST_NAMES = 6


@dataclass(eq=False)
class UnclearRole(Unclear):
    """It names only the columns for which there is an offer."""

    role: str
    plan: Plan
    leaders: list[Reading]
    clues: list[Clue]
    """About the leaders."""
    disproofs: list[str]
    """Of the readings that would otherwise have led."""
    offers: list[Reading]

    def __post_init__(self) -> None:
        table, role = self.plan.table, self.role
        offers = [r for r in self.offers if r.columns or r.flags or role == "worth"]
        answers = [_answer(reading, table) for reading in offers]
        super().__init__(self.worded([], True), answers, column_list(table.titles))

    def worded(self, offers: Sequence[Answer], is_first: bool) -> str:
        role, leaders, table = self.role, self.leaders, self.plan.table
        flags = ROLES[3:] if role == "worth" else [role]
        named = [w for offer in offers for w in as_flags({f: offer.get(f) for f in flags})]
        offered = {index for index in table if table.name(index) in named or not offers}
        is_total_or_product = sorted(len(r.indices) for r in leaders) == [1, 2]
        telling = Weight.DIFFERENCE if is_total_or_product else Weight.DOUBT
        causes = [clue for clue in self.clues if clue.weight is telling]
        how = _HOW_TO_ANSWER[role]
        if causes and (len(leaders) == 1 or is_total_or_product):
            cause = what_was_found(causes[0], table, offered)
        elif leaders:
            sign = " × " if role == "worth" else " + "
            shown = [r.indices for r in leaders if offered.issuperset(r.indices)]
            names = [sign.join(map(table.name, columns)) for columns in shown]
            subject = "the worth of a row" if role == "worth" else f"the {role} column"
            cause = f"{subject} could be {_one_of(names, len(leaders))}"
        else:
            cause = "; ".join([*self.disproofs, f"no {role} column"])
            if role in ("time", "sequence") and self.plan.has_order_lines:
                how += ". If another table has each order's date and customer, "
                how += "add --join with that file"
            elif role == "time":
                how += f", where {FILE_ORDER} means the order of the rows"
        return f"{table.source}: {cause}: {how}" if is_first else f"{cause}: {how}"


def what_was_found(clue: Clue, table: Table, offered: Container[int] | None = None) -> str:
    listed = [table.name(i) for i in clue.any_of if offered is None or i in offered]
    return clue.found.format(_one_of(listed, len(clue.any_of))) if clue.any_of else clue.found


def _one_of(names: list[str], count: int) -> str:
    shown = names[:_MOST_NAMES]
    return " or ".join([*shown, "another column"] if len(shown) < count else shown)


def _answer(reading: Reading, table: Table) -> Answer:
    answer: dict[str, str | list[str]] = {}
    for flag, columns in reading.columns.items():
        names = list(map(table.name, columns)) or [FILE_ORDER]
        answer[flag] = names if names[1:] else names[0]
    return answer or reading.flags or {"count": True}


def likeliest_first(role: str, offers: list[Reading], plan: Plan, log: Log) -> list[Reading]:
    """Readings with a fitting title keep their places, unless they are rivals."""
    rivals = (group for _, group in groupby(offers, attrgetter("rank")))
    offers = [r for group in rivals for r in sorted(group, key=partial(_as_rival, role, plan))]
    if role in ("time", "order"):
        return offers
    untitled = [r for r in offers if r.indices and not r.could_be_guessed]
    if role == "worth":
        ordered = _worths(untitled, plan, log)
    else:
        labels = _Labels(sorted(reading.indices[0] for reading in untitled), plan, log)
        ordered = labels.sequences() if role == "sequence" else labels.items()
    places = (r for r in offers if ordered or r not in untitled)
    return [ordered.pop(0) if r in untitled else r for r in places] + ordered


def _as_rival(role: str, plan: Plan, reading: Reading) -> tuple[float, ...]:
    """The finest time and then the earliest, the finest item, and the amount after a discount."""
    cells = plan.table.sample(reading.indices[0]) if reading.indices else ()
    if role == "time":
        instants = [next(iter(readings(c).values())).instant for c in cells if is_date(c)]
        return not _has_clock(reading.indices, plan), median(instants) if instants else math.inf
    if role == "worth" and len(reading.indices) == 1 and reading.could_be_guessed:
        return (not FirstRows(plan).is_net(*reading.indices),)
    return (-len(set(cells)),) if role == "item" else (1,)


def _has_clock(time: Sequence[int], plan: Plan) -> bool:
    return len(time) > 1 or any(plan.table.kind(i) is Kind.TIMESTAMP for i in time)


def _worths(offers: list[Reading], plan: Plan, log: Log) -> list[Reading]:
    rows, numbers = FirstRows(plan), Comparisons(plan, log.sample(plan.columns["sequence"]))
    counts = {reading.indices[0] for reading in offers if len(reading.indices) == 2}

    def unlikeliness(reading: Reading) -> tuple[float, ...]:
        *pieces, money = reading.indices
        title, values = plan.table.titles[money], rows.of([money])
        others = [index for index in rows.numbers if index != money]
        is_product = any(rows.agree(values, rows.of(pair)) for pair in combinations(others, 2))
        # The money of a whole line goes alone, and the price of one piece with its quantity.
        is_each = [rows.is_of_one_piece(money, n) for n in pieces or counts - {money}]
        fits_its_use = all(is_each) if pieces else not (is_each and all(is_each))
        return (
            numbers.repeats_in_orders(money, None, is_suspect=False) or rows.is_running(money),
            bool(pieces) or not rows.is_net(money),
            bool(pieces) or not is_product,
            fits(title, "measure") or money in counts,
            not fits_its_use,
            -(plan.table.looks_like_money(money) + fits(title, "money word")),
            "cost" in letters(title),
            -np.nansum(np.abs(values)),
        )

    return sorted(offers, key=unlikeliness)


class _Labels:
    """Judges the columns that could be the sequence or the item, in the order of time."""

    def __init__(self, columns: list[int], plan: Plan, log: Log) -> None:
        self._plan, self._table, time = plan, plan.table, plan.columns["time"]
        self._table.columns(columns)
        self._log = log = log.sample(plan.columns.get("sequence", ()))
        moments = log.codes(time) if time else np.arange(len(log))
        self._rows = np.argsort(moments, kind="stable")
        self._moments = moments[self._rows]
        self._codes = {index: log.of_order(index).codes[self._rows] for index in columns}
        # A receipt's number belongs to one moment, and stands on several rows.
        self._receipts = [
            index
            for index, codes in self._codes.items()
            if min(ENOUGH_ROWS, len(codes) / 2) <= _count(codes) < NEARLY_ALL * len(codes)
            and _count(joint_codes([codes, self._moments])) <= 1.03 * _count(codes)
        ]

    def sequences(self) -> list[Reading]:
        """A customer is the same within an order, and has rows that come close together."""
        has_clock = _has_clock(self._plan.columns["time"], self._plan)
        baskets = [self._codes[index] for index in self._receipts[:1]]
        columns = [i for i, c in self._codes.items() if all(_is_constant(c, b) for b in baskets)]

        def is_weak(index: int) -> bool:
            codes, hint = self._codes[index], hint_of("sequence", self._table.titles[index])
            has_few = len(codes) >= ENOUGH_ROWS and _count(codes) < max(len(codes) ** (1 / 3), 4)
            is_measured = self._could_be_amounts(index) and 2 * _count(codes) > len(codes)
            is_category = any(
                _count(codes) < _count(finer) < len(finer) / 3
                and _is_constant(codes, within=finer)
                and not _togetherness(finer)
                for finer in self._codes.values()
            )
            is_unlikely = has_few or is_category or (is_measured and index not in self._receipts)
            return hint < 0 or (is_unlikely and not hint)

        def unlikeliness(index: int) -> tuple[float, ...]:
            codes = self._codes[index]
            varies_in_baskets = has_clock and not _is_constant(codes, within=self._moments)
            hint = hint_of("sequence", self._table.titles[index])
            is_receipt = index in self._receipts
            return is_receipt, varies_in_baskets and hint < 2, -hint, -_togetherness(codes)

        columns.sort(key=unlikeliness)
        strong = [Reading.of(sequence=index) for index in columns if not is_weak(index)]
        weak = [Reading.of(sequence=index) for index in columns if is_weak(index)]
        alone = [_SESSIONS, _ONE_SEQUENCE] if has_clock and not baskets else [_ONE_SEQUENCE]
        return [*strong, *alone, *weak]

    def items(self) -> list[Reading]:
        """An item varies within a sequence, and its rows are spread out."""
        sequences = self._log.codes(self._plan.columns["sequence"])[self._rows]
        baskets = joint_codes([sequences, self._moments])

        def unlikeliness(index: int) -> tuple[float, ...]:
            codes, hint = self._codes[index], hint_of("item", self._table.titles[index])
            return (
                _count(codes) > NEARLY_ALL * len(codes) or _is_constant(codes, within=sequences),
                _count(baskets) < NEARLY_ALL * len(codes) and _is_constant(codes, within=baskets),
                len(codes) >= ENOUGH_ROWS and _count(codes) < 4,
                -hint,
                self._could_be_amounts(index) and not hint,
                _togetherness(codes),
            )

        columns = sorted(self._codes.keys() - self._receipts, key=lambda i: (unlikeliness(i), i))
        return [Reading.of(item=index) for index in columns]

    def _could_be_amounts(self, index: int) -> bool:
        """Codes mostly have one length, and prices and quantities seldom do."""
        lengths = {len(str(cell)) for cell in self._table.sample(index) if cell is not None}
        return self._table.kind(index) is Kind.NUMBER and (len(lengths) > 1 or lengths == {1})


def _count(codes: Codes) -> int:
    return len(np.unique(codes))


def _is_constant(codes: Codes, within: Codes) -> bool:
    """Whether rows that agree in `within` nearly always have the same code."""
    rows = np.argsort(within, kind="stable")
    changes = (np.diff(codes[rows]) != 0)[np.diff(within[rows]) == 0]
    return bool(changes.sum() <= (1 - NEARLY_ALL) * len(changes))


def _togetherness(codes: Codes) -> int:
    """How much sooner a value comes again than if it were spread evenly, in halvings of the gap."""
    rows = np.argsort(codes, kind="stable")
    is_again = np.diff(codes[rows]) == 0
    if not is_again.any():
        return 0
    even_gaps = len(codes) / np.bincount(codes)[codes[rows[1:]][is_again]]
    return max(int(np.log2(even_gaps / np.diff(rows)[is_again]).mean()), 0)
