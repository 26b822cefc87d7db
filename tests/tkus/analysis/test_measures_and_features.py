import csv
import io
import json
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from conformance import cases
from hypothesis import given, settings
from support import database, from_text, random_sequences

import tkus
from baselines import BruteForce
from tkus.analysis import matching, measuring
from tkus.analysis.matching import prepare
from tkus.analysis.measuring import MEASURES, measure_best_first
from tkus.analysis.times import with_positions_as_times
from tkus.output.formats import render

LOG = """customer,date,item,value
ann,2025-01-01,tea,1.50
ann,2025-01-03,jam,2
bob,2025-01-01,tea,1
bob,2025-01-06,jam,5.50
cy,2025-01-01,tea,1
cy,2025-03-01,jam,1
di,2025-01-01,tea,1
ed,2025-01-01,mug,1
"""


def tea_then_jam(**question):
    db = from_text(LOG)
    return db, tkus.mine(db, 1, miner=BruteForce(), min_steps=2, **question)


def measure(db, result, threads=None, must_stop=lambda: False):
    """As the command does it."""
    columns = {name: [None] * len(result) for name in MEASURES}
    measure_best_first(*prepare(db, result, must_stop), columns, threads)
    return columns


def test_measures_under_a_wait():
    assert tkus.measures(*tea_then_jam(max_wait="30d")).to_dict("records") == [
        {
            "pattern": "{tea} -> {jam}",
            "utility": 10,
            "support": 2,
            "confidence": 2 / 4,
            "lift": pytest.approx((2 / 4) / (3 / 5)),
            "top_share": 0.65,
            "median_time": pd.Timedelta(days=3.5),
            # Jam is in 3 of the 8 itemsets, and only ann and bob have one soon enough after tea.
            "adjusted_lift": pytest.approx(2 / (2 * 3 / 8)),
        }
    ]


def test_measures_follow_todays_columns_in_every_format(tmp_path):
    db, result = tea_then_jam(max_wait="30d")
    rows = measure(db, result)
    (row,) = csv.DictReader(io.StringIO(render(result, "csv", rows)))
    assert list(row)[6:] == ["confidence", "lift", "top_share", "median_time", "adjusted_lift"]
    assert pd.to_timedelta(row["median_time"]) == pd.Timedelta(days=3.5)
    assert render(result, "table", rows).split()[-5:] == ["50.0%", "2.67", "65.0%", "3.5", "d"]
    (tmp_path / "r.json").write_text(text := render(result, "json", rows))
    assert json.loads(text)["patterns"][0]["confidence"] == 0.5
    assert tkus.Result.load(tmp_path / "r.json") == result


def test_what_has_no_meaning_is_missing():
    db = tkus.read([[{"a": 1}]])
    row = tkus.measures(db, tkus.mine(db, 1, miner=BruteForce())).iloc[0]
    assert row.top_share == 1
    assert row[["confidence", "lift", "adjusted_lift", "median_time"]].isna().all()


def test_features_honour_the_gaps():
    db, result = tea_then_jam(max_wait="30d")
    present = {"ann": 1, "bob": 1, "cy": 0, "di": 0, "ed": 0}
    assert tkus.features(db, result).to_dict() == {"{tea} -> {jam}": present}
    assert tkus.features(db, result.patterns[:1]).equals(tkus.features(db, result))
    assert tkus.features(db, result, values="utility").iloc[:, 0].tolist() == [3.5, 6.5, 0, 0, 0]


def test_a_test_set_may_lack_items_and_spell_them_as_text():
    result = tkus.mine(tkus.read([[{7: 2}, {8: 1}]]), 3, miner=BruteForce())
    test_set = tkus.read([[{"7": 5}, {"x": 1}], [{"x": 1}]])
    features = tkus.features(test_set, result)
    assert list(features) == ["{7} -> {8}", "{7}", "{8}"]
    assert features.to_numpy().tolist() == [[0, 1, 0], [0, 0, 0]]
    measures = tkus.measures(test_set, result)
    assert (measures.utility.tolist(), measures.confidence[0]) == ([0, 5, 0], 0)


def test_an_empty_result_gives_empty_frames():
    db, result = tea_then_jam(min_support=9)
    assert tkus.features(db, result).shape == (5, 0)
    assert tkus.measures(db, result).shape == (0, 8)


def test_bad_arguments():
    db, result = tea_then_jam(max_wait="30d")
    for arguments, message in [
        ((result, db), "takes a Database"),
        ((db, ["tea"]), "a result of tkus.mine"),
        ((tkus.read([[{"tea": 1}]]), result), "needs times"),
        ((db, [*result, *tea_then_jam()[1]]), "different gaps"),
    ]:
        with pytest.raises(tkus.InputError, match=message):
            tkus.features(*arguments)


@pytest.mark.slow
@settings(max_examples=60)
@given(cases({"signed", "max_gap", "max_wait", "min_wait", "max_span"}))
def test_they_agree_with_brute_force(case):
    db = case.database()
    result = tkus.mine(db, miner=BruteForce(), **case.question | {"k": 300, "max_length": 4})
    assert tkus.features(db, result).sum().tolist() == [p.support for p in result]
    assert tkus.features(db, result, values="utility").sum().tolist() == [p.utility for p in result]
    supports = {p.itemsets: p.support for p in result}
    for pattern, row in zip(result, tkus.measures(db, result).itertuples(), strict=True):
        assert (row.utility, row.support) == (pattern.utility, pattern.support)
        before, last = supports.get(pattern.itemsets[:-1]), supports.get(pattern.itemsets[-1:])
        if before and last:
            assert row.confidence == pattern.support / before
            assert row.lift == pytest.approx(row.confidence * len(db) / last)


