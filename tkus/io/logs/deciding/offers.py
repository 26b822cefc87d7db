"""Puts the readings that no title speaks for in order, by what their cells show."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations, groupby
from operator import attrgetter
from statistics import median

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import joint_codes
from tkus.io.cells.dates import is_date, readings
from tkus.io.cells.kinds import Kind
from tkus.io.logs.deciding.comparisons import NEARLY_ALL, Comparisons, FirstRows
from tkus.io.logs.deciding.readings import ENOUGH_ROWS, NEVER_GUESSED, Plan, Reading
from tkus.io.logs.headers import fits, hint_of, letters
from tkus.io.logs.log import Log

_Codes = NDArray[np.integer]
_ONE_SEQUENCE = Reading({}, flags={"one_sequence": True})
_SESSIONS = Reading({}, flags={"one_sequence": True, "session_gap": "30min"})


def likeliest_first(role: str, offers: list[Reading], plan: Plan, log: Log) -> list[Reading]:
    """Readings with a fitting title keep their places, unless they are rivals."""
    rivals = (group for _, group in groupby(offers, attrgetter("rank")))
    offers = [r for group in rivals for r in sorted(group, key=partial(_as_rival, role, plan))]
    if role in ("time", "order"):
        return offers
    untitled = [r for r in offers if r.rank == NEVER_GUESSED and r.indices]
    if role == "worth":
        ordered = _worths(untitled, plan, log)
    else:
        labels = _Labels(sorted(reading.indices[0] for reading in untitled), plan, log)
        ordered = labels.sequences() if role == "sequence" else labels.items()
    placed = [
        ordered.pop(0) if r in untitled else r for r in offers if ordered or r not in untitled
    ]
    return placed + ordered


def _as_rival(role: str, plan: Plan, reading: Reading) -> tuple[float, ...]:
    """The finest time and then the earliest, the finest item, and the amount after a discount."""
    cells = plan.table.sample(reading.indices[0]) if reading.indices else ()
    if role == "time":
        instants = [next(iter(readings(c).values())).instant for c in cells if is_date(c)]
        return not _has_clock(reading.indices, plan), median(instants) if instants else math.inf
    if role == "worth" and len(reading.indices) == 1 and reading.rank != NEVER_GUESSED:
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
            return (
                index in self._receipts,
                varies_in_baskets and hint < 2,
                -hint,
                -_togetherness(codes),
            )

        columns.sort(key=unlikeliness)
        strong = [Reading({"sequence": (index,)}) for index in columns if not is_weak(index)]
        weak = [Reading({"sequence": (index,)}) for index in columns if is_weak(index)]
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
        return [Reading({"item": (index,)}) for index in columns]

    def _could_be_amounts(self, index: int) -> bool:
        """Codes mostly have one length, and prices and quantities seldom do."""
        lengths = {len(str(cell)) for cell in self._table.sample(index) if cell is not None}
        return self._table.kind(index) is Kind.NUMBER and (len(lengths) > 1 or lengths == {1})


def _count(codes: _Codes) -> int:
    return len(np.unique(codes))


def _is_constant(codes: _Codes, within: _Codes) -> bool:
    """Whether rows that agree in `within` nearly always have the same code."""
    rows = np.argsort(within, kind="stable")
    changes = (np.diff(codes[rows]) != 0)[np.diff(within[rows]) == 0]
    return bool(changes.sum() <= (1 - NEARLY_ALL) * len(changes))


def _togetherness(codes: _Codes) -> int:
    """How much sooner a value comes again than if it were spread evenly, in halvings of the gap."""
    rows = np.argsort(codes, kind="stable")
    is_again = np.diff(codes[rows]) == 0
    if not is_again.any():
        return 0
    even_gaps = len(codes) / np.bincount(codes)[codes[rows[1:]][is_again]]
    return max(int(np.log2(even_gaps / np.diff(rows)[is_again]).mean()), 0)
