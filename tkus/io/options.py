"""The options of `tkus.read`. Each is defined here, once, and its flag is made from that."""

# ruff: noqa: RUF009 (`_option` returns a `field`)

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from tkus.core.errors import InputError
from tkus.core.flags import flag

DELIMITERS = ",;\t|"
"""Those that are recognised."""
DATE_ORDERS = ("dmy", "mdy", "ymd")
SWITCH, COLUMN = "", "COL"


class Declared(NamedTuple):
    takes: str | tuple[str, ...]
    """What the command's help calls the value, or else its choices."""
    help: str
    repeats: bool = False
    any_input: bool = False
    """Whether it also applies to input that is no log."""


def _option(takes: str | tuple[str, ...], help: str, **traits: bool) -> Any:
    default = False if takes == SWITCH else None
    return field(default=default, metadata={"declared": Declared(takes, help, **traits)})


@dataclass(frozen=True, kw_only=True)
class Options:
    sequence: Sequence[str] | None = _option(COLUMN, "The customer or session.", repeats=True)
    one_sequence: bool = _option(SWITCH, "The whole log is one person's. See --session-gap.")
    time: Sequence[str] | None = _option(COLUMN, "A date, its clock, or a number.", repeats=True)
    item: Sequence[str] | None = _option(COLUMN, "The product, page or activity.", repeats=True)
    order: str | None = _option(COLUMN, "The order's number, within which cells are filled down.")
    utility: str | None = _option(COLUMN, "What a row is worth.")
    quantity: str | None = _option(COLUMN, "Quantities, which go with --price.")
    price: str | None = _option(COLUMN, "Unit prices.")
    name: str | None = _option(COLUMN, "Display names for the items.")
    count: bool = _option(SWITCH, "Make each row worth 1.", any_input=True)
    empty_as_zero: bool = _option(SWITCH, "Keep a row with no value, worth 0.")
    utility_table: Any = _option("FILE", "Products' unit prices, and their names.", any_input=True)
    join: Sequence[Any] | None = _option("FILE", "Add its columns, by a shared key.", repeats=True)
    sql: str | None = _option("QUERY", "The query that gives the log, from a SQLite file.")
    split_items: str | None = _option("SEP", "What separates the items that one cell lists.")
    session_gap: object = _option("T", "A longer pause, such as 30min, starts a sequence.")
    where: Sequence[str] | None = _option(
        "TEST", "Keep rows with COL=a,b, COL!=a,b, or <, <=, >, >=.", repeats=True
    )
    negatives: str | None = _option(
        ("drop", "cancel", "keep", "spending"),
        "Leave them out, take them off their purchases, or count them as losses or as spending.",
        any_input=True,
    )
    zeros: str | None = _option(("drop", "keep"), "Whether steps worth 0 count.", any_input=True)
    fold_case: bool = _option(SWITCH, "Merge labels that differ only in case.", any_input=True)
    group_by: str | None = _option(("hour", "day", "week", "month"), "Make each one an itemset.")
    strict: bool = _option(SWITCH, "Refuse rows that are otherwise left out.", any_input=True)
    missing: Sequence[str] | None = _option(
        "TEXT", "What means no customer, in place of NA, NULL and the like.", repeats=True
    )
    decimal: str | None = _option((".", ","), "The decimal mark.", any_input=True)
    date_order: str | None = _option(DATE_ORDERS, "How to read 03/04/2011.")
    time_format: str | None = _option("FORM", "A strptime format, unix, unix-ms or excel.")
    delimiter: str | None = _option("CHAR", "What separates the cells.")
    no_header: bool = _option(SWITCH, "Columns are given by number, from 1.")
    encoding: str | None = _option("NAME", "The text encoding.", any_input=True)
    sheet: str | None = _option("NAME", "The sheet of a workbook.")

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of `tkus.read`, in any of the forms that it takes."""
        given = {n: _in_one_form(n, value) for n, value in arguments.items() if value is not None}
        if given.get("empty_as_zero"):
            given.setdefault("zeros", "keep")
        return cls(**given)

    def __post_init__(self) -> None:
        for option, (choices, *_) in DECLARED.items():
            value = getattr(self, option)
            if isinstance(choices, tuple) and value not in (None, *choices):
                raise InputError(f"{option} must be one of {choices}, not {value!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.utility is not None and (self.quantity, self.price) != (None, None):
            raise InputError("give either --utility, or --quantity and --price, but not both")
        if self.one_sequence and self.sequence:
            raise InputError("give either --sequence or --one-sequence, but not both")
        if self.count and (self.utility, self.quantity) != (None, None):
            raise InputError("--count makes each row 1, so leave out --utility and --quantity")
        if self.empty_as_zero and self.zeros == "drop":
            raise InputError("--empty-as-zero keeps zeros, so leave out --zeros drop")
        if self.split_items == "" or not isinstance(self.split_items, str | None):
            raise InputError('--split-items needs the text that separates the items, such as ","')

    @property
    def gives_values(self) -> bool:
        """Whether the utilities come from elsewhere than the input's own numbers alone."""
        return self.count or self.utility_table is not None

    def columns_for(self, option: str) -> list[str]:
        """The names given with a flag that names one column or several."""
        given = getattr(self, option)
        return [given] if isinstance(given, str) else list(given or ())

    def refuse(self, source: str, kind: str, *options: str) -> None:
        """Raise if any of these options was given, rather than ignore it."""
        for option in options:
            if (value := getattr(self, option)) is not None and value is not False:
                raise InputError(f"{source} is {kind}, to which {flag(option)} does not apply")


DECLARED: dict[str, Declared] = {each.name: each.metadata["declared"] for each in fields(Options)}
LOG_ONLY = [name for name, option in DECLARED.items() if not option.any_input]


def _in_one_form(name: str, given: Any) -> Any:
    takes, _, repeats, _ = DECLARED[name]
    if not repeats:
        return bool(given) if takes == SWITCH else str(given) if takes == COLUMN else given
    if name == "join":
        return (given or None) if isinstance(given, list | tuple) else [given]
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    # A tuple stays one, since it may be the title of a column under a pandas MultiIndex.
    texts = tuple(map(str, given)) if isinstance(given, tuple) else list(map(str, several))
    return texts if texts or name == "missing" else None
