"""Labels and utilities as users see them."""

from decimal import Context, Decimal

Label = int | str
Itemsets = tuple[tuple[Label, ...], ...]
Utility = int | Decimal

# The caller's own decimal context may have too few digits for a 64-bit total.
_EXACT = Context(prec=40)


def label_order(label: Label) -> tuple[bool, Label]:
    """A sort key: numbers in ascending order, then text in code-point order."""
    return isinstance(label, str), label


def utility_text(utility: Utility, grouped: bool = False) -> str:
    """The exact value, without an exponent or trailing zeros."""
    if isinstance(utility, int):
        return f"{utility:,}" if grouped else str(utility)
    text = format(Decimal(utility), ",f" if grouped else "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def to_utility(units: int, decimals: int) -> Utility:
    """`units` * 10 ** -decimals: an int for whole-number data, and otherwise a Decimal."""
    return Decimal(units).scaleb(-decimals, _EXACT) if decimals else units


def for_pandas(utility: Utility) -> float:
    """pandas can neither plot nor average Decimals."""
    return float(utility) if isinstance(utility, Decimal) else utility
