"""Measure the power, the false alarms or the speed of order effects. Prints Markdown.

A LOG may go on with arguments of tkus.read, as in sales.xlsx:utility=Sales.
Except for speed, it needs dates. With no LOG, generated shops are used. The trials are seeded.
"""

import argparse
import timeit
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

import tkus
from tkus.analysis.occurrences import Integers, Occurrences, owners
from tkus.analysis.order.baskets import refilled
from tkus.analysis.order.effects import find_order_effects
from tkus.core.clock import Clock
from tkus.core.database import Database
from tkus.core.gaps import places
from tkus.core.query import Query
from tkus.core.values import Label

Logs = dict[str, Database]
Pairs = set[tuple[Label, Label]]
Rows = Iterator[list[object]]
_WAIT, _WAIT_IN_ITEMSETS, _CUSTOMERS = "30d", 2, (40, 20)
ADDED = "~added"
_DAY, _YEAR = 86_400, 364


def shuffled(database: Database, rng: Generator) -> Database:
    """Each sequence's baskets, permuted among its own times."""
    return _permuted_within(database, owners(database.sequence_starts), rng)


def dealt(database: Database, rng: Generator) -> Database:
    """Each week's baskets, dealt among that week's visits. Only the calendar is left."""
    assert database.clock is not None
    week = int(database.clock.to_ticks(timedelta(weeks=1)))
    return _permuted_within(database, database.clock.ticks // week, rng)


def delivery(database: Database, rng: Generator) -> Database:
    """One more item in a random 70% of the baskets."""
    return with_new_item(database, np.flatnonzero(rng.random(database.sequence_starts[-1]) < 0.7))


def welcome_gift(database: Database, rng: Generator) -> Database:
    """One more item in each sequence's first basket."""
    return with_new_item(database, database.sequence_starts[:-1])


def scanned(database: Database, rng: Generator) -> Database:
    """Each basket's lines two seconds apart, in the order of their codes."""
    clock = database.clock
    assert clock is not None
    basket, lines = owners(database.itemset_starts), np.arange(len(database.items))
    ticks = clock.ticks[basket] + 2 * 10**clock.decimals * (lines - database.itemset_starts[basket])
    order = np.lexsort((ticks, owners(database.sequence_starts)[basket]))
    starts = database.itemset_starts[database.sequence_starts]
    clock = replace(clock, ticks=ticks[order])
    visits = replace(database, sequence_starts=starts, clock=clock, times=())
    return refilled(visits, lines, database.items[order], database.utilities[order])


def bought_once(database: Database, rng: Generator) -> Database:
    """Shuffled, and then with only each sequence's first purchase of the 20 bestsellers."""
    sales = Occurrences(shuffled(database, rng))
    kept = ~np.isin(sales.items, np.argsort(-sales.supports, kind="stable")[:20])
    kept[sales.runs[:-1]] = True
    return refilled(sales.database, sales.itemsets[kept], sales.items[kept], sales.utilities[kept])


CONTROLS = shuffled, dealt, delivery, welcome_gift, scanned, bought_once


def planted(
    database: Database,
    rng: Generator,
    customers: int,
    pairs: int = 10,
    buyers: tuple[int, int] = (80, 200),
) -> tuple[Database, Pairs]:
    """Plant pairs of items that have so many `buyers`, or the nearest to that.

    Each goes into one basket of `customers` sequences, and their next one within two weeks.
    """
    occurrences = Occurrences(database)
    supports = occurrences.supports
    distance = np.abs(supports - np.clip(supports, *buyers))
    chosen = np.lexsort((rng.random(len(supports)), distance))[: 2 * pairs].reshape(-1, 2)
    reach = places(database, Query(max_wait=timedelta(weeks=2))).reach
    followed = np.flatnonzero(reach > np.arange(len(reach)))
    itemsets, items = [], []
    for first, then in chosen:
        mixed = rng.permutation(followed)
        _, one_each = np.unique(occurrences.sequence_of[mixed], return_index=True)
        baskets = mixed[rng.choice(one_each, customers, replace=False)]
        itemsets += [baskets, baskets + 1]
        items += [np.full(customers, first), np.full(customers, then)]
    labels = database.labels
    filled = _added(database, np.concatenate(itemsets), np.concatenate(items))
    return filled, {(labels[first], labels[then]) for first, then in chosen}


@dataclass(frozen=True, kw_only=True)
class Shop:
    """A generated year of sales, in which no purchase depends on an earlier one."""

    customers: int = 2000
    items: int = 300
    visits: float = 5
    basket: float = 4
    seasonal: float = 0
    """The share of the items that have a season."""
    launched: float = 0
    """The share that are launched, or withdrawn, from one day to the next."""
    promoted: float = 0
    """The share that sell thirty times as well in one week."""
    loyalty: float = 0
    """The share of a customer's purchases that come from their own five favourites."""
    giant: int = 0
    """The visits of one huge customer, whose taste changes in the middle of the year."""
    slowing: bool = False
    """Whether a customer's visits come close together at first, and then ever further apart."""
    has_times: bool = True

    def generate(self, rng: Generator) -> Database:
        visits = rng.geometric(1 / self.visits, self.customers)
        visits[0] = self.giant or visits[0]
        starts = np.append(0, visits.cumsum())
        customer = owners(starts)
        days = rng.random(len(customer))
        if self.slowing:
            days = rng.uniform(0, 0.5, self.customers)[customer] + days**3 / 2
        days = _YEAR * days[np.lexsort((days, customer))]
        itemsets = np.repeat(np.arange(len(days)), rng.geometric(1 / self.basket, len(days)))
        buyer, day = customer[itemsets], days[itemsets].astype(int)
        shares = self._daily_sales(rng).cumsum(axis=1)
        stacked = (shares / shares[:, -1:] + np.arange(_YEAR)[:, None]).ravel()
        items = stacked.searchsorted(day + rng.random(len(day))) % self.items
        favourites = rng.zipf(1.3, (self.customers, 5)) % self.items
        loyal = rng.random(len(items)) < self.loyalty
        items[loyal] = favourites[buyer[loyal], rng.integers(5, size=loyal.sum())]
        if self.giant:
            own = buyer == 0
            items[own] = 2 * rng.integers(10, size=own.sum()) + (day[own] > _YEAR // 2)
        clock = Clock((days * _DAY).astype(np.int64), 0, True) if self.has_times else None
        nothing = np.empty(0, np.uint32)
        empty = Database(
            items=nothing,
            utilities=nothing.astype(np.int64),
            itemset_starts=nothing,
            sequence_starts=starts.astype(np.uint32),
            labels=tuple(range(self.items)),
            sequence_ids=range(self.customers),
            clock=clock,
        )
        return refilled(empty, itemsets, items, np.ones_like(items))

    def _daily_sales(self, rng: Generator) -> np.ndarray:
        """A row for each day and a column for each item."""
        day = np.arange(_YEAR)[:, None]
        special = rng.integers(20, _YEAR - 20, self.items)

        def some(share: float, factors: np.ndarray) -> np.ndarray:
            return np.where(rng.random(self.items) < share, factors, 1)

        return (
            (np.arange(self.items) + 10.0) ** -1
            * some(self.seasonal, np.exp(3 * np.cos(2 * np.pi * (day - special) / _YEAR)) / 5)
            * some(self.launched, (day < special) ^ (rng.random(self.items) < 0.5))
            * some(self.promoted, np.where(day // 7 == special // 7, 30, 1))
        )


AWKWARD_SHOPS = {
    "steady": Shop(),
    "seasons": Shop(seasonal=0.7),
    "launches": Shop(launched=0.7),
    "one-week promotions": Shop(promoted=0.5),
    "one huge customer": Shop(giant=3000, seasonal=0.5),
    "25 customers": Shop(customers=25, items=8, launched=0.5),
    "repeat purchases, slowing down": Shop(loyalty=0.7, slowing=True),
    "no times": Shop(loyalty=0.3, has_times=False),
    "10 items, all seasonal": Shop(customers=5000, items=10, basket=1.5, seasonal=1, launched=0.5),
}


def _permuted_within(database: Database, groups: Integers, rng: Generator) -> Database:
    place = np.empty(len(groups), np.int64)
    place[np.argsort(groups + rng.random(len(groups)))] = np.argsort(groups, kind="stable")
    itemsets = place[owners(database.itemset_starts)]
    return refilled(database, itemsets, database.items, database.utilities)


def with_new_item(database: Database, itemsets: np.ndarray) -> Database:
    items = np.full(len(itemsets), len(database.labels))
    return _added(replace(database, labels=(*database.labels, ADDED)), itemsets, items)


def _added(database: Database, itemsets: Integers, items: Integers) -> Database:
    utilities = np.append(database.utilities, np.full(len(items), 10**database.decimals))
    itemsets = np.append(owners(database.itemset_starts), itemsets)
    return refilled(database, itemsets, np.append(database.items, items), utilities)


def power(logs: Logs, seeds: range) -> Rows:
    """Found of 10 planted pairs, on average"""
    yield ["Log", "Wait", *(f"In {n} customers" for n in _CUSTOMERS), "Other new pairs, in all"]
    for name, log in logs.items():
        for wait in _WAIT, None:
            own, means, others = _pairs(log, wait), [], 0
            for customers in _CUSTOMERS:
                hits = 0
                for seed in seeds:
                    database, pairs = planted(log, default_rng(seed), customers)
                    found = _pairs(database, wait)
                    hits, others = hits + len(found & pairs), others + len(found - pairs - own)
                means.append(f"{hits / len(seeds):.1f}")
            yield [name, wait or "none", *means, others]


def false_alarms(logs: Logs, seeds: range) -> Rows:
    """Trials that gave a false row"""
    yield ["Log", "With a wait", "With none"]
    for name, log in logs.items():
        for control in CONTROLS:
            true = _pairs(log, _WAIT) | _pairs(log, None) if control is scanned else set()
            copies = (control(log, default_rng(seed)) for seed in seeds)
            yield [f"{name}, {control.__name__.replace('_', ' ')}", *_alarms(copies, true)]
    if not logs:
        for name, shop in AWKWARD_SHOPS.items():
            copies = (shop.generate(default_rng(seed)) for seed in seeds)
            yield [f"generated: {name}", *_alarms(copies, set())]


def _alarms(logs: Iterator[Database], true: Pairs) -> list[int]:
    alarms = [0, 0]
    for log in logs:
        for column, wait in enumerate([_WAIT if log.clock else _WAIT_IN_ITEMSETS, None]):
            pairs = _pairs(log, wait) - true
            if ADDED in log.labels:  # The other items keep their habits.
                pairs = {pair for pair in pairs if ADDED in pair}
            alarms[column] += bool(pairs)
    return alarms


def speed(logs: Logs, seeds: range) -> Rows:
    """Median seconds, on a log that has been read"""
    yield ["Log", "Order effects", "Report", "Find 10,000 patterns", "Measure them"]
    tkus.report(tkus.read([[{1: 1, 2: 1}, {1: 1}]]))  # Loads the kernels.
    for name, log in logs.items():
        find = partial(tkus.mine, log, 10_000, max_length=3, min_support=20)
        tasks: list[Any] = [partial(find_order_effects, log), partial(tkus.report, log), find]
        tasks.append(partial(tkus.measures, log, find()))
        seconds = [[timeit.timeit(task, number=1) for task in tasks] for _ in seeds]
        yield [name, *np.median(seconds, axis=0).round(2)]


def _pairs(database: Database, wait: object) -> Pairs:
    return {(effect.first, effect.then) for effect in find_order_effects(database, wait).effects}


def _log(text: str) -> tuple[str, Database]:
    parts = text.split(":")
    path = ":".join(part for part in parts if "=" not in part)
    options: dict[str, Any] = dict(part.split("=", 1) for part in parts if "=" in part)
    return Path(path).name, tkus.read(path, **options)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    tables = {"power": power, "false-alarms": false_alarms, "speed": speed}
    parser.add_argument("what", choices=tables)
    parser.add_argument("logs", nargs="*", metavar="LOG")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    given = parser.parse_args()
    try:
        logs = dict(map(_log, given.logs))
    except tkus.InputError as error:
        parser.exit(2, f"error: {error}\n")
    for name, log in logs.items():
        if given.what != "speed" and not (log.clock and log.clock.is_calendar):
            parser.exit(2, f"error: {name}: the controls need dates\n")
    if given.what != "false-alarms":
        logs = logs or {
            f"generated: {name}": AWKWARD_SHOPS[name].generate(default_rng(0))
            for name in ("steady", "seasons", "launches")
        }
    table = tables[given.what]
    print(f"{table.__doc__}, in {given.trials} trials\n")
    for number, row in enumerate(table(logs, range(given.seed, given.seed + given.trials))):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
