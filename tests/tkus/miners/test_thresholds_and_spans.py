"""`min_utility`, `k=None`, `max_span` and `min_wait`: small cases, and the limits."""

from datetime import timedelta
from decimal import Decimal

import pandas as pd
import pytest
from support import RUNNING_EXAMPLE, database, expected_pairs, from_text, pairs, shared

import tkus
from baselines import BruteForce, TKHUSSpan
from tkus.core import limits

MINERS = {"plus": tkus.TKUSPlus(), "tkus": tkus.TKUS(), "span": TKHUSSpan()}


def log(*rows, **options):
    frame = pd.DataFrame(rows, columns=["time", "item", "utility"]).assign(customer=1)
    return tkus.read(frame, **options)


def worth(db, text, **question):
    found = {str(p): p.utility for p in tkus.mine(db, 1000, **question)}
    assert found.get(text, 0) == tkus.explain(db, text, **question).utility
    return found.get(text)


@pytest.mark.slow
@pytest.mark.parametrize("miner", MINERS)
def test_the_threshold_of_a_top_k_gives_that_top_k(miner):
    right = expected_pairs("Scalability_10K.k500.txt")
    db = tkus.read(shared("data", "Scalability_10K.txt"))
    lowest = min(utility for _, utility in right)
    assert pairs(tkus.mine(db, min_utility=lowest, miner=MINERS[miner])) == right


def test_a_result_keeps_the_threshold_as_it_was_asked_for(tmp_path):
    db = from_text(RUNNING_EXAMPLE)
    for asked, kept in ("30%", "30%"), (69.5, Decimal("69.5")):
        tkus.mine(db, min_utility=asked).save(tmp_path / "r.json")
        result = tkus.Result.load(tmp_path / "r.json")
        assert result.question == {"k": None, "min_utility": kept}
        assert result.min_utility == result.patterns[-1].utility
        assert tkus.mine(db, **result.question).patterns == result.patterns


@pytest.mark.parametrize("miner", MINERS)
def test_a_threshold_above_everything_gives_nothing(miner):
    for k in 3, None:
        result = tkus.mine(from_text(RUNNING_EXAMPLE), k, min_utility=10**30, miner=MINERS[miner])
        assert (result.patterns, result.complete) == ([], True)


def test_the_greatest_utility_is_not_reached_by_a_greater_threshold():
    db = database([[{1: 2**63 - 1}]])
    for miner in MINERS.values():
        assert len(tkus.mine(db, min_utility=2**63 - 1, miner=miner)) == 1
        assert len(tkus.mine(db, min_utility=2**63, miner=miner)) == 0


@pytest.mark.parametrize("miner", MINERS)
def test_an_answer_is_whole_up_to_the_limit_and_refused_past_it(miner, monkeypatch):
    db = database([[{item: 1} for item in range(6)]])
    monkeypatch.setattr(limits, "MAX_PATTERNS", 63)
    assert len(tkus.mine(db, min_utility=1, miner=MINERS[miner])) == 63
    monkeypatch.setattr(limits, "MAX_PATTERNS", 62)
    with pytest.raises(tkus.InputError, match="too many patterns are worth at least 1: the limit"):
        tkus.mine(db, min_utility=1, miner=MINERS[miner])


def test_the_fragments_of_one_sequence_are_refused_without_a_search():
    db = database([[{item: 1} for item in range(90)]])
    with pytest.raises(tkus.InputError, match="too many patterns"):
        tkus.mine(db, min_utility=70, timeout=0)
    assert len(tkus.mine(db, min_utility=89)) == 91
    assert len(tkus.mine(db, min_utility=1, closed=True)) == 1


def test_the_best_match_so_far_may_have_started_too_early():
    db = log((0, "a", 9), (3, "a", 1), (4, "b", 1), (7, "c", 1))
    assert worth(db, "{a} -> {b}", max_span=4) == 10
    assert worth(db, "{a} -> {b} -> {c}", max_span=4) == 3
    assert worth(db, "{a} -> {b} -> {c}", max_span=3.9) is None


def test_the_best_match_so_far_may_have_ended_too_late():
    db = log((0, "a", 1), (3, "a", 9), (4, "b", 1))
    assert worth(db, "{a} -> {b}", min_wait=1) == 10
    assert worth(db, "{a} -> {b}", min_wait=1.5) == 2
    assert worth(db, "{a} -> {b}", min_wait=5) is None


def test_spans_on_dates_are_kept_by_a_saved_result(tmp_path):
    db = log(("2024-01-01", "a", 5), ("2024-01-09", "a", 1), ("2024-01-11", "b", 1))
    tkus.mine(db, 9, min_wait="36h", max_span="1w", min_steps=2).save(tmp_path / "r.json")
    result = tkus.Result.load(tmp_path / "r.json")
    assert (result.min_wait, result.max_span) == (timedelta(hours=36), timedelta(weeks=1))
    assert tkus.measures(db, result)[["pattern", "utility"]].values.tolist() == [["{a} -> {b}", 2]]


def test_windows_that_repeat_large_utilities_do_not_overflow():
    db = log(*((time, "ab"[time % 2], 2**60 - time) for time in range(7)))
    right = tkus.mine(db, 20, max_span=3, miner=BruteForce())
    assert tkus.mine(db, 20, max_span=3).patterns == right.patterns


def test_too_many_windows_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WINDOW_OCCURRENCES", 15)
    with pytest.raises(tkus.InputError, match="copy 16 items, and the limit for this data is 15"):
        tkus.mine(log(*((time, "a", 1) for time in range(7))), 1, max_span=3)
