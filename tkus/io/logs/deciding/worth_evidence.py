"""What the cells show about a reading of what a row is worth."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from tkus.core.flags import shell_text
from tkus.io.cells.kinds import Kind
from tkus.io.logs.deciding.comparisons import NEARLY_ALL, Comparisons, FirstRows
from tkus.io.logs.deciding.readings import (
    NEVER_GUESSED,
    Clue,
    Plan,
    Reading,
    Weight,
    other_numbers,
    value_columns,
)
from tkus.io.logs.filters import where
from tkus.io.logs.headers import actions_among, best, fits, letters, ranked
from tkus.io.logs.log import Log

_COUNT = Reading({})


class WorthEvidence:
    def __init__(self, readings: Sequence[Reading], plan: Plan, log: Log) -> None:
        self._plan, self._table, self._log = plan, plan.table, log
        self._numbers, self._first_rows = Comparisons(plan, log), FirstRows(plan)
        self._titled = [r for r in readings if r.indices and r.rank != NEVER_GUESSED]
        self._untitled = [r for r in readings if r not in self._titled and r.indices]
        self._totals = [r for r in self._titled if "utility" in r.columns]
        self._quantities = next(iter(value_columns("quantity", plan)), [])
        self._prices = next(iter(value_columns("price", plan)), [])
        self._products = [
            Reading({"quantity": (quantity,), "price": (price,)})
            for quantity in self._quantities
            for price in self._prices
        ]

    def __call__(self, reading: Reading) -> list[Clue]:
        if not reading.is_named and (twin := self._twin(reading)):
            return [Clue(Weight.COPY, "", instead=[twin])]
        match tuple(reading.columns):
            case ("utility",):
                return [*self._of_order_total(reading), *self._of_total(reading)]
            case ("quantity", "price"):
                return list(self._of_product(reading))
            case ("price",):
                return list(self._of_price(reading))
        return list(self._of_pieces(reading))

    def _twin(self, reading: Reading) -> Reading | None:
        """A better reading with the same values: it has fewer gaps, or else a plainer title."""
        twins = [
            other for other in self._titled if other != reading and self._agree(reading, other)
        ]
        if not twins:
            return None
        filled, order = self._numbers.filled, self._titled.index
        first = min([reading, *twins], key=lambda r: (-filled(r), r.rank, order(r)))
        return None if first == reading else first

    def _agree(self, *pair: Reading) -> bool:
        numbers, (total, other) = self._numbers, sorted(pair, key=lambda r: len(r.indices))
        if total in self._totals and other in self._totals:
            return np.array_equal(
                numbers.of(total.indices), numbers.of(other.indices), equal_nan=True
            )
        if total not in self._totals or other not in self._products:
            return False
        # A total on few rows marks the sales, among rows that all have a price.
        is_sparse = 0 < numbers.filled(total) < numbers.filled(other) / 2
        return not (is_sparse or numbers.differs(*total.indices, *other.indices).any())

    def _of_order_total(self, reading: Reading) -> Iterator[Clue]:
        """The total of a whole order is often repeated on each of its lines."""
        numbers, (total,), title = self._numbers, reading.indices, self._title(reading)
        product = self._products[0] if len(self._products) == 1 else None
        if product and not numbers.differs(total, *product.indices).any():
            return
        money = (r for r in self._titled if r != reading and set(r.columns) != {"quantity"})
        lines = [r for r in money if not fits(self._title(r), "cost")]
        is_suspect = bool(product) or fits(title, "order total")
        is_proven = any(numbers.adds_up(total, r) for r in ([product] if product else lines))
        if not is_proven and (
            not numbers.repeats_in_orders(total, product, is_suspect)
            or any(numbers.is_rate_of(total, role) for role in ("sequence", "item", "time"))
        ):
            return
        if (
            product
            or is_proven
            or any(is_suspect or numbers.correlation(total, r) > 0.8 for r in lines)
        ):
            weight = Weight.DISPROOF if lines or reading.is_named else Weight.DOUBT
        elif is_suspect or re.search("total|sum", letters(title)):
            weight = Weight.DOUBT
        else:  # An order of more lines would have a larger total.
            is_level = letters(title) == "utility" or numbers.correlation(total, _COUNT) < 0.15
            weight = Weight.WARNING if is_level else Weight.DOUBT
        what = "order total" if weight is Weight.DISPROOF else "repeated"
        yield Clue(weight, what, [total], instead=[*lines, *self._untitled, _COUNT])

    def _of_total(self, reading: Reading) -> Iterator[Clue]:
        numbers, table, (total,) = self._numbers, self._table, reading.indices
        title, is_guess = letters(self._title(reading)), not reading.is_named
        if is_guess:
            yield from self._of_gaps(reading)
            yield from self._of_discount(reading)
            if product := next((r for r in self._titled if r in self._products), None):
                yield from self._difference(reading, product, "--quantity and --price")
        prices = [Reading({"price": (price,)}) for price in self._prices[:1]]
        others = [*prices, *(r for r in self._totals if r.rank < reading.rank)]
        if fits(title, "cost") and others and is_guess:
            columns = [others[0].indices[0], total]
            yield Clue(Weight.DOUBT, "cost", columns, instead=self._products or prices)
        if is_guess and self._prices and not self._quantities:
            price = self._prices[0]
            for other in (r.indices[0] for r in self._totals if r != reading):
                is_comparable = np.isfinite(numbers.of([other, total, price])).any()
                if is_comparable and not numbers.differs(other, total, price).any():
                    yield Clue(Weight.DISPROOF, "counts pieces", [total, other])
            if title == "amount" and table.has_fractions(price) > table.has_fractions(total):
                yield Clue(Weight.WARNING, "may count pieces", [total, price])
        if self._quantities and not self._prices:
            quantity = self._quantities[0]
            if numbers.ignores_quantity(quantity, total):
                is_plain = re.search("utility|revenue|profit|sales|total", title)
                each = Reading({"quantity": (quantity,), "price": (total,)})
                weight = Weight.WARNING if is_plain else Weight.DOUBT
                yield Clue(weight, "ignores quantity", [total, quantity], instead=[each])
            if count := np.count_nonzero((numbers.of([quantity]) < 0) & (numbers.of([total]) > 0)):
                facts = {"count": count, "where": shell_text([f"{table.name(quantity)}>=0"])}
                yield Clue(Weight.WARNING, "unsigned returns", [quantity, total], facts)

    def _of_discount(self, gross: Reading) -> Iterator[Clue]:
        """Of the amounts before and after a discount, the second is the sale."""
        rows, titles, is_product = self._first_rows, self._table.titles, len(gross.indices) == 2
        for net in (r for r in (*self._totals, *self._untitled) if "utility" in r.columns):
            (index,), is_titled = net.indices, net in self._totals
            if index in gross.indices or fits(titles[index], "cost", "profit"):
                continue
            columns = rows.discount_between(gross.indices, index)
            is_proven = columns is not None and "discount" in letters(titles[columns[0]])
            facts = {"gross": " × ".join(map(self._table.name, gross.indices))}
            if is_proven and is_titled:
                yield Clue(Weight.DISPROOF, "before discount", [index], facts)
            elif is_proven or (
                is_product and (columns or (is_titled and self._is_less(net, gross)))
            ):
                yield Clue(Weight.DOUBT, "before discount", [index], facts, [net, gross])

    def _is_less(self, net: Reading, gross: Reading) -> bool:
        """Whether it is never more, and in sum a little less."""
        after, before = self._numbers.of(net.indices), self._numbers.of(gross.indices)
        differs, has_both = self._numbers.differs(*net.indices, *gross.indices), after + before > 0
        is_part = before[has_both].sum() / 2 < after[has_both].sum() < 0.99 * before[has_both].sum()
        return bool(is_part and (after < before)[differs].sum() >= NEARLY_ALL * differs.sum())

    def _of_gaps(self, reading: Reading) -> Iterator[Clue]:
        """Rows without a value are left out, so a column with few values would lose the log."""
        filled, (total,) = self._numbers.filled(reading), reading.indices
        facts = {"share": 1 - filled}
        if self._log[total].is_empty().all():
            is_plain = self._table.tier("utility", total) == 0 and len(self._titled) == 1
            yield Clue(Weight.DOUBT if is_plain else Weight.DISPROOF, "empty", [total])
        elif filled >= NEARLY_ALL or self._plan.options.empty_as_zero:
            return
        elif self._plan.is_process and not self._prices:
            yield Clue(Weight.DISPROOF, "few values", [total], facts)
        elif self._table.kind(total) is Kind.EMPTY and self._table.tier("utility", total):
            yield Clue(Weight.DOUBT, "few values", [total], facts)

    def _difference(self, total: Reading, product: Reading, other: str) -> Iterator[Clue]:
        columns = [*total.indices, *product.indices]
        stated, lines = self._numbers.of(total.indices), self._numbers.of(product.indices)
        if (differs := self._numbers.differs(*columns)).any():
            row = int(differs.argmax())
            facts = {
                "count": differs.sum(),
                "rows": np.isfinite(stated + lines).sum(),
                "place": self._log[columns[0]].place(row).removeprefix(f"{self._table.source}, "),
                "stated": stated[row],
                "product": lines[row],
                "other": other,
            }
            yield Clue(Weight.REMARK, "differs", columns, facts)

    def _of_product(self, reading: Reading) -> Iterator[Clue]:
        quantity, price = reading.indices
        if self._numbers.grows_with_quantity(quantity, price):
            yield Clue(Weight.DOUBT, "grows", [price], instead=[Reading({"utility": (price,)})])
        if not reading.is_named:
            yield from self._of_discount(reading)
        if total := next((r for r in self._totals if not any(self._of_order_total(r))), None):
            yield from self._difference(total, reading, "--utility")
        if discounts := best("discount", self._table.titles):
            yield Clue(Weight.REMARK, "discount", discounts)

    def _of_price(self, reading: Reading) -> Iterator[Clue]:
        table, (price,) = self._table, reading.indices
        if counts := [index for index in self._unexplained() if not table.has_fractions(index)]:
            products = [r for r in self._untitled if r.columns.get("price") == (price,)]
            products = products or [Reading({"quantity": (counts[0],), "price": (price,)})]
            instead = [*products, Reading({"utility": (price,)})]
            yield Clue(Weight.DOUBT, "could be the quantity", counts, instead=instead)
        if not reading.is_named:
            yield from self._of_views(price)
        yield Clue(Weight.REMARK, "price alone")

    def _of_views(self, price: int) -> Iterator[Clue]:
        """A price says nothing of whether the item was bought."""
        for index in chain(*ranked("action", self._table.titles, self._plan.taken)):
            has_price = self._numbers.of([price]) > 0
            sales, looks, _ = actions_among(self._log.of_order(index).only(has_price).cells)
            if looks and sales:
                only_sales = Reading({}, flags=where(self._table.name(index), "=", sales))
                facts = {"look": looks[0], "sale": sales[0]}
                yield Clue(Weight.DOUBT, "views and sales", [index], facts, [only_sales, _COUNT])
            elif looks:
                yield Clue(Weight.DOUBT, "only views", [index], {"look": looks[0]}, [_COUNT])

    def _of_pieces(self, reading: Reading) -> Iterator[Clue]:
        """Of a quantity alone, or of a count of the rows."""
        plan, others = self._plan, self._unexplained()
        if plan.options.split_items and not plan.options.count:
            values = next(iter(value_columns("utility", plan)), [])
            if unused := [*values, *self._quantities, *self._prices]:
                yield Clue(Weight.REMARK, "not shared out", unused)
        elif plan.has_prices and not (reading.indices or reading.is_named):
            if counts := [index for index in others if not self._table.has_fractions(index)]:
                instead = [Reading({"quantity": (index,)}) for index in counts]
                yield Clue(Weight.DOUBT, "could be the quantity", counts, instead=instead)
            yield Clue(Weight.REMARK, "one piece")
        elif not (plan.has_prices or plan.options.count):
            # Where nothing is sold, a number needs cents or a currency to pass for money.
            item = self._table.titles[plan.columns["item"][0]]
            if fits(item, "no goods") and not reading.indices:
                others = [index for index in others if self._table.looks_like_money(index)]
            if others and not plan.is_process:
                # The best reading of each of two numbers, which `offers.py` puts in these places.
                instead = [*self._untitled[: min(len(others), 2)], _COUNT, reading]
                yield Clue(Weight.DOUBT, "other numbers", others, instead=instead)
            yield Clue(Weight.REMARK, "quantity alone" if reading.indices else "count")
            if unused := other_numbers(plan):
                yield Clue(Weight.REMARK, "unused numbers", unused)

    def _unexplained(self) -> list[int]:
        """The numbers that could be money or pieces, for all that their titles say."""
        titles = self._table.titles
        return [i for i in other_numbers(self._plan) if not fits(titles[i], "measure")]

    def _title(self, reading: Reading) -> str:
        return self._table.titles[reading.indices[-1]]
