"""The rules that skip subtrees, on databases built to trigger them."""

import random

import pytest
from conformance import assert_exact, databases
from hypothesis import given, settings
from hypothesis import strategies as st
from support import database, shared, true_score

import tkus
from tkus.miners.common.decoding import decode
from tkus.miners.common.watch import Watch
from tkus.miners.plus import rules
from tkus.miners.plus.passes import recovery
from tkus.miners.plus.workers import task_queue
from tkus.miners.plus.workers.indexing import Indexer


def near_copies(seed, width):
    """A few sequences that each leave out or add little to one template."""
    rng = random.Random(seed)
    items = rng.choice([4, 12])
    template = [rng.sample(range(items), rng.randint(1, width)) for _ in range(9 // width + 1)]
    top_utility = rng.choice([1, 3, 50])
    sequences = []
    for _ in range(rng.randint(2, 5)):
        itemsets = [[i for i in itemset if rng.random() < 0.85] for itemset in template]
        itemsets.insert(rng.randrange(len(itemsets)), [rng.randrange(items)])
        sequences.append([{i: rng.randint(1, top_utility) for i in x} for x in itemsets if x])
    return database(sequences)


@pytest.fixture
def skipped(monkeypatch):
    """The number of dominated nodes in each slice."""
    counts, record = [], task_queue.TaskQueue._record

    def spy(self, outcome):
        counts.append(len(outcome.marks))
        return record(self, outcome)

    monkeypatch.setattr(task_queue.TaskQueue, "_record", spy)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("min_support", [None, 2])
@pytest.mark.parametrize("long", [0, 2])
def test_dominance_fires_and_loses_nothing(skipped, width, min_support, long, monkeypatch):
    monkeypatch.setattr(rules, "_LONG_SEQUENCE", long)
    fired = 0
    for seed in range(36):
        skipped.clear()
        k = [1, 5, 30, 200][seed % 4]
        assert_exact(tkus.TKUSPlus(2), near_copies(seed, width), k, min_support=min_support)
        fired += any(skipped)
    assert fired >= 18


@pytest.mark.parametrize("question", [{}, {"min_steps": 3}])
def test_dominance_recovery_in_the_smallest_batches_loses_nothing(question, monkeypatch):
    monkeypatch.setattr(rules, "_LONG_SEQUENCE", 2)
    monkeypatch.setattr(recovery, "_BATCH_WORK", 1)
    monkeypatch.setattr(recovery, "_BATCH_PATTERNS", 2)
    monkeypatch.setattr(recovery, "_WAITING_ITEMS", 30)
    monkeypatch.setattr(recovery, "_SPELLED_PER_PARENT", 0)
    monkeypatch.setattr(recovery, "_LEAST_SPELLED", 2)
    for seed in range(12):
        db, k = near_copies(seed, 1 + seed % 3), [5, 30, 200, 90][seed % 4]
        assert_exact(tkus.TKUSPlus(2), db, k, **question)


def test_dominance_is_off_under_a_length_limit(skipped):
    for seed in range(30):
        assert_exact(tkus.TKUSPlus(2), near_copies(seed, 2), 20, max_length=4)
    assert skipped
    assert not any(skipped)


@pytest.mark.parametrize("seed", range(20))
def test_dominance_of_a_lone_sequence_needs_no_search(seed, monkeypatch):
    monkeypatch.setattr(rules, "_LONG_SEQUENCE", 1)
    db = database([near_copies(seed, 2)[0]])
    assert_exact(tkus.TKUSPlus(), db, 15)
    # Only the root is expanded, once in each of at most four passes.
    assert tkus.mine(db, 15).candidates <= 4


@pytest.mark.slow
def test_at_large_k_the_variants_of_a_sequence_are_recovered_and_not_searched():
    result = tkus.mine(tkus.read(shared("data", "Kosarak10k.txt")), 10_000, miner=tkus.TKUSPlus(1))
    assert (len(result), result.min_utility) == (10_331, 11_256)
    assert result.candidates < 500_000


def test_dominance_finishes_long_near_copies():
    rng = random.Random(0)
    sequences = [
        [{item: rng.randint(1, 99)} for item in range(200) if rng.random() < 0.97] for _ in range(8)
    ]
    db = database(sequences)
    result = tkus.mine(db, 100)
    assert result.candidates < 100_000
    assert all(true_score(db, p.itemsets) == (p.utility, p.support) for p in result.patterns[::10])


@settings(max_examples=50)
@given(databases, st.data())
def test_dominance_recovery_scores_every_deletion_exactly(db, data):
    index = Indexer(db).index(rules.rules_for(db, tkus.Query(k=1)))
    codes = recovery._spell_out(index, data.draw(st.integers(0, len(db) - 1)))
    scorer = recovery.Scorer(index, len(index.keys))
    while len(codes) > 4:
        deletions = scorer.deletions([codes, codes], floor=1)
        shorter = [(less, *total) for less, total, _ in deletions.take(len(codes))]
        assert len(shorter) == len(deletions.parents) * len(codes) // 4
        shorter += scorer.wholes([codes])
        for pattern in decode(db, shorter, Watch(db, tkus.Query(k=1))):
            assert (pattern.utility, pattern.support) == true_score(db, pattern.itemsets)
        codes = data.draw(st.sampled_from(shorter[:-1]))[0]
