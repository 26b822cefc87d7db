"""Parses `--where`: a column, an operator and values. Nothing is evaluated."""

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from tkus.core.errors import InputError
from tkus.io.logs.headers import columns_called, find_column

_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>]")
_SYNONYMS = {"==": "=", "<>": "!="}


class Condition(NamedTuple):
    text: str
    column: int
    operator: str
    values: tuple[str, ...]
    whole: str
    """All that follows the operator, since a cell may hold a comma."""

    @property
    def compares(self) -> bool:
        return self.operator not in ("=", "!=")


def parse_condition(text: str, titles: Sequence[str], source: str) -> Condition:
    operators = [match for match in _OPERATOR.finditer(text) if text[: match.start()].strip()]
    if not operators:
        raise InputError(
            f"cannot read --where {text!r}. Write COLUMN=a,b or COLUMN!=a,b, "
            "or compare with <, <=, > or >=, as in 'Quantity>0'"
        )
    # A column's name may itself hold an operator.
    known = (m for m in operators if columns_called(_unquoted(text[: m.start()]), titles))
    match = next(known, operators[0])
    column = find_column(_unquoted(text[: match.start()]), titles, "where", source)
    whole = text[match.end() :].strip()
    try:
        values = next(csv.reader([whole], skipinitialspace=True)) or [""]
    except csv.Error:
        values = [whole]
    operator = _SYNONYMS.get(match[0], match[0])
    condition = Condition(text, column, operator, tuple(map(_unquoted, values)), _unquoted(whole))
    if condition.compares and not condition.whole:
        raise InputError(f"cannot read --where {text!r}: a number or a time must follow {operator}")
    return condition


def condition_text(title: str, operator: str, values: Sequence[object]) -> str:
    """What `parse_condition` reads back."""
    cells = io.StringIO()
    csv.writer(cells, lineterminator="").writerow(values)
    return f"{' '.join(title.split())}{operator}{cells.getvalue()}"


def _unquoted(text: str) -> str:
    quoted = re.fullmatch(r"'([^']*)'|\"([^\"]*)\"", text.strip())
    return (quoted[1] or quoted[2] or "" if quoted else text).strip()
