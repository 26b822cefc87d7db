"""The data decides which miner is wrong."""

import random
import shutil
from collections import Counter
from dataclasses import replace

import pytest
from recording import publish, read_csv, run
from support import ROOT, RUNNING_EXAMPLE, random_sequences, spmf_text

import tkus
from baselines import BruteForce
from experiments.process.measurement import digest_of
from experiments.records.provenance import file_hash
from experiments.records.schema import Data, DataSource
from experiments.records.store import Store
from experiments.reporting.judging.answers import judged_points

pytestmark = pytest.mark.usefixtures("no_figures")


class Bench:
    """A file, and records of any answer on it."""

    def __init__(self, folder, text=RUNNING_EXAMPLE):
        self.folder, self.path = folder, folder / "data.txt"
        self.path.write_text(text)
        self.database = tkus.read(self.path)
        self.data = Data(
            name="data",
            origin="user",
            sha256=file_hash(self.path),
            sequences=len(self.database),
            source=DataSource(path="data.txt"),
        )

    def top(self, k, **query):
        return tkus.mine(self.database, k, miner=BruteForce(), **query).patterns

    def run(self, algorithm, patterns, k, query=(), **others):
        listed = [([*map(list, p.itemsets)], str(p.utility), p.support) for p in patterns]
        last = listed[-1][1] if listed else None
        answer = {"patterns": listed, "digest": digest_of(listed), "min_utility": last}
        return run(algorithm, k, self.data, query=query, check=None, **answer, **others)

    def findings(self, *runs):
        points = judged_points(list(runs), Store(self.folder), pytest.fail)
        return {point.algorithm: point.flaw for point in points if point.flaw}


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def changed(pattern, by):
    return replace(pattern, utility=pattern.utility + by)


TAMPERINGS = {
    "skips the second best": (lambda top: [top[0], *top[2:14]], "lacks {a, d} -> {a, e}"),
    "drops ties": (lambda top: top[:10], "it lacks"),
    "returns nothing": (lambda top: [], "lacks {a} -> {a} with utility 75"),
    "returns too many": (lambda top: top[:15], "its own other patterns shut out at k=10"),
    "inflates": (
        lambda top: [changed(p, 100) for p in top[:14]],
        "175, and in the data that is worth 75",
    ),
    "deflates": (lambda top: [changed(top[0], -1), *top[1:14]], "is worth 75"),
    "repeats": (lambda top: [top[0], *top[:14]], "returns {a} -> {a} twice"),
    "invents": (lambda top: [tkus.Pattern((("z",),), 99, 1), *top[:9]], "is worth 0"),
}


@pytest.mark.parametrize("how", TAMPERINGS)
def test_wrong_miners_lose_even_where_they_outnumber_the_right_one(bench, how):
    tamper, reason = TAMPERINGS[how]
    bad = tamper(bench.top(30))
    found = bench.findings(
        *(bench.run(name, bad, 10) for name in ("tkus", "b")), bench.run("right", bench.top(10), 10)
    )
    assert {name: flaw.status for name, flaw in found.items()} == {"tkus": "wrong", "b": "wrong"}
    assert reason in found["b"].reason


def test_two_miners_refute_each_other(bench):
    top = bench.top(5)
    assert bench.findings(
        bench.run("a", top[1:4], 3), bench.run("b", [top[0], *top[2:4]], 3)
    ).keys() == {"a", "b"}


def test_a_lone_miner_is_checked_against_the_data_and_against_other_k(bench):
    top = bench.top(5)
    assert bench.findings(bench.run("a", [changed(top[0], 1)], 1))["a"].pattern == "{a} -> {a}"
    skipping = bench.run("a", [top[0], top[2]], 2)
    assert bench.findings(skipping) == {}
    assert bench.findings(skipping, bench.run("b", top, 5)).keys() == {"a"}


def test_the_spelling_of_a_pattern_is_no_disagreement(tmp_path):
    bench = Bench(tmp_path, "2[1] 10[2] -1 3[4] -1 -2")
    (best,) = bench.top(1)
    respelled = replace(best, itemsets=(("10", "2"), ("3",)))
    assert bench.findings(bench.run("a", [best], 1), bench.run("b", [respelled], 1)) == {}


