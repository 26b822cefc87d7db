"""Parses a condition of `--where`, and finds the rows that meet it. Nothing is evaluated."""

import csv
import io
import operator
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tkus.core.errors import InputError
from tkus.core.flags import shell_text
from tkus.io.amounts import Mask
from tkus.io.asking import Answer, Unclear
from tkus.io.cells import dates
from tkus.io.cells.column import ERRORS, NO_NUMBER, Column
from tkus.io.cells.dates import Moment, read_clocks
from tkus.io.cells.kinds import DATES, Kind, kind_of
from tkus.io.cells.labels import spelled
from tkus.io.cells.numbers import is_number, read_numbers
from tkus.io.cells.times import likely_format, read_moments
from tkus.io.logs.headers import columns_called, find_column
from tkus.io.notes import doubt
from tkus.io.options import Options

_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>]")
_SYNONYMS = {"==": "=", "<>": "!="}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_CELLS_TO_SUGGEST_FROM = 10_000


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


def parse_condition(
    text: str, titles: Sequence[str], source: str, option: str = "where"
) -> Condition:
    cannot = f"cannot read --{option} {text!r}"
    operators = [match for match in _OPERATOR.finditer(text) if text[: match.start()].strip()]
    if not operators:
        raise InputError(
            f"{cannot}. Write COLUMN=a,b or COLUMN!=a,b, "
            'or compare with <, <=, > or >=, as in "Quantity>0"'
        )
    # A column's name may itself hold an operator.
    known = (m for m in operators if columns_called(_unquoted(text[: m.start()]), titles))
    match = next(known, operators[0])
    column = find_column(_unquoted(text[: match.start()]), titles, option, source)
    whole = text[match.end() :].strip()
    try:
        values = next(csv.reader([whole], skipinitialspace=True)) or [""]
    except csv.Error:
        values = [whole]
    operator = _SYNONYMS.get(match[0], match[0])
    condition = Condition(text, column, operator, tuple(map(_unquoted, values)), _unquoted(whole))
    if condition.compares and not condition.whole:
        raise InputError(f"{cannot}: a number or a time must follow {operator}")
    return condition


def where(title: str, operator: str, values: Sequence[object]) -> Answer:
    """The argument that `parse_condition` reads back."""
    cells = io.StringIO()
    csv.writer(cells, lineterminator="").writerow(values)
    return {"where": f"{' '.join(title.split())}{operator}{cells.getvalue()}"}


def _unquoted(text: str) -> str:
    quoted = re.fullmatch(r"'([^']*)'|\"([^\"]*)\"", text.strip())
    return (quoted[1] or quoted[2] or "" if quoted else text).strip()


def meets(condition: Condition, column: Column, options: Options) -> Mask:
    """For each row. An empty cell equals only the empty text, and passes no comparison."""
    kind = kind_of(column.cells)
    is_about_dates = kind in DATES and all(map(dates.is_date, condition.values))
    if not (condition.compares or is_about_dates):
        return _is_among(condition, column) == (condition.operator == "=")

    passes = ~column.among(NO_NUMBER | ERRORS | {None})
    if passes.any():
        filled = column.only(np.flatnonzero(passes))
        if condition.compares:
            keys, bound = _comparable(condition, filled, kind, options)
            by_cell = [_COMPARISONS[condition.operator](key, bound) for key in keys]
        else:  # A day without a time stands for all of that day.
            moments, by_value = read_moments(filled, options), []
            for text in condition.values:
                aligned, bound = _aligned(moments, _bound(condition, text, filled), options)
                day, is_day = bound.when.date(), ":" not in text
                by_value.append([m.when.date() == day if is_day else m == bound for m in aligned])
            by_cell = list(map(any, zip(*by_value, strict=True)))
        passes[passes.copy()] = np.array(by_cell)[filled.codes]
    return ~passes if condition.operator == "!=" else passes


def _is_among(condition: Condition, column: Column) -> Mask:
    spelling = cache(spelled)
    present = set(map(spelling, column.all_cells))
    values = [condition.whole] if spelled(condition.whole) in present else condition.values
    for value in values:
        if value and spelled(value) not in present:
            texts = {str(c).casefold(): c for c in column.all_cells[:_MOST_CELLS_TO_SUGGEST_FROM]}
            close = get_close_matches(value.casefold(), texts, n=1)
            hint = f". Did you mean {str(texts[close[0]])!r}?" if close else ""
            doubt(f"--where: no cell of column {column.title!r} is {value!r}{hint}")
    wanted = set(map(spelled, values))
    return column.where(lambda cell: spelling(cell) in wanted)


def _comparable(
    condition: Condition, column: Column, kind: Kind, options: Options
) -> tuple[list[Any], Any]:
    """The distinct cells and the bound, in one order."""
    text = condition.whole
    bound = _bound(condition, text, column)
    if kind is Kind.NUMBER and is_number(text):
        (keys,) = read_numbers([column], options.decimal)
        return keys, read_numbers([replace(bound, others=None)], None)[0][0]
    if kind is Kind.CLOCK:
        return [m.when.time() for m in read_clocks(column)], read_clocks(bound)[0].when.time()
    if kind is Kind.NUMBER and not options.time_format:
        form = likely_format(column.cells[0]) if dates.is_date(text) else None
        raise Unclear(
            f"--where {condition.text!r}: column {column.title!r} holds numbers, "
            f"and {text!r} is not one",
            [{"time_format": form}] if form else [],
        )
    if kind is Kind.TEXT and not options.time_format:
        raise column.error(0, "is neither a number nor a time, so --where cannot compare it")

    moments, limit = _aligned(read_moments(column, options), bound, options)
    if condition.operator in ("<=", ">") and ":" not in text:
        day = limit.when.date()
        if any(when.date() == day and when.time() != time() for when, _ in moments):
            doubt(
                f"--where {condition.text!r} cuts at the start of that day, and the day has later "
                "rows. To cut at its end, write "
                + shell_text([f"{column.title}{condition.operator}{day} 23:59:59"])
            )
    return [moment.instant for moment in moments], limit.instant


def _bound(condition: Condition, text: str, column: Column) -> Column:
    """A value of the condition. The column's cells show whether its day or month comes first."""
    texts = [cell for cell in column.all_cells if isinstance(cell, str)]
    place = f"--where {condition.text!r}"
    return Column(column.title, lambda _: place, np.zeros(1, int), [text], texts, likely_mark=".")


def _aligned(moments: list[Moment], bound: Column, options: Options) -> tuple[list[Moment], Moment]:
    """Against a bound without a zone, times count by the clock as written."""
    if dates.ISO.fullmatch(bound.cells[0]):
        bound, options = replace(bound, others=None), Options()
    (limit,) = read_moments(bound, options)
    if limit.when.tzinfo is None:
        return [m._replace(when=m.when.replace(tzinfo=None)) for m in moments], limit
    if moments[0].when.tzinfo is None:
        raise bound.error(0, "has a time zone, but the column has none")
    return moments, limit
