"""The checks that every miner passes. A test class inherits them and supplies `miner`."""

import pickle
from itertools import accumulate
from typing import ClassVar

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import RUNNING_EXAMPLE, database, from_text, random_sequences

import tkus
from baselines import BruteForce, conformance
from baselines.conformance.case import Case, Itemset
from baselines.conformance.checking import is_valid
from tkus.core import option_kinds as kinds
from tkus.core.query import DEFINED, OPTIONS, QUESTION

# Few items and few utilities, so that repeats and ties are the rule.
_itemsets = st.dictionaries(st.integers(1, 4), st.integers(1, 3), min_size=1, max_size=3)
_sequences = st.lists(_itemsets, min_size=1, max_size=4)
databases = st.lists(st.tuples(_sequences, st.integers(1, 3)), min_size=1, max_size=5).map(
    lambda drawn: database([sequence for sequence, copies in drawn for _ in range(copies)])
)
ks = st.integers(1, 30) | st.just(100_000)
_EXAMPLES = {kinds.SWITCH: True, kinds.TIES: "cut", kinds.CALLBACK: print}


@st.composite
def cases(draw, options):
    """A database with times and mixed labels, and a question that uses some of these options."""
    signed = "signed" in options and draw(st.booleans())
    utilities = st.integers(-3 if signed else 1, 3)
    itemsets = st.dictionaries(
        st.sampled_from([2, 10, "a", "b"]), utilities, min_size=1, max_size=3
    )
    steps = st.lists(st.tuples(st.integers(1, 3), itemsets), min_size=1, max_size=4)
    sequences = []
    for drawn in draw(st.lists(steps, min_size=1, max_size=5)):
        waits, items = zip(*drawn, strict=True)
        sequences += draw(st.integers(1, 2)) * [list(map(Itemset, accumulate(waits), items))]
    labels = Case(sequences, {}).database().labels
    targets = st.lists(st.sampled_from(labels), min_size=1, max_size=2, unique=True)
    values = {
        kinds.COUNT: st.integers(1, 4),
        kinds.SUPPORT: st.integers(1, 3),
        kinds.UTILITY: st.integers(0, 12) | st.just("25%"),
        kinds.SWITCH: st.just(True),
        kinds.ANY_ITEM: targets,
        kinds.ALL_ITEMS: targets,
        kinds.WAIT: st.integers(0, 5),
        kinds.TIES: st.just("cut"),
    }
    offered = [name for name in QUESTION if name in options]
    chosen = draw(st.lists(st.sampled_from(offered), max_size=5, unique=True)) if offered else []
    k = draw(ks | st.none() if "min_utility" in chosen else ks)
    case = Case(sequences, {"k": k} | {name: draw(values[DEFINED[name].kind]) for name in chosen})
    assume(is_valid(case))
    return case


class RememberingBruteForce(BruteForce):
    """Every miner is asked the same questions, and brute force takes most of the time."""

    answers: ClassVar[dict] = {}

    def search(self, database, query):
        key = pickle.dumps(database), query
        if key not in self.answers:
            self.answers[key] = super().search(database, query)
        return self.answers[key]


def assert_exact(miner, db, k, **options):
    result = tkus.mine(db, k, miner=miner, **options)
    assert result.patterns == tkus.mine(db, k, miner=RememberingBruteForce(), **options).patterns
    assert result.complete
    assert result.upper_bound is None


class Conformance:
    examples = 100

    def test_passes_the_shipped_suite(self, miner, monkeypatch):
        monkeypatch.setattr(conformance.checking, "BruteForce", RememberingBruteForce)
        summary = conformance.run_suite(miner, cases=self.examples)
        assert summary.failure is None, str(summary.failure)
        assert summary.skipped == {}

    def test_any_mix_of_its_options_is_exact(self, miner):
        @settings(max_examples=self.examples // 2)
        @given(cases(miner.options))
        def check(case):
            failure = conformance.check(miner, case)
            assert failure is None, str(failure)

        check()

    def test_other_options_are_refused_by_name(self, miner):
        timed = Case([[Itemset(1, {1: 2}), Itemset(2, {2: 1})]], {}).database()
        for option in sorted(set(OPTIONS) - miner.options):
            with pytest.raises(tkus.InputError, match=f"does not support {option}"):
                tkus.mine(timed, 1, miner=miner, **{option: _EXAMPLES.get(DEFINED[option].kind, 2)})
        if "signed" not in miner.options:
            with pytest.raises(tkus.InputError, match="does not support signed"):
                tkus.mine(Case([[Itemset(1, {1: 2, 2: 0})]], {}).database(), 1, miner=miner)

    def test_larger_databases(self, miner):
        for seed in range(self.examples // 10):
            sequences = random_sequences(seed, sequences=25, itemsets=6, items=7, top_utility=30)
            assert_exact(miner, database(sequences), k=1 + 7 * seed)

    def test_ties_extend_the_result(self, miner):
        result = tkus.mine(from_text(RUNNING_EXAMPLE), 10, miner=miner)
        assert (len(result), result.min_utility) == (14, 63)
        assert result.patterns[0] == tkus.Pattern((("a",), ("a",)), 75, 4)

    def test_single_item_patterns(self, miner):
        result = tkus.mine(database([[{7: 5}], [{7: 2}], [{8: 6}]]), 5, miner=miner)
        assert result.patterns == [tkus.Pattern(((7,),), 7, 2), tkus.Pattern(((8,),), 6, 1)]

    def test_totals_are_exact_in_64_bits(self, miner):
        big = 2**61
        db = database([[{1: big}, {2: big - 1}], [{1: big}, {2: big - 2}, {3: 2}]])
        assert db.total_utility == 2**63 - 1
        assert_exact(miner, db, 4)

    def test_copies_multiply_the_utilities(self, miner):
        sequences = random_sequences(3, sequences=8, itemsets=5, items=5)
        once = tkus.mine(database(sequences), 20, miner=miner)
        thrice = tkus.mine(database(3 * sequences), 20, miner=miner)
        assert thrice.patterns == [
            tkus.Pattern(p.itemsets, 3 * p.utility, 3 * p.support) for p in once
        ]

    def test_relabelled_items_give_the_same_patterns(self, miner):
        sequences = random_sequences(4, sequences=8, itemsets=5, items=5, width=3)
        renamed = [[{10**12 - i: u for i, u in x.items()} for x in s] for s in sequences]
        restored = {
            (tuple(tuple(sorted(10**12 - item for item in x)) for x in p.itemsets), p.utility)
            for p in tkus.mine(database(renamed), 25, miner=miner)
        }
        original = tkus.mine(database(sequences), 25, miner=miner)
        assert restored == {(p.itemsets, p.utility) for p in original}

    def test_a_then_b_then_a(self, miner):
        a, b = from_text(RUNNING_EXAMPLE), database(random_sequences(5, 20, 5, 9))
        for db in (a, b, a):
            assert_exact(miner, db, 12)
