"""Reads columns of money and quantities exactly, however they are spelled."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import partial
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.io.amounts import Amounts
from tkus.io.asking import Unclear
from tkus.io.cells.column import BadCell, Column, together, tried
from tkus.io.notes import doubt

Floats = NDArray[np.float64]

# How the words begin that multiply a number, such as lakh, Mio or dozen. None is a unit.
_NO_MULTIPLIER = (
    r"(?!(?i:la(?:kh|c)|cr(?:ore|s?\b)|mn|mm|mi[aloj]|ml[dn]|mrd|md\b|bn|bi[lno]|bln|tri?[ln]|tn\b|"
    r"th[^b]|th\b|ts[^h]|ts\b|t[auy]+s|hund|do[zc]|du[tz]|dz\b|grand|jut|jt|rb|ribu|тыс|мл|[十百千万萬亿億]))"
)
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[$¢£¤¥\u20a0-\u20c0]|MMK|{_NO_MULTIPLIER}[A-Z]{{3}}|"
    r"kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|Rp\.?|RM|円|元)"
)
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?\s*(?P<before>{_CURRENCY})?\s*(?P<inner_sign>[-+])?"
    r"(?P<body>[\d.,]+(?:[\s'\u2019]\d[\d.,]*)*(?:[eE][-+]?\d{1,3})?)"
    rf"\s*(?P<after>{_CURRENCY})?(?P<trailing_sign>-)?(?(open)\))"
)
# The dash of `25,-` stands for no cents, and is no minus sign.
_NO_CENTS = re.compile(r"(?<=\d[.,])[-\u2014]{1,2}")
# With three decimals, the point could separate thousands.
_PLAIN = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_GROUP_MARKS = {".": ",", ",": "."}
# Groups of three, or of two and then three as in India.
_BODIES = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<g>[{group}\s'\u2019])"
        rf"(?:(?:\d{{3}}(?P=g))*|(?:\d\d(?P=g))+)\d{{3}})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE].*|)"
    )
    for mark, group in _GROUP_MARKS.items()
}
_UNIT = re.compile(rf"(?<=\d)\s*{_NO_MULTIPLIER}([^\W\d_]{{2,8}}|[gl×x])s?\.?$")
_TO_ASCII = {0x2212: "-", 0x2013: "-", 0xFFE5: "¥"} | {
    0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)
}
_LONGEST_CELL = 100
_FLOAT_DIGITS = Context(prec=15, rounding=ROUND_HALF_EVEN)
_WIDE = Context(prec=2000, rounding=ROUND_HALF_EVEN)
_SMALLEST = Decimal(10) ** -limits.MAX_DECIMALS


class _Readings(NamedTuple):
    by_mark: dict[str, Decimal]
    """The cell's value under each decimal mark with which it is a number."""
    currency: str | None = None


def read_numbers(columns: Sequence[Column], decimal: str | None) -> list[list[Decimal]]:
    """The value of each distinct cell.

    A column's decimal mark is `decimal`, or the one that its own cells show, or else those of the
    other columns. Its likely mark settles what is left, and without one an ambiguity is an error.
    """
    readings = together(*(partial(column.parsed, _reader_for(column)) for column in columns))
    marks = [decimal or _shown_mark(*pair) for pair in zip(columns, readings, strict=True)]
    shown = set(filter(None, marks))
    common = shown.pop() if len(shown) == 1 else None
    return list(map(_values, columns, readings, [mark or common for mark in marks]))


def estimates(column: Column, decimal: str | None) -> Floats:
    """Each distinct cell as a float, or NaN. For comparing columns before one is chosen."""
    readings = list(map(partial(tried, _reader_for(column)), column.cells))
    mark = decimal or _commonest_mark(readings) or column.likely_mark or "."
    values = [float(r.by_mark.get(mark, "nan")) if r else np.nan for r in readings]
    return np.clip(values, -1e30, 1e30)  # So that no product of them overflows.


def to_amounts(column: Column, values: list[Decimal], strict: bool) -> Amounts:
    """A number for each row, rounded half to even at the most decimal places that are kept."""
    digits, places, rounded = [], [], []
    for index, value in enumerate(values):
        kept = value.quantize(_SMALLEST, context=_WIDE)
        if kept != value:
            # Past 15 digits lies the noise of a binary float, as in 15.299999999999999.
            value = _FLOAT_DIGITS.plus(value)
            kept = value.quantize(_SMALLEST, context=_WIDE)
            if kept != value:
                rounded.append(index)
        scale = max(0, -int(kept.normalize(_WIDE).as_tuple().exponent))
        digits.append(int(kept.scaleb(scale, _WIDE)))
        places.append(scale)
        if abs(digits[-1]) > limits.MAX_TOTAL_UTILITY:
            raise column.error(index, "is an overflow: it does not fit in 64 bits")
    if rounded:
        cause = f"has more than {limits.MAX_DECIMALS} decimal places"
        if strict:
            raise column.error(rounded[0], f"{cause}, which --strict refuses")
        count = np.isin(column.codes, rounded).sum()
        doubt(f"{column.cite(rounded[0])} {cause}, and was rounded ({count:,} in all)")
    return Amounts(np.array(digits, np.int64), np.array(places, np.int8))[column.codes]


