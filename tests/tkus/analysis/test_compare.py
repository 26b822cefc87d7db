"""Each conclusion of a comparison, on a log where it is false and on one where it is true."""

import json
import math
from functools import cache, reduce

import numpy as np
import pandas as pd
import pytest
from support import ROOT, database, shared

import tkus
from tkus.analysis import comparison
from tkus.analysis.comparison import compare_sides
from tkus.output.findings import render_comparison

SEEDS = range(20)


@cache
def shop_log(customers=600):
    """A steady year, in which customers differ only in how much they buy."""
    rng = np.random.default_rng(0)
    rows = [
        (customer, day, f"p{item}")
        for customer, basket in enumerate(rng.integers(1, 5, customers))
        for day in rng.choice(365, rng.geometric(0.2), replace=False)
        for item in rng.zipf(1.3, basket) % 20
    ]
    return pd.DataFrame(rows, columns=["customer", "date", "item"])


def read(log):
    return tkus.read(log.assign(date=pd.to_datetime(log.date, unit="D")), count=True)


def with_rows(rows):
    return read(pd.concat([shop_log(), pd.DataFrame(rows, columns=shop_log().columns)]))


@pytest.mark.slow
def test_a_group_that_favours_the_active_differs_only_in_that():
    db, sizes = read(shop_log()), shop_log().groupby("customer").size()
    found = []
    for seed in SEEDS:
        is_in = np.random.default_rng(seed).random(len(sizes)) < sizes.rank(pct=True) ** 2
        found.append(tkus.compare(db, sizes.index[is_in], max_length=2))
    assert sum(not frame.empty for frame in found) <= 1
    assert all("differ in how active" in frame.attrs["summary"] for frame in found)


@pytest.mark.slow
def test_a_random_date_in_a_steady_shop_changes_nothing():
    db, days = read(shop_log()), pd.date_range("1970-02-01", periods=len(SEEDS), freq="15D")
    splits = [comparison.by_time(db, str(day)) for day in days]
    found = [compare_sides(split, {"max_wait": "14d", "max_length": 2}) for split in splits]
    assert sum(bool(each.differences) for each in found) <= 1


def test_a_split_gives_each_side_its_part_of_a_sequence():
    log = pd.DataFrame({"customer": [*"aaabc"], "date": [1, 5, 6, 2, 5], "item": [*"vwxyz"]})
    sides = comparison.by_time(read(log), "1970-01-06")
    parts = ["".join(item for step in part for item in step) for part in sides.database]
    assert dict(zip(parts, sides.is_in, strict=True)) == {"v": 0, "wx": 1, "y": 0, "z": 1}


def test_a_launch_is_found_with_the_shares_of_each_side():
    db = with_rows([(customer, 300, "new") for customer in range(80)])
    log = pd.concat([shop_log(), pd.DataFrame({"customer": range(80), "date": 300})])
    (row,) = compare_sides(comparison.by_time(db, "1970-10-28"), {}).differences
    assert str(row.pattern) == "{new}"
    assert (row.share_in, row.share_out) == (80 / log[log.date >= 300].customer.nunique(), 0)


def test_a_pair_planted_in_a_fifth_of_a_group_is_found_and_nothing_that_contains_it():
    rows = [(n, 400 + day, item) for n in range(60) for day, item in enumerate(["pot", "lid"])]
    rows += [(n, 400 + day, item) for n in range(300, 360) for day, item in enumerate(["lid", "x"])]
    rows += [(n, 400 + day, item) for n in range(360, 420) for day, item in enumerate(["x", "pot"])]
    rows += [(n, 400, "x") for n in range(60, 180)]
    found = tkus.compare(with_rows(rows), range(300)).set_index("pattern")
    assert set(found.index) == {"{pot} -> {lid}", "{lid} -> {x}", "{x} -> {pot}"}
    planted = found.loc["{pot} -> {lid}"]
    assert planted[["share_in", "share_out", "utility_in"]].tolist() == [0.2, 0, 0.4]
    assert "differ in how active" not in found.attrs["summary"]