@pytest.mark.parametrize(
    "query",
    [
        {},
        {"max_length": 2},
        {"min_support": "50%"},
        {"min_steps": 3, "distinct": True},
        {"starts_with": ["1"], "contains": [2]},
        {"max_gap": 1},
        {"ties": "cut"},
        {"max_per_item": 2},
    ],
    ids=str,
)
def test_exactly_the_wrong_answers_are_refuted_under_any_query(tmp_path, query):
    rng = random.Random(0)
    for seed in range(4):
        bench = Bench(tmp_path, spmf_text(random_sequences(seed, 6, 4, items=4, top_utility=2)))
        k, pool = 2 + seed, bench.top(12) + bench.top(12, **query)
        right = bench.top(k, **query)
        answers = {"ignores the query": bench.top(k), "right": right}
        for number in range(6):
            kept = [pattern for pattern in right if rng.random() < 0.8]
            answers[f"random {number}"] = kept + rng.sample(pool, rng.randint(0, 1))
        runs = [bench.run(name, patterns, k, query) for name, patterns in answers.items()]
        runs += [bench.run(f"k={n}", bench.top(n, **query), n, query) for n in (1, 9)]
        assert {name: flaw.status for name, flaw in bench.findings(*runs).items()} == {
            name: "wrong"
            for name, patterns in answers.items()
            if Counter(patterns) != Counter(right)
        }


def test_a_wrong_run_is_marked_everywhere_and_supplies_nothing(bench):
    top, folder = bench.top(4), bench.folder
    runs = bench.run("tkus", [top[0], top[2]], 2, mine_s=0.1), bench.run("tkhus_span", top[:2], 2)
    (message,) = publish(folder, *runs).wrong
    assert message.startswith("the algorithms disagree on data k=2, and tkus is wrong: it lacks")
    assert [
        (row["wrong"], row["refuting_pattern"], row["speedup"], row["sssr"])
        for row in read_csv(folder / "runs.csv")
    ] == [("true", str(top[1]), "", ""), ("false", "", "", "")]
    candidates = {
        row["Result"]: row["Test 1"] for row in read_csv(folder / "tables/candidates.csv")
    }
    assert candidates == {"k": "2", "TKUS": "wrong", "TKHUS-Span": "100", "Final threshold": "68"}
    assert {row["TKUS"] for row in read_csv(folder / "tables/efficiency.csv")} == {"wrong"}
    verdicts = [row["Verdict"] for row in read_csv(folder / "tables/claims.csv")]
    assert verdicts == ["does not hold", "withheld", "withheld", "withheld"]

    bench.path.unlink()
    assert publish(folder).wrong == [message]


def test_without_the_data_a_disagreement_is_disputed_and_nobody_is_wrong(bench):
    top = bench.top(4)
    runs = bench.run("tkus", [top[0], top[2]], 2), bench.run("tkhus_span", top[:2], 2)
    bench.path.write_text("1[1] -1 -2")
    messages = publish(bench.folder, *runs).wrong
    assert ["is disputed" in m and "has changed" in m for m in messages] == [True, True]
    assert {row["wrong"] for row in read_csv(bench.folder / "runs.csv")} == {"false"}
    cells = [row["Test 1"] for row in read_csv(bench.folder / "tables/candidates.csv")]
    assert cells == ["2", "disputed", "disputed", ""]


def test_one_wrong_repeat_is_enough(bench):
    top = bench.top(3)
    publish(bench.folder, bench.run("a", top[:2], 2), bench.run("a", top[1:3], 2, repeat=2))
    assert [row["wrong"] for row in read_csv(bench.folder / "runs.csv")] == ["false", "true"]
    assert read_csv(bench.folder / "tables/efficiency.csv")[0]["a"] == "wrong"


def test_stored_scores_of_format_1_settle_a_dispute(bench):
    shutil.copytree(ROOT / "tests/stored/scores-v1", bench.folder / "records")
    top = bench.top(4)
    runs = bench.run("a", [top[0], top[2]], 2), bench.run("b", top[:2], 2)
    bench.path.unlink()
    assert {name: flaw.status for name, flaw in bench.findings(*runs).items()} == {"a": "wrong"}
