"""`tkus.read`: recognise the kind of input and hand it to its reader.

What only logs need is imported where it is needed, so that an SPMF file does not wait for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Protocol

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.advice import with_tried_answers
from tkus.io.amounts import Amounts
from tkus.io.asking import Answer, Unclear, in_same_archive
from tkus.io.events import Events, assemble
from tkus.io.notes import taking_notes
from tkus.io.opening import Inputs
from tkus.io.options import Options
from tkus.io.source import Location, Source

if TYPE_CHECKING:
    import pandas as pd

    from tkus.io.logs.prices import Products
    from tkus.io.logs.table import Table


class ArrowStream(Protocol):
    """A frame with the Arrow stream interface, such as a Polars DataFrame or an Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


def read(
    source: "Location | pd.DataFrame | ArrowStream | Iterable[Any]",
    *,
    sequence: str | int | Sequence[str | int] | None = None,
    time: str | int | Sequence[str | int] | None = None,
    item: str | int | Sequence[str | int] | None = None,
    utility: str | int | None = None,
    quantity: str | int | None = None,
    price: str | int | None = None,
    name: str | int | None = None,
    utility_table: "Location | Mapping[Any, Any] | pd.DataFrame | ArrowStream | None" = None,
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
    join: "Location | pd.DataFrame | ArrowStream | Sequence[Any] | None" = None,
    sql: str | None = None,
    split_items: str | None = None,
    session_gap: str | float | timedelta | None = None,
    empty_as_zero: bool = False,
) -> Database:
    """Read an event log, an SPMF file, or nested lists. docs/input.md has the details.

    `source` is a path, `"-"` for standard input, an open file, a pandas or Polars DataFrame, an
    Arrow table, or lists such as `[[{"a": 5, "b": 2}, {"c": 1}]]`. A file's format and compression
    are recognised by its content. `sql` is the query that gives the log from a SQLite file, and
    `join` adds the columns of one or more other tables.

    A log's columns are guessed from their titles and cells. `sequence`, `time`, `item`, and
    `utility` or `quantity` and `price` name them where the guess is unclear or wrong. The first
    three may each be several columns. With `no_header`, columns are numbers, from 1. `name` is a
    column of display names. `count` makes each row worth 1. With `utility_table`, which is a file,
    frame or mapping of each item's unit price, the source's numbers are quantities.

    `where` keeps the rows that pass one or more tests, such as "Country=France,Spain" or
    "Quantity>0". `negatives` is "drop", "cancel" or "keep", and `zeros` is "drop" or "keep".
    `empty_as_zero` keeps a row with no value as a step worth 0. `split_items` is the text between
    the items that one cell lists. `fold_case` merges labels that differ only in case. `group_by`
    is "hour", "day" or "week". A pause longer than `session_gap`, such as "30min", starts a new
    sequence.

    `strict` refuses what is otherwise left out with a `DataWarning`. The other arguments settle
    what a file leaves ambiguous, and the `InputError` about such a file names the one to give.

    >>> import io, tkus
    >>> log = io.StringIO('''customer,date,item,quantity,price
    ... ann,2024-03-01,tea,2,3
    ... ann,2024-03-01,jam,1,4
    ... ann,2024-03-08,tea,1,3
    ... bob,2024-03-02,jam,3,4
    ... ''')
    >>> database = tkus.read(log)
    >>> database.sequence_ids
    ('ann', 'bob')
    >>> database[0]
    [{'jam': 4, 'tea': 6}, {'tea': 3}]
    """
    options = Options(
        sequence=_names(sequence),
        time=_texts(time) or None,
        item=_names(item),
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
        count=bool(count),
        negatives=negatives,
        zeros=zeros or ("keep" if empty_as_zero else None),
        fold_case=fold_case,
        no_header=bool(no_header),
        join=(join or None) if isinstance(join, list | tuple | None) else [join],
        sql=sql,
        split_items=split_items,
        session_gap=session_gap,
        empty_as_zero=bool(empty_as_zero),
    )
    inputs = Inputs()

    def attempt(answer: Answer) -> Database:
        return _database(inputs, *_answered(source, utility_table, options, answer))

    try:
        with taking_notes() as notes:
            database = attempt({})
    except Unclear as question:
        raise with_tried_answers(question, attempt) from None
    return replace(database, notes=tuple(notes)) if notes else database


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _texts(given: object) -> list[str] | None:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return None if given is None else [str(given)]


def _names(given: object) -> Sequence[str] | None:
    """A tuple stays one, since it may be the title of a column under a pandas MultiIndex."""
    names = _texts(given) or None
    return tuple(names) if names and isinstance(given, tuple) else names


def _answered(
    source: Any, utility_table: Any, options: Options, answer: Answer
) -> tuple[Any, Any, Options]:
    """The arguments of a call, with an answer to its question added."""
    changes: dict[str, Any] = {key: value for key, value in answer.items() if key != "source"}
    for key in changes.keys() & {"sequence", "time", "item"}:
        changes[key] = _texts(changes[key])
    if "where" in changes:
        changes["where"] = [*(options.where or ()), changes["where"]]

    def unzipped(given: Any) -> Any:
        member = answer.get("source")
        return member if isinstance(member, str) and in_same_archive(member, given) else given

    changes["join"] = options.join and list(map(unzipped, options.join))
    return unzipped(source), unzipped(utility_table), replace(options, **changes)


def _database(inputs: Inputs, source: Any, utility_table: Any, options: Options) -> Database:
    log = _log(inputs, source, options)
    found = log or inputs.sequences(source, options, utility_table is not None)
    if isinstance(found, Database):
        return found
    products = None
    if utility_table is not None:
        from tkus.io.formats.utility_table import read_products

        prices = inputs.opened(utility_table)
        if not isinstance(prices, Source | Mapping):
            prices = _side_table(inputs, utility_table, options, "--utility-table")
        products, options = read_products(prices, options, log)
    if isinstance(found, Events):
        options.refuse(found.source, "not a log", "price", "name")
        return assemble(_settled(found, products, options))
    from tkus.io.logs.event_log import log_events

    return assemble(log_events(found, products, options))


def _log(inputs: Inputs, source: Any, options: Options) -> "Table | None":
    log = inputs.table(source, options)
    for given in options.join or ():
        if log is not None:
            from tkus.io.logs.joining import joined

            log = joined(log, _side_table(inputs, given, options, "--join"), options.strict)
    return log


def _side_table(inputs: Inputs, given: Any, options: Options, flag: str) -> "Table":
    if table := inputs.table(given, Options(encoding=options.encoding)):
        return table
    name = getattr(inputs.opened(given), "name", f"a {type(given).__name__}")
    raise InputError(f"{name} is not a table with titles, which {flag} needs")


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
