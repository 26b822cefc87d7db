"""Closed patterns, on more than the conformance suite can afford."""

from dataclasses import replace
from itertools import count, islice

import pytest
from support import database, random_sequences, shared

import tkus
from baselines import BruteForce, brute_force, conformance
from baselines.conformance.checking import is_valid
from baselines.conformance.generating import random_cases
from tkus.miners.common import codes
from tkus.miners.common.watch import Watch
from tkus.miners.plus.passes import closed


def texts(result):
    return [(str(pattern), pattern.utility) for pattern in result]


def test_a_fragment_stays_if_it_is_worth_more_than_what_contains_it():
    db = tkus.read([[{"a": 1}, {"b": 1}, {"a": 9}], [{"a": 1}, {"b": 1}]])
    assert texts(tkus.mine(db, 9, closed=True)) == [
        ("{a} -> {b} -> {a}", 11),
        ("{a}", 10),  # {a} -> {b} has its support, but is worth 4.
        ("{a} -> {b}", 4),
    ]


def test_only_a_pattern_that_qualifies_drops_another():
    db = tkus.read([[{"a": 3}, {"b": 2}, {"c": 1}]])
    assert [worth for _, worth in texts(tkus.mine(db, 9, closed=True))] == [6]
    assert [worth for _, worth in texts(tkus.mine(db, 9, closed=True, max_length=2))] == [5, 4, 3]


def test_a_pattern_with_a_used_up_item_still_drops_its_fragments():
    db = tkus.read(
        [[{"a": 50}], [{"a": 1}, {"b": 2}], [{"c": 1}]] + [[{"a": 9}, {n: 9}] for n in range(20)]
    )
    assert texts(tkus.mine(db, 2, closed=True, max_per_item=1)) == [("{a}", 231), ("{c}", 1)]


@pytest.mark.slow
@pytest.mark.parametrize("extra", [{}, {"max_per_item": 1}, {"max_span": 4}])
def test_any_question_is_exact_when_closed(extra, monkeypatch):
    monkeypatch.setattr(closed, "_SURPLUS", 1)  # So that small answers take several rounds.
    monkeypatch.setattr(closed, "_SLICE_WORK", 1)
    miner = tkus.TKUSPlus(2)
    drawn = random_cases(miner.options, seed=3)
    cases = (replace(case, question={**case.question, "closed": True, **extra}) for case in drawn)
    for case in islice(filter(is_valid, cases), 70):
        failure = conformance.check(miner, case)
        assert failure is None, str(failure)


@pytest.mark.parametrize("seed", range(4))
def test_variants_of_one_long_sequence(seed):
    whole = [
        {item: 1 + (item * seed) % 5 for item in (n % 7, 7 + n % 2)[: 1 + n % 2]} for n in range(8)
    ]
    db = database([whole[:cut] + whole[cut + 1 + seed % 2 :] for cut in range(8)])
    right = tkus.mine(db, 40, closed=True, miner=BruteForce()).patterns
    assert tkus.mine(db, 40, closed=True).patterns == right
    best = [pattern for pattern in right if pattern.utility >= right[2].utility]
    assert tkus.mine(db, 3, closed=True).patterns == best


def test_a_long_sequence_is_one_closed_pattern():
    db = database(2 * [[{item: 1} for item in range(300)]])
    assert [(p.length, p.support) for p in tkus.mine(db, 100, closed=True)] == [(300, 2)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "size"), [("Kosarak10k", 86), ("BMS", 6), ("Scalability_10K", 45)]
)
def test_they_are_the_closed_ones_of_a_plain_top_1000(name, size):
    db = tkus.read(shared("data", f"{name}.txt"))
    plain = tkus.mine(db, 1000)
    result = tkus.mine(db, min_utility=plain.min_utility, closed=True)
    assert result.patterns == brute_force._closed(plain.patterns)
    assert len(result) == size


@pytest.mark.parametrize("checks", [1, 3, 6, 12, 25])
def test_a_stopped_search_is_right_above_its_upper_bound(checks, monkeypatch):
    db = database(random_sequences(2, sequences=6, itemsets=7, items=5))
    right = tkus.mine(db, 60, closed=True, miner=BruteForce())
    looks = count()
    monkeypatch.setattr(Watch, "expired", property(lambda _: next(looks) >= checks))
    monkeypatch.setattr(closed, "_SURPLUS", 1)
    result = tkus.mine(db, 60, closed=True, miner=tkus.TKUSPlus(1))
    bound = result.upper_bound or 0
    assert result.patterns and result.exact_length is None
    assert [p for p in result if p.utility > bound] == [p for p in right if p.utility > bound]


def test_a_stopped_search_does_not_go_through_all_its_candidates(monkeypatch):
    db = database(random_sequences(2, sequences=6, itemsets=7, items=5))
    right, listed = tkus.mine(db, 300, closed=True), []

    def list_and_stop(self, batch, add=closed.ClosedRanking._list):
        listed.extend(batch)
        return add(self, batch)

    monkeypatch.setattr(closed.ClosedRanking, "_list", list_and_stop)
    monkeypatch.setattr(Watch, "expired", property(lambda _: bool(listed)))
    monkeypatch.setattr(closed, "_LAST_SECONDS", 0)
    monkeypatch.setattr(codes, "_BATCH_BYTES", 200)
    result = tkus.mine(db, 300, closed=True)
    assert not result.complete and 0 < len(result) <= len(listed) < 100
    assert result.patterns == [p for p in right if p.utility > result.upper_bound]
