"""Logs whose order effects are known: dealt, planted, and generated with no effect at all."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tkus.analysis.controls import permuted_within
from tkus.analysis.occurrences import Integers, Occurrences, owners, run_starts
from tkus.core.clock import Clock
from tkus.core.database import Database
from tkus.core.gaps import places
from tkus.core.query import Query
from tkus.core.values import Label

_DAY, _YEAR = 86_400, 364


def dealt(database: Database, rng: np.random.Generator) -> Database:
    """Each week's baskets, dealt among that week's visits. Only the calendar is left."""
    assert database.clock is not None
    week = int(database.clock.to_ticks(timedelta(weeks=1)))
    return permuted_within(database, database.clock.ticks // week, rng)


def planted(
    database: Database,
    rng: np.random.Generator,
    customers: int,
    pairs: int = 10,
    buyers: tuple[int, int] = (80, 200),
) -> tuple[Database, set[tuple[Label, Label]]]:
    """Plant pairs of items that have so many `buyers`, or the nearest to that.

    Each goes into one basket of `customers` sequences, and their next one within two weeks.
    """
    occurrences = Occurrences.of(database)
    supports = occurrences.holders().supports
    distance = np.abs(supports - np.clip(supports, *buyers))
    chosen = np.lexsort((rng.random(len(supports)), distance))[: 2 * pairs].reshape(-1, 2)
    reach = places(database, Query(max_wait=timedelta(weeks=2))).reach
    followed = np.flatnonzero(reach > np.arange(len(reach)))
    itemsets, items = [owners(database.itemset_starts)], [database.items.astype(np.int64)]
    for first, then in chosen:
        mixed = rng.permutation(followed)
        _, one_each = np.unique(occurrences.sequence_of[mixed], return_index=True)
        baskets = mixed[rng.choice(one_each, customers, replace=False)]
        itemsets += [baskets, baskets + 1]
        items += [np.full(customers, first), np.full(customers, then)]
    labels = database.labels
    filled = _filled(database, np.concatenate(itemsets), np.concatenate(items))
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

    def generate(self, rng: np.random.Generator) -> Database:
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
        return _filled(empty, itemsets, items)

    def _daily_sales(self, rng: np.random.Generator) -> np.ndarray:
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


def _filled(database: Database, itemsets: Integers, items: Integers) -> Database:
    """The same visits with these contents, each worth 1."""
    count = len(database.labels)
    itemsets, items = np.divmod(np.unique(itemsets * count + items), count)
    return replace(
        database,
        items=items.astype(np.uint32),
        utilities=np.ones(len(items), np.int64),
        itemset_starts=np.append(run_starts(itemsets), len(items)).astype(np.uint32),
        decimals=0,
    )
