"""The options of `tkus.read`, in one object."""

from collections.abc import Sequence
from dataclasses import dataclass

from tkus.core.choices import DATE_ORDERS, DECIMAL_MARKS, NEGATIVES, PERIODS, ZEROS
from tkus.core.errors import InputError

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
    sequence: str | None = None
    time: Sequence[str] | None = None
    item: str | None = None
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

    def refuse(self, source: str, kind: str, *options: str) -> None:
        """Raise if any of these options was given, rather than ignore it."""
        for option in options:
            if getattr(self, option) not in (None, False):
                raise InputError(f"{source} is {kind}, to which {flag(option)} does not apply")


_NAMES = list(Options.__annotations__)
LOG_ONLY = _NAMES[: _NAMES.index("count")]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
