"""Exact arithmetic on columns of decimal numbers, in 64 bits."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.core.values import to_utility

Place = Callable[[int], str]
"""Names the file and the line or row from which the element at an index came."""

Codes = NDArray[np.integer]
Mask = NDArray[np.bool_]
Rows = Codes | Mask
"""Some rows, by their indices or as a mask."""

_POWERS_OF_TEN = 10 ** np.arange(limits.MAX_PRODUCT_DECIMALS + 1, dtype=np.int64)


def place_among(place: Place, rows: Rows) -> Place:
    """The places of the elements that remain when only these rows are kept."""
    return lambda index: place(int((np.flatnonzero(rows) if rows.dtype == bool else rows)[index]))


def code_type(count: int) -> type[np.signedinteger]:
    """The narrowest type that numbers so many things. Most of a long log's time is memory."""
    return np.int16 if count < 2**15 else np.int32


@dataclass(frozen=True)
class Amounts:
    """The numbers `digits * 10 ** -places`."""

    digits: NDArray[np.int64]
    places: NDArray[np.int8]

    @classmethod
    def ones(cls, count: int) -> Self:
        return cls(np.ones(count, np.int64), np.zeros(count, np.int8))

    def __getitem__(self, selection: Rows) -> Self:
        return type(self)(self.digits[selection], self.places[selection])

    def times(self, other: "Amounts", place: Place) -> "Amounts":
        """The product. It is negative if either is, since some tills mark a return in both."""
        digits = _product(self.digits, other.digits, place)
        np.negative(digits, out=digits, where=(self.digits < 0) & (other.digits < 0))
        return Amounts(digits, self.places + other.places)

    def total(self) -> int | Decimal:
        decimals = int(self.places.max(initial=0))
        units = sum(
            sum(self.digits[self.places == places].tolist()) * 10 ** (decimals - places)
            for places in range(decimals + 1)
        )
        return to_utility(units, decimals)

    def reduced(self) -> "Amounts":
        """The same numbers, without zeros at the end of their fractions."""
        digits, places = self.digits.copy(), self.places.copy()
        rows = np.flatnonzero(places)
        while len(rows := rows[(digits[rows] % 10 == 0) & (places[rows] > 0)]):
            digits[rows] //= 10
            places[rows] -= 1
        return Amounts(digits, places)

    def in_common_units(self, place: Place) -> tuple[NDArray[np.int64], int]:
        """Whole multiples of 10 ** -decimals, whose sizes add up within 64 bits, and `decimals`."""
        decimals = int(self.places.max(initial=0))
        if decimals > limits.MAX_PRODUCT_DECIMALS:
            raise InputError(
                f"{place(int(self.places.argmax()))}: the utility has more than "
                f"{limits.MAX_PRODUCT_DECIMALS} decimal places"
            )
        units = self.digits
        if decimals:
            units = _product(units, _POWERS_OF_TEN[decimals - self.places], place, decimals)
        if _largest(units) * len(units) > limits.MAX_TOTAL_UTILITY:
            # No term is negative, so the first sum that wraps around is.
            _refuse_overflow(np.cumsum(np.abs(units)) < 0, place, decimals)
        return units, decimals


def _product(
    left: NDArray[np.int64], right: NDArray[np.int64], place: Place, decimals: int = 0
) -> NDArray[np.int64]:
    if _largest(left) * _largest(right) > limits.MAX_TOTAL_UTILITY:
        room = limits.MAX_TOTAL_UTILITY // np.maximum(np.abs(right), 1)
        _refuse_overflow(np.abs(left) > room, place, decimals)
    return left * right


def _largest(numbers: NDArray[np.int64]) -> int:
    return max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))


def _refuse_overflow(overflows: Mask, place: Place, decimals: int) -> None:
    if overflows.any():
        unit = f" units of 1e-{decimals}. Round to fewer decimal places" if decimals else ""
        raise InputError(
            f"{place(int(overflows.argmax()))}: overflow: the total utility passes the 64-bit "
            f"limit of {limits.MAX_TOTAL_UTILITY:,}{unit}"
        )
