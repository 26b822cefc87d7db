"""The suite catches faulty miners, and brute force follows the definition."""

import io
from dataclasses import replace
from itertools import combinations, groupby, islice, pairwise

import pytest

import tkus
from baselines import BruteForce
from baselines.conformance import find_failure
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
