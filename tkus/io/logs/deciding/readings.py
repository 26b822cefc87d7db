"""Lists the readings of each role, judging by the titles and by the kind of the first cells."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import pairwise, product
from typing import NamedTuple

from tkus.io.asking import Answer
from tkus.io.cells.dates import clocks_in
from tkus.io.cells.kinds import DATES, Kind
from tkus.io.cells.times import likely_format
from tkus.io.logs.headers import ROLES, best, fits, hint_of, is_label, letters, ranked, tier, titled
from tkus.io.logs.table import Table
from tkus.io.options import Options

FILE_ORDER = "row"
"""As `--time`, the order of the rows."""
NEVER_GUESSED = math.inf
"""The rank of a reading that may be offered to the user, but is not taken unasked."""
ENOUGH_ROWS = 30
"""Fewer rows say nothing about how many different values a column has."""

Columns = tuple[int, ...]
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_VAGUE_TIMES = ("data", "start", "end", "complete", "completed")
_VALUES = ("utility", "quantity", "price")
_NOT_VALUES = ("sequence", "item", "time", "position", "clock", "discount")
_SLIGHTLY = 0.01
_MOST_UNTITLED, _MOST_AMOUNTS = 16, 8
_DECLARED = -1
"""The rank of what the file itself says, which beats any title."""
# The ranks of times that no title names, after all those that one does.
_PARTS_OF_A_DATE, _ANY_DATE, _POSITION, _FILE_ORDER = range(10, 14)
# The ranks of worths.
_PLAIN_TITLE, _OTHER_TITLE, _COST, _PRICE_ALONE, _QUANTITY_ALONE, _LATE_TOTAL, _COUNT = range(7)


@dataclass(frozen=True)
class Reading:
    """One way to fill a role. It holds what the flags would say, such as a quantity and a price."""

    columns: Mapping[str, Columns]
    """By flag. A time of no columns is the order of the rows, and a worth of no flags is 1."""
    rank: float = field(default=NEVER_GUESSED, compare=False)
    """How well the titles fit. The lowest rank is the likeliest, and equal ranks are rivals."""
    is_named: bool = field(default=False, compare=False)
    """Whether the user named it."""
    flags: Answer = field(default_factory=dict)
    """Other flags, which are offered in place of the columns."""

    @classmethod
    def of(cls, rank: float = NEVER_GUESSED, **columns: int) -> "Reading":
        """With one column for each flag."""
        return cls({flag: (index,) for flag, index in columns.items()}, rank)

    @property
    def could_be_guessed(self) -> bool:
        return self.rank != NEVER_GUESSED

    @property
    def indices(self) -> list[int]:
        return [index for columns in self.columns.values() for index in columns]


class Weight(Enum):
    """What a clue does to a reading that would otherwise be guessed."""

    REMARK = auto()
    """It is used, and the user is told."""
    DIFFERENCE = auto()
    """A remark, which is also the reason for asking if a total and a product are rivals."""
    WARNING = auto()
    """It is used, with a warning."""
    DOUBT = auto()
    """The user is asked."""
    DISPROOF = auto()
    """The next reading gets its turn, and the user is told."""
    COPY = auto()
    """It gives the same values as another reading, which takes its place."""


class Clue(NamedTuple):
    """Something that the cells show about a reading."""

    weight: Weight
    found: str = ""
    advice: str = ""
    """What to do about it, if the log is read all the same."""
    instead: Sequence[Reading] = ()
    """The readings that this clue speaks for."""
    any_of: Sequence[int] = ()
    """The columns to list in place of `{}` in what was found."""


@dataclass
class Plan:
    """A table, and the columns that were named or decided so far."""

    table: Table
    options: Options
    has_prices: bool
    """Whether a utility table gives the prices."""
    columns: dict[str, Columns]
    """By flag."""
    declared_item: Columns = ()
    """The columns that the file itself calls the item."""

    @property
    def taken(self) -> set[int]:
        return {index for flag in ROLES for index in self.columns.get(flag, ())}

    @property
    def factors(self) -> dict[str, int]:
        """The columns to multiply, by flag. With none, a row is worth 1."""
        return {flag: self.columns[flag][0] for flag in _VALUES if flag in self.columns}

    @property
    def is_money(self) -> bool:
        return self.has_prices or bool(self.factors.keys() - {"quantity"})

    @property
    def is_process(self) -> bool:
        """Whether the items are the activities of a process, such as the handling of a claim."""
        title = letters(self.table.titles[self.columns["item"][0]])
        return self.table.is_ordered or bool(re.match("activity|conceptname|task", title))

    @property
    def has_order_lines(self) -> bool:
        """Whether the rows are the lines of orders. Those are bought together, in no order."""
        return bool(best("order", self.table.titles) and not best("activity", self.table.titles))

    @property
    def likely_sequence(self) -> Columns:
        """Before it is decided."""
        return self.columns.get("sequence", tuple(best("sequence", self.table.titles)[:1]))

    def free(self, *kinds: Kind) -> list[int]:
        """The columns that have no role yet. If kinds are given, only columns of those kinds."""
        taken, table = self.taken, self.table
        free = (i for i, title in enumerate(table.titles) if title and i not in taken)
        return [index for index in free if not kinds or table.kind(index) in kinds]

    def numbers_the_lines(self, index: int) -> bool:
        """Whether the cells rise in equal steps, through the file or through each basket."""
        cells = self.table.sample(index)
        if not all(str(cell).isdecimal() and len(str(cell)) < 20 for cell in cells):
            return False
        keys = [i for role in ("sequence", "time") for i in self.columns.get(role, ())]
        baskets = list(zip(*map(self.table.sample, keys), strict=False))
        steps = [int(str(later)) - int(str(earlier)) for earlier, later in pairwise(cells)]
        within = [step for step, (a, b) in zip(steps, pairwise(baskets), strict=False) if a == b]
        return len(steps) >= 5 and any(
            len(found) >= 3 and found[0] > 0 and found.count(found[0]) >= 0.9 * len(found)
            for found in (steps, within)
        )


def list_readings(role: str, plan: Plan) -> list[Reading]:
    """`role` is time, sequence, item, order or worth."""
    if role == "worth":
        return _worths(plan)
    if role in plan.columns:
        return [Reading({role: plan.columns[role]}, 0, is_named=True)]
    if role == "order":
        return [Reading({}, 0)]
    return list(_times(plan) if role == "time" else _labels(role, plan))


def _labels(role: str, plan: Plan) -> Iterator[Reading]:
    table, free = plan.table, plan.free()
    declared = plan.declared_item if role == "item" else ()
    if (declared := declared or _process_column(role, table)) and set(declared) <= set(free):
        yield Reading({role: declared}, _DECLARED)
    for group in ranked(role, table.titles, plan.taken):
        names = [table.letters(index) for index in group]
        for index, name in zip(group, names, strict=True):
            # Of Product and Product ID, the id is the surer.
            has_id = any(other != name and other.startswith(name) for other in names)
            yield Reading({role: (index,)}, table.tier(role, index) + (_SLIGHTLY if has_id else 0))
    other_roles = ("sequence", "item", "measure", *_VALUES)
    untitled = [index for index in plan.free(Kind.TEXT) if not table.fits(index, *other_roles)]
    numbers = (index for index in plan.free(Kind.NUMBER) if not table.fits(index, *other_roles))
    untitled += [index for index in numbers if _are_codes(index, plan)]
    untitled.sort(key=lambda index: -hint_of(role, table.titles[index]))
    yield from (Reading({role: (index,)}) for index in untitled[:_MOST_UNTITLED])


def _are_codes(index: int, plan: Plan) -> bool:
    """Whether a column of numbers could name customers or items."""
    table, title = plan.table, plan.table.titles[index]
    is_money = fits(title, "money word") and not is_label(title, False)
    is_position = fits(title, "position") or plan.numbers_the_lines(index)
    return not (is_money or is_position or table.has_fractions(index) or _spells_days(table, index))


def _process_column(role: str, table: Table) -> tuple[int, ...]:
    """A log of cases and activities is about those, even if it names customers and products."""
    found = {"sequence": best("case", table.titles), "item": best("activity", table.titles)}
    has_money = any(tier(money, title) == 0 for money in _VALUES[::2] for title in table.titles)
    is_about_cases = all(len(columns) == 1 for columns in found.values()) and not has_money
    return tuple(found[role]) if is_about_cases else ()


def _times(plan: Plan) -> Iterator[Reading]:
    table, titles, free = plan.table, plan.table.titles, plan.free()
    groups = ranked("time", titles, plan.taken)
    days = {i: table.tier("time", i) for group in groups for i in _finest(table, group)}
    by_name = {letters(titles[index]): index for index in reversed(free)}
    parts = [by_name.get(part, -1) for part in _DATE_PARTS]
    if -1 not in parts[:3] and table.kind(parts[2]) not in DATES:
        days.pop(parts[2], None)
        yield Reading({"time": tuple(parts[: [*parts, -1].index(-1)])}, _PARTS_OF_A_DATE)
    for index in plan.free(*DATES):
        days.setdefault(index, NEVER_GUESSED if table.fits(index, "other date") else _ANY_DATE)
    clocks = {day: _clock_for(day, plan) for day in days}
    for day, rank in days.items():
        if (clock := clocks[day]) is not None:
            yield Reading({"time": (day, clock)}, rank)
        if day not in clocks.values():
            yield Reading.of(rank if clock is None else rank + _SLIGHTLY, time=day)

    numbers = [index for index in plan.free(Kind.NUMBER) if index not in days]
    # `seq` or an order's number is a time only if another column can be the sequence.
    spare = [i for i in numbers if "sequence" in plan.columns or best("sequence", titles, [i])]
    for index in (index for index in spare if fits(titles[index], "position")):
        yield Reading.of(_POSITION + table.tier("position", index) * _SLIGHTLY, time=index)
    stamps = [i for i in numbers if _number_format(table, i) not in (None, "excel")]
    orders = best("order", titles, plan.taken)
    for index in (*stamps, *plan.free(Kind.CLOCK), *(i for i in orders if i in spare)):
        yield Reading.of(time=index)
    if table.is_ordered:
        yield Reading({"time": ()}, _FILE_ORDER)
    elif not (days or plan.has_order_lines):
        yield Reading({"time": ()})


def _finest(table: Table, rivals: list[int]) -> list[int]:
    """A timestamp says more than its date, and a date more than its day of the week or month."""
    kinds = {index: table.kind(index) for index in rivals}
    weak = [i for i in rivals if table.letters(i) == "day" and kinds[i] not in DATES]

    def could_be_time(index: int) -> bool:
        if index in weak and kinds[index] is Kind.TEXT:
            return not any(map(table.is_dated, table))
        is_vague = kinds[index] is Kind.CLOCK or table.letters(index) in _VAGUE_TIMES
        return kinds[index] in DATES or not is_vague

    rivals = list(filter(could_be_time, rivals))
    rivals = [index for index in rivals if index not in weak] or rivals
    rivals = [index for index in rivals if kinds[index] is not Kind.EMPTY] or rivals
    forms = {i: _number_format(table, i) or "" for i in rivals if kinds[i] is Kind.NUMBER}
    stamps = [i for i in rivals if kinds[i] is Kind.TIMESTAMP or "unix" in forms.get(i, "")]
    days = [i for i in rivals if kinds[i] is Kind.DAY or forms.get(i) == "%Y%m%d"]
    return stamps if stamps and len(stamps) + len(days) == len(rivals) else rivals


def _number_format(table: Table, index: int) -> str | None:
    return likely_format(next(iter(table.texts(index)), ""))


def _clock_for(day: int, plan: Plan) -> int | None:
    """The column, if any, whose title or place says that it is the time of day of these dates."""
    table, title = plan.table, letters(plan.table.titles[day])
    counts_days = (
        table.kind(day) is Kind.NUMBER
        and not table.has_fractions(day)
        and _number_format(table, day) in (None, "excel", "%Y%m%d")
        and re.search("da[ty]", title)
    )
    if table.kind(day) is not Kind.DAY and not counts_days:
        return None
    names = {index: table.letters(index) for index in plan.free() if index != day}
    stem = re.sub("date|day|dt$", "", title)
    same_stem = [i for i in names if names[i] in (f"{stem}{end}" for end in ("time", "tm"))]
    named = [i for i in (*same_stem, *titled("clock", table.titles)) if i in names]
    # A title that we do not know, beside the date, may say "time" in another language.
    beside = [i for i in (day + 1, day - 1) if i in names and not fits(names[i], "other clock")]
    clocks = [i for i in (*named, *beside) if table.kind(i) is Kind.CLOCK]
    clocks += [i for i in named if clocks_in(table.sample(i))]
    return next((i for i in clocks if not _is_whole_hours(table, i)), None)


def _is_whole_hours(table: Table, index: int) -> bool:
    """A column called `hour` is there for grouping, unless it has minutes too."""
    has_minutes = any(re.search(r":(?!00)|^\d\d?(?!00)\d\d", t) for t in table.texts(index))
    return "hour" in table.letters(index) and not has_minutes


def _worths(plan: Plan) -> list[Reading]:
    """A total, quantity times price, one of those two, or 1."""
    table, options = plan.table, plan.options
    if options.count or options.split_items:
        return [Reading({}, 0, is_named=True)]
    if "utility" in plan.columns:
        return [Reading({"utility": plan.columns["utility"]}, 0, is_named=True)]
    quantities = value_columns("quantity", plan)
    prices = [] if plan.has_prices else value_columns("price", plan)
    readings = []
    for quantity, price in product(quantities, prices):
        rank = max(table.tier("quantity", quantity), table.tier("price", price))
        readings.append(Reading.of(min(rank, _OTHER_TITLE), quantity=quantity, price=price))
    if not readings:
        readings += [Reading.of(_PRICE_ALONE, price=index) for index in prices]
        readings += [Reading.of(_QUANTITY_ALONE, quantity=index) for index in quantities]
    if plan.columns.keys() & {"quantity", "price"}:
        return [replace(reading, rank=0, is_named=True) for reading in readings]

    if plan.has_prices:
        return [*readings, Reading({}, _COUNT)]
    others = sorted(other_numbers(plan), key=lambda i: not table.fits(i, "money word"))
    counts = [index for index in others if _could_count_pieces(table, index)]
    totals = []
    for level, group in enumerate(_value_groups("utility", plan)):
        for index in group:
            by_title = _OTHER_TITLE if table.tier("utility", index) else _PLAIN_TITLE
            rank = _COST if table.fits(index, "cost") else by_title
            totals.append(Reading.of(rank + _SLIGHTLY * level, utility=index))
    late = [i for i in plan.free(Kind.EMPTY) if table.tier("utility", i) > 0]
    totals += [Reading.of(_LATE_TOTAL, utility=index) for index in late]
    amounts = others[:_MOST_AMOUNTS]
    pairs = product(quantities or counts[:2], [*prices, *amounts])
    guesses = [Reading.of(quantity=n, price=each) for n, each in pairs if n != each]
    guesses += [Reading.of(utility=index) for index in amounts]
    return [*totals, *readings, Reading({}, _COUNT), *guesses]


def _could_count_pieces(table: Table, index: int) -> bool:
    """Quantities are whole, mostly small and above 0, and 1 is among the commonest."""
    cells = table.texts(index)
    if table.has_fractions(index) or table.fits(index, "measure", "money word"):
        return False
    commonest = max(Counter(cells).values(), default=0)
    return len(cells) < ENOUGH_ROWS or cells.count("1") >= max(commonest / 3, 5 * cells.count("0"))


def value_columns(flag: str, plan: Plan) -> list[int]:
    """The likeliest columns for the utility, quantity or price."""
    return next(iter(_value_groups(flag, plan)), [])


def _value_groups(flag: str, plan: Plan) -> list[list[int]]:
    if flag in plan.columns:
        return [list(plan.columns[flag])]
    table, groups = plan.table, []
    for group in ranked(flag, table.titles, plan.taken):
        numbers = [index for index in group if table.kind(index) is Kind.NUMBER]
        # Only the plainest titles count whatever the cells hold.
        groups.append(numbers or (group if table.tier(flag, group[0]) == 0 else []))
    return list(filter(None, groups))


def other_numbers(plan: Plan) -> list[int]:
    """The numbers that no title explains, and that are not codes, yes and no, or line numbers."""
    table = plan.table
    return [
        index
        for index in plan.free(Kind.NUMBER)
        if not table.fits(index, *_VALUES, *_NOT_VALUES)
        and not set(table.texts(index)) <= {"0", "1", "None"}
        and not (table.holds_labels(index) or index in plan.columns.get("order", ()))
        and not (plan.numbers_the_lines(index) or _spells_days(table, index))
    ]


def _spells_days(table: Table, index: int) -> bool:
    """Whether the numbers are dates such as 20240131."""
    return all(likely_format(text) == "%Y%m%d" for text in table.texts(index))
