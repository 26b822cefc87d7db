"""The suite catches the mistakes that a researcher may make in a subclass of PlainTKUS."""

import heapq
from collections import Counter
from contextlib import suppress
from itertools import islice

import pytest
from conformance import RememberingBruteForce

import tkus
from baselines.conformance import built_cases, check, checking, run_suite, suite


def peu(chain, rest=lambda entry: entry.rest, choose=lambda entries: entries):
    return sum(max(e.utility + rest(e) for e in choose(entries)) for entries in chain)


def peu_with(rest):
    return lambda node, n: peu(node.chain.values(), lambda entry: rest(entry, n))


def total(occurrences):
    return sum(each.utility for each in occurrences)


def of_first_items(entry, n):
    kept = set(list(dict.fromkeys(each.item for each in entry.remaining))[:n])
    return total(each for each in entry.remaining if each.item in kept)


def of_narrow_itemsets(entry, n):
    seen, kept = Counter(), 0
    for each in entry.remaining:
        seen[each.itemset] += 1
        kept += each.utility if seen[each.itemset] <= n else 0
    return kept


def of_next_itemsets(entry, n):
    here = entry.sequence[entry.position].itemset
    return total(each for each in entry.remaining if each.itemset <= here + n)


def has_near_match(node, n):
    return node.parent.pattern and all(
        entries[0].position - node.parent.chain[index][0].position <= n
        for index, entries in node.chain.items()
    )


def single_utilities(database):
    utilities = Counter()
    for sequence in database:
        for item in {item for itemset in sequence for item in itemset}:
            utilities[item] += max(itemset.get(item, 0) for itemset in sequence)
    return utilities


def kth(utilities, k):
    return sorted([*utilities, *[0] * k], reverse=True)[k - 1]


def sampled(database, k, n):
    sample = list(database)[:n]
    return kth(single_utilities(sample).values(), k) * len(database) // len(sample)


def by_peu(children):
    return sorted(children, key=lambda child: -child.peu)


def length(node):
    return sum(map(len, node.pattern))


DEPTH_BOUNDS = {
    "next n utilities": peu_with(lambda e, n: total(e.remaining[:n])),
    "last n utilities": peu_with(lambda e, n: total(e.remaining[-n:])),
    "largest n utilities": peu_with(
        lambda e, n: sum(heapq.nlargest(n, (each.utility for each in e.remaining)))
    ),
    "next n itemsets": peu_with(of_next_itemsets),
    "first n different items": peu_with(of_first_items),
    "n items of each itemset": peu_with(of_narrow_itemsets),
    "rest capped at n": peu_with(lambda e, n: min(e.rest, n)),
    "rest capped at n times the match": peu_with(lambda e, n: min(e.rest, n * e.utility)),
    "first n entries": lambda node, n: peu(node.chain.values(), choose=lambda e: e[:n]),
    "last n entries": lambda node, n: peu(node.chain.values(), choose=lambda e: e[-n:]),
    "first n sequences": lambda node, n: peu(list(node.chain.values())[:n]),
    "n items deep": lambda node, n: node.peu if length(node) < n else 0,
    "n steps deep": lambda node, n: node.peu if len(node.pattern) < n else 0,
    "an n-th too low": lambda node, n: node.peu - node.peu // n,
    "rounded down to n": lambda node, n: node.peu // n * n,
    "cheap prefixes": lambda node, n: node.peu if node.utility * n >= node.threshold else 0,
    "strict after n items": lambda node, n: node.peu - (length(node) > n),
}
WIDTH_BOUNDS = {
    "rare children": lambda node, n: node.rsu if node.support * n >= node.parent.support else 0,
    "support capped at n": lambda node, n: node.rsu * min(node.support, n) // node.support,
    "itemsets of n items": lambda node, n: node.rsu if len(node.pattern[-1]) <= n else 0,
    "gaps of n": lambda node, n: node.rsu if has_near_match(node, n) else 0,
    "n repeats": lambda node, n: node.rsu if node.pattern.count(node.pattern[-1]) <= n else 0,
}
THRESHOLDS = {
    "k capped at n": lambda db, k, n: tkus.PlainTKUS().first_threshold(db, min(k, n)),
    "an n-th too high": lambda db, k, n: tkus.PlainTKUS().first_threshold(db, k) * (n + 1) // n,
    "scaled up from n sequences": sampled,
}
ORDERS = {
    "best n children": lambda children, n: by_peu(children)[:n],
    "best n below the root": lambda c, n: by_peu(c)[: n if c[0].parent.parent else None],
}
MISTAKES = {
    name: (method, mistake)
    for method, mistakes in {
        "depth_bound": DEPTH_BOUNDS,
        "width_bound": WIDTH_BOUNDS,
        "first_threshold": THRESHOLDS,
        "order": ORDERS,
    }.items()
    for name, mistake in mistakes.items()
}


def wrong_miner(name, n):
    method, mistake = MISTAKES[name]
    return type("Wrong", (tkus.PlainTKUS,), {method: lambda _, *given: mistake(*given, n)})()


# The family that is there for each. The others keep their value at the far end.
CAUGHT_BY = {
    "large utilities": ["rest capped at n", "an n-th too low", "an n-th too high"],
    "wide trees": [
        *["rest capped at n times the match", "first n sequences", "cheap prefixes"],
        *["rounded down to n", "rare children", "support capped at n", "k capped at n", *ORDERS],
    ],
    "rare items": ["scaled up from n sequences"],
    "many different items": [
        "first n different items",
        "n items of each itemset",
        "itemsets of n items",
    ],
}


def first_failure(miner, name):
    family = next((f for f in CAUGHT_BY if name in CAUGHT_BY[f]), suite.FAR_END)
    for case in islice(suite._large_cases(family, miner.options, 0), 6):
        with suppress(checking.TooSlowError):
            if failure := check(miner, case):
                return failure
    return None


@pytest.mark.slow
@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught_though_its_constant_is_large(name, monkeypatch):
    monkeypatch.setattr(checking, "BruteForce", RememberingBruteForce)
    # A smaller scale keeps this quick. The test below holds the suite to its real one.
    monkeypatch.setattr(built_cases, "_LARGE", 70)
    failure = first_failure(wrong_miner(name, 64), name)
    assert failure and "raised" not in failure.problem


@pytest.mark.slow
def test_a_limit_of_512_is_caught_and_the_case_is_shrunk_to_just_past_it(monkeypatch):
    monkeypatch.setattr(suite, "FAMILIES", {suite.FAR_END: suite.FAMILIES[suite.FAR_END]})
    summary = run_suite(wrong_miner("n steps deep", 512), cases=2)
    assert [len(sequence) for sequence in summary.failure.case.sequences] == [513]


def test_a_sound_miner_that_is_too_slow_for_a_built_case_passes_and_the_summary_says_so(
    monkeypatch,
):
    monkeypatch.setattr(suite, "FAMILIES", {suite.FAR_END: suite.FAMILIES[suite.FAR_END]})
    monkeypatch.setattr(checking, "_SECONDS_FOR_A_BUILT_CASE", -1)
    summary = run_suite(tkus.TKUS(), cases=2)
    assert (summary.failure, summary.passed) == (None, {"small": 1})
    assert "Not tried: the largest with value at the far end, since" in str(summary)