def test_a_pair_that_explains_its_items_is_listed_beside_them():
    rows = [(n, 400 + day, item) for n in range(100) for day, item in enumerate(["pot", "lid"])]
    rows += [(n, 400, ["pot", "lid"][n % 2]) for n in range(120, 600, 3)]
    found = tkus.compare(with_rows(rows), range(300))
    assert set(found.pattern) == {"{pot}", "{lid}", "{pot} -> {lid}"}


@pytest.mark.slow
def test_an_item_in_a_random_basket_has_nothing_that_leads_to_it():
    db = read(shop_log())
    steps, found = np.diff(db.sequence_starts), []
    for rng in map(np.random.default_rng, SEEDS):
        marked = {n: rng.integers(steps[n]) for n in rng.choice(len(db), 250, replace=False)}
        found.append(compare_sides(comparison.by_rows(db, marked, True), {"max_length": 2}))
    assert sum(bool(each.differences) for each in found) <= 1


@pytest.mark.parametrize(
    "classes",
    [40 * [(10, 1, 1)], 10 * [(4, 2, 1), (30, 3, 6), (8, 6, 7)], [(200, 100, 80)], [(900, 30, 9)]],
    ids=["rare", "mixed", "one class", "a small group"],
)
def test_the_p_values_are_near_those_of_fishers_exact_test(classes):
    def chances(size, inside, held):
        ways = [math.comb(inside, n) * math.comb(size - inside, held - n) for n in range(held + 1)]
        return [each / sum(ways) for each in ways]

    tails = np.cumsum(reduce(np.convolve, (chances(*each) for each in classes))[::-1])[::-1]
    strata = object.__new__(comparison._Strata)
    strata.size, strata.inside, holders = np.array(classes).T
    for count in np.flatnonzero((tails < 1e-3) & (tails > 1e-7)):
        (z,), *_ = strata.test(holders[None], np.array([[count]]))
        assert 0.6 < math.erfc(z / math.sqrt(2)) / 2 / tails[count] < 2.5


def test_k_tests_the_most_valuable_patterns_and_a_timeout_says_that_it_stopped():
    db = database(20 * [[{1: 1}, {2: 9}]] + 20 * [[{3: 1}, {2: 9}]])
    assert set(tkus.compare(db, db.sequence_ids[:20]).pattern) == {"{1}", "{3}"}
    by_utility = tkus.compare(db, db.sequence_ids[:20], k=3)
    assert set(by_utility.pattern) == {"{1} -> {2}", "{3} -> {2}"}
    assert not tkus.compare(db, db.sequence_ids[:20], timeout=0).attrs["complete"]


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ([], "holds no sequence"),
        ([0, 1.0, "2"], "holds every sequence"),
        (["ann"], "the group is empty: .* such as 'ann'"),
        ("0", "a collection of sequence ids"),
    ],
)
def test_a_group_that_cannot_be_compared(group, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.compare(tkus.read(3 * [[{"a": 1}]]), group)


def test_the_stored_format_is_that_of_its_sample():
    db = tkus.read(20 * [[{"tea": 3}, {"jam": 2}]] + 30 * [[{"tea": 3}, {"mug": 9}]])
    now = json.loads(render_comparison(compare_sides(comparison.by_ids(db, range(20)), {}), "json"))
    stored = json.loads((ROOT / "tests" / "stored" / "comparison-v1.json").read_text())
    assert (now.keys(), now["version"]) == (stored.keys(), stored["version"])
    for row, stored_row in zip(now["differences"], stored["differences"], strict=True):
        assert row | {"p_value": 0} == stored_row | {"p_value": 0}


@pytest.mark.slow
def test_german_customers_pay_postage():
    path = shared("logs", "online_retail_2010-12.csv")
    log = pd.read_csv(path).dropna(subset="CustomerID")
    with pytest.warns(tkus.DataWarning):
        found = tkus.compare(
            tkus.read(path), log.CustomerID[log.Country == "Germany"], max_length=1
        )
    assert found.pattern[0] == "{POST}"
