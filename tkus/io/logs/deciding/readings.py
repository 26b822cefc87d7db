"""Lists the readings of each role, judging by the titles and by the kind of the first cells."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

from tkus.io.cells.clocks import are_clocks
from tkus.io.cells.kinds import DATES, Kind
from tkus.io.cells.times import likely_format
from tkus.io.logs.deciding.terms import NEVER_GUESSED, Draft, Reading
from tkus.io.logs.headers import best, ranked
from tkus.io.logs.table import Table
from tkus.io.logs.vocabulary import fits, letters, tier

_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_VAGUE_TIMES = ("data", "start", "end", "complete", "completed")
_VALUES = ("utility", "quantity", "price")
_NOT_VALUES = ("label", "sequence", "item", "time", "position", "clock", "discount")
# Ranks beside those that the tiers of the vocabulary give.
_DECLARED, _PARTS_OF_A_DATE, _ANY_DATE, _POSITION, _FILE_ORDER = -1, 10, 11, 12, 13
_PRICE_ALONE, _QUANTITY_ALONE, _LATE_TOTAL, _COUNT = 3, 4, 5, 6
_SLIGHTLY = 0.01
_MOST_UNTITLED = 12


def list_readings(role: str, draft: Draft) -> list[Reading]:
    """`role` is time, sequence, item or worth."""
    if role == "worth":
        return _worths(draft)
    if role in draft.columns:
        return [Reading({role: draft.columns[role]}, 0, is_named=True)]
    return list(_times(draft) if role == "time" else _labels(role, draft))


def _labels(role: str, draft: Draft) -> Iterator[Reading]:
    table, free = draft.table, draft.free()
    declared = draft.declared_item if role == "item" else ()
    if (declared := declared or _process_column(role, table)) and set(declared) <= set(free):
        yield Reading({role: declared}, _DECLARED)
    for group in ranked(role, table.titles, draft.taken):
        names = [letters(table.titles[index]) for index in group]
        for index, name in zip(group, names, strict=True):
            # Of Product and Product ID, the id is the surer.
            has_id = any(other != name and other.startswith(name) for other in names)
            yield Reading({role: (index,)}, table.tier(role, index) + _SLIGHTLY * has_id)
    other_roles = ("sequence", "item", "measure", *_VALUES)
    untitled = [
        index
        for index in [*draft.free(Kind.TEXT), *draft.free(Kind.NUMBER)]
        if not fits(table.titles[index], *other_roles)
        and (table.kind(index) is Kind.TEXT or _are_codes(index, draft))
    ]
    yield from (Reading({role: (index,)}) for index in untitled[:_MOST_UNTITLED])


def _are_codes(index: int, draft: Draft) -> bool:
    """Whether a column of numbers could name customers or items."""
    table, title = draft.table, draft.table.titles[index]
    is_money = table.has_fractions(index) or (fits(title, "money word") and not fits(title, "key"))
    is_position = fits(title, "position") or numbers_the_lines(index, draft)
    return not (is_money or is_position or _spells_days(table, index))


def _process_column(role: str, table: Table) -> tuple[int, ...]:
    """A log of cases and activities is about those, even if it names customers and products."""
    found = {"sequence": best("case", table.titles), "item": best("activity", table.titles)}
    has_money = any(tier(money, title) == 0 for money in _VALUES[::2] for title in table.titles)
    is_about_cases = all(len(columns) == 1 for columns in found.values()) and not has_money
    return tuple(found[role]) if is_about_cases else ()


def _times(draft: Draft) -> Iterator[Reading]:
    table, titles, free = draft.table, draft.table.titles, draft.free()
    days = {
        index: table.tier("time", index)
        for group in ranked("time", titles, draft.taken)
        for index in _finest(table, group)
    }
    by_name = {letters(titles[index]): index for index in reversed(free)}
    parts = [by_name.get(part, -1) for part in _DATE_PARTS]
    if -1 not in parts[:3] and table.kind(parts[2]) not in DATES:
        days.pop(parts[2], None)
        yield Reading({"time": tuple(parts[: [*parts, -1].index(-1)])}, _PARTS_OF_A_DATE)
    for index in draft.free(*DATES):
        is_other_date = fits(titles[index], "other date")
        days.setdefault(index, NEVER_GUESSED if is_other_date else _ANY_DATE)
    clocks = {day: _clock_for(day, draft) for day in days}
    for day, rank in days.items():
        if (clock := clocks[day]) is not None:
            yield Reading({"time": (day, clock)}, rank)
        if day not in clocks.values():
            yield Reading({"time": (day,)}, rank + _SLIGHTLY * (clock is not None))

    numbers = [index for index in draft.free(Kind.NUMBER) if index not in days]
    # `seq` or an order's number is a time only if another column can be the sequence.
    spare = [i for i in numbers if "sequence" in draft.columns or best("sequence", titles, [i])]
    for index in (index for index in spare if fits(titles[index], "position")):
        yield Reading({"time": (index,)}, _POSITION + table.tier("position", index) * _SLIGHTLY)
    stamps = [i for i in numbers if _number_format(table, i) not in (None, "excel")]
    orders = best("order", titles, draft.taken)
    for index in (*stamps, *draft.free(Kind.CLOCK), *(i for i in orders if i in spare)):
        yield Reading({"time": (index,)})
    if table.is_ordered:
        yield Reading({"time": ()}, _FILE_ORDER)
    elif not (days or has_order_lines(draft)):
        yield Reading({"time": ()})


def has_order_lines(draft: Draft) -> bool:
    """Whether the rows are the lines of orders. Those are bought together, in no order."""
    titles = draft.table.titles
    return bool(best("order", titles) and not best("activity", titles))


def _finest(table: Table, rivals: list[int]) -> list[int]:
    """A timestamp says more than its date, and a date more than its day of the week or month."""
    kinds = {index: table.kind(index) for index in rivals}
    names = {index: letters(table.titles[index]) for index in rivals}
    rivals = [
        index
        for index, kind in kinds.items()
        if kind in DATES
        or (
            not (kind is Kind.CLOCK or names[index] in _VAGUE_TIMES)
            and not (
                kind is Kind.TEXT and names[index] == "day" and any(map(table.is_dated, table))
            )
        )
    ]
    rivals = [index for index in rivals if names[index] != "day" or kinds[index] in DATES] or rivals
    rivals = [index for index in rivals if kinds[index] is not Kind.EMPTY] or rivals
    forms = {i: _number_format(table, i) or "" for i in rivals if kinds[i] is Kind.NUMBER}
    stamps = [i for i in rivals if kinds[i] is Kind.TIMESTAMP or "unix" in forms.get(i, "")]
    days = [i for i in rivals if kinds[i] is Kind.DAY or forms.get(i) == "%Y%m%d"]
    return stamps if stamps and len(stamps) + len(days) == len(rivals) else rivals


def _number_format(table: Table, index: int) -> str | None:
    return likely_format(next((cell for cell in table.sample(index) if cell is not None), ""))


def _clock_for(day: int, draft: Draft) -> int | None:
    """The column, if any, whose title or place says that it is the time of day of these dates."""
    table, title = draft.table, letters(draft.table.titles[day])
    counts_days = (
        table.kind(day) is Kind.NUMBER
        and not table.has_fractions(day)
        and _number_format(table, day) in (None, "excel", "%Y%m%d")
        and re.search("da[ty]", title)
    )
    if table.kind(day) is not Kind.DAY and not counts_days:
        return None
    names = {index: letters(table.titles[index]) for index in draft.free() if index != day}
    stem = re.sub("date|day|dt$", "", title)
    same_stem = [i for i in names if names[i] in (f"{stem}{end}" for end in ("time", "tm"))]
    titled = [*same_stem, *(i for group in ranked("clock", table.titles) for i in group)]
    # A title that we do not know, beside the date, may say "time" in another language.
    beside = [i for i in (day + 1, day - 1) if i in names and not fits(names[i], "other clock")]
    clocks = [
        *(i for i in (*titled, *beside) if i in names and table.kind(i) is Kind.CLOCK),
        *(i for i in titled if i in names and are_clocks(table.sample(i))),
    ]
    return next((i for i in clocks if not _is_whole_hours(table, i)), None)


def _is_whole_hours(table: Table, index: int) -> bool:
    """A column called `hour` is there for grouping, unless it has minutes too."""
    cells = (str(cell) for cell in table.sample(index) if cell is not None)
    has_minutes = any(re.search(r":(?!00)|^\d\d?(?!00)\d\d", cell) for cell in cells)
    return "hour" in letters(table.titles[index]) and not has_minutes


def _worths(draft: Draft) -> list[Reading]:
    """A total, quantity times price, one of those two, or 1."""
    table, options = draft.table, draft.options
    if options.count or options.split_items:
        return [Reading({}, 0, is_named=True)]
    if "utility" in draft.columns:
        return [Reading({"utility": draft.columns["utility"]}, 0, is_named=True)]
    quantities = next(iter(value_columns("quantity", draft)), [])
    prices = [] if draft.has_prices else next(iter(value_columns("price", draft)), [])
    readings = [
        Reading(
            {"quantity": (quantity,), "price": (price,)},
            min(max(table.tier("quantity", quantity), table.tier("price", price)), 1),
        )
        for quantity, price in product(quantities, prices)
    ]
    if not readings:
        readings += [Reading({"price": (index,)}, _PRICE_ALONE) for index in prices]
        readings += [Reading({"quantity": (index,)}, _QUANTITY_ALONE) for index in quantities]
    if draft.columns.keys() & {"quantity", "price"}:
        return [replace(reading, rank=0, is_named=True) for reading in readings]

    others = sorted(other_numbers(draft), key=lambda index: _unlike_money(table.titles[index]))
    money = [index for index in others if table.has_fractions(index)]
    counts = [index for index in others if index not in money]
    if draft.has_prices:
        return [*readings, Reading({}, _COUNT), *(Reading({"quantity": (i,)}) for i in counts)]
    totals = [
        Reading({"utility": (index,)}, _total_rank(table, index) + _SLIGHTLY * level)
        for level, group in enumerate(value_columns("utility", draft))
        for index in group
    ]
    late = [i for i in draft.free(Kind.EMPTY) if (tier("utility", table.titles[i]) or 0) > 0]
    totals += [Reading({"utility": (index,)}, _LATE_TOTAL) for index in late]
    pairs = product(
        quantities or counts[:2], prices or money[:2] or (quantities and counts[:2]) or []
    )
    unknown = [Reading({"quantity": (quantity,), "price": (price,)}) for quantity, price in pairs]
    alone = [Reading({"utility": (index,)}) for index in (*money, *counts)[:3]]
    guesses = [*unknown, *alone] if quantities or prices else [*alone, *unknown]
    return [*totals, *readings, Reading({}, _COUNT), *guesses]


def _unlike_money(title: str) -> tuple[bool, bool]:
    return fits(title, "measure"), not fits(title, "money word")


def _total_rank(table: Table, index: int) -> int:
    """The plainest titles, then the others, and last of all a cost."""
    return 2 if fits(table.titles[index], "cost") else int(table.tier("utility", index) > 0)


def value_columns(flag: str, draft: Draft) -> list[list[int]]:
    """The columns that could be the utility, quantity or price, in groups from the likeliest."""
    if flag in draft.columns:
        return [list(draft.columns[flag])]
    table, groups = draft.table, []
    for group in ranked(flag, table.titles, draft.taken):
        numbers = [index for index in group if table.kind(index) is Kind.NUMBER]
        # Only the plainest titles count whatever the cells hold.
        groups.append(numbers or (group if table.tier(flag, group[0]) == 0 else []))
    return list(filter(None, groups))


def other_numbers(draft: Draft) -> list[int]:
    """The numbers that no title explains, and that are not codes, yes and no, or line numbers."""
    table = draft.table
    return [
        index
        for index in draft.free(Kind.NUMBER)
        if not fits(table.titles[index], *_VALUES, *_NOT_VALUES)
        and not {str(cell) for cell in table.sample(index)} <= {"0", "1", "0.0", "1.0", "None"}
        and not any(re.match(r"0\d", str(cell)) for cell in table.sample(index))
        and not (numbers_the_lines(index, draft) or _spells_days(table, index))
    ]


def _spells_days(table: Table, index: int) -> bool:
    """Whether the numbers are dates such as 20240131."""
    return all(likely_format(cell) == "%Y%m%d" for cell in table.sample(index) if cell is not None)


def numbers_the_lines(index: int, draft: Draft) -> bool:
    """Whether the cells rise in equal steps, through the file or through each basket."""
    cells = draft.table.sample(index)
    if not all(str(cell).isdecimal() and len(str(cell)) < 20 for cell in cells):
        return False
    keys = [i for role in ("sequence", "time") for i in draft.columns.get(role, ())]
    baskets = list(zip(*map(draft.table.sample, keys), strict=False))
    steps = [int(str(later)) - int(str(earlier)) for earlier, later in pairwise(cells)]
    within = [step for step, (a, b) in zip(steps, pairwise(baskets), strict=False) if a == b]
    return len(steps) >= 5 and any(
        len(found) >= 3 and found[0] > 0 and found.count(found[0]) >= 0.9 * len(found)
        for found in (steps, within)
    )
