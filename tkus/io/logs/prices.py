"""Finds unit prices, the paper's external utilities, in a table of products, and applies them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.asking import Unclear
from tkus.io.cells.column import ERRORS, NO_NUMBER, Column
from tkus.io.cells.kinds import Kind
from tkus.io.cells.labels import to_label
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.logs.filters import where
from tkus.io.logs.headers import (
    best,
    column_list,
    columns_called,
    find_column,
    letters,
    rank_of,
    ranked,
    tier,
)
from tkus.io.logs.table import Table
from tkus.io.notes import tell
from tkus.io.options import Options
from tkus.io.spellings import composed

_MOST_ITEMS_TO_LIST = 20


@dataclass(frozen=True, kw_only=True)
class Products:
    """A row for each item. An item may repeat if its price does."""

    source: str
    items: Sequence[str]
    prices: Column | None
    names: Sequence[str | None] = field(default=())
    likely_mark: str | None = None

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
    (values,) = read_numbers([column], options.decimal, products.likely_mark)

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


def table_products(table: Table, options: Options, log: Table | None) -> tuple[Products, Options]:
    """The options that come back are without those that named a column of this table."""
    titles, log_titles = table.titles, log.titles if log else ()
    item = _item_column(table, options, log_titles)
    if log:
        item = _with_the_logs_items(table, item, log, options)
    chosen = {"item": item}
    if (price := _price_column(table, options, item, log_titles)) is not None:
        chosen["price"], options = price, replace(options, price=None)
    if options.name is None:
        names = [i for i in best("name", titles, chosen.values()) if table.kind(i) is Kind.TEXT]
        if names:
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

    def texts(role: str) -> list[str]:
        column = columns[chosen[role]]
        cells = ["" if c is None or c in ERRORS else str(to_label(c)) for c in column.cells]
        return list(map(cells.__getitem__, column.codes.tolist()))

    prices = columns[chosen["price"]] if "price" in chosen else None
    if prices:
        cells = [None if cell in NO_NUMBER or cell in ERRORS else cell for cell in prices.cells]
        prices = replace(prices, cells=cells)
    products = Products(
        source=table.source,
        items=texts("item"),
        prices=prices,
        names=texts("name") if "name" in chosen else (),
        likely_mark=table.likely_mark,
    )
    return products, options


def _item_column(table: Table, options: Options, log_titles: Sequence[str]) -> int:
    """The one that the log's item column is called after, or else the likeliest by its title."""
    titles = table.titles
    in_log = options.item or [log_titles[i] for i in best("item", log_titles)]
    same = [i for i, title in enumerate(titles) if letters(title) in map(letters, in_log)]
    groups = ranked("item", titles)
    ids = [index for index, title in enumerate(titles) if letters(title) in ("id", "code")]
    is_sure = groups and (tier("item", titles[groups[0][0]]) or 0) < rank_of("item", "name")
    return (same or (groups[0] if is_sure else ids) or [0])[0]


def _with_the_logs_items(table: Table, likeliest: int, log: Table, options: Options) -> int:
    """Titles mislead if their column has none of the log's items, and just one other has most."""
    titles = log.titles
    columns = columns_called(options.item[0], titles) if options.item else best("item", titles)
    sold = _texts(cell for index in columns[:1] for cell in log.sample(index))
    if not sold or sold & _texts(table.sample(likeliest)):
        return likeliest
    listed = table.columns([index for index in table if table.titles[index]])
    shared = {index: len(sold & _texts(column.cells)) for index, column in listed.items()}
    holders = [index for index, count in shared.items() if 2 * count > len(sold)]
    return holders[0] if len(holders) == 1 and not shared.get(likeliest) else likeliest


def _texts(cells: Iterable[object]) -> set[str]:
    return {str(to_label(cell)) for cell in cells if cell is not None}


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
    numbers = [
        index
        for index in table
        if index != item and table.kind(index) is Kind.NUMBER and not table.holds_labels(index)
    ]
    if len(titles) == 2 and numbers:
        return numbers[0]
    if rivals := named or numbers:
        raise Unclear(
            f"{table.source}: the price could be {' or '.join(map(table.name, rivals))}: "
            f"name it with --price. {column_list(titles)}",
            [{"price": table.name(index)} for index in rivals],
        )
    return None
