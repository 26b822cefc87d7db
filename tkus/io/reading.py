"""`tkus.read`: recognise the kind of input and hand it to its reader.

What only logs need is imported where it is needed, so that an SPMF file does not wait for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from tkus.core.database import Database
from tkus.core.errors import InputError
from tkus.io.amounts import Amounts
from tkus.io.asking import Answer, Unclear, in_same_archive, with_tried_answers
from tkus.io.events import Events, assemble, settled
from tkus.io.formats.spmf import read_plain_spmf, read_spmf
from tkus.io.notes import taking_notes, tell
from tkus.io.opening import Inputs, Text, is_table, not_readable
from tkus.io.options import LOG_ONLY, Options
from tkus.io.source import Location
from tkus.io.spellings import merge_spellings

if TYPE_CHECKING:
    import pandas as pd


class ArrowStream(Protocol):
    """A frame with the Arrow stream interface, such as a Polars DataFrame or an Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class Marked(NamedTuple):
    database: Database
    steps: Mapping[int, int] = {}
    """For each sequence with a row that passes a test, how many itemsets come before that row."""
    is_about_item: bool = False
    """Whether the column of the items, or of their names, is among those tested."""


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
    order: str | int | None = None,
    one_sequence: bool = False,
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
    frame or mapping of each item's unit price, the source's numbers are quantities. `order` names
    the column of each order's number, and `one_sequence` says that the whole log is one person's.

    `where` keeps the rows that pass one or more tests, such as "Country=France,Spain" or
    "Quantity>0". `negatives` is "drop", "cancel", "keep" or "spending", and `zeros` is "drop" or
    "keep". `empty_as_zero` keeps a row with no value as a step worth 0. `split_items` is the text
    between the items that one cell lists. `fold_case` merges labels that differ only in case.
    `group_by` is "hour", "day", "week" or "month". A pause longer than `session_gap`, such as
    "30min", starts a new sequence.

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
    return read_marked(conditions=(), **locals()).database


def read_marked(source: Any, conditions: Sequence[str], **arguments: Any) -> Marked:
    """As `read`, and find each sequence's first row that passes all these conditions.

    They are written as for `where`, and also see the rows that are then left out.
    """
    inputs, options = Inputs(), Options.of(arguments)

    def attempt(answer: Answer) -> Database:
        answered = vars(options) | dict(answer)
        member = answered.pop("source", None)

        def unzipped(given: Any) -> Any:
            return member if isinstance(member, str) and in_same_archive(member, given) else given

        if "where" in answer:
            answered["where"] = [*(options.where or ()), answer["where"]]
        answered["join"] = list(map(unzipped, options.join or ()))
        answered["utility_table"] = unzipped(options.utility_table)
        return _read(inputs, unzipped(source), Options.of(answered), is_trial=True).database

    try:
        with taking_notes() as notebook:
            found = _read(inputs, source, options, conditions)
    except Unclear as question:
        raise with_tried_answers(question, attempt) from None
    if not notebook.notes:
        return found
    return found._replace(database=replace(found.database, notes=tuple(notebook.notes)))


def _read(
    inputs: Inputs, source: Any, options: Options, marks: Sequence[str] = (), is_trial: bool = False
) -> Marked:
    content = inputs.content(source, options)
    if is_table(content):
        from tkus.io.event_log import read_log

        return Marked(*read_log(content, inputs, options, marks, is_trial))
    if marks:
        raise InputError("--group tests the columns of a log, and this input has no columns")
    # These two may name columns of the utility table.
    usable = () if options.utility_table is None else ("price", "name")
    refused = [option for option in LOG_ONLY if option not in usable]
    if isinstance(content, Mapping):
        raise not_readable(content)
    if isinstance(content, Text):
        found = _from_text(content, options, refused)
    else:
        from tkus.io.formats.sequences import read_lists

        found = read_lists(content, options, refused)
    if isinstance(found, Database):
        return Marked(found)
    return Marked(assemble(_settled(found, inputs, options)))


def _from_text(content: Text, options: Options, refused: list[str]) -> Events | Database:
    name, text = content.source.name, content.source.utf8(options.encoding)
    if not text or text.isspace():
        raise InputError(f"{name}: the database is empty: the file holds no data")
    if content.kind == "words":
        from tkus.io.formats.sequences import read_words

        events = read_words(text, name, options)
        options.refuse(name, "a text of words", *refused)
    else:
        options.refuse(name, "an SPMF file", *refused)
        if content.kind == "spmf":
            return read_spmf(text, name, are_final=not options.gives_values)
        events = read_plain_spmf(text, name, has_commas=content.kind == "comma spmf")
    if not options.gives_values:
        tell("The file has no utilities, so each item is worth 1.")
    return events


def _settled(events: Events, inputs: Inputs, options: Options) -> Events:
    """The stages that a log goes through, for input that comes as sequences."""
    products = None
    if options.utility_table is not None:
        from tkus.io import prices

        products, options = prices.read_products(inputs, options, None)
        options.refuse(events.source, "not a log", "price", "name")
    items, labels = merge_spellings(events.items, events.labels, options, events.source, "items")
    amounts = Amounts.ones(len(items)) if options.count else events.amounts
    events = replace(events, items=items, labels=labels, amounts=amounts)
    if products:
        names = {**events.names, **products.names_of(labels, options)}
        events = replace(prices.priced(events, products, options), names=names)
    if events.is_signed:
        options = replace(options, negatives=options.negatives or "keep")
    if options.negatives is None and (is_negative := events.amounts.digits < 0).any():
        raise Unclear(
            f"{events.place(int(is_negative.argmax()))}: a negative utility",
            [{"negatives": choice} for choice in ("keep", "cancel", "drop")],
        )
    return settled(events, options)
