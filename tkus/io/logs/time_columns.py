"""Guesses the columns that say when a row happened."""

import re
import shlex
from typing import NamedTuple

import numpy as np

from tkus.io.cells.clocks import read_clocks
from tkus.io.cells.column import BadCells, Column, paired
from tkus.io.cells.kinds import Kind
from tkus.io.cells.times import likely_format
from tkus.io.logs.filters import spelled
from tkus.io.logs.headers import best, ranked
from tkus.io.logs.table import Table
from tkus.io.logs.vocabulary import letters, tier
from tkus.io.notes import doubt

_DATES = (Kind.TIMESTAMP, Kind.DAY)
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_VAGUE_TITLES = ("data", "start", "end", "complete", "completed")


class Candidates(NamedTuple):
    choices: list[list[int]]
    """Each is the columns that together give a time."""
    are_sure: bool
    """Whether a lone choice may be taken unasked."""


def time_columns(table: Table, free: list[int], has_sequence: bool) -> Candidates:
    """Among the columns that are `free` of any role."""
    titles = table.titles
    taken = set(range(len(titles))).difference(free)
    named = (_finest(table, group) for group in ranked("time", titles, taken))
    rivals = next(filter(None, named), [])
    by_name = {letters(titles[index]): index for index in reversed(free)}
    if rivals in ([], [by_name.get("day")]) and not any(table.kind(i) in _DATES for i in rivals):
        parts = [by_name.get(part, -1) for part in _DATE_PARTS]
        if -1 not in parts[:3]:
            return Candidates([parts[: [*parts, -1].index(-1)]], True)
        if rivals and "month" in by_name:
            doubt(f"{table.source}: the time is the day alone, though the log also has a month")

    if rivals := rivals or [index for index in free if table.kind(index) in _DATES]:
        rivals = rivals[:1] if _are_copies(table, rivals) else rivals
        choices = [[day, *_clock_for(day, free, table)] for day in rivals]
        joined = {clock for choice in choices for clock in choice[1:]}
        choices = [choice for choice in choices if choice[0] not in joined]
        if len(choices) == 1 and not joined:
            _check_unused_clock(choices[0][0], free, table)
        return Candidates(choices, True)
    numbers = [index for index in free if table.kind(index) is Kind.NUMBER]
    # `seq` or an order's number is a time only if another column can be the sequence.
    spare = [index for index in numbers if has_sequence or best("sequence", titles, [index])]
    steps = [[index] for index in best("position", titles, taken) if index in spare]
    stamps = [[i] for i in numbers if _number_format(table, i) not in (None, "excel")]
    orders = [[index] for index in best("order", titles, taken) if index in spare]
    clocks = [[index] for index in free if table.kind(index) is Kind.CLOCK]
    return Candidates(steps or stamps or clocks or orders, bool(steps))


def _finest(table: Table, rivals: list[int]) -> list[int]:
    """A timestamp says more than its date, and a date more than its day of the week or month."""
    names = {index: letters(table.titles[index]) for index in rivals}
    rivals = [
        index
        for index in rivals
        if table.kind(index) in _DATES
        or not (table.kind(index) is Kind.CLOCK or names[index] in _VAGUE_TITLES)
    ]
    dated = [index for index in rivals if table.kind(index) in _DATES]
    rivals = [index for index in rivals if names[index] != "day" or index in dated] or rivals
    rivals = [index for index in rivals if table.kind(index) is not Kind.EMPTY] or rivals
    stamps = [index for index in dated if table.kind(index) is Kind.TIMESTAMP]
    return stamps if stamps and rivals == dated else rivals


def _are_copies(table: Table, rivals: list[int]) -> bool:
    if len(rivals) < 2 or len({tuple(map(spelled, table.sample(i))) for i in rivals}) > 1:
        return False
    first, *others = table.read(rivals).values()
    return all(
        spelled(first.cells[left]) == spelled(other.cells[right])
        for other in others
        for left, right in paired(first, other)[1]
    )


def _number_format(table: Table, index: int) -> str | None:
    return likely_format(next((cell for cell in table.sample(index) if cell is not None), ""))


def _clock_for(day: int, free: list[int], table: Table) -> list[int]:
    """The column, if any, that gives the time of day to a column of dates."""
    is_number = table.kind(day) is Kind.NUMBER and not table.has_fractions(day)
    counts_days = is_number and _number_format(table, day) in (None, "excel", "%Y%m%d")
    if table.kind(day) is not Kind.DAY and not counts_days:
        return []
    clocks = _clocks(free, table)
    named = [index for index in best("clock", table.titles, [day]) if index in free]
    if counts_days and not re.search("da[ty]", letters(table.titles[day])):
        return []
    stem = letters(table.titles[day]).replace("date", "")
    return [
        *(i for i in clocks if stem and letters(table.titles[i]).startswith(stem)),
        *(index for index in named if index in clocks),
        *(index for index in clocks if index == day + 1),
        *(index for index in clocks if index == day - 1),
        *(index for index in named if _counts_hours(table, index)),
    ][:1]


def _clocks(free: list[int], table: Table) -> list[int]:
    """A call's length is written like a time of day, but is none."""
    clocks = (index for index in free if table.kind(index) is Kind.CLOCK)
    return [index for index in clocks if tier("duration", table.titles[index]) is None]


def _check_unused_clock(day: int, free: list[int], table: Table) -> None:
    if table.kind(day) is Kind.DAY and (clocks := _clocks(free, table)):
        flags = shlex.join(["--time", table.name(day), "--time", table.name(clocks[0])])
        doubt(
            f"{table.source}: the rows of one day form one itemset. If {table.name(clocks[0])!r} "
            f"is their time of day, add {flags}"
        )


def _counts_hours(table: Table, index: int) -> bool:
    """Whether the cells are hours, HHMM or HHMMSS, or fractions of a day."""
    cells = [cell for cell in table.sample(index) if cell is not None]
    try:
        read_clocks(Column("", str, np.arange(len(cells)), cells))
    except BadCells:
        return False
    return bool(cells)
