"""Recognises tables that are not event logs, and says how to reshape them."""

import re

from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.cells.dates import has_month_name, is_date
from tkus.io.cells.kinds import DATES, Kind, kind_of
from tkus.io.logs.headers import best, header_rank, letters
from tkus.io.logs.table import Table
from tkus.io.options import Options

_PERIOD = re.compile(
    r"(?:[a-z]*(?:19|20)\d\d|(?:[dwmqt]|day|week|wk|month|quarter|period|year)\d+)(?:[qmw]\d+)?|"
    r"q[1-4]\d{2,4}"
)
_LEAST_PERIODS = 3
_LEAST_BASKETS = 3


def object_centric(source: str) -> InputError:
    return InputError(
        f"{source}: this is an object-centric event log (OCEL), in which an event belongs to "
        "several objects and to no one sequence. Flatten it on one type of object, such as the "
        "order, with a row for each event of each such object. pm4py.ocel_flattening(ocel, TYPE) "
        "does that, and tkus reads the table that it gives"
    )


def refuse_other_shapes(table: Table, options: Options) -> None:
    """Raise for a table that is no log, or has no header, unless the user named its columns."""
    if (options.sequence or options.one_sequence) and options.item and options.time:
        return
    if any(title.startswith("ocel:type:") for title in table.titles) and not options.sequence:
        raise object_centric(table.source)
    has_header = not options.no_header and header_rank(table.titles, options)[0] > 1
    has_time = options.time or best("time", table.titles) or any(map(table.is_dated, table))
    periods = [] if has_time else [table.name(i) for i in table if _is_period(table.titles[i])]
    if len(periods) >= _LEAST_PERIODS:
        raise InputError(
            f"{table.source}: this is a wide table, with a column for each period "
            f"({periods[0]} to {periods[-1]}). A log has a row for each "
            "customer, period and item. Unpivot those columns, as pandas.melt and Excel's Power "
            "Query do, so that one column holds the period and another its value"
        )
    if not (has_header or has_time or options.sequence) and _are_baskets(table):
        raise InputError(
            f"{table.source}: each line lists items, as a basket does, with no customer and no "
            "time, so nothing says which basket follows which. Give each line a customer and a "
            "date, and its items in one cell, which --split-items reads. If the items of a line "
            "are in the order in which they happened, put spaces between them and none within them"
        )
    # The titles, without the numbers that equal ones were given.
    first = [re.sub(r" \(\d+\)$", "", title) for title in table.titles]
    if not (has_header or options.no_header) and table.labels_are_text and _are_data(first, table):
        cells = ", ".join(f"{n}={cell[:30]!r}" for n, cell in enumerate(first[:20], 1))
        raise Unclear(
            f"{table.source}: the first row is data, not column names, so give columns by number, "
            f"with --no-header. That row has {cells}",
            [{"no_header": True}],
        )


def _is_period(title: str) -> bool:
    return has_month_name(title) or is_date(title) or bool(_PERIOD.fullmatch(letters(title)))


def _are_baskets(table: Table) -> bool:
    """Whether the rows differ in length, and the same items turn up in any column."""
    columns = [table.sample(index) for index in table]
    lengths = [sum(cell is not None for cell in row) for row in zip(*columns, strict=True)]
    if len(columns) < 2 or len(lengths) < _LEAST_BASKETS or len(set(lengths)) == 1:
        return False
    split = min(2, len(columns) - 1)
    earlier = {cell for cells in columns[:split] for cell in cells}
    later = [cell for cells in columns[split:] for cell in cells if cell is not None]
    return sum(cell in earlier for cell in later) > len(later) / 3


def _are_data(cells: list[str], table: Table) -> bool:
    data = (Kind.NUMBER, *DATES)
    like_their_cells = [kind_of([cells[i]]) in data for i in table if table.kind(i) in data]
    # Not all: a column of codes may be numbers but for a few, such as its first.
    return sum(like_their_cells) > 2 / 3 * len(like_their_cells)
