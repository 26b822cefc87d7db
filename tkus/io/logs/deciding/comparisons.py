"""Compares a log's columns of numbers, before one is chosen as what a row is worth."""

from collections.abc import Sequence
from functools import cache, cached_property, reduce

import numpy as np

from tkus.io.amounts import Codes, Mask
from tkus.io.cells.column import Column, joint_codes
from tkus.io.cells.kinds import Kind
from tkus.io.cells.numbers import Floats, estimates
from tkus.io.logs.deciding.readings import Plan, Reading
from tkus.io.logs.headers import best, fits, letters
from tkus.io.logs.log import Log
from tkus.io.logs.table import SAMPLE_ROWS

NEARLY_ALL = 0.9
_BY_CHANCE = 0.01
_ENOUGH_PAIRS = 5
_ROWS_TO_JUDGE = 50_000
_MOST_NUMBERS = 16
_HALF_A_CENT = 0.00501


class Comparisons:
    """Numbers are floats here, with NaN for what is no number."""

    def __init__(self, plan: Plan, log: Log) -> None:
        self._plan, self._log = plan, log
        self._by_cell = cache(lambda index: estimates(log[index], plan.options.decimal))

    def of(self, columns: Sequence[int], rows: Codes | slice = slice(None)) -> Floats:
        """Each row's product of these columns."""
        factors = (self._by_cell(index)[self._log[index].codes[rows]] for index in columns)
        return np.where(self._is_complete[rows], reduce(np.multiply, factors), np.nan)

    def filled(self, reading: Reading) -> float:
        """The share of the rows to which the reading gives a value."""
        return np.isfinite(self.of(reading.indices)).sum() / max(self._is_complete.sum(), 1)

    def differs(self, total: int, quantity: int, price: int) -> Mask:
        """The rows whose total is not quantity times price, even with both rounded to cents."""
        slack = _HALF_A_CENT * (np.abs(self.of([quantity])) + 1)
        return np.abs(self.of([total]) - self.of([quantity, price])) > slack

    def repeats_in_orders(self, total: int, lines: Reading | None, is_suspect: bool) -> bool:
        """Whether different lines of an order share one total more often than chance explains.

        Some exports give it on the first line only. Lines differ by their worth under `lines`, or
        else by their item. `is_suspect` says that there is other evidence.
        """
        by_order = np.argsort(self._orders, kind="stable")
        rows, follows = self._rows[by_order], np.diff(self._orders[by_order]) == 0
        totals = self.of([total], rows)
        kinds = self.of(lines.indices, rows) if lines else self._codes("item")[by_order]
        pairs = follows & (kinds[1:] != kinds[:-1]) & np.isfinite(totals[:-1]) & (totals[:-1] != 0)
        shared = np.count_nonzero(pairs & ((totals[1:] == totals[:-1]) | np.isnan(totals[1:])))
        if not shared or shared < np.count_nonzero(pairs) * (0.5 if is_suspect else NEARLY_ALL):
            return False
        counts = np.unique(totals[np.append(True, ~follows)], return_counts=True)[1]
        chance = ((counts * (counts - 1)).sum() + 1) / (counts.sum() * (counts.sum() - 1) + 1)
        return bool(is_suspect or (chance < 0.5 and chance**shared < _BY_CHANCE))

    def is_rate_of(self, total: int, role: str) -> bool:
        """Whether it is mostly the same in all orders of one sequence, one item or one time."""
        totals, keys = self.of([total], self._rows), self._codes(role)
        rows = np.lexsort((self._orders, keys))
        rows = rows[np.isfinite(totals[rows])]
        again = (np.diff(keys[rows]) == 0) & (np.diff(self._orders[rows]) != 0)
        return bool(again.any() and (np.diff(totals[rows]) == 0)[again].mean() >= 0.7)

    def adds_up(self, total: int, lines: Reading) -> bool:
        """Whether the total is the sum of an order's lines, in nearly all orders of several."""
        totals, sums, sizes = self._by_order(total, lines)
        is_sum = (np.abs(totals - sums) <= _HALF_A_CENT * sizes)[sizes > 1]
        return bool(len(is_sum) and is_sum.mean() >= NEARLY_ALL)

    def correlation(self, total: int, lines: Reading) -> float:
        """Of an order's total with the sum of its lines. NaN if one of the two never varies."""
        totals, sums, _ = self._by_order(total, lines)
        if len(totals) < 3 or not (totals.std() and sums.std()):
            return np.nan
        return float(np.corrcoef(totals, sums)[0, 1])

    def grows_with_quantity(self, quantity: int, money: int) -> bool:
        """Whether two of an item cost twice as much as one, so that the money is the line's."""
        pairs, in_step, level = self._against_quantity(quantity, money)
        return in_step >= _ENOUGH_PAIRS and in_step >= 3 * level and 3 * in_step >= pairs

    def ignores_quantity(self, quantity: int, money: int) -> bool:
        """Whether two of an item cost as much as one, so that the money is the price of one."""
        pairs, _, level = self._against_quantity(quantity, money)
        return level >= _ENOUGH_PAIRS and level >= NEARLY_ALL * pairs

    def _against_quantity(self, quantity: int, money: int) -> tuple[int, int, int]:
        """Counts pairs of an item's rows with different quantities.

        Then those in which the money is in proportion, and those in which it is the same.
        """
        items = self._codes("item")
        order = np.argsort(items, kind="stable")
        quantities, prices = (self.of([index], self._rows[order]) for index in (quantity, money))
        is_sale = (quantities > 0) & (prices > 0)
        items, quantities, prices = items[order][is_sale], quantities[is_sale], prices[is_sale]
        pairs = (items[1:] == items[:-1]) & (quantities[1:] != quantities[:-1])
        in_step = np.count_nonzero(pairs & (np.abs(np.diff(prices / quantities)) < _HALF_A_CENT))
        level = np.count_nonzero(pairs & (prices[1:] == prices[:-1]))
        return int(pairs.sum()), int(in_step), int(level)

    def _by_order(self, total: int, lines: Reading) -> tuple[Floats, Floats, Codes]:
        """For each order that has a total: that, the sum of its lines, and their number."""
        rows = self._rows
        values = self.of(lines.indices, rows) if lines.indices else np.ones(len(rows))
        known = np.isfinite(values) & (values != 0)
        _, first, orders = np.unique(self._orders[known], return_index=True, return_inverse=True)
        totals = self.of([total], rows)[known][first]
        has = np.isfinite(totals)
        return totals[has], np.bincount(orders, values[known])[has], np.bincount(orders)[has]

    @cached_property
    def _is_complete(self) -> Mask:
        """The other rows are left out, and a row of totals is among them."""
        columns = self._plan.columns
        keys = [self._log.of_order(i) for i in (*columns["sequence"], *columns["time"])]
        return ~np.any([c.is_empty() for c in (*keys, self._log[columns["item"][0]])], axis=0)

    @cached_property
    def _rows(self) -> Codes:
        """Those that are judged. Of a long log, they are the rows of only some sequences."""
        step = len(self._log) // _ROWS_TO_JUDGE + 1
        is_judged = self._log.codes(self._plan.columns["sequence"][:1]) % np.int32(step) == 0
        rows = np.flatnonzero(is_judged & self._is_complete)[: 2 * _ROWS_TO_JUDGE]
        return rows if len(rows) else np.zeros(1, np.intp)

    def _codes(self, role: str) -> Codes:
        columns = [self._log.of_order(index) for index in self._plan.columns[role]]
        alone = self._rows if role == "time" else np.zeros_like(self._rows)
        return joint_codes([c.codes[self._rows] for c in columns] or [alone])

    @cached_property
    def _orders(self) -> Codes:
        """For the judged rows, numbers that are equal on the lines of an order."""
        titled = best("order", self._plan.table.titles, self._plan.taken)
        ids = self._plan.columns.get("order", titled[:1])
        # A "transaction id" may number the lines instead.
        columns = [self._log.of_order(i) for i in ids if len(self._log[i].cells) < len(self._log)]
        orders = columns[0].codes[self._rows] if columns else self._codes("time")
        return joint_codes([self._codes("sequence"), orders])