def test_under_a_span_a_poorer_start_may_be_the_only_one_that_extends():
    rows = [(1, 0, "a", 90), (1, 2, "a", 1), (1, 3, "b", 2), (1, 5, "c", 4), (1, 6, "c", 50)]
    db = tkus.read(pd.DataFrame(rows, columns=["user", "time", "item", "utility"]))
    result = tkus.mine(db, 1, miner=BruteForce(), max_span=3, min_steps=3, distinct=True)
    assert tkus.explain(db, result.patterns[0]).matches[0].positions == (2, 3, 4)
    assert tkus.measures(db, result)[["utility", "median_time"]].to_numpy().tolist() == [[7, 3]]
    assert tkus.features(db, result, values="utility").to_numpy().tolist() == [[7]]


def test_many_small_batches_on_several_threads_give_the_same(monkeypatch):
    db = database(random_sequences(3, sequences=30, itemsets=6, items=6))
    result = tkus.mine(db, 200, miner=BruteForce(), max_length=3)
    whole = measure(db, result, threads=1)
    monkeypatch.setattr(matching, "_PATTERNS_PER_TASK", 7)
    monkeypatch.setattr(matching, "_MATCHES_PER_BATCH", 1)
    monkeypatch.setattr(measuring, "_FIRST_BLOCK", 9)
    assert measure(db, result, threads=3) == whole
    assert tkus.measures(db, result).utility.tolist() == [p.utility for p in result]


@pytest.mark.parametrize(
    "limits",
    [{}, {"max_gap": 2}, {"min_wait": 2}, {"max_span": 3}, {"max_wait": 1, "max_span": 3}],
    ids=str,
)
def test_adjusted_lift_follows_its_definition(limits):
    db = with_positions_as_times(database(random_sequences(5, sequences=12, itemsets=8, items=3)))
    result = tkus.mine(db, 25, miner=BruteForce(), min_steps=2, max_length=3, **limits)
    longest_wait = limits.get("max_gap", limits.get("max_wait", 99))
    waits = range(limits.get("min_wait", 1), longest_wait + 1)
    sequences = [list(map(set, sequence)) for sequence in db]

    def chances(sequence, steps):
        """The itemsets in which the last step would complete a valid match."""
        return {
            match[-1]
            for match in combinations(range(len(sequence)), len(steps))
            if all(sequence[at] >= set(step) for at, step in zip(match, steps[:-1], strict=False))
            and all(then - first in waits for first, then in pairwise(match))
            and match[-1] - match[0] <= limits.get("max_span", 99)
        }

    for pattern, lift in zip(result, tkus.measures(db, result).adjusted_lift, strict=True):
        rate = np.mean([step >= set(pattern.itemsets[-1]) for s in sequences for step in s])
        expected = sum(1 - (1 - rate) ** len(chances(s, pattern.itemsets)) for s in sequences)
        assert lift == pytest.approx(pattern.support / expected)


@cache
def unrelated_items_and_a_planted_pair():
    rng = np.random.default_rng(1)
    rows = [
        (customer, day, f"p{item}")
        for customer in range(600)
        for day in rng.integers(0, 365, rng.geometric(0.1))
        for item in rng.integers(0, 12, 2)
    ]
    rows += [(n, n + later, item) for n in range(60) for later, item in enumerate(["pot", "lid"])]
    log = pd.DataFrame(rows, columns=["customer", "date", "item"])
    return tkus.read(log.assign(date=pd.to_datetime(log.date, unit="D")), count=True)


@pytest.mark.parametrize("days", [2, 14, 90, None])
def test_adjusted_lift_is_about_1_for_unrelated_items_and_high_for_a_planted_pair(days):
    db, wait = unrelated_items_and_a_planted_pair(), days and pd.Timedelta(days=days)
    pairs = [(f"p{a}", f"p{b}") for a in range(12) for b in range(12)] + [("pot", "lid")]
    patterns = [tkus.Pattern(((a,), (b,)), 0, 0) for a, b in pairs]
    *unrelated, planted = tkus.measures(db, tkus.Result(patterns, max_wait=wait)).adjusted_lift
    assert 0.9 < np.median(unrelated) < 1.1
    assert planted > 10


def test_a_span_is_matched_in_several_calls_where_the_search_refuses_to_copy():
    visits = np.arange(12_000)
    log = pd.DataFrame({"user": "walk-in", "time": visits, "item": "a", "utility": 1 + visits % 7})
    db = tkus.read(pd.concat([log, log.head(2).assign(user="ann")]))
    with pytest.raises(tkus.InputError, match=r"--max-span.* in the sequence 'walk-in'"):
        tkus.mine(db, 1, max_span=2_000)
    assert matching._WORK_PER_CALL <= 10_000 * 2_000
    once, twice = (tkus.Pattern((("a",),) * steps, 0, 0) for steps in (1, 2))
    result = tkus.Result([once, twice, once], other_options={"max_span": 2_000})
    assert tkus.measures(db, result).utility.tolist() == [9, 17, 9]
    assert tkus.explain(db, twice, max_span=2_000).matches[0].positions == (7, 14)


def test_measuring_that_must_stop_has_done_the_best_patterns(monkeypatch):
    db = database(random_sequences(3, sequences=30, itemsets=6, items=6))
    result = tkus.mine(db, 20, miner=BruteForce(), max_length=2)
    whole, blocks, measure_block = measure(db, result), [], measuring.measure
    monkeypatch.setattr(measuring, "_FIRST_BLOCK", 5)
    monkeypatch.setattr(
        measuring, "measure", lambda *a: blocks.append(measure_block(*a)) or blocks[-1]
    )
    for name, column in measure(db, result, must_stop=lambda: bool(blocks)).items():
        assert column == whole[name][:5] + [None] * (len(result) - 5)
