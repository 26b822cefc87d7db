"""The arguments of `tkus.mine`, as users write them."""

import inspect
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import from_text

import tkus
from baselines import BruteForce
from tkus.core.arguments import checked, to_query
from tkus.core.query import DEFINED, OPTIONS, QUESTION
from tkus.core.waits import to_wait, wait_text

NAMES = {7: "Cake stand", "tin": "Cake tins", "x": "Twin", "y": "Twin"}


@pytest.fixture(scope="module")
def shop():
    return replace(tkus.read(1000 * [[{7: 1, "tin": 2}, {"x": 1, "y": 1}]]), names=NAMES)


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (7, (7,)),
        ("7", (7,)),
        ("tin", ("tin",)),
        ("Cake stand", (7,)),
        (["Cake tins", 7, "Cake stand"], (7, "tin")),
        (np.array([7]), (7,)),
        (pd.Series([7.0]), (7,)),
    ],
)
def test_items_by_id_or_name(shop, given, labels):
    assert to_query({"k": 1, "ends_with": given}, shop).ends_with == labels


@pytest.mark.parametrize(
    ("given", "count"), [("0.5%", 5), ("0.7 %", 7), ("0.01%", 1), ("100%", 1000), ("12", 12)]
)
def test_a_share_of_the_sequences_is_rounded_up_exactly(shop, given, count):
    assert to_query({"k": 1, "min_support": given}, shop).min_support == count


@pytest.mark.parametrize(
    ("given", "wait"),
    [
        ("30d", timedelta(days=30)),
        ("2 Weeks", timedelta(days=14)),
        ("1h 30min", timedelta(minutes=90)),
        ("1.5m", timedelta(seconds=90)),
        ("250ms", timedelta(milliseconds=250)),
        ("9" * 30 + "d", timedelta.max),
        (pd.Timedelta(hours=2), timedelta(hours=2)),
        (np.timedelta64(3, "D"), timedelta(days=3)),
        ("2.50", Decimal("2.5")),
        (0.1, Decimal("0.1")),
        (np.int64(0), 0),
    ],
)
def test_waits(given, wait):
    assert to_wait(given, "max_wait") == wait == to_wait(wait_text(wait), "max_wait")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"min_support": 0.5}, "percent sign, such as 50% or 0.5%"),
        ({"min_support": "0.005"}, "such as 0.5%"),
        ({"min_support": "101%"}, "up to 100%"),
        ({"min_support": True}, "min_support must be"),
        (
            {"contains": "cake stnd"},
            r"contains: .* no item 'cake stnd'. The nearest: 7 \(Cake stand",
        ),
        ({"contains": "Twin"}, "could be any of 'x', 'y'"),
        ({"contains": [[7]]}, "takes labels or display names"),
        ({"starts_with": []}, "starts_with is empty"),
        ({"distinct": "no"}, "True or False"),
        ({"ties": "some"}, "ties must be one of"),
        ({"max_wait": "30d"}, "max_wait needs times"),
        ({"max_wait": "3 months"}, "differ in length"),
        ({"max_wait": "soon"}, "such as 30d"),
        ({"max_wait": -1}, "0 or more"),
        ({"max_wait": pd.NaT}, "0 or more"),
        ({"max_gap": 0}, "max_gap must be"),
        ({"min_steps": 3, "max_length": 2}, "min_steps needs at least 3 items, but max_length"),
        ({"min_length": 3, "max_length": 2}, "min_length needs at least 3 items"),
        ({"contains": [7, "x"], "ends_with": "y", "max_length": 2}, "at least 3 items"),
        ({"maxlength": 2}, "maxlength is none of min_utility, max_length"),
    ],
)
def test_refusals_give_the_reason(shop, arguments, message):
    with pytest.raises(tkus.InputError, match=message):
        to_query({"k": 1} | arguments, shop)


@pytest.mark.parametrize(
    ("time", "wait", "message"), [("2025-01-01", 30, "needs a unit"), ("4", "30d", "plain numbers")]
)
def test_a_wait_must_fit_the_times(time, wait, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.mine(
            from_text(f"user,time,item,value\na,{time},x,1\n"), 1, miner=BruteForce(), max_wait=wait
        )


def test_exactly_the_questions_without_any_answer_are_refused():
    db = tkus.read([2 * [{1: 1, 2: 1, 3: 1}]])
    everything = [p.itemsets for p in tkus.mine(db, 999, miner=BruteForce())]
    targets = [None, [1], [2], [1, 2], [2, 3]]
    for first, last, held, steps, distinct, most in product(
        targets, targets, targets, [1, 2], [False, True], [1, 2, 3]
    ):
        answerable = any(
            len(p) >= steps
            and len(items := sum(p, ())) <= most
            and not (distinct and len(set(items)) < len(items))
            and set(first or p[0]) & set(p[0])
            and set(last or p[-1]) & set(p[-1])
            and set(held or ()) <= set(items)
            for p in everything
        )
        question = {"k": 1, "starts_with": first, "ends_with": last, "contains": held}
        question |= {"min_steps": steps, "distinct": distinct, "max_length": most}
        if answerable:
            to_query(question, db)
        else:
            with pytest.raises(tkus.InputError, match="no pattern can qualify"):
                to_query(question, db)


def test_a_result_can_ask_its_question_again(shop):
    question = {"k": 2, "min_support": 5, "distinct": True, "ends_with": (7,), "ties": "cut"}
    result = tkus.mine(shop, miner=BruteForce(), **question | {"min_support": "0.5%"})
    assert result.question == question


def test_mine_takes_exactly_the_options_that_the_query_defines():
    parameters = inspect.signature(tkus.mine).parameters
    assert list(parameters) == ["database", "k", "miner", *OPTIONS]
    defaults = {name: parameters[name].default for name in DEFINED}
    assert checked(defaults) == tkus.Query()
    documented = inspect.getdoc(tkus.mine)
    assert [name for name in QUESTION if f"`{name}" not in documented] == []


@pytest.mark.parametrize(
    ("given", "threshold"), [(7, 7), ("7", 7), (6.01, 7), ("1e1", 10), ("50%", 10), ("51%", 11)]
)
def test_a_threshold_is_rounded_up_for_the_miner(given, threshold):
    db = tkus.read([[{"a": 13}, {"b": 7}]])
    assert to_query({"min_utility": given}, db).min_utility == threshold


@pytest.mark.parametrize("given", [-1, "x", True, float("nan"), "0%", "101%", [3]])
def test_a_bad_threshold_is_refused(given):
    with pytest.raises(tkus.InputError, match="min_utility must be"):
        to_query({"min_utility": given})


def test_all_patterns_need_a_threshold():
    for k in None, "all":
        with pytest.raises(tkus.InputError, match="give min_utility too"):
            to_query({"k": k})


def test_a_share_of_a_loss_is_refused():
    db = tkus.read([[{"a": 3}, {"b": -7}]], negatives="keep")
    with pytest.raises(tkus.InputError, match="that total is -4"):
        to_query({"min_utility": "1%"}, db)


def test_waits_that_leave_no_second_step_are_refused_only_if_one_is_needed():
    assert to_query({"k": 1, "min_wait": "2d", "max_wait": "1d"})
    assert to_query({"k": 1, "min_wait": "2d", "max_span": "4d", "min_steps": 3})
    for name, most, steps in ("max_wait", "1d", 2), ("max_span", "95h", 3):
        with pytest.raises(tkus.InputError, match=f"do not fit {name}"):
            to_query({"k": 1, "min_wait": "2d", name: most, "min_steps": steps})
