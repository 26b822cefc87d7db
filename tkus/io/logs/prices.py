"""Turns quantities into utilities with each item's unit price, the paper's external utility."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.asking import Unclear
from tkus.io.cells.column import Column
from tkus.io.cells.numbers import read_numbers, to_amounts
from tkus.io.events import Events
from tkus.io.logs.conditions import condition_text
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
    counts = (events.amounts.digits > 0) | (options.negatives == "keep") | (not rows)
    if len(lacking := np.flatnonzero((by_event < 0) & counts)):
        items = [str(events.labels[item]) for item in np.unique(events.items[lacking])]
        can_exclude = item_title and rows and len(items) <= _MOST_ITEMS_TO_LIST
        raise Unclear(
            f"{events.place(int(lacking[0]))}: item {events.labels[events.items[lacking[0]]]!r} is "
            f"missing from {products.source}, or has no price (missing items: {len(items):,})",
            [{"where": condition_text(item_title, "!=", items)}] if can_exclude else [],
        )
    prices = to_amounts(column, values, options.strict)[by_event]
    prices.digits[by_event < 0] = 0
    return replace(events, amounts=events.amounts.times(prices, events.place))


def _key(label: Label, options: Options) -> str:
    text = composed(str(label))
    return text.casefold() if options.fold_case else text
