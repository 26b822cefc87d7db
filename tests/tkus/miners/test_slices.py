"""A task that changes hands while the threshold moves."""

import random
from collections import Counter

import numpy as np
import pytest

import tkus
from tkus.miners.common.top_k import TopK
from tkus.miners.plus.kernels.signals import count_anew, count_pattern, new_signals, raise_threshold
from tkus.miners.plus.rules import rules_for
from tkus.miners.plus.workers import searcher
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.root import Roots
from tkus.miners.plus.workers.tasks import whole_tree


@pytest.mark.parametrize("seed", range(28, 36))
def test_a_threshold_that_rises_while_arenas_grow_loses_no_pattern(seed, monkeypatch):
    rng = random.Random(seed)
    sequence = [
        {item: rng.randint(50, 99) if item < rng.choice([3, 10]) else rng.choice([-3, -1, 1, 2])}
        for item in range(rng.choice([60, 100]))
    ]
    db, k = tkus.read([sequence], negatives="keep"), rng.choice([3, 5, 10])
    right = tkus.mine(db, k, max_gap=1)
    rules, indexer = rules_for(db, tkus.Query(k=k, max_gap=1)), Indexer(db)
    signals, top, task = new_signals(), TopK(k), whole_tree(rules)
    signals.flags[0].threshold = signals.flags[0].floor = 1

    first = searcher.Searcher(Roots(indexer), rules)
    for _ in range(rng.randint(20, 50)):
        outcome = first.run(task, signals, work=1, findings=64)
        top.offer(outcome.found)
        task = outcome.remainder

    def grow_late(workspace, grow=searcher.with_more_room):
        signals.flags[0].threshold = signals.flags[0].floor = right.min_utility
        return grow(workspace)

    monkeypatch.setattr(searcher, "with_more_room", grow_late)
    second = searcher.Searcher(Roots(indexer), rules)
    while task:
        outcome = second.run(task, signals, work=10**7, findings=64)
        top.offer(outcome.found)
        task = outcome.remainder
    assert [utility for _, utility, _ in top.ranked()] == [p.utility for p in right]


def test_a_slice_ends_when_its_buffer_is_full_so_that_the_threshold_can_rise(monkeypatch):
    monkeypatch.setattr(searcher, "_SPARE_FINDINGS", 50)
    db = tkus.read([[{item: 1} for item in range(14)]])
    rules, signals = rules_for(db, tkus.Query(k=10**5)), new_signals(1, 1)
    one, task, sizes = searcher.Searcher(Roots(Indexer(db)), rules), whole_tree(rules), []
    while task:
        outcome = one.run(task, signals, work=10**9, findings=10**5)
        task = outcome.remainder
        sizes.append(len(outcome.found))
    assert max(sizes) <= 50 + 2 * 14
    assert sum(sizes) == 2**14 - 1 - 14  # All but the single items.


def test_ties_at_the_largest_utility_there_is_can_be_cut():
    db = tkus.read([[{0: 2**63 - 1}, *({item: 0} for item in range(1, 40))]], zeros="keep")
    assert [str(p) for p in tkus.mine(db, 2, ties="cut")] == ["{0}", "{0} -> {1}"]


@pytest.mark.parametrize("bits", [3, 9, 30, 54, 63])
def test_the_counts_raise_the_threshold_to_just_under_the_kth_utility(bits):
    rng, signals = random.Random(bits), new_signals()
    utilities = [2**bits - 1, 2**bits - 1, *(rng.randrange(1, 2**bits) for _ in range(40))]
    for k in range(1, 44):
        count_anew(signals, k, np.array(utilities[::2]))
        signals.flags[0].reached = 0
        for utility in utilities[1::2]:
            count_pattern(signals, utility)
        raise_threshold(signals)
        kth = [*sorted(utilities, reverse=True), 0][k - 1]
        assert 0.99 * kth <= int(signals.flags[0].reached) <= kth


@pytest.mark.parametrize("scale", [1, 2**20, 2**53])
@pytest.mark.parametrize("question", [{}, {"min_steps": 3}, {"min_support": 3}])
def test_the_last_items_of_long_rows_are_bounded_and_none_is_lost(scale, question):
    """Each scale of utilities has a tally of its own."""
    rng = random.Random(5)
    lists = [
        [{rng.randrange(7): scale * rng.choice([1, 1, 2, 9])} for _ in range(rng.randint(70, 80))]
        for _ in range(3)
    ]
    right = Counter()
    for sequence in lists:
        best = {(): 0}
        for ((item, utility),) in map(dict.items, sequence):
            for prefix, worth in list(best.items()):
                if len(prefix) < 3:
                    longer = (*prefix, (item,))
                    best[longer] = max(best.get(longer, 0), worth + utility)
        right.update(best)
    found = tkus.mine(tkus.read(lists), 20, max_length=3, **question)
    kth = right.most_common(20)[-1][1]
    assert {p.itemsets: p.utility for p in found} == {p: u for p, u in right.items() if u >= kth}
