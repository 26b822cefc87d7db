"""PlainTKUS and TKUS are one search, and a subclass's false claims are caught."""

import itertools
import sys
from collections import Counter

import pytest
from support import RUNNING_EXAMPLE, database, endless_database, from_text, random_sequences

import tkus
from baselines import BruteForce, TKHUSSpan

SWITCHES = [
    dict(zip(("sur", "tde", "eui"), values, strict=True))
    for values in itertools.product([True, False], repeat=3)
]
EXAMPLE = from_text(RUNNING_EXAMPLE)


def facts(result):
    return result.patterns, result.candidates, result.initial_threshold, result.counters


def name_of(switches):
    return "+".join(name for name in switches if switches[name]) or "none"


@pytest.mark.parametrize("switches", SWITCHES, ids=name_of)
def test_both_searches_agree_under_every_setting(switches):
    questions = [(EXAMPLE, {"k": k}) for k in (1, 4, 10, 5000)]
    questions += [(EXAMPLE, {"k": k, "min_utility": 55}) for k in (None, 3, 90)]
    for seed in range(15):
        sequences = random_sequences(seed, 8, 4, items=3 + seed % 5, top_utility=[2, 40][seed % 2])
        questions.append((database(sequences), {"k": 1 + 3 * seed}))
    for db, question in questions:
        plain = tkus.mine(db, miner=tkus.PlainTKUS(**switches), **question)
        assert facts(plain) == facts(tkus.mine(db, miner=tkus.TKUS(**switches), **question))


@pytest.mark.parametrize("miner", [tkus.TKUS, tkus.PlainTKUS])
def test_each_strategy_acts_when_it_is_on_and_only_then(miner):
    every_pattern = tkus.mine(EXAMPLE, 1, miner=BruteForce()).candidates
    candidates = {}
    for switches in SWITCHES:
        result = tkus.mine(EXAMPLE, 4, miner=miner(**switches))
        assert result.initial_threshold == (50 if switches["sur"] else 0)
        assert (result.counters["pruned_by_tde"] > 0) == switches["tde"]
        assert (result.counters["pruned_by_eui"] > 0) == switches["eui"]
        candidates[name_of(switches)] = result.candidates
    assert candidates["none"] == candidates["sur"] == every_pattern
    assert candidates["sur+tde+eui"] == candidates["sur+tde"] < candidates["sur+eui"]


def test_the_baseline_counts_as_tkus_without_sur():
    span = tkus.mine(EXAMPLE, 4, miner=TKHUSSpan())
    assert facts(span) == facts(tkus.mine(EXAMPLE, 4, miner=tkus.PlainTKUS(sur=False)))


def test_a_node_shows_the_papers_projected_database():
    nodes = {}

    class Keeping(tkus.PlainTKUS):
        def depth_bound(self, node):
            nodes[node.pattern] = node
            return node.peu

    tkus.mine(EXAMPLE, 10, miner=Keeping())
    node = nodes[("a",), ("e",)]  # Its chain is still whole, though the search has moved on.
    assert list(node.chain) == [0, 1, 2]
    assert [(entry.utility, entry.rest) for entry in node.chain[1]] == [(24, 37), (18, 9)]
    assert node.chain[1][1].remaining == [("b", 4, 3), ("d", 5, 3)]
    assert (node.utility, node.support, node.parent.pattern) == (56, 3, (("a",),))
    for node in nodes.values():
        peu = Counter()
        for index, entries in node.parent.chain.items():
            peu[index] = max(e.utility + e.rest if e.rest else 0 for e in entries)
        assert node.rsu == sum(peu[index] for index in node.chain)


@pytest.mark.parametrize(
    ("method", "claim", "message"),
    [
        ("depth_bound", lambda _, node: min(node.peu, 70), r"70 for \{a\}, .* -> \{a\} .* 75"),
        ("width_bound", lambda _, node: node.utility, r"width_bound is false.* its descendant"),
        ("width_bound", lambda _, node: 0, r"returned 0 for \{a, b\}, but that pattern itself"),
        ("first_threshold", lambda *_: 75, "returned 75, but the search found 1 pattern.* k is 30"),
        ("order", lambda _, children: children[:2], "given 6 children, and returned 2"),
    ],
)
def test_a_false_claim_is_named(method, claim, message):
    miner = type("Mine", (tkus.PlainTKUS,), {method: claim})()
    with pytest.raises(tkus.InputError, match=message):
        tkus.mine(EXAMPLE, 30, miner=miner)


def test_the_best_possible_first_threshold_is_accepted():
    class Oracle(tkus.PlainTKUS):
        def first_threshold(self, database, k):
            return 63

    result = tkus.mine(EXAMPLE, 10, miner=Oracle())
    assert (result.patterns, result.initial_threshold) == (tkus.mine(EXAMPLE, 10).patterns, 63)


def test_a_pattern_may_be_deeper_than_pythons_stack():
    length = sys.getrecursionlimit() + 100
    result = tkus.mine(database([[{1: 1}] * length]), 1, miner=tkus.PlainTKUS())
    assert [pattern.length for pattern in result] == [length]


@pytest.mark.slow
def test_a_timeout_gives_the_best_so_far_and_progress_is_reported():
    reports, db = [], endless_database()
    result = tkus.mine(db, 5, miner=tkus.PlainTKUS(), timeout=0.4, progress=reports.append)
    assert not result.complete
    assert db.total_utility >= result.upper_bound >= (result.min_utility or 0)
    assert reports and all(report.done < 1 for report in reports)
