"""Order effects against logs whose truth is known, and their parts against plain definitions."""

import itertools
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import ROOT, database, random_sequences, shared

import tkus
from scripts import measure_order_effects as controls
from scripts.measure_order_effects import ADDED, AWKWARD_SHOPS, Shop, dealt, planted, shuffled
from tkus.analysis.occurrences import Occurrences
from tkus.analysis.order import confirming, screening
from tkus.analysis.order.effects import find_order_effects
from tkus.analysis.order.votes import Ballot, Votes, p_values
from tkus.analysis.times import with_positions_as_times
from tkus.core.gaps import places

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")
rng = np.random.default_rng


@pytest.fixture(scope="module")
def shop():
    return tkus.read(ROOT / "tkus" / "cli" / "sample_shop.csv", name="Description")


def found(db, max_wait=None):
    return {(effect.first, effect.then) for effect in find_order_effects(db, max_wait).effects}


def votes_by_definition(db, gap):
    votes = defaultdict(list)
    for sequence in db:
        for a, b in itertools.combinations(sorted(set().union(*sequence)), 2):
            here, there = ([n for n, step in enumerate(sequence) if x in step] for x in (a, b))
            apart = [j - i for i in here for j in there if abs(j - i) <= gap]
            if net := sum(np.sign(d) * (3 if abs(d) == 1 else 1) for d in apart):
                votes[a, b].append(net / (3 * len(here) * len(there)))
    return votes


@pytest.mark.parametrize("gap", [1, 3, 99])
def test_both_ways_of_counting_votes_follow_the_definition(gap):
    db = database(random_sequences(gap, sequences=40, itemsets=9, items=14, width=3))
    reach, occurrences = places(db, tkus.Query(max_gap=gap)).reach, Occurrences(db)
    expected = {pair: v for pair, v in votes_by_definition(db, gap).items() if len(v) >= 6}
    tally, _ = screening.screen(occurrences, reach)
    pairs = [(db.labels[a], db.labels[b]) for a, b in zip(tally.first, tally.second, strict=True)]
    assert sorted(pairs) == sorted(expected) and len(pairs) > 20
    items = tally.first.astype(int), tally.second.astype(int)
    votes = Ballot(occurrences, reach, *items).against_chance()
    for index, pair in enumerate(pairs):
        assert tally.voters[index] == len(expected[pair])
        assert tally.total[index] == pytest.approx(sum(expected[pair]))
        signed = np.where(votes.forward, votes.size, -votes.size)[votes.pair == index]
        assert signed[signed != 0] / 2 == pytest.approx(expected[pair])


@pytest.mark.parametrize("seed", range(12))
def test_a_small_p_value_is_near_the_exact_one(seed):
    draw = rng(seed)
    size, chance = draw.choice([1, 1, 1 / 3, 0.1], 16), draw.uniform(0.3, 0.7, 16)
    forward = np.arange(16) >= seed % 3
    outcomes = np.arange(2**16)[:, None] >> np.arange(16) & 1
    extreme = outcomes @ size >= size @ forward - 1e-9
    exact = 2 * np.where(outcomes, chance, 1 - chance).prod(axis=1)[extreme].sum()
    (p_value,) = p_values(Votes(np.zeros(16, int), size, forward, chance), 1)
    assert 0.9 * exact <= p_value <= (1.01 if forward.all() else 5) * exact


def test_the_sample_shop_has_a_machine_and_then_a_grinder(shop):
    frame = tkus.order_effects(shop)
    row = frame.set_index(["first_name", "then_name"]).loc["Espresso machine", "Grinder"]
    explanation = tkus.explain(shop, [[row["first"]], [row["then"]]])
    assert (row["forward"], row["backward"], row["utility"]) == (14, 0, float(explanation.utility))
    assert row["median_wait"] == tkus.measures(shop, [explanation.pattern])["median_time"][0]
    assert 7 <= row["expected"] < 14
    assert frame["p_value"].is_monotonic_increasing and frame["p_value"].max() <= 0.05


def test_an_empty_answer_has_the_same_columns_and_promises_no_power(shop):
    frame = tkus.order_effects(shuffled(shop, rng(0)))
    assert frame.empty and list(frame) == list(tkus.order_effects(shop))
    assert f"{frame.attrs['tested']} pairs tested" in frame.attrs["summary"]
    assert "may be missed" in frame.attrs["summary"] and "usually" not in frame.attrs["summary"]


@pytest.mark.parametrize(("copies", "rows"), [(1, 0), (5, 0), (7, 1)])
def test_data_without_times_uses_positions(copies, rows):
    frame = tkus.order_effects(tkus.read(copies * [[{"a": 1}, {"b": 2}]]))
    assert frame[["first", "then", "median_wait"]].to_numpy().tolist() == rows * [["a", "b", 1]]
    assert "no calendar" in frame.attrs["summary"]


