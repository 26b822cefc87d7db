"""The options of `tkus.read`, in one object."""

from collections.abc import Sequence
from dataclasses import dataclass

from tkus.core.choices import DATE_ORDERS, DECIMAL_MARKS, NEGATIVES, PERIODS, ZEROS
from tkus.core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Options:
    sequence: str | None = None
    time: str | None = None
    item: str | None = None
    utility: str | None = None
    quantity: str | None = None
    price: str | None = None
    name: str | None = None
    group_by: str | None = None
    missing: Sequence[str] | None = None
    date_order: str | None = None
    time_format: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    where: Sequence[str] | None = None
    # These also apply to input that is not a log.
    negatives: str | None = None
    zeros: str | None = None
    decimal: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        allowed = {
            "group_by": PERIODS,
            "date_order": DATE_ORDERS,
            "decimal": DECIMAL_MARKS,
            "negatives": NEGATIVES,
            "zeros": ZEROS,
        }
        for option, choices in allowed.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise InputError(f"{option} must be one of {choices}, not {value!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.utility is not None and (self.quantity, self.price) != (None, None):
            raise InputError("give either --utility, or --quantity and --price, but not both")

    def refuse(self, source: str, kind: str, *options: str) -> None:
        """Raise if any of these options was given, rather than ignore it."""
        for option in options:
            if getattr(self, option) is not None:
                raise InputError(f"{source} is {kind}, to which {flag(option)} does not apply")


LOG_ONLY = [
    name
    for name in Options.__annotations__
    if name not in ("negatives", "zeros", "decimal", "strict")
]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
