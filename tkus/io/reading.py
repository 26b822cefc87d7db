"""`tkus.read`: recognise the kind of input and hand it to its reader.

What only logs need is imported where it is needed, so that an SPMF file does not wait for it.
"""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.amounts import Amounts
from tkus.io.asking import Unclear
from tkus.io.events import Events, assemble
from tkus.io.formats.recognition import Format, open_table, recognise
from tkus.io.formats.spmf import read_spmf
from tkus.io.notes import taking_notes
from tkus.io.options import LOG_ONLY, Options
from tkus.io.source import Location, open_source

if TYPE_CHECKING:
    import pandas as pd

    from tkus.io.logs.prices import Products
    from tkus.io.logs.table import Table


def read(
    source: "Location | pd.DataFrame | Iterable[Any]",
    *,
    sequence: str | int | None = None,
    time: str | int | Sequence[str | int] | None = None,
    item: str | int | None = None,
    utility: str | int | None = None,
    quantity: str | int | None = None,
    price: str | int | None = None,
    name: str | int | None = None,
    utility_table: "Location | Mapping[Any, Any] | pd.DataFrame | None" = None,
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
    count: bool = False,
    negatives: str | None = None,
    zeros: str | None = None,
    fold_case: bool = False,
    no_header: bool = False,
) -> Database:
    """Read an event log, an SPMF file, or nested lists. docs/input.md has the details.

    `source` is a path, `"-"` for standard input, an open file, a DataFrame, or lists such as
    `[[{"a": 5, "b": 2}, {"c": 1}]]`. A file's format and compression are known by its content.

    `sequence`, `time`, `item`, and `utility` or `quantity` and `price` name a log's columns,
    where their names are not obvious. With `no_header` they are numbers, from 1. `time` may be a
    date column and a clock column. `name` is a column of display names. `count` makes each row
    worth 1. With `utility_table`, a file, DataFrame or mapping of each item's unit price, the
    source's numbers are quantities.

    `where` keeps the rows that pass one or more tests, such as "Country=France,Spain" or
    "Quantity>0". `negatives` is "drop", "cancel" or "keep", and `zeros` is "drop" or "keep".
    `fold_case` merges labels that differ only in case. `group_by` is "hour", "day" or "week".

    `strict` refuses what is otherwise left out with a `DataWarning`. The rest settle what a file
    leaves ambiguous, and `InputError` names them.
    """
    options = Options(
        sequence=_text(sequence),
        time=_texts(time) or None,
        item=_text(item),
        utility=_text(utility),
        quantity=_text(quantity),
        price=_text(price),
        name=_text(name),
        group_by=group_by,
        strict=strict,
        missing=_texts(missing),
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        where=_texts(where) or None,
        count=count,
        negatives=negatives,
        zeros=zeros,
        fold_case=fold_case,
        no_header=no_header,
    )
    with taking_notes() as notes:
        database = _database(source, utility_table, options)
    return replace(database, notes=tuple(notes)) if notes else database


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _texts(given: object) -> list[str] | None:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return None if given is None else [str(given)]


def _database(source: Any, utility_table: Any, options: Options) -> Database:
    found = _contents(source, options, has_prices=utility_table is not None)
    if isinstance(found, Database):
        return found
    products = None
    if utility_table is not None:
        from tkus.io.formats.utility_table import read_products

        table = _frame(utility_table, Options()) or utility_table
        log = None if isinstance(found, Events) else found
        products, options = read_products(table, options, log)
    if isinstance(found, Events):
        options.refuse(found.source, "not a log", "price", "name")
        return assemble(_settled(found, products, options))
    from tkus.io.logs.event_log import log_events

    return assemble(log_events(found, products, options))


def _contents(source: Any, options: Options, has_prices: bool) -> "Table | Events | Database":
    if table := _frame(source, options):
        return table
    refused = [option for option in LOG_ONLY if not (has_prices and option in ("price", "name"))]
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        if isinstance(source, bytes | Mapping) or not isinstance(source, Iterable):
            name = type(source).__name__
            raise InputError(
                f"read() takes a path, a file, a DataFrame or nested lists, not {name}"
            )
        from tkus.io.formats.nested_lists import list_events

        options.refuse("the input", "a list", *refused)
        return list_events(source, options, has_prices)

    file = open_source(source)
    kind = recognise(file, options)
    if kind not in (Format.SPMF, Format.PLAIN_SPMF):
        return open_table(file, kind, options)
    text = file.utf8(options.encoding)
    if not text or text.isspace():
        raise InputError(f"{file.name}: the database is empty: the file holds no data")
    options.refuse(file.name, "an SPMF file", *refused)
    if kind is Format.SPMF:
        return read_spmf(text, file.name, are_final=not (has_prices or options.count))
    from tkus.io.formats.plain_spmf import read_plain_spmf

    return read_plain_spmf(text, file.name, options, has_prices)


def _frame(source: object, options: Options) -> "Table | None":
    # A DataFrame can exist only if pandas is loaded, and loading it here would cost every reader.
    if "pandas" not in sys.modules or not isinstance(source, sys.modules["pandas"].DataFrame):
        return None
    from tkus.io.formats.frames import read_frame

    return read_frame(source, options)


def _settled(events: Events, products: "Products | None", options: Options) -> Events:
    """The steps that a log goes through, for input that comes as sequences."""
    from tkus.io.signs import settled
    from tkus.io.spellings import merge_spellings

    items, labels = merge_spellings(
        events.items, events.labels, options.fold_case, events.source, "items"
    )
    amounts = Amounts.ones(len(items)) if options.count else events.amounts
    events = replace(events, items=items, labels=labels, amounts=amounts)
    if products:
        from tkus.io.logs.prices import priced

        names = {**events.names, **products.names_of(labels, options)}
        events = replace(priced(events, products, options), names=names)
    if events.is_signed:
        options = replace(options, negatives=options.negatives or "keep")
    if options.negatives is None and (is_negative := events.amounts.digits < 0).any():
        raise Unclear(
            f"{events.place(int(is_negative.argmax()))}: a negative utility",
            [{"negatives": choice} for choice in ("keep", "cancel", "drop")],
        )
    return settled(events, options)