def is_number(cell: object) -> bool:
    return tried(_readings, cell) is not None


def _reader_for(column: Column) -> Callable[[object], _Readings]:
    """One that passes over a unit, as in `12 pcs`, if every cell has the same."""
    units = set()
    for cell in (cell for cell in column.cells if cell is not None):
        unit = _UNIT.search(cell[:_LONGEST_CELL].lower()) if isinstance(cell, str) else None
        units.add(unit and unit[1].removesuffix("s"))
        if not unit or len(units) > 1:
            return _readings
    return lambda cell: _readings(_UNIT.sub("", str(cell).lower()))


def _commonest_mark(readings: Iterable[_Readings | None]) -> str | None:
    proofs = Counter(next(iter(r.by_mark)) for r in readings if r and len(r.by_mark) == 1)
    return max(proofs, key=proofs.__getitem__, default=None)


def _readings(cell: object) -> _Readings:
    if not isinstance(cell, str):
        return _Readings(dict.fromkeys(_BODIES, _typed_number(cell)))
    if len(cell) < 20 and _PLAIN.fullmatch(cell):  # As most are, and this is much faster.
        value = Decimal(cell)
        return _Readings({".": value} if "." in cell else dict.fromkeys(_BODIES, value))
    text = cell.translate(_TO_ASCII) if len(cell) <= _LONGEST_CELL else ""
    if not (dressed := _DRESSED.fullmatch(_NO_CENTS.sub("", text))):
        raise BadCell("is not a number")
    signs = list(filter(None, dressed.group("open", "sign", "inner_sign", "trailing_sign")))
    by_mark = {}
    for mark, pattern in _BODIES.items():
        body = pattern.fullmatch(dressed["body"])
        if body and (body["whole"] or body["fraction"]) and len(signs) <= 1:
            sign, whole = "" if signs in ([], ["+"]) else "-", re.sub(r"\D", "", body["whole"])
            by_mark[mark] = Decimal(f"{sign}{whole}.{body['fraction'] or ''}{body['exponent']}")
    if not by_mark:
        raise BadCell("is not a number")
    return _Readings(by_mark, dressed["before"] or dressed["after"])


def _typed_number(cell: object) -> Decimal:
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        raise BadCell("is not a number")
    if isinstance(cell, Integral):
        value = Decimal(int(cell))
    else:  # A float counts as the shortest decimal that gives it.
        value = Decimal(str(cell if isinstance(cell, Decimal | np.floating) else float(cell)))
    if not value.is_finite():
        raise BadCell("is not a finite number")
    if value.adjusted() > _LONGEST_CELL:
        raise BadCell("is an overflow: it does not fit in 64 bits")
    return value


def _shown_mark(column: Column, readings: list[_Readings]) -> str | None:
    first_proof: dict[str, int] = {}
    for index, (by_mark, _) in enumerate(readings):
        if len(by_mark) == 1:
            first_proof.setdefault(next(iter(by_mark)), index)
    if len(first_proof) > 1:
        earlier, later = sorted(first_proof.values())
        raise column.error(
            later, f"has another decimal mark than {column.cells[earlier]!r} in the same column"
        )
    if not first_proof and any(by_mark["."] != by_mark[","] for by_mark, _ in readings):
        return _commonest_mark(tried(_readings, cell) for cell in column.others or ())
    return next(iter(first_proof), None)


def _values(column: Column, readings: list[_Readings], mark: str | None) -> list[Decimal]:
    values, first_currency, likely_mark = [], None, column.likely_mark
    for index, (by_mark, currency) in enumerate(readings):
        first_currency = first_currency or currency
        if currency not in (None, first_currency):
            raise column.error(index, f"is in {currency}, but earlier rows are in {first_currency}")
        if mark and mark not in by_mark:
            raise column.error(index, f"is not a number whose decimal mark is {mark!r}")
        is_ambiguous = not mark and by_mark["."] != by_mark[","]
        if is_ambiguous and not (likely_mark and likely_mark in column.cells[index]):
            raise Unclear(
                f"{column.cite(index)} is ambiguous: it is {by_mark['.']} with a decimal point "
                f"and {by_mark[',']} with a decimal comma",
                [{"decimal": mark} for mark in _BODIES],
            )
        values.append(by_mark[mark or likely_mark or "."])
    return values
