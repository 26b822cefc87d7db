"""What a search does when it is not finishing, and what it has proven when it is stopped."""

import pytest
from conformance import Conformance, assert_exact
from support import database, endless_database, random_sequences

import tkus
from baselines import BruteForce
from tkus.miners.common import decoding
from tkus.miners.common.watch import Watch
from tkus.miners.plus import driver, rules, selection, stalls, threaded
from tkus.miners.plus.passes import ranking
from tkus.miners.plus.passes.pair_bound import PairBound
from tkus.miners.plus.workers.indexing import Indexer


def finished_pair_bound(db, **question):
    plain = rules.rules_for(db, tkus.Query(k=1, **question))
    pairs = PairBound(Indexer(db).index(plain), plain)
    while not pairs.is_finished:
        pairs.advance()
    return pairs


@pytest.mark.parametrize("seed", range(10))
def test_no_pattern_beats_its_caps_or_lacks_the_implied_support(seed):
    db = database(random_sequences(seed, sequences=30, itemsets=4, items=5))
    pairs = finished_pair_bound(db, max_length=4)
    for pattern in tkus.mine(db, 300, miner=BruteForce()).patterns[::10]:
        scope = pairs.narrowed(pattern.utility)
        assert scope.min_support <= pattern.support
        caps = Indexer(db).limits(scope).caps
        for match in tkus.explain(db, pattern).matches:
            assert match.utility <= caps[db.sequence_ids.index(match.sequence)]


def test_rich_sequences_that_share_little_imply_a_high_support():
    rich = [[{0: 1}, *({100 * row + item: 10} for item in range(1, 20))] for row in range(9)]
    scope = finished_pair_bound(database(rich + 21 * [[{0: 1}]])).narrowed(20)
    assert 18 <= scope.min_support <= 20


class TestTKUSPlusAlwaysStalled(Conformance):
    """The remedies run at every chance, and so do the rules for long sequences and many ties."""

    examples = 40

    @pytest.fixture
    def miner(self, monkeypatch):
        monkeypatch.setattr(stalls.StallMonitor, "_has_stalled", lambda *_: True)
        monkeypatch.setattr(stalls, "_LARGE_SHARE", 100)
        monkeypatch.setattr(ranking, "_POLL_SECONDS", 0.0001)
        monkeypatch.setattr(threaded, "_SLICE_WORK", 20)
        monkeypatch.setattr(rules, "_LONG_SEQUENCE", 4)
        monkeypatch.setattr(selection, "_FEW_TIES", 1)
        return tkus.TKUSPlus(threads=2)


@pytest.mark.parametrize("min_support", [None, 2])
def test_a_search_that_is_narrowed_in_any_pass_stays_exact(min_support, monkeypatch):
    scopes = []

    def narrow_once(self, executor, must_stop):
        current = self._main.ranking
        if current.top.threshold > 1 and not current.pair_bound.is_finished:
            current.narrow(lambda: False)
            scopes.append(current._next_scope)

    monkeypatch.setattr(stalls.StallMonitor, "consider", narrow_once)
    for seed in range(25):
        db = database(random_sequences(seed, sequences=20, itemsets=5, items=6, top_utility=30))
        assert_exact(tkus.TKUSPlus(2), db, 1 + seed % 6, min_support=min_support)
    assert sum(scope.min_support > 2 for scope in scopes) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("question", [{}, {"min_steps": 2, "max_per_item": 2}])
def test_a_stopped_search_gives_the_top_k_of_a_proven_length(question, monkeypatch):
    def prove_and_stop(self, length, executor, _, prove=stalls.Deepening.prove):
        found = prove(self, length, executor, lambda: False)
        if length >= 3:
            raise KeyboardInterrupt
        return found

    # Deepening takes over at once, and for as long as it needs.
    monkeypatch.setattr(stalls, "_UNDISTURBED_SECONDS", 0)
    monkeypatch.setattr(stalls, "_TAKEOVER_SECONDS", 10**6)
    monkeypatch.setattr(stalls.StallMonitor, "_has_stalled", lambda *_: True)
    monkeypatch.setattr(stalls.Deepening, "prove", prove_and_stop)
    db = endless_database()
    result = tkus.mine(db, 5, **question)
    assert not result.complete
    assert result.exact_length == 3
    assert result.proven == tkus.mine(db, 5, max_length=result.exact_length, **question).patterns
    assert question or result.min_utility >= result.proven[-1].utility


def test_single_items_are_proven_at_once_and_a_complete_result_needs_no_proof():
    db = database(random_sequences(0, sequences=20, itemsets=5, items=9))
    stopped, complete = tkus.mine(db, 3, timeout=0), tkus.mine(db, 3)
    assert (stopped.exact_length, stopped.proven) == (1, tkus.mine(db, 3, max_length=1).patterns)
    assert (complete.exact_length, complete.proven) == (None, [])


@pytest.mark.parametrize("miner", [tkus.TKUS(), tkus.TKUSPlus()], ids=["tkus", "plus"])
def test_a_result_that_there_is_no_time_to_build_is_cut_short(miner, monkeypatch):
    db = database([[{item: 2**item} for item in range(15)]])
    everything = tkus.mine(db, 20_000, miner=miner).patterns
    monkeypatch.setattr(Watch, "overdue", True)
    result = tkus.mine(db, 20_000, miner=miner)
    assert not result.complete
    assert 0 < len(result) < len(everything)
    assert result.patterns == everything[: len(result)]
    assert result.upper_bound == everything[len(result)].utility


def test_the_search_leaves_time_to_build_its_result(monkeypatch):
    monkeypatch.setattr(decoding, "_ITEMS_PER_SECOND", 1e-3)
    monkeypatch.setattr(Watch, "elapsed", 10**6)
    result = tkus.mine(endless_database(), 5, timeout=10**5)
    assert not result.complete
    assert result.patterns


@pytest.mark.parametrize("closed", [False, True])
def test_the_search_leaves_time_for_each_pattern_that_it_holds(closed, monkeypatch):
    """No candidate is judged before the stop, so a closed search must count those too."""
    db = database(random_sequences(0, sequences=20, itemsets=5, items=9))
    monkeypatch.setattr(driver, "_WOUND_UP_PER_SECOND", 1e-6)
    result = tkus.mine(db, 5, closed=closed, timeout=10**5)
    assert (result.complete, result.candidates) == (False, 0)
    assert tkus.mine(db, 5, closed=closed).complete


def test_a_search_that_must_stop_still_must_if_its_result_shrinks(monkeypatch):
    answers = [False, True, False]
    monkeypatch.setattr(driver, "needs_the_rest", lambda *_: answers.pop(0))
    search = driver.Driver(Indexer(database([[{1: 1}]])), tkus.Query(k=1))
    assert [search._must_stop() for _ in range(3)] == [False, True, True]


@pytest.mark.parametrize("max_length", [3, 12])
def test_the_first_of_countless_ties_are_found_without_listing_them(max_length):
    db = database([[{item: 1} for item in range(200)]])
    result = tkus.mine(db, 3, max_length=max_length, ties="cut")
    start = [(item,) for item in range(max_length - 1)]
    assert [p.itemsets for p in result] == [(*start, (max_length - 1 + i,)) for i in range(3)]
    assert result.candidates < 50_000
