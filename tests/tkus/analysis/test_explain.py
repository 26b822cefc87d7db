import pickle
from dataclasses import replace

import pytest
from conformance import cases
from hypothesis import given, settings
from support import RUNNING_EXAMPLE, from_text

import tkus
from baselines import BruteForce
from tkus.output.display import explanation_csv


@pytest.mark.parametrize("pattern", ["{a} -> {b}", "{a}{b}", "a -1 b -1 #UTIL: 49", [["a"], "b"]])
def test_explain_follows_the_papers_example(pattern):
    explanation = tkus.explain(from_text(RUNNING_EXAMPLE.strip()), pattern)
    assert explanation.pattern == tkus.Pattern((("a",), ("b",)), 49, 2)
    assert [(m.sequence, m.positions, m.utility) for m in explanation.matches] == [
        (2, (1, 3), 35),
        (1, (1, 2), 14),
    ]
    assert explanation.to_frame().utility.sum() == 49


@pytest.mark.slow
@settings(max_examples=60)
@given(cases({"signed", "max_gap", "max_wait", "min_wait", "max_span", "min_steps"}))
def test_the_matches_are_valid_and_sum_to_the_utility(case):
    db = case.database()
    gap, wait = (case.question.get(name, 99) for name in ("max_gap", "max_wait"))
    least = case.question.get("min_wait", 0)
    for pattern in tkus.mine(db, miner=BruteForce(), **case.question).patterns[:6]:
        explanation = tkus.explain(db, pattern)
        assert explanation.pattern == pattern
        assert sum(match.utility for match in explanation.matches) == pattern.utility
        for match in explanation.matches:
            used = [case.sequences[match.sequence - 1][at - 1] for at in match.positions]
            placed = zip(used, pattern.itemsets, strict=True)
            assert match.utility == sum(x.utilities[item] for x, step in placed for item in step)
            for step in range(1, len(used)):
                assert 0 < match.positions[step] - match.positions[step - 1] <= gap
                assert least <= used[step].time - used[step - 1].time <= wait
            assert used[-1].time - used[0].time <= case.question.get("max_span", 99)


def test_of_equal_matches_the_first_to_end_is_shown():
    (match,) = tkus.explain(tkus.read([9 * [{"a": 1}]]), "a -1 a").matches
    assert match.positions == (1, 2)


def test_the_gaps_follow_a_pattern_wherever_it_goes(tmp_path):
    db = tkus.read([[{"a": 9}, {"a": 1}, {"b": 1}]])
    result = tkus.mine(db, 1, miner=BruteForce(), max_gap=1, distinct=True, min_steps=2)
    result.save(tmp_path / "r.json")
    (pattern,) = result
    (loaded,) = tkus.Result.load(tmp_path / "r.json")
    for same in (pattern, loaded, pickle.loads(pickle.dumps(pattern))):
        assert {same} == {tkus.Pattern((("a",), ("b",)), 2, 1)}
        assert tkus.explain(db, same).utility == 2
    assert tkus.explain(db, "a -1 b", result=result).utility == 2
    assert tkus.explain(db, "a -1 b").utility == tkus.explain(db, pattern, max_gap=2).utility == 10
    assert "is in 1 sequence with its steps at most 1 itemset apart" in str(
        tkus.explain(db, pattern)
    )


def test_what_is_not_there_is_said():
    db = replace(from_text(RUNNING_EXAMPLE), names={"a": "Teapot"})
    assert str(tkus.explain(db, "{f} -> {f}")) == "{f} -> {f} never occurs."
    with pytest.warns(tkus.DataWarning, match=r"no item 'Tepot'. The nearest: 'a' \(Teapot\)"):
        explanation = tkus.explain(db, "{Teapot} -> {Tepot}")
    assert (explanation.utility, explanation.matches, explanation.unknown) == (0, [], ("Tepot",))
    assert str(explanation) == "{a} -> {Tepot} never occurs: the database has no item 'Tepot'."
    assert explanation.to_frame().empty


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [("{a", {}, "cannot read"), ("", {}, "at least one"), ("a", {"max_wait": 1}, "needs times")],
)
def test_bad_arguments(pattern, options, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.explain(from_text(RUNNING_EXAMPLE), pattern, **options)


def test_a_loss_stays_a_number_in_csv():
    explanation = tkus.explain(tkus.read([[{"a": -2, "b": 5}]], negatives="keep"), "a")
    assert explanation_csv(explanation).splitlines()[1] == "0,-2,1,"
