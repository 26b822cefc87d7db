"""Finds the rows that meet a condition of `--where`."""

import operator
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import time
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.cells import dates
from tkus.io.cells.blanks import ERRORS, NO_NUMBER
from tkus.io.cells.clocks import read_clocks
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.kinds import Kind, kind_of
from tkus.io.cells.labels import to_label
from tkus.io.cells.numbers import is_number, read_numbers
from tkus.io.cells.times import likely_format, read_moments
from tkus.io.logs.conditions import Condition
from tkus.io.notes import doubt
from tkus.io.options import Options
from tkus.io.spellings import composed

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_WITH_FRACTION = re.compile(r"-?\d+\.\d+")
_MOST_CELLS_TO_SUGGEST_FROM = 10_000


def meets(
    condition: Condition, column: Column, options: Options, likely_mark: str | None, is_time: bool
) -> NDArray[np.bool_]:
    """For each row. An empty cell equals only the empty text, and passes no comparison."""
    if not condition.compares:
        return _is_among(condition, column) == (condition.operator == "=")
    passes = ~column.where(lambda cell: cell is None or cell in NO_NUMBER or cell in ERRORS)
    if passes.any():
        filled = column.only(np.flatnonzero(passes))
        keys, bound = _comparable(condition, filled, options, likely_mark, is_time)
        compare = _COMPARISONS[condition.operator]
        passes[passes.copy()] = np.array([compare(key, bound) for key in keys])[filled.codes]
    return passes


def _is_among(condition: Condition, column: Column) -> NDArray[np.bool_]:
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


def spelled(cell: object) -> str:
    """One text for the ways in which files store one value. `007` is still not `7`."""
    if cell is None:
        return ""
    with suppress(BadCell):
        cell = cell if isinstance(cell, str) else to_label(cell)
    text = composed(str(cell))
    if _WITH_FRACTION.fullmatch(text):
        return text.rstrip("0").rstrip(".")
    if text.lower() in ("true", "false"):
        return text.lower()
    return re.sub(r"^(\d{4}-\d\d-\d\d)[T ]", r"\1 ", text).removesuffix(" 00:00:00")


def _comparable(
    condition: Condition, column: Column, options: Options, likely_mark: str | None, is_time: bool
) -> tuple[list[Any], Any]:
    """The distinct cells and the bound, all as numbers."""
    text = condition.whole
    bound = Column(column.title, lambda _: f"--where {condition.text!r}", np.zeros(1, int), [text])
    kind = kind_of(column.cells)
    if kind is Kind.NUMBER and is_number(text):
        (keys,) = read_numbers([column], options.decimal, likely_mark)
        return keys, read_numbers([bound], None, ".")[0][0]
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
    if kind is not Kind.NUMBER and dates.is_date(column.cells[0]) and not is_time:
        options = replace(options, time_format=None)
    moments = read_moments(column, options, likely_mark)
    if dates.ISO.fullmatch(text):
        (limit,) = read_moments(bound, Options(), ".")
    else:  # It is written as the column's cells are.
        texts = [cell for cell in column.all_cells if isinstance(cell, str)]
        (limit,) = read_moments(replace(bound, others=texts), options, ".")
    if limit.when.tzinfo is None:  # Then it means the clock as written.
        moments = [m._replace(when=m.when.replace(tzinfo=None)) for m in moments]
    elif moments[0].when.tzinfo is None:
        raise InputError(f"--where {condition.text!r} has a time zone, but the column has none")
    if condition.operator in ("<=", ">") and ":" not in text:
        day = limit.when.date()
        if any(when.date() == day and when.time() != time() for when, _ in moments):
            doubt(
                f"--where {condition.text!r} cuts at the start of that day, and the day has later "
                f"rows. To cut at its end, write '{column.title}{condition.operator}{day} 23:59:59'"
            )
    return [moment.instant for moment in moments], limit.instant
