"""Decides what a row is worth: a total, quantity times price, one of those two, or 1."""

import itertools
import re
import shlex
from collections.abc import Sequence

import numpy as np

from tkus.io.asking import Answer, Unclear
from tkus.io.cells.kinds import Kind
from tkus.io.logs.figures import Figures
from tkus.io.logs.headers import best, ranked
from tkus.io.logs.roles import Roles
from tkus.io.logs.table import Log
from tkus.io.logs.vocabulary import letters, tier
from tkus.io.notes import doubt, tell
from tkus.io.options import Options

Factors = dict[str, int]
"""The columns to multiply, by role. With none, a row is worth 1."""

_COUNT: Answer = {"count": True}
_NOT_VALUES = ("label", "sequence", "item", "time", "position", "clock", "discount")
_MOSTLY_FILLED = 0.9


class Valuation:
    """The titles give the candidates, and the cells then decide among them."""

    def __init__(self, roles: Roles, options: Options, has_prices: bool) -> None:
        self._roles, self._options, self._has_prices = roles, options, has_prices
        self._table = table = roles.table
        if has_prices:
            options.refuse(table.source, "priced by a utility table", "utility", "price")
        elif options.count:
            options.refuse(table.source, "read with --count", "price")
        self._is_given = any(role in roles.columns for role in ("utility", "quantity", "price"))
        is_product = has_prices or roles.columns.keys() & {"quantity", "price"}
        self._total_tiers = [] if is_product else self._candidates("utility")
        self._totals = [total for group in self._total_tiers for total in group]
        self._quantities = next(iter(self._candidates("quantity")), [])
        self._prices = next(iter(self._candidates("price")), [])
        self._order = best("order", table.titles, roles.taken)[:1] if self._totals else []

    def _candidates(self, role: str) -> list[list[int]]:
        """In groups, from the likeliest."""
        if role in self._roles.columns:
            return [self._roles.columns[role]]
        table, groups = self._table, []
        for group in [] if self._options.count else ranked(role, table.titles, self._roles.taken):
            # Only the plainest titles count whatever the cells hold.
            is_plain = tier(role, table.titles[group[0]]) == 0
            numbers = [i for i in group if table.kind(i) is Kind.NUMBER]
            groups.append(group if is_plain and not numbers else numbers)
        return list(filter(None, groups))

    @property
    def columns(self) -> list[int]:
        """Those that `factors` needs."""
        return [*self._totals, *self._quantities, *self._prices, *self._order]

    def factors(self, log: Log) -> Factors:
        factors = [*self._quantities, *self._prices]
        is_one_pair = len(self._quantities) == len(self._prices) == 1
        factors = factors if is_one_pair else []
        self._figures = Figures(log, self._roles, factors, self._order, self._options)
        if self._options.count:
            return {}
        if self._has_prices:
            return self._quantity_alone()
        if "utility" in self._roles.columns:
            return self._given_total(*self._totals)
        if self._is_process:
            return self._of_process()
        lines = self._without_rivals(self._line_totals())
        if lines and self._quantities and self._prices:
            return self._total_or_product(lines)
        if lines and self._prices and re.fullmatch("costs?", letters(self._table.name(lines[0]))):
            cause = f"a row could be worth its {self._names([*self._prices, *lines])}"
            raise Unclear(cause, [*self._as_products(), *self._as_totals(lines)])
        if lines:
            return self._total(lines)
        if self._prices:
            return self._product()
        return self._quantity_alone()

    def _line_totals(self) -> list[int]:
        """The likeliest totals that are not those of a whole order."""
        lines: list[int] = []
        wholes: list[int] = []
        for group in self._total_tiers:
            wholes += filter(self._figures.belongs_to_order, group)
            if lines := [total for total in group if total not in wholes]:
                break
        if wholes and not (lines or self._prices):
            answers = [*self._with_other_numbers(), *self._as_totals(wholes)]
            raise self._question(self._order_finding(wholes[0]), *answers)
        for whole in wholes:
            tell(f"{self._order_finding(whole)}, so it is not used.")
        return lines

    def _without_rivals(self, totals: list[int]) -> list[int]:
        """A copy is no rival, and nor is an "amount" that counts the pieces of another total."""
        of = self._figures.of
        if all(np.array_equal(of(totals[0]), of(t), equal_nan=True) for t in totals[1:]):
            return totals[:1]
        if len(totals) == 2 and not self._quantities:
            for (total, count), price in itertools.product(
                itertools.permutations(totals), self._prices
            ):
                if self._figures.is_product(total, count, price):
                    return [total]
        return totals

    def _total(self, totals: list[int]) -> Factors:
        first = self._figures.of(totals[0])
        if len(totals) > 1:
            cause = f"the utility column could be {self._names(totals)}: name it with --utility"
            raise Unclear(cause, self._as_totals(totals))
        if self._prices and not self._quantities and not self._table.has_fractions(totals[0]):
            total, price = self._table.name(totals[0]), self._table.name(self._prices[0])
            if letters(total) == "amount" and self._table.has_fractions(self._prices[0]):
                doubt(
                    f"{self._table.source}: each row is worth its {total!r}. If that counts "
                    f"pieces, name it with --quantity, and {price!r} with --price"
                )
        for quantity in self._quantities[:1]:
            if self._figures.ignores_quantity(quantity, totals[0]):
                pieces, each = self._table.name(quantity), self._table.name(totals[0])
                raise Unclear(
                    f"{each} stays the same whatever the quantity, as the price of one piece does",
                    [{"quantity": pieces, "price": each}, {"utility": each}],
                )
            if count := np.count_nonzero((self._figures.of(quantity) < 0) & (first > 0)):
                doubt(
                    f"{self._table.source}: rows with a negative {self._names([quantity])} but a "
                    f"positive {self._names(totals[:1])} count as sales ({count:,} in all). To "
                    f"leave them out, add --where {shlex.quote(self._names([quantity]) + '>=0')}"
                )
        return {"utility": totals[0]}

    def _given_total(self, total: int) -> Factors:
        if self._figures.adds_up_lines(total):
            answers = [{"utility": None, **answer} for answer in self._as_products()]
            raise Unclear(f"{self._order_finding(total)}, so it cannot be a line's worth", answers)
        if self._figures.belongs_to_order(total):
            doubt(
                f"{self._table.source}: {self._order_finding(total)}, and --utility adds it once "
                "for each line. Use --quantity and --price, or --count"
            )
        return {"utility": total}

    def _total_or_product(self, totals: list[int]) -> Factors:
        product = {"quantity": self._quantities[0], "price": self._prices[0]}
        if (lines := self._figures.lines) is None:
            if len(totals) == 1 and self._tier("utility", totals) < self._factor_tier:
                return {"utility": totals[0]}
            raise self._question(
                "cannot tell what a row is worth", *self._as_totals(totals), *self._as_products()
            )
        times = " × ".join(map(self._table.name, product.values()))
        stated = self._figures.of(totals[0])
        known = np.isfinite(stated) & np.isfinite(lines)
        differs = self._figures.differs(totals[0])
        lead = self._factor_tier - self._tier("utility", totals)
        if len(totals) == 1 and not differs.any():
            gaps = np.isnan(lines).sum() - np.isnan(stated).sum()
            return {"utility": totals[0]} if (gaps or lead) >= 0 else product
        finding = f"{self._names(totals)} and {times} could each be what a row is worth"
        if len(totals) == 1:
            row = int(differs.argmax())
            place = self._figures.log[totals[0]].place(row).removeprefix(f"{self._table.source}, ")
            finding = (
                f"{self._names(totals)} differs from {times} in {differs.sum():,} of "
                f"{known.sum():,} rows ({place}: {stated[row]:.10g} and {lines[row]:.10g})"
            )
        if lead < 0 or (lead > 0 and len(totals) == 1):
            other = "--utility" if lead < 0 else "--quantity and --price"
            tell(f"{finding}. Use {other} to choose the other.")
            return product if lead < 0 else {"utility": totals[0]}
        raise Unclear(finding, [*self._as_totals(totals), *self._as_products()])

    def _product(self) -> Factors:
        if len(self._prices) > 1 or len(self._quantities) > 1:
            role, rivals = (
                ("price", self._prices) if self._prices[1:] else ("quantity", self._quantities)
            )
            cause = f"the {role} column could be {self._names(rivals)}: name it with --{role}"
            raise Unclear(cause, self._as_products())
        (price,) = self._prices
        if self._quantities:
            if not self._is_given and self._figures.price_grows_with_quantity():
                cause = f"{self._names([price])} grows with the quantity, as a line's total does"
                raise Unclear(cause, [*self._as_totals([price]), *self._as_products()])
            for discount in best("discount", self._table.titles)[:1]:
                tell(f"The column {self._table.name(discount)!r} is not taken off the prices.")
            return {"quantity": self._quantities[0], "price": price}
        counts = [i for i in self._other_numbers() if not self._table.has_fractions(i)]
        if counts and not self._is_given:
            name = self._table.name
            products = [{"quantity": name(count), "price": name(price)} for count in counts[:2]]
            cause = f"{self._names(counts)} could be the quantity"
            raise self._question(cause, *products, *self._as_totals([price]))
        tell("No column holds quantities, so each row is worth its price.")
        return {"price": price}

    def _quantity_alone(self) -> Factors:
        name, others = self._table.name, self._other_numbers()
        if len(self._quantities) > 1:
            cause = f"the quantity column could be {self._names(self._quantities)}"
            raise Unclear(cause, [{"quantity": name(index)} for index in self._quantities])
        if self._has_prices:
            others = [i for i in others if not self._table.has_fractions(i)]
            if others and not self._quantities:
                answers: list[Answer] = [{"quantity": name(index)} for index in others[:3]]
                raise Unclear(f"{self._names(others)} could be the quantity", [*answers, _COUNT])
        elif others:
            raise self._question("cannot tell what a row is worth", *self._with_other_numbers())
        elif self._quantities:
            tell("No column holds prices, so each row is worth its quantity. See --utility-table.")
        if self._quantities:
            return {"quantity": self._quantities[0]}
        worth = "one piece" if self._has_prices else "worth 1"
        tell(f"No column holds a value, so each row is {worth}.")
        return {}

    @property
    def _is_process(self) -> bool:
        (item,) = self._roles.columns["item"]
        is_activity = re.match("activity|conceptname|task", letters(self._table.titles[item]))
        return bool(is_activity or self._table.is_ordered) and not (self._is_given or self._prices)

    def _of_process(self) -> Factors:
        """Its numbers mostly describe a few activities, and choosing one would lose the others."""
        filled = [
            t for t in self._totals if np.isfinite(self._figures.of(t)).mean() >= _MOSTLY_FILLED
        ]
        if filled:
            likeliest = [t for t in self._total_tiers[0] if t in filled] or filled
            return self._total(self._without_rivals(likeliest))
        others = [*self._totals, *self._other_numbers()]
        hint = f" --utility could name {self._names(others)}." if others else ""
        tell(f"No column holds a value for every event, so each is worth 1.{hint}")
        return {}

    def _other_numbers(self) -> list[int]:
        """The numbers that no title explains, and that are neither ids nor yes and no."""
        table, known = self._table, {*self._quantities, *self._prices, *self._totals}
        return [
            index
            for index in self._roles.free(Kind.NUMBER)
            if index not in known
            and all(tier(role, table.titles[index]) is None for role in _NOT_VALUES)
            and not {str(cell) for cell in table.sample(index)} <= {"0", "1", "0.0", "1.0", "None"}
        ]

    def _with_other_numbers(self) -> list[Answer]:
        """What could give a row's worth, if no title says."""
        name, others = self._table.name, self._other_numbers()
        answers: list[Answer] = [
            {"quantity": name(quantity), "price": name(other)}
            for quantity in self._quantities
            for other in others[:2]
        ]
        money = [index for index in others if self._table.has_fractions(index)]
        counts = [index for index in others if index not in money]
        answers += self._as_totals([*money, *counts, *self._quantities][:3])
        if len(money) == len(counts) == 1 and not self._quantities:
            answers.append({"quantity": name(counts[0]), "price": name(money[0])})
        return [*answers[:1], _COUNT, *answers[1:]]

    def _order_finding(self, total: int) -> str:
        return f"{self._table.name(total)!r} is the total of a whole order, not of one line"

    @property
    def _factor_tier(self) -> float:
        return max(self._tier("quantity", self._quantities), self._tier("price", self._prices))

    def _tier(self, role: str, indices: Sequence[int]) -> float:
        """0 for the plainest titles, and 1 for all others."""
        return min(tier(role, self._table.titles[indices[0]]) or 0, 1)

    def _names(self, indices: Sequence[int]) -> str:
        return " or ".join(map(self._table.name, indices[:6]))

    def _as_totals(self, indices: Sequence[int]) -> list[Answer]:
        return [{"utility": self._table.name(index)} for index in indices]

    def _as_products(self) -> list[Answer]:
        name = self._table.name
        if not self._quantities:
            return [{"price": name(price)} for price in self._prices]
        return [
            {"quantity": name(quantity), "price": name(price)}
            for quantity in self._quantities
            for price in self._prices
        ]

    @staticmethod
    def _question(cause: str, *answers: Answer) -> Unclear:
        return Unclear(f"{cause}: use --utility, or --quantity and --price, or --count", answers)