def test_a_wait_without_times_counts_itemsets():
    db = tkus.read(12 * [[{"a": 1}, {"b": 1}, {"c": 1}]])
    assert found(db) - found(db, 1) == {("a", "c")}
    with pytest.raises(tkus.InputError, match="number of itemsets"):
        tkus.order_effects(db, "30d")


def test_step_numbers_are_no_calendar():
    db = with_positions_as_times(tkus.read(30 * [[{"a": 1}, {"b": 1}]]))
    assert found(db) == {("a", "b")}
    assert found(replace(db, clock=replace(db.clock, is_calendar=True))) == set()


def test_one_customer_has_one_vote():
    alike = [[{"a": 1}, {"b": 1}], [{"b": 1}, {"a": 1}]]
    assert not found(tkus.read([500 * [{"a": 1}] + 500 * [{"b": 1}], *10 * alike]))


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD_SHOPS)
def test_a_shop_with_no_effect_gives_no_row(name):
    small = replace(AWKWARD_SHOPS[name], items=min(AWKWARD_SHOPS[name].items, 40))
    logs = [replace(small, customers=min(small.customers, 400)).generate(rng(n)) for n in range(6)]
    waits = None, "30d" if small.has_times else 2
    assert sum(bool(found(db, wait)) for db in logs for wait in waits) <= 1


@pytest.mark.slow
def test_seasons_alone_fool_a_test_that_ignores_the_calendar():
    db = Shop(customers=600, items=40, seasonal=0.7).generate(rng(0))
    assert len(found(replace(db, clock=None))) > 50
    assert find_order_effects(db).explained_by_calendar > 50
    assert not found(db)


@pytest.mark.slow
@pytest.mark.parametrize("control", [shuffled, dealt])
def test_the_controls_remove_a_planted_effect(control):
    db, pairs = planted(Shop(customers=900, items=80, seasonal=0.5).generate(rng(1)), rng(2), 40)
    assert len(found(db, "30d") & pairs) >= 9
    assert sum(bool(found(control(db, rng(seed)), "30d")) for seed in range(20)) <= 1


def visits(seed, add, customers=400):
    """Sequences of random baskets, without times, each changed by `add`."""
    draw, sequences = rng(seed), []
    for _ in range(customers):
        baskets = [set(draw.choice(list("abcdefgh"), 2)) for _ in range(draw.integers(2, 8))]
        add(baskets, draw)
        sequences.append([dict.fromkeys(map(str, basket), 1) for basket in baskets])
    return database(sequences)


def test_items_of_early_and_of_late_visits_make_no_pair():
    def add(baskets, draw):
        for item, basket in ("starter", baskets[draw.integers(2)]), ("farewell", baskets[-1]):
            if draw.random() < 0.4:
                basket.add(item)

    order = find_order_effects(visits(0, add))
    assert not order.effects and order.explained_by_stage > 10


def test_a_starter_that_does_lead_to_its_refill_keeps_that_pair():
    def add(baskets, draw):
        if draw.random() < 0.2:
            baskets[0].add("starter")
            baskets[1].add("refill")

    order = find_order_effects(visits(0, add))
    assert [effect[:2] for effect in order.effects] == [("starter", "refill")]
    assert [row.item for row in order.comes_first] == ["starter"]


def test_a_habit_of_customers_who_come_just_twice_is_found():
    others = [[{item: 1} for item in pair] for pair in itertools.permutations("abcdefgh", 2)]
    assert found(tkus.read(30 * [[{"pot": 1}, {"cup": 1}]] + 3 * others)) == {("pot", "cup")}


def test_an_order_that_skips_a_basket_is_found():
    def add(baskets, draw):
        if len(baskets) > 4 and draw.random() < 0.4:
            at = draw.integers(len(baskets) - 2)
            baskets[at].add("x")
            baskets[at + 2].add("y")
        for basket in baskets:
            basket.update(item for item in "xy" if draw.random() < 0.03)

    assert found(visits(0, add, 1000)) == {("x", "y")}


def test_two_items_of_one_taste_make_no_pair_when_one_is_bought_only_once():
    def add(baskets, draw):
        if draw.random() < 0.3:
            for number, basket in enumerate(b for b in baskets if draw.random() < 0.6):
                basket.update(["cup"] if number else ["cup", "pot"])
        elif draw.random() < 0.5:
            baskets[draw.integers(len(baskets))].add("pot")

    order = find_order_effects(visits(0, add, 1000))
    assert not order.effects and order.explained_by_stage


def test_a_process_with_optional_steps_keeps_its_whole_order():
    draw = rng(0)
    traces = [
        [{step: 1} for step in "abcde" if step in "ae" or draw.random() < 0.6] for _ in range(99)
    ]
    db = tkus.read(traces)
    assert (
        found(db) == found(controls.delivery(db, draw)) == set(itertools.combinations("abcde", 2))
    )
    assert not any(ADDED in pair for pair in found(controls.welcome_gift(db, draw)))


