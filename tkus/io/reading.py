"""`tkus.read`: recognise the kind of input and hand it to its reader."""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.events import Events, assemble
from tkus.io.formats.delimited import DELIMITERS, read_delimited
from tkus.io.formats.nested_lists import list_events
from tkus.io.formats.spmf import read_spmf
from tkus.io.formats.utility_table import UtilityTable, priced
from tkus.io.logs.event_log import Log, log_events
from tkus.io.notes import taking_notes
from tkus.io.options import LOG_ONLY, Options
from tkus.io.signs import settled
from tkus.io.source import Location, Source, open_source

if TYPE_CHECKING:
    import pandas as pd

_SPMF_DATA = re.compile(rb"\]\s*-[12](?:\s|$)")
_COMMENT_LINE = re.compile(rb"(?:^|(?<=\r))[ \t]*[#%@][^\r\n]*", re.MULTILINE)
_HEAD_BYTES = 2**14


def read(
    source: "Location | pd.DataFrame | Iterable[Any]",
    *,
    sequence: str | None = None,
    time: str | None = None,
    item: str | None = None,
    utility: str | None = None,
    quantity: str | None = None,
    price: str | None = None,
    name: str | None = None,
    utility_table: UtilityTable | None = None,
    group_by: str | None = None,
    strict: bool = False,
    missing: Sequence[str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: str | Sequence[str] | None = None,
    negatives: str | None = None,
    zeros: str | None = None,
) -> Database:
    """Read an event log, an SPMF utility file, or nested lists. docs/input.md has the details.

    `source` is a path, `"-"` for standard input, an open file, a DataFrame, or lists such as
    `[[{"a": 5, "b": 2}, {"c": 1}]]`. A file's format and compression are known by its content.

    `sequence`, `time`, `item`, and `utility` or `quantity` and `price` name a log's columns,
    where their names are not obvious. `name` is a column of display names. With `utility_table`,
    a file or a mapping of each item's unit price, the source's numbers are quantities.
    `group_by` is "hour", "day" or "week". `strict` refuses what is otherwise left out with a
    `DataWarning`. The rest settle what a file leaves ambiguous, and `InputError` names them.
    """
    options = Options(
        sequence=sequence,
        time=time,
        item=item,
        utility=utility,
        quantity=quantity,
        price=price,
        name=name,
        group_by=group_by,
        strict=strict,
        missing=missing,
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        delimiter=delimiter,
        sheet=sheet,
        where=[where] if isinstance(where, str) else where or None,
        negatives=negatives,
        zeros=zeros,
    )

    def price_of(events: Events) -> Events:
        return events if utility_table is None else priced(events, utility_table, options, encoding)

    with taking_notes() as notes:
        found = _events(source, options, encoding, has_prices=utility_table is not None)
        if isinstance(found, Log):
            events = log_events(found, options, price_of)
        else:
            if found.is_signed:
                options = replace(options, negatives=negatives or "keep", zeros=zeros or "keep")
            events = price_of(found)
            if options.negatives is None and events.amounts.digits.min(initial=0) < 0:
                raise InputError(
                    f"{events.place(int((events.amounts.digits < 0).argmax()))}: a negative "
                    "utility. Say what to do with those: --negatives keep, cancel or drop"
                )
            events = settled(events, options)
        return replace(assemble(events), notes=tuple(notes))


def _events(source: Any, options: Options, encoding: str | None, has_prices: bool) -> Events | Log:
    # A DataFrame can exist only if pandas is loaded, and loading it here would cost every reader.
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        from tkus.io.formats.frames import read_frame

        return read_frame(source, options, has_prices)
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return _file_events(open_source(source), options, encoding, has_prices)
    if isinstance(source, bytes | Mapping) or not isinstance(source, Iterable):
        kind = type(source).__name__
        raise InputError(f"read() takes a path, a file, a DataFrame or nested lists, not {kind}")
    options.refuse("the input", "a list", *LOG_ONLY)
    return list_events(source, options)


def _file_events(
    source: Source, options: Options, encoding: str | None, has_prices: bool
) -> Events | Log:
    if source.content.startswith(b"PK\x03\x04"):
        from tkus.io.formats.xlsx import read_xlsx

        return read_xlsx(source, options, has_prices)
    if source.content.startswith(b"PAR1"):
        from tkus.io.formats.frames import read_parquet

        return read_parquet(source, options, has_prices)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name}: an old or encrypted Excel file. Save it as xlsx or CSV")
    text = source.utf8(encoding)
    if not text or text.isspace():
        raise InputError(f"{source.name}: the database is empty: the file holds no data")
    if _is_log(text, options):
        return read_delimited(text, source.name, options, has_prices)
    options.refuse(source.name, "an SPMF file", *LOG_ONLY)
    return read_spmf(text, source.name, holds_utilities=not has_prices)


def _is_log(text: bytes, options: Options) -> bool:
    head = _COMMENT_LINE.sub(b"", text[:_HEAD_BYTES]).lstrip()
    if _SPMF_DATA.search(head) or re.match(rb"\d+\s*\[", head):
        return False
    return any(delimiter.encode() in head for delimiter in options.delimiter or DELIMITERS)
