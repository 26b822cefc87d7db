"""What the cells show about a reading of what a row is worth."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from tkus.io.asking import as_typed
from tkus.io.cells.kinds import Kind
from tkus.io.logs.deciding.comparisons import NEARLY_ALL, Comparisons, FirstRows
from tkus.io.logs.deciding.evidence import Evidence
from tkus.io.logs.deciding.readings import Clue, Plan, Reading, Weight, other_numbers, value_columns
from tkus.io.logs.filters import where
from tkus.io.logs.headers import actions_among, best, fits, letters, titled
from tkus.io.logs.log import Log

_COUNT = Reading({})
_QUANTITY = Clue(Weight.DOUBT, "{} could be the quantity", "If so, name it with --quantity")


class WorthEvidence(Evidence):
    def __init__(self, role: str, readings: Sequence[Reading], plan: Plan, log: Log) -> None:
        super().__init__(role, readings, plan, log)
        self._numbers, self._first_rows = Comparisons(plan, log), FirstRows(plan)
        self._untitled = [r for r in readings if r not in self._titled and r.indices]
        self._totals = [r for r in self._titled if "utility" in r.columns]
        self._quantities = value_columns("quantity", plan)
        self._prices = value_columns("price", plan)
        pairs = itertools.product(self._quantities, self._prices)
        self._products = [Reading.of(quantity=quantity, price=price) for quantity, price in pairs]

    def __call__(self, reading: Reading) -> list[Clue]:
        if not reading.is_named and (twin := self._twin(reading)):
            return [Clue(Weight.COPY, instead=[twin])]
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
        twins = [r for r in self._titled if r != reading and self._agree(reading, r)]
        if not twins:
            return None
        filled, order = self._numbers.filled, self._titled.index
        first = min([reading, *twins], key=lambda r: (-filled(r), r.rank, order(r)))
        return None if first == reading else first

    def _agree(self, *pair: Reading) -> bool:
        numbers, (total, other) = self._numbers, sorted(pair, key=lambda r: len(r.indices))
        if total in self._totals and other in self._totals:
            left, right = numbers.of(total.indices), numbers.of(other.indices)
            return np.array_equal(left, right, equal_nan=True)
        if total not in self._totals or other not in self._products:
            return False
        # A total on few rows marks the sales, among rows that all have a price.
        is_sparse = 0 < numbers.filled(total) < numbers.filled(other) / 2
        return not (is_sparse or numbers.differs(*total.indices, *other.indices).any())

    def _of_order_total(self, reading: Reading) -> Iterator[Clue]:
        """The total of a whole order is often repeated on each of its lines."""
        numbers, (total,), title = self._numbers, reading.indices, self._name(reading)
        product = self._products[0] if len(self._products) == 1 else None
        if product and not numbers.differs(total, *product.indices).any():
            return
        money = (r for r in self._titled if r != reading and set(r.columns) != {"quantity"})
        lines = [r for r in money if not self._table.fits(r.indices[-1], "cost")]
        is_suspect = bool(product) or fits(title, "order total")
        is_proven = any(numbers.adds_up(total, r) for r in ([product] if product else lines))
        if not is_proven and (
            not numbers.repeats_in_orders(total, product, is_suspect)
            or any(numbers.is_rate_of(total, role) for role in ("sequence", "item", "time"))
        ):
            return
        follows_lines = (is_suspect or numbers.correlation(total, r) > 0.8 for r in lines)
        if product or is_proven or any(follows_lines):
            weight = Weight.DISPROOF if lines or reading.is_named else Weight.DOUBT
        elif is_suspect or re.search("total|sum", letters(title)):
            weight = Weight.DOUBT
        else:  # An order of more lines would have a larger total.
            is_level = letters(title) == "utility" or numbers.correlation(total, _COUNT) < 0.15
            weight = Weight.WARNING if is_level else Weight.DOUBT
        found = "the same on all lines of an order, as the total of a whole order is"
        use = "If that is wrong, use"
        if weight is Weight.DISPROOF:
            found, use = "the total of a whole order, not of one line", "Use"
        advice = f"It is added once for each line. {use} --quantity and --price, or --count"
        yield Clue(weight, f"{title!r} is {found}", advice, [*lines, *self._untitled, _COUNT])

    def _of_total(self, reading: Reading) -> Iterator[Clue]:
        numbers, table, (total,) = self._numbers, self._table, reading.indices
        name, title, is_guess = table.name(total), table.letters(total), not reading.is_named
        if is_guess:
            yield from self._of_empty_cells(reading)
            yield from self._of_discount(reading)
            if product := next((r for r in self._titled if r in self._products), None):
                yield from self._difference(reading, product, "--quantity and --price")
        prices = [Reading.of(price=price) for price in self._prices[:1]]
        others = [*prices, *(r for r in self._totals if r.rank < reading.rank)]
        if fits(title, "cost") and others and is_guess:
            found, columns = "a row could be worth its {}", [others[0].indices[0], total]
            yield Clue(Weight.DOUBT, found, instead=self._products or prices, any_of=columns)
        if is_guess and self._prices and not self._quantities:
            price = self._prices[0]
            for other in (r.indices[0] for r in self._totals if r != reading):
                is_comparable = np.isfinite(numbers.of([other, total, price])).any()
                if is_comparable and not numbers.differs(other, total, price).any():
                    found = f"{name!r} counts the pieces that make up {table.name(other)!r}"
                    yield Clue(Weight.DISPROOF, found)
            if title == "amount" and table.has_fractions(price) > table.has_fractions(total):
                advice = "If that counts pieces, name it with --quantity, and "
                advice += f"{table.name(price)!r} with --price"
                yield Clue(Weight.WARNING, f"each row is worth its {name!r}", advice)
        if self._quantities and not self._prices:
            yield from self._of_quantity(self._quantities[0], total)

    def _of_quantity(self, quantity: int, total: int) -> Iterator[Clue]:
        numbers, pieces, name = self._numbers, self._table.name(quantity), self._table.name(total)
        if numbers.ignores_quantity(quantity, total):
            is_plain = re.search("utility|revenue|profit|sales|total", letters(name))
            found = f"{name} stays the same whatever the quantity, as the price of one piece does"
            advice = f"If it is one, use {as_typed({'quantity': pieces, 'price': name})}"
            each = Reading.of(quantity=quantity, price=total)
            yield Clue(Weight.WARNING if is_plain else Weight.DOUBT, found, advice, [each])
        if count := np.count_nonzero((numbers.of([quantity]) < 0) & (numbers.of([total]) > 0)):
            found = f"rows with a negative {pieces} but a positive {name} count as sales"
            advice = f"To leave them out, add {as_typed(where(pieces, '>=', [0]))}"
            yield Clue(Weight.WARNING, f"{found} ({count:,} in all)", advice)

    def _of_discount(self, gross: Reading) -> Iterator[Clue]:
        """Of the amounts before and after a discount, the second is the sale."""
        rows, titles, is_product = self._first_rows, self._table.titles, len(gross.indices) == 2
        for net in (r for r in (*self._totals, *self._untitled) if "utility" in r.columns):
            (index,), is_titled = net.indices, net in self._totals
            if index in gross.indices or fits(titles[index], "cost", "profit"):
                continue
            columns = rows.discount_between(gross.indices, index)
            is_proven = columns is not None and "discount" in letters(titles[columns[0]])
            found = " × ".join(map(self._table.name, gross.indices))
            found += f" is the amount before a discount, and {self._name(net)} what was paid"
            if is_proven and is_titled:
                yield Clue(Weight.DISPROOF, found)
            elif is_proven or (
                is_product and (columns or (is_titled and self._is_less(net, gross)))
            ):
                yield Clue(Weight.DOUBT, found, instead=[net, gross])

    def _is_less(self, net: Reading, gross: Reading) -> bool:
        """Whether it is never more, and in sum a little less."""
        after, before = self._numbers.of(net.indices), self._numbers.of(gross.indices)
        differs, has_both = self._numbers.differs(*net.indices, *gross.indices), after + before > 0
        is_part = before[has_both].sum() / 2 < after[has_both].sum() < 0.99 * before[has_both].sum()
        return bool(is_part and (after < before)[differs].sum() >= NEARLY_ALL * differs.sum())

    def _of_empty_cells(self, reading: Reading) -> Iterator[Clue]:
        """Rows without a value are left out, so a column with few values would lose the log."""
        filled, (total,) = self._numbers.filled(reading), reading.indices
        name = self._name(reading)
        flags = as_typed({"utility": name, "empty_as_zero": True})
        found = f"{name!r} is empty in {1 - filled:.0%} of the rows ({flags} makes them 0)"
        if self._log[total].is_empty().all():
            is_plain = self._table.tier("utility", total) == 0 and len(self._titled) == 1
            yield Clue(Weight.DOUBT if is_plain else Weight.DISPROOF, f"{name!r} is empty")
        elif filled >= NEARLY_ALL or self._plan.options.empty_as_zero:
            return
        elif self._plan.is_process and not self._prices:
            yield Clue(Weight.DISPROOF, found)
        elif self._table.kind(total) is Kind.EMPTY and self._table.tier("utility", total):
            yield Clue(Weight.DOUBT, found)

    def _difference(self, total: Reading, product: Reading, other: str) -> Iterator[Clue]:
        columns = [*total.indices, *product.indices]
        stated, lines = self._numbers.of(total.indices), self._numbers.of(product.indices)
        if (differs := self._numbers.differs(*columns)).any():
            row, (name, quantity, price) = int(differs.argmax()), map(self._table.name, columns)
            place = self._log[columns[0]].place(row).removeprefix(f"{self._table.source}, ")
            found = (
                f"{name} differs from {quantity} × {price} in {differs.sum():,} of "
                f"{np.isfinite(stated + lines).sum():,} rows ({place}: {stated[row]:.10g} and "
                f"{lines[row]:.10g})"
            )
            yield Clue(Weight.DIFFERENCE, found, f"Use {other} to choose the other")

    def _of_product(self, reading: Reading) -> Iterator[Clue]:
        (quantity, price), name = reading.indices, self._table.name(reading.indices[1])
        if self._numbers.grows_with_quantity(quantity, price):
            found = f"{name} grows with the quantity, as a line's total does"
            advice = f"If it is one, use {as_typed({'utility': name})}"
            yield Clue(Weight.DOUBT, found, advice, [Reading.of(utility=price)])
        if not reading.is_named:
            yield from self._of_discount(reading)
        if total := next((r for r in self._totals if not any(self._of_order_total(r))), None):
            yield from self._difference(total, reading, "--utility")
        if discounts := best("discount", self._table.titles):
            name = self._table.name(discounts[0])
            yield Clue(Weight.REMARK, f"The column {name!r} is not taken off the prices")

    def _of_price(self, reading: Reading) -> Iterator[Clue]:
        (price,) = reading.indices
        if counts := self._whole_numbers():
            products = [r for r in self._untitled if r.columns.get("price") == (price,)]
            products = products or [Reading.of(quantity=counts[0], price=price)]
            yield _QUANTITY._replace(any_of=counts, instead=[*products, Reading.of(utility=price)])
        if not reading.is_named:
            yield from self._of_views(price)
        yield Clue(Weight.REMARK, "No column holds quantities, so each row is worth its price")

    def _of_views(self, price: int) -> Iterator[Clue]:
        """A price says nothing of whether the item was bought."""
        for index in titled("action", self._table.titles, self._plan.taken):
            name, has_price = self._table.name(index), self._numbers.of([price]) > 0
            sales, looks, _ = actions_among(self._log.of_order(index).only(has_price).cells)
            if looks and sales:
                only_sales = Reading({}, flags=where(name, "=", sales))
                found = f"rows whose {name} is {looks[0]!r} count like {sales[0]!r} rows"
                yield Clue(Weight.DOUBT, found, instead=[only_sales, _COUNT])
            elif looks:
                found = f"rows whose {name} is {looks[0]!r} have a price, but are no sales"
                yield Clue(Weight.DOUBT, found, instead=[_COUNT])

    def _of_pieces(self, reading: Reading) -> Iterator[Clue]:
        """Of a quantity alone, or of a count of the rows."""
        plan = self._plan
        if plan.options.split_items and not plan.options.count:
            if unused := [*value_columns("utility", plan), *self._quantities, *self._prices]:
                found = "A row's {} cannot be shared out among its items, so each item counts once"
                yield Clue(Weight.REMARK, found, "--utility-table can price them", any_of=unused)
        elif plan.has_prices and not (reading.indices or reading.is_named):
            if counts := self._whole_numbers():
                instead = [Reading.of(quantity=index) for index in counts]
                yield _QUANTITY._replace(any_of=counts, instead=instead)
            yield Clue(Weight.REMARK, "No column holds a value, so each row is one piece")
        elif not (plan.has_prices or plan.options.count):
            others = self._unexplained()
            # Where nothing is sold, a number needs cents or a currency to pass for money.
            if self._table.fits(plan.columns["item"][0], "no goods") and not reading.indices:
                others = [index for index in others if self._table.looks_like_money(index)]
            if others and not plan.is_process:
                # The best reading of each of two numbers, which `offers.py` puts in these places.
                instead = [*self._untitled[: min(len(others), 2)], _COUNT, reading]
                found = "cannot tell what a row is worth, since {} could be money"
                advice = "If so, name it with --price or --utility"
                yield Clue(Weight.DOUBT, found, advice, instead, any_of=others)
            if reading.indices:
                found = "No column holds prices, so each row is worth its quantity"
                yield Clue(Weight.REMARK, found, "See --utility-table")
            else:
                found = "No column gives every row a value, so each row is worth 1"
                yield Clue(Weight.REMARK, found)
            if unused := other_numbers(plan):
                yield Clue(Weight.REMARK, "--utility could name {}", any_of=unused)

    def _unexplained(self) -> list[int]:
        """The numbers that could be money or pieces, for all that their titles say."""
        return [i for i in other_numbers(self._plan) if not self._table.fits(i, "measure")]

    def _whole_numbers(self) -> list[int]:
        return [index for index in self._unexplained() if not self._table.has_fractions(index)]
