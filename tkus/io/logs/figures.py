"""Compares a log's columns of numbers, before one is chosen as what a row is worth."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.numbers import estimates
from tkus.io.logs.roles import Roles
from tkus.io.logs.table import Log
from tkus.io.logs.vocabulary import letters
from tkus.io.options import Options

_Floats = NDArray[np.float64]
_Codes = NDArray[np.integer]

_OF_AN_ORDER = re.compile("(?:order|invoice|grand|basket|cart|receipt|bill)(?:total|amount|value)")
_NEARLY_ALL = 0.9
_BY_CHANCE = 0.01
_ENOUGH_PAIRS = 5
_ROWS_TO_JUDGE = 20_000
_HALF_A_CENT = 0.00501


@dataclass
class Figures:
    """Columns are indices, and their numbers are floats, with NaN for what is no number."""

    log: Log
    roles: Roles
    factors: list[int]
    """The quantity and the price, or nothing."""
    order_ids: list[int]
    """The column, if any, that numbers the orders."""
    options: Options
    _numbers: dict[int, _Floats] = field(default_factory=dict)

    def of(self, index: int) -> _Floats:
        if index not in self._numbers:
            mark = self.log.table.likely_mark
            self._numbers[index] = estimates(self.log[index], self.options.decimal, mark)
            self._numbers[index][self._is_incomplete] = np.nan
        return self._numbers[index]

    @cached_property
    def lines(self) -> _Floats | None:
        """Quantity times price."""
        return self.of(self.factors[0]) * self.of(self.factors[1]) if self.factors else None

    def differs(self, total: int) -> NDArray[np.bool_]:
        """The rows whose total is not quantity times price, even with both rounded to cents."""
        assert self.lines is not None
        slack = _HALF_A_CENT * (np.abs(self.of(self.factors[0])) + 1)
        return np.abs(self.of(total) - self.lines) > slack

    def adds_up_lines(self, total: int) -> bool:
        """Whether the total is the sum of an order's lines, in nearly all orders of several."""
        if self.lines is None:
            return False
        known = np.isfinite(self.lines) & (self.lines != 0)
        totals, lines = self.of(total)[known], self.lines[known]
        _, orders, sizes = np.unique(self._orders[known], return_inverse=True, return_counts=True)
        is_sum = np.abs(totals - np.bincount(orders, lines)[orders]) <= _HALF_A_CENT * sizes[orders]
        is_sum = is_sum[(sizes[orders] > 1) & np.isfinite(totals)]
        return bool(len(is_sum) and is_sum.mean() >= _NEARLY_ALL)

    def belongs_to_order(self, total: int) -> bool:
        """Whether it is a whole order's, though it stands on the order's lines."""
        if self.lines is not None and not self.differs(total).any():
            return False
        totals, items = self.of(total), self.log[self.roles.columns["item"][0]].codes
        if self.adds_up_lines(total):
            return True
        if self.lines is not None:  # Lines of different worth share no total by chance.
            return _repeats(totals, self._orders, self.lines, is_suspect=True)
        is_suspect = bool(_OF_AN_ORDER.search(letters(self.log.table.titles[total])))
        repeats = _repeats(totals, self._orders, items, is_suspect)
        return repeats and not _follows_from_item(totals, self._orders, items)

    def price_grows_with_quantity(self) -> bool:
        """Whether two of an item cost twice as much as one, so that the price is the line's."""
        pairs, in_step, level = self._against_quantity(*self.factors)
        return in_step >= _ENOUGH_PAIRS and in_step >= 3 * level and 3 * in_step >= pairs

    def ignores_quantity(self, quantity: int, total: int) -> bool:
        """Whether two of an item cost as much as one, so that the total is the price of one."""
        pairs, _, level = self._against_quantity(quantity, total)
        return level >= _ENOUGH_PAIRS and level >= _NEARLY_ALL * pairs

    def is_product(self, total: int, quantity: int, price: int) -> bool:
        """Whether it is so in every row that has all three."""
        gaps = np.abs(self.of(total) - self.of(quantity) * self.of(price))
        return bool(np.isfinite(gaps).any() and not (gaps > _HALF_A_CENT).any())

    def _against_quantity(self, quantity: int, money: int) -> tuple[int, int, int]:
        """Counts pairs of an item's rows with different quantities.

        Then those in which the money is in proportion, and those in which it is the same.
        """
        items = self.log[self.roles.columns["item"][0]].codes[:_ROWS_TO_JUDGE]
        rows = np.argsort(items, kind="stable")
        quantities, prices = self.of(quantity)[rows], self.of(money)[rows]
        is_sale = (quantities > 0) & (prices > 0)
        items, quantities, prices = items[rows][is_sale], quantities[is_sale], prices[is_sale]
        pairs = (items[1:] == items[:-1]) & (quantities[1:] != quantities[:-1])
        each = prices / quantities
        in_step = np.count_nonzero(pairs & (np.abs(each[1:] - each[:-1]) < _HALF_A_CENT))
        level = np.count_nonzero(pairs & (prices[1:] == prices[:-1]))
        return int(pairs.sum()), int(in_step), int(level)

    @cached_property
    def _is_incomplete(self) -> NDArray[np.bool_]:
        """Such rows are left out, and a row of totals is among them."""
        indices = [i for role in ("sequence", "time", "item") for i in self.roles.columns[role]]
        return np.any([self.log[index].is_empty() for index in indices], axis=0)

    @cached_property
    def _orders(self) -> _Codes:
        """Numbers that are equal on the lines of an order."""
        orders = self.log[self.roles.columns["sequence"][0]].codes.astype(np.int64)
        # A "transaction id" may number the lines instead.
        ids = [index for index in self.order_ids if len(self.log[index].cells) < len(orders)]
        if not (columns := ids or self.roles.columns["time"]):
            return np.arange(len(orders))
        for index in columns:
            orders = orders * len(self.log[index].cells) + self.log[index].codes
        return orders


def _repeats(totals: _Floats, orders: _Codes, lines: _Codes | _Floats, is_suspect: bool) -> bool:
    """Whether different lines of an order share one total more often than chance explains.

    Some exports give it on the first line only. `is_suspect` says that there is other evidence.
    """
    rows = np.argsort(orders, kind="stable")
    totals, orders, lines = totals[rows], orders[rows], lines[rows]
    follows = orders[1:] == orders[:-1]
    pairs = follows & (lines[1:] != lines[:-1]) & np.isfinite(totals[:-1]) & (totals[:-1] != 0)
    shared = np.count_nonzero(pairs & ((totals[1:] == totals[:-1]) | np.isnan(totals[1:])))
    if not shared or shared < np.count_nonzero(pairs) * (0.5 if is_suspect else _NEARLY_ALL):
        return False
    counts = np.unique(totals[np.append(True, ~follows)], return_counts=True)[1]
    chance = ((counts * (counts - 1)).sum() + 1) / (counts.sum() * (counts.sum() - 1) + 1)
    return bool(is_suspect or (chance < 0.5 and chance**shared < _BY_CHANCE))


def _follows_from_item(totals: _Floats, orders: _Codes, items: _Codes) -> bool:
    """Whether an item is mostly worth the same in different orders, as with a fixed price."""
    rows = np.argsort(items, kind="stable")
    totals, orders, items = totals[rows], orders[rows], items[rows]
    again = (items[1:] == items[:-1]) & (orders[1:] != orders[:-1])
    return bool(again.any() and (totals[1:] == totals[:-1])[again].mean() >= _NEARLY_ALL)
