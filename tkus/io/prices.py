"""Reads unit prices, the paper's external utilities, and applies them.

They come from pairs of an item and its price, or from a table of products.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.asking import Unclear
from tkus.io.cells.column import ERRORS, NO_NUMBER, Column, clean
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import to_text
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.formats.recognition import open_table, recognise
from tkus.io.logs import headers
from tkus.io.logs.filters import where
from tkus.io.logs.headers import best, column_list, columns_called, find_column, letters
from tkus.io.logs.table import Table
from tkus.io.notes import tell
from tkus.io.opening import Inputs
from tkus.io.options import Options
from tkus.io.source import Source
from tkus.io.spellings import composed

# A comma comes after the others, because it may be a decimal mark.
_SEPARATORS = ":\t;=|, "
_COMMENT = re.compile(r"\s*(?:[#%@]|//)|[\s,;\"]*$")
_MOST_ITEMS_TO_LIST = 20


class Products(NamedTuple):
    """A row for each item. An item may repeat if its price does."""

    source: str
    items: Sequence[str]
    prices: Column | None
    names: Sequence[str] = ()

    def names_of(self, labels: Sequence[Label], options: Options) -> Mapping[Label, str]:
        keys = (_key(item, options) for item in self.items)
        known = {key: name for key, name in zip(keys, self.names, strict=False) if name}
        return {label: known[key] for label in labels if (key := _key(label, options)) in known}


def priced(events: Events, products: Products, options: Options, item_title: str = "") -> Events:
    """Multiply each quantity by its item's price."""
    if products.prices is None:
        return events
    keys = [_key(item, options) for item in products.items]
    wanted = [_key(label, options) for label in events.labels]
    is_wanted = np.fromiter(map(set(wanted).__contains__, keys), np.bool_, len(keys))
    listed = np.flatnonzero(is_wanted & ~products.prices.is_empty())
    column = products.prices.only(listed)
    (values,) = read_numbers([column], options.decimal)

    rows: dict[str, int] = {}
    for row, (entry, code) in enumerate(zip(listed.tolist(), column.codes.tolist(), strict=True)):
        if values[code] < 0 and options.negatives is None:
            raise column.error(code, "is a negative utility. To count it, add --negatives keep")
        if values[column.codes[first := rows.setdefault(keys[entry], row)]] != values[code]:
            earlier = column.place(first).removeprefix(f"{products.source}, ")
            raise InputError(
                f"{column.place(row)}, column {column.title!r}: {str(column.cells[code])!r} "
                f"differs from what {earlier} gives for {products.items[entry]!r}"
            )

    by_event = np.array([rows.get(key, -1) for key in wanted], np.int64)[events.items]
    # What is left out for its sign needs no price.
    sign = -1 if options.negatives == "spending" else 1
    counts = (sign * events.amounts.digits > 0) | (options.negatives == "keep") | (not rows)
    if len(lacking := np.flatnonzero((by_event < 0) & counts)):
        items = [str(events.labels[item]) for item in np.unique(events.items[lacking])]
        can_exclude = item_title and rows and len(items) <= _MOST_ITEMS_TO_LIST
        raise Unclear(
            f"{events.place(int(lacking[0]))}: item {events.labels[events.items[lacking[0]]]!r} is "
            f"missing from {products.source}, or has no price (missing items: {len(items):,})",
            [where(item_title, "!=", items)] if can_exclude else [],
        )
    prices = to_amounts(column, values, options.strict)[by_event]
    prices.digits[by_event < 0] = 0
    return replace(events, amounts=events.amounts.times(prices, events.place))


def _key(label: Label, options: Options) -> str:
    text = composed(str(label))
    return text.casefold() if options.fold_case else text


def read_products(inputs: Inputs, options: Options, log: Table | None) -> tuple[Products, Options]:
    """The options that come back are without those that named a column of the table."""
    given = inputs.opened(options.utility_table)
    if isinstance(given, Mapping):
        entries = [(f"item {item!r}", to_text(item), value) for item, value in given.items()]
        return _listed("the utility table", entries, "."), options
    if not isinstance(given, Source):
        table = inputs.side_table(options.utility_table, options, "--utility-table")
        return _from_table(table, options, log)
    plain = Options(encoding=options.encoding)
    kind = recognise(given, plain, may_be_pairs=True)
    table = open_table(given, kind, plain)
    if isinstance(table, Table) and (kind != "delimited" or _has_named_columns(table, options)):
        return _from_table(table, options, log)
    lines = given.utf8(options.encoding).decode().splitlines()
    last = next((line.strip() for line in reversed(lines) if not _COMMENT.match(line)), "")
    separator = next((separator for separator in _SEPARATORS if separator in last), ":")
    entries = list(_entries(lines, given.name, separator))
    return _listed(given.name, entries, None if separator in ";\t" else "."), options


def _has_named_columns(table: Table, options: Options) -> bool:
    """Whether it is more than pairs of an item and a price, under a header or a title."""
    filled = [i for i, title in enumerate(table.titles) if title and any(table.sample(i))]
    if len(filled) == 2:
        return table.fits(filled[1], "name")
    is_header = not any(re.fullmatch(r"[\d.,]+", title) for title in table.titles)
    return len(filled) > 2 and (is_header or headers.header_rank(table.titles, options)[0] > 1)


