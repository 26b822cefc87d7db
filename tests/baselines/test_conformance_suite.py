"""The suite catches faulty miners, and brute force follows the definition."""

import io
import json
from collections import Counter
from dataclasses import replace
from itertools import combinations, groupby, islice, pairwise, product
from random import Random

import numpy as np
import pytest

import tkus
from baselines import BruteForce
from baselines.conformance import Case, check, find_failure, run_suite, shrinking, suite
from baselines.conformance.built_cases import built
from baselines.conformance.case import Itemset
from baselines.conformance.checking import attempt
from baselines.conformance.generating import random_cases


class Forgetful(BruteForce):
    def __init__(self, option):
        self.option = option

    def search(self, database, query):
        return super().search(database, replace(query, **{self.option: None}))


class DropsTies(BruteForce):
    options = frozenset()

    def search(self, database, query):
        return super().search(database, replace(query, ties="cut"))


class CrashesOnLosses(BruteForce):
    def search(self, database, query):
        assert database.utilities.min() >= 0, "a loss"
        return super().search(database, query)


def test_dropped_ties_shrink_to_the_smallest_database():
    failure = find_failure(DropsTies())
    assert failure.case.question["k"] <= 2
    assert failure.case.database().utilities.tolist() == [1, 1]
    assert "Missing:" in str(failure)
    assert list(tkus.read(io.StringIO(failure.case.text()))) == list(failure.case.database())


@pytest.mark.parametrize("option", sorted(BruteForce.options - {"signed"}))
def test_an_ignored_option_is_caught_and_singled_out(option):
    case = find_failure(Forgetful(option)).case
    assert option in case.question
    assert len(case.database().items) <= 4


def test_an_exception_is_shrunk_too():
    failure = find_failure(CrashesOnLosses())
    assert failure.case.database().utilities.tolist() == [-1]
    assert failure.case.question == {"k": 1}
    assert "AssertionError: a loss" in failure.problem


def test_brute_force_scores_the_best_of_all_valid_matches():
    for case in islice(random_cases({"signed", "max_gap", "max_wait"}, seed=1), 60):
        gap, wait = (case.question.get(name, 99) for name in ("max_gap", "max_wait"))
        scores = {}
        for sequence in case.sequences:
            events = [(at, x) for at, (_, items) in enumerate(sequence) for x in sorted(items)]
            best = {}
            for match in (m for size in (1, 2, 3) for m in combinations(events, size)):
                steps = {at: tuple(x for _, x in g) for at, g in groupby(match, lambda e: e[0])}
                spans = [(b - a, sequence[b].time - sequence[a].time) for a, b in pairwise(steps)]
                if all(apart <= gap and waited <= wait for apart, waited in spans):
                    utility = sum(sequence[at].utilities[x] for at, x in match)
                    best.setdefault(tuple(steps.values()), []).append(utility)
            for itemsets, utilities in best.items():
                scores.setdefault(itemsets, []).append(max(utilities))
        question = case.question | {"k": 10**6, "max_length": 3}
        assert set(tkus.mine(case.database(), miner=BruteForce(), **question)) == {
            tkus.Pattern(p, sum(parts), len(parts)) for p, parts in scores.items() if sum(parts) > 0
        }


class Limited(tkus.Miner):
    """Right, except that it mines a changed database or question, or changes each pattern."""

    def __init__(self, database=None, question=None, pattern=None):
        self.changes = database or (lambda db: db), question or {}, pattern or (lambda p: p)

    def search(self, database, query):
        change_database, question, change_pattern = self.changes
        result = tkus.TKUSPlus(1).search(change_database(database), replace(query, **question))
        return tkus.Result(list(map(change_pattern, result)))


def with_ids_as(kind):
    return lambda db: replace(db, labels=tuple(np.array(db.labels).astype(kind).tolist()))


def with_utility_as(kind):
    return lambda p: tkus.Pattern(p.itemsets, int(np.array(p.utility).astype(kind)), p.support)


LIMITED = {
    "12 items": (Limited(question={"max_length": 12}), "long patterns"),
    "64 items": (Limited(question={"max_length": 64}), "long patterns"),
    "255 itemsets": (Limited(lambda db: tkus.read([s[:255] for s in db])), "long sequences"),
    "32-bit ids": (Limited(with_ids_as(np.uint32)), "large ids"),
    "32-bit sums": (Limited(pattern=with_utility_as(np.int32)), "large utilities"),
    "floating point": (Limited(pattern=with_utility_as(np.float64)), "large utilities"),
}


@pytest.mark.parametrize("limit", LIMITED)
def test_a_hidden_limit_is_caught_by_its_family_of_large_cases(limit, monkeypatch):
    monkeypatch.setattr(shrinking, "_BUDGET", 0)
    miner, family = LIMITED[limit]
    monkeypatch.setattr(suite, "FAMILIES", {family: suite.FAMILIES[family]})
    summary = run_suite(miner, cases=9)
    assert (summary.failed_family, summary.passed) == (family, {"small": 8})
    assert f"({family})" in str(summary)


def test_large_failures_shrink_to_just_past_the_limit():
    assert find_failure(LIMITED["12 items"][0], cases=9).case.text() == "1[1] -1 " * 13 + "-2\n"
    miner, case = LIMITED["32-bit sums"][0], Case([[Itemset(1, {1: 2**40, 2: 2**33})]], {"k": 1})
    smallest = shrinking.shrink(check(miner, case), lambda simpler: attempt(miner, simpler))
    (utility,) = smallest.case.database().utilities
    assert 2**31 <= utility < 2**32


@pytest.mark.parametrize("family", [suite.FAR_END, suite.DIFFERENT_ITEMS])
def test_a_built_case_has_the_answer_of_brute_force_wherever_that_can_be_had(family):
    for number, size in product(range(3), range(1, 10)):
        case = built(suite.FAMILIES[family](Random(0), (), number).shape, size, Random(size))
        assert tkus.mine(case.database(), 1, miner=BruteForce()).patterns == [case.best]


def test_progress_and_the_summary_account_for_every_case():
    reports = []
    summary = run_suite(tkus.TKUS(), cases=12, seed=3, on_progress=reports.append)
    assert list(dict.fromkeys(r[:2] for r in reports)) == [(done, 12) for done in range(12)]
    assert Counter(report.family for report in set(reports)) == summary.passed
    assert json.loads(json.dumps(summary.to_dict())) == vars(summary)
    assert str(summary).startswith("agrees with brute force on 12 cases")
    assert summary.longest_pattern > 256 < summary.longest_sequence
    assert summary.largest_id > 2**32 and summary.largest_utility > 2**53
    assert "Not tried: long patterns, " in str(run_suite(tkus.TKUS(), cases=3))


def test_a_miner_that_lists_every_match_is_spared_the_long_cases_and_the_summary_says_so(
    monkeypatch,
):
    class Exponential(BruteForce):
        seconds = 0

        def search(self, database, query):
            self.seconds += 1e-5 * sum(2 ** len(sequence) for sequence in database)
            return super().search(database, query)

    miner = Exponential()
    monkeypatch.setattr(suite, "_cpu_seconds", lambda: miner.seconds)
    summary = run_suite(miner, cases=9)
    assert (summary.failure, summary.longest_sequence) == (None, 16)
    assert list(summary.passed) == [
        "small",
        "large ids",
        "large utilities",
        "wide trees",
        "rare items",
    ]
    assert "Not tried: long sequences, since the miner's time doubles" in str(summary)