class FirstRows:
    """How the columns of numbers go together in the first rows, which need no reading."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._table = plan, plan.table
        self.numbers = plan.free(Kind.NUMBER)[:_MOST_NUMBERS]
        self._values = cache(self._estimates)

    def of(self, columns: Sequence[int]) -> Floats:
        """Each row's product of these columns."""
        return reduce(np.multiply, map(self._values, columns))

    def _estimates(self, index: int) -> Floats:
        cells = [*self._table.sample(index), *[None] * SAMPLE_ROWS][:SAMPLE_ROWS]
        return estimates(Column.of(cells, self._table.likely_mark), self._plan.options.decimal)

    def agree(self, left: Floats, right: Floats) -> bool:
        """To the cent or to a thousandth, in nearly all rows that have both."""
        is_close = np.isclose(left, right, rtol=1e-3, atol=2 * _HALF_A_CENT)
        has_both = np.isfinite(left + right) & (left != 0)
        return bool(has_both.any() and is_close[has_both].mean() >= NEARLY_ALL)

    def discount_between(self, gross: Sequence[int], net: int) -> list[int] | None:
        """The columns whose amount, share or percentage takes the product of `gross` to `net`."""
        before, after, titles = self.of(gross), self.of([net]), self._table.titles
        is_less = after < before - 2 * _HALF_A_CENT
        if not is_less.any() or np.nansum(after) < np.nansum(before) / 2:
            return None
        others = [index for index in self.numbers if index not in (*gross, net)]
        titled = [index for index in others if "discount" in letters(titles[index])]
        untitled = [i for i in others if not fits(titles[i], "cost", "profit", "utility")]
        for columns in filter(None, [titled, *([index] for index in (*titled, *untitled))]):
            off = np.abs(np.nansum([self.of([index]) for index in columns], axis=0))
            cuts = off, before * off, before * off / 100, off * self.of(gross[:1])
            if any(self.agree(after[is_less], (before - cut)[is_less]) for cut in cuts):
                return columns
        return None

    def is_of_one_piece(self, money: int, quantity: int) -> bool:
        """Whether the money is a price. A line's total repeats more once it is divided."""
        amounts, pieces = self.of([money]), self.of([quantity])
        amounts, pieces = (v[(amounts > 0) & (pieces > 0)] for v in (amounts, pieces))
        if len(set(pieces)) < 2:
            return True
        whole, each = len(set(amounts)), len(set((amounts / pieces).round(2)))
        if abs(whole - each) > (1 - NEARLY_ALL) * whole:
            return whole < each
        return bool(np.polyfit(np.log(pieces), np.log(amounts), 1)[0] < 0.4)

    def is_running(self, money: int) -> bool:
        """Whether it is a sum so far: it moves only one way, or by another column."""
        values, sequence = self.of([money]), self._plan.columns["sequence"]
        owners = [*self._table.sample(sequence[0])] if sequence else [None] * len(values)
        _, owner = np.unique(list(map(str, owners)), return_inverse=True)
        rows = np.argsort(owner, kind="stable")
        steps = np.where(np.diff(owner[rows]) == 0, np.diff(values[rows]), np.nan)
        changes = (np.abs(self.of([i])[rows]) for i in self.numbers if i != money)
        back, forth = sorted([int((steps > 0).sum()), int((steps < 0).sum())])
        return forth >= max(10, 9 * back) or any(
            self.agree(change[1:], abs(steps)) or self.agree(change[:-1], abs(steps))
            for change in changes
        )

    def is_net(self, money: int) -> bool:
        """Whether it is another column less a discount."""
        is_profit = fits(self._table.titles[money], "profit")
        return not is_profit and any(self.discount_between([i], money) for i in self.numbers)
