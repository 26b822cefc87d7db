"""What the cells show about a reading of the time, the sequence or the item."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tkus.io.cells.blanks import BLANKS
from tkus.io.cells.clocks import are_clocks, are_short_spans
from tkus.io.cells.column import paired
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import spelled
from tkus.io.logs.deciding.readings import numbers_the_lines
from tkus.io.logs.deciding.terms import ENOUGH_ROWS, NEVER_GUESSED, Draft, Finding, Reading, Weight
from tkus.io.logs.headers import best
from tkus.io.logs.log import Log
from tkus.io.logs.vocabulary import fits, letters

# The last tiers of the vocabulary whose titles are plain, name a person or product, or a page.
_PLAIN, _PERSON, _PRODUCT, _PAGE_OR_EVENT = 1, 3.5, 4.5, 6.5


class Evidence:
    def __init__(self, role: str, readings: Sequence[Reading], draft: Draft, log: Log) -> None:
        self._role, self._draft, self._table, self._log = role, draft, draft.table, log
        self._titled = [r for r in readings if r.indices and r.rank != NEVER_GUESSED]

    def __call__(self, reading: Reading) -> list[Finding]:
        if not reading.indices:
            return []
        examine = {"time": self._of_time, "sequence": self._of_sequence, "item": self._of_item}
        return [*self._of_any(reading), *examine[self._role](reading)]

    def _of_any(self, reading: Reading) -> Iterator[Finding]:
        index, others = reading.indices[0], self._others(reading)
        for other in self._titled[: self._titled.index(reading)]:
            if other.rank == reading.rank and self._are_copies(reading, other):
                yield Finding(Weight.COPY, "", instead=[other])
        filled = self._filled(index)
        if others and not filled:
            # Another column of the same meaning can stand in. One of another meaning needs a yes.
            is_replaceable = reading.rank > _PLAIN or self._is_alike(reading, others[0])
            yield Finding(Weight.DISPROOF if is_replaceable else Weight.DOUBT, "empty", [index])
        elif filled < 0.8:
            for other in others:
                times = 1.25 if self._is_alike(reading, other) else 2
                is_rival = times < 2 or (self._role == "item" and other.rank <= _PAGE_OR_EVENT)
                if is_rival and self._filled(other.indices[0]) >= times * filled:
                    columns, facts = [index, other.indices[0]], {"share": 1 - filled}
                    yield Finding(Weight.DOUBT, "gaps", columns, facts, [other])
                    break

    def _of_time(self, reading: Reading) -> Iterator[Finding]:
        table, (day, *rest) = self._table, reading.indices
        if len(rest) == 1 and not reading.is_named:
            if self._is_duration(day, rest[0]):
                yield Finding(Weight.DISPROOF, "duration", rest)
            elif self._filled(rest[0]) < self._filled(day) * (0.5 if self._is_own(*rest) else 0.9):
                yield Finding(Weight.DISPROOF, "clock with gaps", [*rest, day])
        if rest or reading.is_named:
            return
        is_unreadable = table.kind(day) is Kind.TEXT and not self._draft.options.time_format
        if is_unreadable and any(table.is_dated(r.indices[0]) for r in self._others(reading)):
            yield Finding(Weight.DOUBT, "no dates", [day])
        names = {letters(title) for title in table.titles}
        if letters(table.titles[day]) == "day" and "month" in names and not table.is_dated(day):
            yield Finding(Weight.WARNING, "day alone")
        if letters(table.titles[day]).startswith("end") and not best("activity", table.titles):
            for other in (r for r in self._titled if letters(self._title(r)).startswith("start")):
                # What ends on the day on which it starts is in much the same order either way.
                columns = [day, other.indices[0]]
                ends, starts = ([str(c).split()[0][:10] for c in table.sample(i)] for i in columns)
                is_brief = sum(map(str.__eq__, ends, starts)) >= 0.9 * len(ends)
                weight = Weight.WARNING if is_brief else Weight.DOUBT
                yield Finding(weight, "by the end", columns, instead=[other])
        for index in self._draft.free() if table.kind(day) is Kind.DAY else ():
            title, cells = table.titles[index], table.sample(index)
            is_hour = letters(title) in ("hour", "hourofday") and are_clocks(cells)
            is_clock = table.kind(index) is Kind.CLOCK and not self._is_duration(day, index)
            if is_hour or (is_clock and not fits(title, "duration")):
                yield Finding(Weight.WARNING, "unused clock", [day, index])
                break

    def _of_sequence(self, reading: Reading) -> Iterator[Finding]:
        if _PLAIN < reading.rank <= _PERSON:
            for other in self._others(reading):
                if fits(self._title(other), "session") and self._varies(other.indices[0]):
                    yield self._rivalry(reading, other)
                    break

    def _of_item(self, reading: Reading) -> Iterator[Finding]:
        if len(reading.indices) > 1:
            return
        (index,), titles, draft = reading.indices, self._table.titles, self._draft
        column, is_vague = self._table.column(index), reading.rank > _PRODUCT
        if len(column.codes) > 1 and not self._varies(index):
            # With a plain title, it may be a log of one product.
            others = [other.indices[0] for other in self._others(reading) if other.rank < 7]
            others += draft.free(Kind.TEXT) if reading.rank > _PLAIN else []
            if is_vague or any(self._varies(other) for other in others):
                yield Finding(Weight.DOUBT, "constant", [index])
        elif len(column.cells) == len(column.codes) >= ENOUGH_ROWS and (
            # A title such as `bookid` may number the bookings, and not the books.
            is_vague or (reading.rank > _PLAIN and numbers_the_lines(index, draft))
        ):
            yield Finding(Weight.DOUBT, "unique", [index])
        has_money = best("utility", titles, draft.taken) or best("price", titles, draft.taken)
        is_of_cases = any(fits(titles[i], "case", "order") for i in draft.columns["sequence"])
        if fits(titles[index], "status") and has_money and not (is_of_cases or reading.is_named):
            yield Finding(Weight.DOUBT, "status", [index])
        if reading.rank > _PLAIN and not fits(titles[index], "activity"):
            for other in self._others(reading):
                if letters(self._title(other)) == "eventname" and self._varies(other.indices[0]):
                    yield self._rivalry(reading, other)

    def _rivalry(self, reading: Reading, other: Reading) -> Finding:
        columns = [reading.indices[0], other.indices[0]]
        return Finding(Weight.DOUBT, "rival", columns, {"role": self._role}, [reading, other])

    def _others(self, reading: Reading) -> list[Reading]:
        others = (other for other in self._titled if other.indices[0] != reading.indices[0])
        return sorted(others, key=lambda other: other.rank)

    def _title(self, reading: Reading) -> str:
        return self._table.titles[reading.indices[0]]

    def _is_alike(self, first: Reading, second: Reading) -> bool:
        """Whether both titles name a person, or both a product."""
        limit = {"sequence": _PERSON, "item": _PRODUCT}.get(self._role, -math.inf)
        return max(first.rank, second.rank) <= limit

    def _filled(self, index: int) -> float:
        column = self._log[index] if self._role == "item" else self._log.of_order(index)
        return 1 - int(np.count_nonzero(column.among(BLANKS))) / len(column.codes)

    def _varies(self, index: int) -> bool:
        """In the whole file, since a filter may well keep just one item."""
        if len({cell for cell in self._table.sample(index) if cell is not None}) > 1:
            return True
        return sum(cell is not None for cell in self._table.column(index).cells[:3]) > 1

    def _are_copies(self, *readings: Reading) -> bool:
        left, right = (reading.indices for reading in readings)
        samples = {tuple(map(spelled, self._table.sample(i))) for i in (left[0], right[0])}
        if len(samples) > 1 or left[1:] != right[1:]:
            return False
        first, second = self._table.column(left[0]), self._table.column(right[0])
        pairs = paired(first, second)[1]
        return all(spelled(first.cells[a]) == spelled(second.cells[b]) for a, b in pairs)

    def _is_own(self, clock: int) -> bool:
        return fits(self._table.titles[clock], "clock")

    def _is_duration(self, day: int, clock: int) -> bool:
        """A visit's length is written like a time of day, but stays short on every day."""
        if not are_short_spans(self._table.sample(clock)):
            return False
        days, clocks = self._table.column(day), self._table.column(clock)
        return len(days.cells) > 2 and len(clocks.cells) > 2 and are_short_spans(clocks.cells)