def _listed(source: str, entries: list[tuple[str, str, Any]], likely_mark: str | None) -> Products:
    """Each entry is a place, an item and its price."""
    prices = Column.of([clean(price) for _, _, price in entries], likely_mark)
    prices = replace(prices, title="utility", place=lambda row: f"{source}, {entries[row][0]}")
    return Products(source, [item for _, item, _ in entries], prices)


def _entries(lines: list[str], name: str, separator: str) -> Iterator[tuple[str, str, Any]]:
    has_begun = False
    for number, line in enumerate(lines, start=1):
        if _COMMENT.match(line):
            continue
        (row,) = csv.reader([line.strip()[:10_000]], delimiter=separator, skipinitialspace=True)
        cells = [cell.strip() for cell in row if cell.strip()]
        if len(cells) == 2 and re.search(r"\d", cells[1]):
            has_begun = True
            yield f"line {number}", cells[0], cells[1]
        elif has_begun or (cells and cells[0].isdigit()):  # Titles and a header may come first.
            raise InputError(
                f"{name}, line {number}: expected item{separator}utility, not {line.strip()[:60]!r}"
            )


def _from_table(table: Table, options: Options, log: Table | None) -> tuple[Products, Options]:
    titles, log_titles = table.titles, log.titles if log else ()
    item = _item_column(table, options, log)
    chosen = {"item": item}
    if (price := _price_column(table, options, item, log_titles)) is not None:
        chosen["price"], options = price, replace(options, price=None)
    if options.name is None:
        if names := [
            i for i in best("name", titles, chosen.values()) if table.kind(i) is Kind.TEXT
        ]:
            chosen["name"] = names[0]
    elif not columns_called(options.name, log_titles):
        chosen["name"] = find_column(options.name, titles, "name", table.source)
        options = replace(options, name=None)
    if len(chosen) == 1:
        raise Unclear(f"{table.source}: no column of prices or names. {column_list(titles)}")
    words = (f"{role}={table.name(index)!r}" for role, index in chosen.items())
    tell(f"From {table.source}, using the columns {', '.join(words)}.")

    columns = table.columns(set(chosen.values()))
    table.check(columns)
    texts = {
        role: columns[index].mapped(lambda c: "" if c is None or c in ERRORS else to_text(c)).at()
        for role, index in chosen.items()
        if role != "price"
    }
    prices = None
    if price is not None:
        prices = columns[price].mapped(lambda c: None if c in NO_NUMBER or c in ERRORS else c)
    return Products(table.source, texts["item"], prices, texts.get("name", ())), options


def _item_column(table: Table, options: Options, log: Table | None) -> int:
    """The one that the log's item column is called after, or else the likeliest by its title."""
    titles, log_titles = table.titles, log.titles if log else ()
    in_log = options.item or [log_titles[i] for i in best("item", log_titles)]
    same = [i for i, title in enumerate(titles) if letters(title) in map(letters, in_log)]
    likely = best("item", titles)
    ids = [index for index, title in enumerate(titles) if letters(title) in ("id", "code")]
    is_sure = likely and table.tier("item", likely[0]) < headers.rank_of("item", "name")
    likeliest = (same or (likely if is_sure else ids) or [0])[0]
    if log is None:
        return likeliest
    # Titles mislead if their column has none of the log's items, and just one other has most.
    columns = columns_called(in_log[0], log_titles) if options.item else best("item", log_titles)
    sold = _texts(cell for index in columns[:1] for cell in log.sample(index))
    if not sold or sold & _texts(table.sample(likeliest)):
        return likeliest
    listed = table.columns([index for index in table if table.titles[index]])
    shared = {index: len(sold & _texts(column.cells)) for index, column in listed.items()}
    holders = [index for index, count in shared.items() if 2 * count > len(sold)]
    return holders[0] if len(holders) == 1 and not shared.get(likeliest) else likeliest


def _texts(cells: Iterable[object]) -> set[str]:
    return {to_text(cell) for cell in cells if cell is not None}


def _price_column(
    table: Table, options: Options, item: int, log_titles: Sequence[str]
) -> int | None:
    """None if the table gives only names."""
    titles = table.titles
    if options.utility is not None:
        return None
    if options.price is not None:
        if columns_called(options.price, log_titles) and not columns_called(options.price, titles):
            return None
        return find_column(options.price, titles, "price", table.source)
    named = best("price", titles, [item]) or best("utility", titles, [item])
    if len(named) == 1:
        return named[0]
    numbers = [index for index in table if index != item and table.kind(index) is Kind.NUMBER]
    numbers = [index for index in numbers if not table.holds_labels(index)]
    if len(titles) == 2 and numbers:
        return numbers[0]
    if rivals := named or numbers:
        raise Unclear(
            f"{table.source}: the price could be {' or '.join(map(table.name, rivals))}: "
            f"name it with --price. {column_list(titles)}",
            [{"price": table.name(index)} for index in rivals],
        )
    return None
