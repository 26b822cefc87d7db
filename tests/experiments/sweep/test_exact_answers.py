"""Runs are checked against an exact answer as they are made, and again by `verify=true`."""

import json
from pathlib import Path

import pytest
from recording import run
from sweeps import own_miner, rows

from experiments.process.measurement import digest_of
from experiments.reporting.judging.answers import check_against

EXACT = [([[1, 2]], "9", 1), ([[3]], "5", 1)]
STOPS_AT_12_ITEMS = """
 options = frozenset()
 def search(self, database, query):
  import dataclasses
  return super().search(database, dataclasses.replace(query, max_length=12))
"""


@pytest.mark.parametrize(
    ("patterns", "missing", "surplus", "difference"),
    [
        ([([[3]], "5.0", 0), ([[2, 1]], "9", 0)], 0, 0, None),
        (EXACT[:1], 1, 0, "utility 5, which is in the data, and misses 1 of the 2 patterns"),
        ([], 2, 0, "utility 9, which is in the data, and misses 2 of the 2 patterns"),
        ([EXACT[0], ([[3]], "6", 1)], 0, 1, "with utility 6, and in the data that is worth 5"),
        ([*EXACT, ([[4]], "1", 1)], 0, 1, "which is not in the exact answer"),
        ([*EXACT, EXACT[1]], 0, 0, "{3} twice"),
    ],
)
def test_each_kind_of_difference_is_named(patterns, missing, surplus, difference):
    given, exact = (run("a", patterns=each, digest=digest_of(each)) for each in (patterns, EXACT))
    check = check_against(given, exact)
    assert (check.agrees, check.missing, check.surplus) == (not difference, missing, surplus)
    assert (difference or "") in (check.difference or "")


@pytest.mark.slow
def test_a_miner_that_stops_at_12_items_is_refuted_without_a_rival(
    tkus_run, exact_answers, drawing, tmp_path
):
    Path("long.txt").write_text(" ".join(f"{item}[1] -1" for item in range(1, 14)) + " -2")
    arguments = "dataset=long.txt", "k=1", "repeats=2", *own_miner(STOPS_AT_12_ITEMS)
    swept = tkus_run(*arguments)
    assert swept.code == 1
    assert swept.err.count("mining the exact answer") == 1
    assert {(r.measured.min_utility, r.check.threshold) for r in swept.current.runs} == {
        ("12", "13")
    }
    assert [(row["verified"], row["wrong"]) for row in rows(tmp_path)] == [("false", "true")] * 2


@pytest.mark.slow
def test_tkus_plus_is_checked_by_another_miner_or_not_at_all(tkus_run, exact_answers):
    Path("many.txt").write_text("1[1] -1 2[1] -1 -2\n" * 21)
    swept = tkus_run("dataset=many.txt", "k=1", "algorithm=tkus_plus", "query.max_gap=null,1")
    checks = {r.case.query_text: r.check and (r.verified, r.check.by) for r in swept.current.runs}
    assert checks == {"": (True, "tkus"), "max_gap=1": None}


def files():
    return {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


@pytest.mark.slow
def test_verify_names_each_edited_record_and_changes_none(tkus_run):
    tkus_run("dataset=data.txt", "algorithm=tkus", "query.min_utility=35%")
    assert tkus_run("verify=true").out == "1 of 1 recorded runs agree with a new run\n"

    (path,) = Path("results/records").glob("run-*.json")
    record = json.loads(path.read_text())
    (itemsets, _, support), *rest = record["measured"]["patterns"]
    other = [[itemsets, "76", support], *rest]
    edits = {
        "its patterns differ": {"patterns": other, "digest": digest_of(other)},
        "the digest": {"patterns": None, "digest": "0"},
        "the supports": {"patterns": [[itemsets, "75", 1], *rest]},
        "its final threshold is 1,": {"min_utility": "1"},
        "its count of candidates is 1,": {"candidates": 1},
    }
    for repeat, edit in enumerate(edits.values(), start=2):
        edited = record | {"repeat": repeat, "measured": record["measured"] | edit}
        path.with_name(f"run-{repeat}.json").write_text(json.dumps(edited))
    before = files()
    verified = tkus_run("verify=true")
    *named, total = verified.out.splitlines()
    assert (verified.code, total) == (1, "1 of 6 recorded runs agree with a new run")
    for repeat, words in enumerate(edits, start=2):
        (line,) = (line for line in named if f"data tkus k=all min_utility=35% #{repeat}" in line)
        assert words in line
    assert files() == before

    Path("data.txt").write_text("1[1] -1 -2")
    gone = tkus_run("verify=true")
    assert gone.code == 1
    assert "6 runs, for want of the data: data has changed since it was mined" in gone.out
