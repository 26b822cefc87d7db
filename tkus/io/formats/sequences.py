"""Reads sequences that no format marks out: lines of words, nested lists, or a column of those.

Much else would pass for these, so the rows of a table are refused here.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.amounts import Place
from tkus.io.asking import Unclear
from tkus.io.cells.column import BadCell, Column
from tkus.io.cells.kinds import DATES, Kind, kind_of
from tkus.io.cells.labels import spelled, to_label
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.formats.spmf import word_events
from tkus.io.logs.headers import columns_called, find_column, header_rank
from tkus.io.notes import doubt, leave_out, tell
from tkus.io.options import Options

_ITEMSET = "{item: utility}, a list of (item, utility), a list of items, or one item"
_ROWS_OF_A_TABLE = (
    "the list: these look like the rows of a table, so make a pandas.DataFrame of them. "
    "If they are sequences, put each step in a list of its own"
)
_ROWS_TO_JUDGE = 50
_TIMES = {*DATES, Kind.CLOCK}


class Lists(NamedTuple):
    """Sequences as in `[[{"a": 5, "b": 2}, {"c": 1}], ...]`, or without utilities."""

    source: str
    sequences: Sequence[Any]
    ids: Sequence[Label]
    place: Place
    """Of a sequence."""


def read_words(text: bytes, source: str, options: Options) -> Events:
    events = word_events(text, source, lambda word: word in ("#", "%"))
    ends = np.cumsum(np.bincount(events.sequences))[:_ROWS_TO_JUDGE]
    lines = [[events.labels[i] for i in line] for line in np.split(events.items, ends)[:-1]]
    if _are_columns(lines, options, [Kind.NUMBER]):
        raise Unclear(
            f"{source}: this looks like a table, but no comma, semicolon, tab or bar separates "
            "its cells",
            [{"delimiter": " "}],
        )
    comments = sum(bool(line.strip()) for line in text.splitlines()) - len(events.sequence_ids)
    skipped = f" Lines of comment skipped: {comments:,}." if comments else ""
    tell(f"With no columns, each line is a sequence, and each word a step.{skipped}")
    if len(events.items) == len(events.sequence_ids):
        doubt(f"{source}: every line has a single word, so no pattern can have two steps")
    return events


def _are_columns(rows: list[list[Any]], options: Options, telling: Collection[Kind]) -> bool:
    """Whether a header comes first, or some places hold times, or in even rows these kinds."""
    if len(rows) < 2:
        return False
    is_even = len(set(map(len, rows[1:]))) == 1
    is_header = len(set(rows[0])) == len(rows[0]) and all(map(set(rows[0]).isdisjoint, rows[1:]))
    kinds = {kind_of(cells) for cells in zip(*rows[1:], strict=False)}
    return bool(
        (is_header and header_rank(rows[0], options)[0] > (1 if is_even else 2))
        or (kinds & _TIMES and kinds - _TIMES)
        or (is_even and len(rows) > 3 and kinds.intersection(telling))
    )


def _given_lists(given: list[Any], options: Options) -> Lists:
    first = filter(_is_collection, given[:_ROWS_TO_JUDGE])
    rows = [list(x) for x in first if isinstance(x, tuple | list | np.ndarray)]
    are_rows = any(hasattr(x, "_fields") or hasattr(x, "__fields__") for x in given[:1])
    is_mixed = False
    if rows and not any(_is_collection(cell) for row in rows for cell in row):
        if all(row[-2:] == [-1, -2] for row in rows):
            raise InputError("the list: put each itemset in a list, in place of SPMF's -1 and -2")
        # Which places hold text. A table may mix it with numbers, but in the same way in each row.
        layouts = {tuple(isinstance(cell, str) for cell in row) for row in rows}
        is_mixed = len(rows) > 1 and len(layouts) == 1 and len(set(*layouts)) == 2
        are_rows |= len(set(map(len, rows))) == 1 and _are_columns(rows, options, ())
    # Sequences may be mixed so too, as ["login", 404] is. But a database's rows come as tuples.
    if are_rows or (is_mixed and isinstance(given[0], tuple)):
        raise InputError(_ROWS_OF_A_TABLE)
    if is_mixed:
        doubt(_ROWS_OF_A_TABLE)
    return Lists("the list", given, range(len(given)), "the list, at [{}]".format)


def column_of_lists(
    source: str,
    titles: Sequence[str],
    cells: Callable[[int, bool], list[Any]],
    place: Place,
    options: Options,
) -> Lists | None:
    """The column with a list of itemsets in each row, as Spark's PrefixSpan takes, if there is one.

    A log may have such a column too. So it must be named, be called `sequence`, or stand alone or
    beside an id. `cells` gives a column: whole, or else its first rows.
    """
    called = columns_called(options.item[0] if options.item else "sequence", titles)
    small = range(len(titles)) if len(titles) <= 2 and not options.item else ()
    nested = [index for index in {*called, *small} if any(map(_has_itemsets, cells(index, False)))]
    if len(nested) != 1:
        return None
    sequences = cells(nested[0], True)
    if len(sequences) < 2 and nested != called:  # One document, with its data under some key.
        return None
    beside = [index for index in small if index not in nested]
    if options.sequence:
        beside = [find_column(options.sequence[0], titles, "sequence", source)]
    ids: Sequence[Label] = range(1, len(sequences) + 1)
    if beside and len(set(named := list(map(spelled, cells(beside[0], True))))) == len(ids):
        ids = named
    elif options.sequence:
        raise InputError(f"{source}: each row is a sequence, so --sequence must differ in each row")
    is_empty = np.array([cell is None for cell in sequences])
    leave_out(source, place, is_empty, "no sequence", options.strict)
    title = titles[nested[0]]
    tell(f"Each row is a sequence, and column {title!r} lists its itemsets.")
    sequences = [() if cell is None else cell for cell in sequences]
    return Lists(source, sequences, ids, lambda row: f"{place(row)}, {title}")


def _has_itemsets(cell: Any) -> bool:
    lists = (list, tuple, set, frozenset, np.ndarray)
    is_list = isinstance(cell, lists) and _is_collection(cell)
    return is_list and any(isinstance(itemset, lists) for itemset in cell)


def read_lists(lists: Lists | list[Any], options: Options, refused: list[str]) -> Events:
    if isinstance(lists, list):
        options.refuse("the input", "a list", *refused)
        lists = _given_lists(lists, options)
    unused = [option for option in refused if option not in ("sequence", "item")]
    options.refuse(lists.source, "a column of sequences", *unused)
    places: list[tuple[int, int]] = []  # Of each itemset.
    itemsets, items, cells = [], [], []
    labels: dict[Label, int] = {}
    is_plain = None
    for number, sequence in enumerate(lists.sequences):
        start = lists.place(number)
        if not _is_collection(sequence) or isinstance(sequence, Mapping):
            raise _unexpected(start, "a list of itemsets", sequence)
        for position, itemset in enumerate(sequence):
            where = f"{start}[{position}]"
            for entry in _entries(itemset, where):
                is_plain = not _is_collection(entry) if is_plain is None else is_plain
                label, utility = _pair(entry, is_plain, where)
                itemsets.append(len(places))
                items.append(labels.setdefault(label, len(labels)))
                cells.append(utility)
            places.append((number, position))
    if is_plain and not options.gives_values:
        tell("The list has no utilities, so each item is worth 1.")

    def place(index: int) -> str:
        number, position = places[itemsets[index]]
        return f"{lists.place(number)}[{position}]"

    codes = np.zeros(len(cells), np.int64) if is_plain else np.arange(len(cells))
    column = Column("utility", place, codes, [1] if is_plain else cells, likely_mark=".")
    (values,) = read_numbers([column], options.decimal)
    return Events(
        source=lists.source,
        place=place,
        sequences=np.array([places[itemset][0] for itemset in itemsets], np.int64),
        sequence_ids=lists.ids,
        itemsets=np.array(itemsets, np.int64),
        items=np.array(items, np.int64),
        labels=list(labels),
        amounts=to_amounts(column, values, options.strict),
    )


def _is_collection(value: object) -> bool:
    is_iterable = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return is_iterable and getattr(value, "ndim", 1) != 0  # NumPy's single values claim to be.


def _entries(itemset: Any, where: str) -> Iterable[Any]:
    if isinstance(itemset, Mapping):
        return itemset.items()
    if not _is_collection(itemset):
        return [itemset]
    match itemset:
        case [str(), Number()] | [Number(), float()] if not isinstance(itemset[0], float):
            # As two plain items, the utility would become a label.
            raise _unexpected(where, "an itemset, such as [(item, utility)]", itemset)
    return itemset


def _pair(entry: Any, is_plain: bool, where: str) -> tuple[Label, object]:
    if is_plain == _is_collection(entry):
        amount = "no" if is_plain else "a"
        raise _unexpected(where, f"{amount} utility, as in the first item", entry)
    match (entry, 1) if is_plain else entry:
        case [item, utility] if item is not None and item == item:  # NaN differs from itself.
            try:
                return to_label(item), utility
            except BadCell as cause:
                raise InputError(f"{where}: {item!r} {cause}") from None
    raise _unexpected(where, _ITEMSET, entry)


def _unexpected(where: str, expected: str, found: object) -> InputError:
    return InputError(f"{where}: expected {expected}, not {str(found)[:60]!r}")
