"""The options of `tkus.read`, in one object."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tkus.core.choices import DATE_ORDERS, DECIMAL_MARKS, NEGATIVES, PERIODS, ZEROS
from tkus.core.errors import InputError
from tkus.core.flags import flag

DELIMITERS = ",;\t|"
"""Those that are recognised."""
_CHOICES = {
    "group_by": PERIODS,
    "date_order": DATE_ORDERS,
    "decimal": DECIMAL_MARKS,
    "negatives": NEGATIVES,
    "zeros": ZEROS,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    sequence: Sequence[str] | None = None
    time: Sequence[str] | None = None
    item: Sequence[str] | None = None
    utility: str | None = None
    quantity: str | None = None
    group_by: str | None = None
    missing: Sequence[str] | None = None
    date_order: str | None = None
    time_format: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    where: Sequence[str] | None = None
    no_header: bool = False
    join: Sequence[Any] | None = None
    sql: str | None = None
    split_items: str | None = None
    session_gap: object = None
    empty_as_zero: bool = False
    # These two may name columns of a product table.
    price: str | None = None
    name: str | None = None
    # These apply to any input.
    count: bool = False
    negatives: str | None = None
    zeros: str | None = None
    fold_case: bool = False
    decimal: str | None = None
    encoding: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise InputError(f"{option} must be one of {choices}, not {value!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.utility is not None and (self.quantity, self.price) != (None, None):
            raise InputError("give either --utility, or --quantity and --price, but not both")
        if self.count and (self.utility, self.quantity) != (None, None):
            raise InputError("--count makes each row 1, so leave out --utility and --quantity")
        if self.empty_as_zero and self.zeros == "drop":
            raise InputError("--empty-as-zero keeps zeros, so leave out --zeros drop")
        if self.split_items is not None and not (
            self.split_items and isinstance(self.split_items, str)
        ):
            raise InputError("--split-items needs the text that separates the items, such as ','")

    def columns_for(self, option: str) -> list[str]:
        """The names given with a flag that names one column or several."""
        given = getattr(self, option)
        return [given] if isinstance(given, str) else list(given or ())

    def refuse(self, source: str, kind: str, *options: str) -> None:
        """Raise if any of these options was given, rather than ignore it."""
        for option in options:
            if (value := getattr(self, option)) is not None and value is not False:
                raise InputError(f"{source} is {kind}, to which {flag(option)} does not apply")


_NAMES = list(Options.__annotations__)
LOG_ONLY = _NAMES[: _NAMES.index("count")]