@pytest.mark.parametrize("control", [controls.delivery, controls.welcome_gift])
def test_an_added_item_is_in_no_pair_and_the_habits_stay(shop, control):
    for seed in range(5):
        frame = tkus.order_effects(control(shop, rng(seed)))
        assert ADDED not in {*frame["first"], *frame["then"]} and "002" in set(frame["then"])
        is_gift = control is controls.welcome_gift
        assert frame.attrs["comes_first"] == ([ADDED] if is_gift else [])
        assert frame.attrs["summary"].count("comes first") == is_gift


def test_what_was_sold_only_as_the_log_began_does_not_belong_to_first_visits():
    db = Shop(customers=600, items=20).generate(rng(0))
    early = np.flatnonzero(db.clock.ticks < 15 * 86_400)
    assert np.isin(early, db.sequence_starts).mean() > 0.8
    assert not find_order_effects(controls.with_new_item(db, early)).comes_first


def test_scanned_lines_are_joined_with_a_warning_unless_the_wait_asks_for_them(shop):
    lines = controls.scanned(shop, rng(0))
    assert found(lines) == found(shop)
    assert "one basket" in tkus.order_effects(lines).attrs["summary"]
    assert "one basket" not in tkus.order_effects(shop).attrs["summary"]
    assert ("003", "004") in found(lines, "10s")


def test_quick_clicks_keep_their_order():
    draw, start, rows = rng(0), pd.Timestamp("2025-01-01"), []
    for user in range(60):
        for day in draw.choice(300, 2, replace=False):
            pages = [*draw.choice(list("abcxyz"), 3, replace=False), "pay", "done"]
            rows += [
                (user, start + timedelta(int(day), 5 * n), page) for n, page in enumerate(pages)
            ]
    db = tkus.read(pd.DataFrame(rows, columns=["user", "time", "page"]))
    assert find_order_effects(db).split is None and ("pay", "done") in found(db)


def test_the_controls_move_whole_baskets_and_only_as_far_as_they_may():
    def baskets(database, groups):
        contents = (sorted(basket) for sequence in database for basket in sequence)
        return sorted(zip(groups, contents, strict=True))

    db = Shop(customers=200, items=60).generate(rng(0))
    customers = [number for number, sequence in enumerate(db) for _ in sequence]
    for control, groups in (shuffled, customers), (dealt, db.clock.ticks // (7 * 86_400)):
        copy = control(db, rng(1))
        assert baskets(copy, groups) == baskets(db, groups) and list(copy) != list(db)


@pytest.mark.slow
def test_the_script_counts_false_alarms_on_every_control_and_planted_pairs():
    logs = {"shop": Shop(customers=400, items=60, loyalty=0.4).generate(rng(0))}
    _, *alarms = controls.false_alarms(logs, range(2))
    assert [row[1:] for row in alarms] == 6 * [[0, 0]]
    assert list(controls.power(logs, range(1)))[1][:3] == ["shop", "30d", "10.0"]


@pytest.mark.slow
def test_limits_on_memory_leave_clear_effects_as_they_are(monkeypatch):
    db, pairs = planted(Shop(customers=900, items=80).generate(rng(1)), rng(2), 60)
    monkeypatch.setattr(screening, "_KEPT_PAIRS", 150)
    monkeypatch.setattr(confirming, "_OCCURRENCES_PER_BATCH", 500)
    assert found(db) == pairs
    assert find_order_effects(db).tested <= 300


@pytest.mark.slow
def test_a_catalogue_of_100_000_items():
    db = database([[{n: 1}, {n + 1: 1}] for n in [*range(0, 100_000, 2), *20 * [8]]])
    assert found(db) == {(8, 9)}


@pytest.mark.slow
def test_the_road_fines_follow_their_process():
    steps = ["Create Fine", "Send Fine", "Insert Fine Notification", "Add penalty"]
    steps.append("Send for Credit Collection")
    pairs = found(tkus.read(shared("logs", "road_fines.xes")))
    assert set(itertools.combinations(steps, 2)) <= pairs
    assert all(then == "Payment" for first, then in pairs - set(itertools.combinations(steps, 2)))


@pytest.mark.slow
def test_the_retail_year():
    db = tkus.read(shared("logs", "online_retail_full.csv.gz"))
    with_pairs, pairs = planted(db, rng(0), 40)
    frame = tkus.order_effects(with_pairs, timedelta(days=30))
    assert set(zip(frame["first"], frame["then"], strict=True)) == pairs
    assert (frame["median_wait"] < pd.Timedelta(weeks=2)).all()
    assert not any(found(each, "30d") for each in (db, shuffled(db, rng(0)), dealt(db, rng(0))))
