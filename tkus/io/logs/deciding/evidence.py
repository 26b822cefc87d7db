"""What the cells show about a reading of the time, the sequence or the item."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from tkus.core.errors import InputError
from tkus.io.asking import as_typed
from tkus.io.cells.column import BLANKS, combined, joint_codes
from tkus.io.cells.dates import are_short_spans, clocks_in
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import spelled
from tkus.io.cells.times import read_times
from tkus.io.logs.deciding.readings import ENOUGH_ROWS, Clue, Plan, Reading, Weight
from tkus.io.logs.filters import where
from tkus.io.logs.headers import actions_among, best, fits, letters, rank_of
from tkus.io.logs.log import Log
from tkus.io.logs.table import SAMPLE_ROWS

_PLAIN, _SESSION = rank_of("sequence", "plain"), rank_of("sequence", "session")
_PAGE, _TYPE = rank_of("item", "page"), rank_of("item", "type")
_END, _START = rank_of("time", "end"), rank_of("time", "start")
_HOURS = ("hour", "hourofday")
_NEARLY_ALWAYS = 0.95


class Evidence:
    def __init__(self, role: str, readings: Sequence[Reading], plan: Plan, log: Log) -> None:
        self._role, self._plan, self._table, self._log = role, plan, plan.table, log
        self._titled = [r for r in readings if r.indices and r.could_be_guessed]

    def __call__(self, reading: Reading) -> list[Clue]:
        if self._role == "order":
            return [] if reading.is_named else [*self._of_gaps("time"), *self._of_gaps("sequence")]
        if not reading.indices:
            return []
        examine = {"time": self._of_time, "sequence": self._of_sequence, "item": self._of_item}
        return [*self._of_any(reading), *examine[self._role](reading)]

    def _of_any(self, reading: Reading) -> Iterator[Clue]:
        index, others, name = reading.indices[0], self._others(reading), self._name(reading)
        for other in self._titled[: self._titled.index(reading)]:
            if other.rank == reading.rank and self._are_copies(reading, other):
                yield Clue(Weight.COPY, instead=[other])
        filled = self._filled(index)
        if others and not filled:
            # Another column of the same meaning can stand in. One of another meaning needs a yes.
            is_replaceable = reading.rank > _PLAIN or self._is_alike(reading, others[0])
            yield Clue(Weight.DISPROOF if is_replaceable else Weight.DOUBT, f"{name!r} is empty")
        elif filled < 0.8:
            for other in others:
                times = 1.25 if self._is_alike(reading, other) else 2
                is_rival = times < 2 or (self._role == "item" and other.rank < _TYPE)
                if is_rival and self._filled(other.indices[0]) >= times * filled:
                    found = f"{name!r} is empty in {1 - filled:.0%} of the rows, and "
                    found += f"{self._name(other)!r} in far fewer"
                    yield Clue(Weight.DOUBT, found, instead=[other])
                    break

    def _of_time(self, reading: Reading) -> Iterator[Clue]:
        if reading.is_named:
            return
        table, (day, *rest), name = self._table, reading.indices, self._name(reading)
        if len(rest) == 1:
            clock, share = table.name(*rest), 0.5 if table.fits(rest[0], "clock") else 0.9
            if self._is_duration(day, rest[0]):
                yield Clue(Weight.DISPROOF, f"{clock!r} holds lengths of time, not times of day")
            elif self._filled(rest[0]) < share * self._filled(day):
                yield Clue(Weight.DISPROOF, f"{clock!r} is often empty where {name!r} is not")
        if _END <= reading.rank < _START:
            yield from self._of_end(reading)
        if rest:
            return
        is_unreadable = table.kind(day) is Kind.TEXT and not self._plan.options.time_format
        if is_unreadable and any(table.is_dated(r.indices[0]) for r in self._others(reading)):
            found = f"{name!r} holds no dates that can be read without --time-format"
            yield Clue(Weight.DOUBT, found)
        has_month = "month" in map(letters, table.titles)
        if table.letters(day) == "day" and has_month and not table.is_dated(day):
            yield Clue(Weight.WARNING, "the time is the day alone, though the log also has a month")
        if table.kind(day) is not Kind.DAY:
            return
        for index in self._plan.free():
            is_hour = table.letters(index) in _HOURS and clocks_in(table.sample(index))
            is_clock = table.kind(index) is Kind.CLOCK and not self._is_duration(day, index)
            if is_hour or (is_clock and not table.fits(index, "duration")):
                flags = as_typed({"time": [name, table.name(index)]})
                advice = f"If {table.name(index)!r} is their time of day, add {flags}"
                yield Clue(Weight.WARNING, "the rows of one day form one itemset", advice)
                break

    def _of_end(self, end: Reading) -> Iterator[Clue]:
        """Steps go in the order in which they began. Their ends will do if that is the same."""
        for start in (r for r in self._others(end) if self._table.is_dated(r.indices[0])):
            log = self._log.sample(self._plan.likely_sequence)
            for index in (*end.indices, *start.indices):
                log = log.only(~log.of_order(index).among(BLANKS))
            if not (len(log) and self._table.is_dated(end.indices[0])):
                continue
            times = [list(map(log.of_order, r.indices)) for r in (end, start)]
            try:
                ends, starts = (read_times(t, self._plan.options).exact for t in times)
            except InputError:  # It matters only in the column that is chosen.
                continue
            is_before = np.array(starts.titles)[starts.ranks] <= np.array(ends.titles)[ends.ranks]
            sequences = log.codes(self._plan.likely_sequence)
            by_end, by_start = (joint_codes([sequences, times.ranks]) for times in (ends, starts))
            # A date that is the same all through each sequence is the start of no step.
            if is_before.mean() > 0.5 and by_start.max() >= len(np.unique(sequences)):
                weight = Weight.REMARK if (by_end == by_start).all() else Weight.DOUBT
                found = f"{self._name(end)!r} and {self._name(start)!r} could each order the rows"
                advice = "They give the same order, and the end is used"
                yield Clue(weight, found, advice, instead=[start, end])

    def _of_gaps(self, role: str) -> Iterator[Clue]:
        """Rows that lack a time or a sequence may be later lines of an order that has one."""
        table, columns = self._table, self._plan.columns
        if not (columns[role] and self._log.of_order(index := columns[role][0]).is_empty().any()):
            return
        has_item = ~self._log.whole(columns["item"][0]).is_empty()[:SAMPLE_ROWS]
        is_empty = self._log.whole(index).is_empty()[:SAMPLE_ROWS]
        later, first = (np.flatnonzero((has_item & r)[1:]).tolist() for r in (is_empty, ~is_empty))
        if min(len(later), len(first)) < 2:
            return

        def goes_on(column: int, rows: list[int]) -> float:
            """The share of the rows after these whose cell is empty, or as in the row before."""
            cells = [*table.sample(column), *[None] * len(is_empty)]
            carried: list[object] = list(accumulate(cells, lambda a, b: a if b is None else b))
            return float(np.mean([carried[row] == carried[row + 1] for row in rows]))

        other = columns["sequence" if role == "time" else "time"][:1]
        if any(goes_on(i, later) < _NEARLY_ALWAYS for i in other):
            return
        keys = [i for i in table if min(goes_on(i, later), 1 - goes_on(i, first)) >= _NEARLY_ALWAYS]
        numbering = [i for i in keys if all(table.sample(i)[row + 1] is not None for row in later)]
        is_no_chance = role == "time" and any(goes_on(i, first) ** len(later) < 0.01 for i in other)
        if numbering or (is_no_chance and len(later) >= 5):
            taken, name = self._plan.taken, table.name(index)
            keys.sort(key=lambda i: (i not in numbering, i in taken, table.has_fractions(i)))
            order = Reading.of(order=keys[0] if keys else index)
            found = f"rows with no {name!r} follow one that has it, as the lines of an order do"
            left_out = Reading({}, flags=where(name, "!=", []))
            yield Clue(Weight.DOUBT, found, instead=[order, left_out])

    def _of_sequence(self, reading: Reading) -> Iterator[Clue]:
        if _PLAIN < reading.rank < _SESSION:
            for other in self._others(reading):
                if self._table.fits(other.indices[0], "session") and self._varies(other.indices[0]):
                    yield self._rivalry(reading, other)
                    break

    def _of_item(self, reading: Reading) -> Iterator[Clue]:
        if len(reading.indices) > 1:
            return
        (index,), name = reading.indices, self._name(reading)
        titles, plan = self._table.titles, self._plan
        column, is_vague = self._table.column(index), reading.rank >= _PAGE
        if len(column.codes) > 1 and not self._varies(index):
            # With a plain title, it may be a log of one product.
            others = [other.indices[0] for other in self._others(reading) if other.rank < _TYPE]
            others += plan.free(Kind.TEXT) if reading.rank > _PLAIN else []
            if is_vague or any(self._varies(other) for other in others):
                found = f"{name!r} is the same in every row, so it tells no items apart"
                yield Clue(Weight.DOUBT, found)
        elif len(column.cells) == len(column.codes) >= ENOUGH_ROWS and (
            # A title such as `bookid` may number the bookings, and not the books.
            is_vague or (reading.rank > _PLAIN and plan.numbers_the_lines(index))
        ):
            yield Clue(Weight.DOUBT, f"{name!r} is different in every row, so it names no items")
        has_money = best("utility", titles, plan.taken) or best("price", titles, plan.taken)
        if fits(titles[index], "status") and has_money and self._is_of_payments(reading):
            yield Clue(Weight.DOUBT, f"{name!r} says how a payment went, not what was bought")
        if reading.rank > _PLAIN and not fits(titles[index], "activity"):
            for other in self._others(reading):
                if letters(self._name(other)) == "eventname" and self._varies(other.indices[0]):
                    yield self._rivalry(reading, other)

    def _is_of_payments(self, status: Reading) -> bool:
        """In a process, the status is what happened, and so it changes within a case."""
        sequence = self._plan.columns["sequence"]
        log = self._log.sample(sequence)
        if self._table.is_ordered or any(fits(self._table.titles[i], "process") for i in sequence):
            pairs, cases = log.codes([*sequence, *status.indices]), log.codes(sequence)
            return len(np.unique(pairs)) == len(np.unique(cases)) < len(log)
        cells = log[status.indices[0]].cells
        sales, _, undone = actions_among(cells)
        others = [i for i in self._plan.free(Kind.TEXT) if i not in status.indices]
        has_rival = not status.is_named and any(map(self._varies, others))
        return has_rival or len(cells) <= max(3, 2 * len(sales + undone))

    def _rivalry(self, reading: Reading, other: Reading) -> Clue:
        found, both = f"the {self._role} column could be {{}}", [reading, other]
        return Clue(Weight.DOUBT, found, instead=both, any_of=[r.indices[0] for r in both])

    def _others(self, reading: Reading) -> list[Reading]:
        others = (other for other in self._titled if other.indices[0] != reading.indices[0])
        return sorted(others, key=lambda other: other.rank)

    def _name(self, reading: Reading) -> str:
        return self._table.name(reading.indices[0])

    def _is_alike(self, first: Reading, second: Reading) -> bool:
        """Whether both titles name a person, or both a product."""
        limit = {"sequence": _SESSION, "item": _PAGE}.get(self._role, -math.inf)
        return max(first.rank, second.rank) < limit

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
        both = combined([self._table.column(left[0]), self._table.column(right[0])])
        return all(spelled(first) == spelled(second) for first, second in both.cells)

    def _is_duration(self, day: int, clock: int) -> bool:
        """A visit's length is written like a time of day, but stays short on every day."""
        if not are_short_spans(self._table.sample(clock)):
            return False
        days, clocks = self._table.column(day), self._table.column(clock)
        return len(days.cells) > 2 and len(clocks.cells) > 2 and are_short_spans(clocks.cells)
