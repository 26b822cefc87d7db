"""The flags, notes and refusals of the `tkus` command, which runs here within the test."""

import csv
import io
import json
import re
import sys
from dataclasses import replace
from decimal import Decimal
from functools import cache

import pytest
from support import ROOT, RUNNING_EXAMPLE, shared

import tkus
from tkus.core.notation import parse_pattern
from tkus.io import reading
from tkus.miners.plus import loading

SHOP = ROOT / "tkus" / "cli" / "sample_shop.csv"
HABITS = [SHOP, "--name", "Description", "--max-length", 3, "--min-support", "8%"]
LOOSE = """
import tkus

class Loose(tkus.PlainTKUS):
    def depth_bound(self, node):
        return node.peu + 7
"""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv"], "nowhere.csv: cannot read"),
        ([SHOP, "-k", "0"], "-k"),
        ([SHOP, "--strict"], r"row \d+: no Customer"),
        ([SHOP, "-o", SHOP], "will not overwrite"),
        ([SHOP, "-o", "no/folder.csv"], "its folder does not exist"),
        pytest.param([SHOP, "--plot", "chart.doc"], "such as .png", marks=pytest.mark.slow),
        ([SHOP, "--chart", "flow"], "needs --plot"),
        ([SHOP, "--measures", "--format", "spmf"], "no room for --measures"),
        ([*HABITS, "--ends-with", "Grindr"], r"--ends-with: .* nearest: '002' \(Grinder\)"),
        ([SHOP, "--max-wait", "30"], "--max-wait needs a unit, such as 30d"),
        (["plain.txt", "--max-wait", "30d"], "--max-wait needs times"),
        # These need no look at the file.
        (["nowhere.csv", "--min-support", "0.5"], "--min-support .* 50% or 0.5%"),
        (["nowhere.csv", "--min-steps", 3, "--max-length", 2], "--min-steps .* --max-length"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    code, out, err = run("mine", *arguments)
    assert (code, out) == (2, "")
    assert re.search(message, err)


def test_every_flag_reaches_the_saved_question(run):
    flags = "--min-length 2 --min-steps 2 --distinct --max-gap 2 --max-wait 6w --ties cut"
    targets = "--starts-with 001,Grinder --starts-with Mug --ends-with Descaler --contains 009"
    run("mine", *HABITS, *flags.split(), *targets.split(), "--max-per-item", 2, "-o", "r.json")
    question = tkus.Result.load("r.json").question
    assert question.pop("max_wait").days == 42
    assert question == {
        "k": 10,
        "max_length": 3,
        "min_support": 10,
        "min_length": 2,
        "min_steps": 2,
        "distinct": True,
        "starts_with": ("001", "002", "010"),
        "ends_with": ("009",),
        "contains": ("009",),
        "max_gap": 2,
        "ties": "cut",
        "max_per_item": 2,
    }


@pytest.mark.parametrize(
    ("flags", "constrained"),
    [([], False), (["--ends-with", "009"], True), (["--negatives", "keep"], True)],
)
def test_only_the_questions_kernels_are_loaded(run, monkeypatch, flags, constrained):
    loaded = []
    monkeypatch.setattr(loading, "load_kernels", lambda features: loaded.append(bool(features)))
    assert run("mine", *HABITS, *flags)[0] == 0
    assert loaded == 2 * [constrained]  # While the file is read, and by `tkus.mine`.


def test_a_comma_within_a_label_is_not_split(run, tmp_path):
    (tmp_path / "log.csv").write_text('user,time,item,value\n1,1,"a,b",1\n1,2,a,1\n1,3,c,1\n')
    for given, labels in [("a,b", ["a,b"]), ("c, a", ["a", "c"]), ("c,a,b", ["a,b", "c"])]:
        _, out, _ = run("mine", "log.csv", "--contains", given, "--format", "json")
        assert json.loads(out)["contains"] == labels


def test_explain_takes_its_gaps_from_flags_or_a_saved_result(run):
    run("mine", *HABITS, "--min-steps", 2, "--max-wait", "30d", "-o", "r.json")
    best = tkus.Result.load("r.json").patterns[0]
    totals = []
    for gaps in (["--result", "r.json"], ["--max-wait", "30d"], []):
        _, out, _ = run("explain", SHOP, best, "--format", "csv", *gaps)
        totals.append(sum(Decimal(row["utility"]) for row in csv.DictReader(io.StringIO(out))))
    assert best.utility == totals[0] == totals[1] < totals[2]


def test_explain_says_that_an_item_is_unknown(run):
    code, out, _ = run("explain", "plain.txt", "a -1 z")
    assert (code, out) == (0, "{a} -> {z} never occurs: the database has no item 'z'.\n")


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        (["-k", 4, "--max-length", 3, "--min-support", 20], "--distinct and --min-steps"),
        (["--min-support", 1000, "--measures"], "no pattern qualifies"),
        (["-k", 99, "--max-length", 1], "only 12 patterns qualify"),
        (["--min-length", 7], "For patterns that many share, run tkus report"),
        (["--min-utility", "1%"], "the list stops at k=10. -k all gives all"),
        (["-k", "all", "--min-utility", "90%"], "no pattern qualifies"),
    ],
)
def test_notes(run, flags, note):
    code, _, err = run("mine", SHOP, *flags)
    assert code == 0
    assert note in err


def test_a_long_pattern_from_one_sequence_points_to_the_report(run, tmp_path):
    (tmp_path / "one.txt").write_text(
        " -1 ".join(map(str, range(1, 31))) + " -1 -2\n1 -1 -2\n2 -1 -2"
    )
    (note,) = (line for line in run("mine", "one.txt", "-k", 1)[2].splitlines() if "note:" in line)
    assert all(words in note for words in ("on one sequence", "30 items", "tkus report"))


def test_a_good_answer_needs_no_note(run):
    assert "note:" not in run("mine", *HABITS, "--min-steps", 2, "--distinct")[2]


def test_the_proven_list_of_a_stopped_search(run, monkeypatch):
    search = tkus.TKUSPlus.search

    def stopped(miner, database, query):
        short, long = (search(miner, database, replace(query, max_length=n)) for n in (1, 2))
        return replace(long, complete=False, exact_length=1, proven=short.patterns)

    monkeypatch.setattr(tkus.TKUSPlus, "search", stopped)
    for flags, line in [([], "a -1 a -1 #UTIL: 75\n"), (["--proven"], "a -1 #UTIL: 50\n")]:
        code, out, err = run("mine", "plain.txt", "-k", 1, "--format", "spmf", *flags)
        assert (code, out) == (3, line)
        assert "exact for patterns of up to 1 item" in err


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("a,1,x,5\na,2,y,3000000000", "a utility reaches 3,000,000,000"),
        ("a,1,x,2000000000\na,2,y,2000000000", "a sequence's total reaches 4,000,000,000"),
        ("a,1,x,20000000.01\nb,2,y,20000000", "total utility reaches 4,000,000,001 in units of"),
        ("a,1,x,2147483647", None),
    ],
)
def test_convert_warns_of_what_java_would_overflow(run, tmp_path, rows, warning):
    (tmp_path / "log.csv").write_text(f"user,time,item,revenue\n{rows}\n")
    code, _, err = run("convert", "log.csv", "-o", "out.txt")
    assert code == 0
    assert warning in err if warning else "overflow" not in err


@pytest.mark.slow
def test_trace_prints_draws_and_takes_a_subclass(run, tmp_path, monkeypatch):
    (tmp_path / "example.txt").write_text(RUNNING_EXAMPLE.replace("f[", "$^$["))
    (tmp_path / "loose_miner.py").write_text(LOOSE)
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder])
    trace = "trace", "example.txt", "-k", 1
    text = run(*trace, "--miner", "loose_miner.Loose", "--without", "SUR")[1]
    title, first, *_ = text.splitlines()
    assert title.split() == ["Pattern", "Fate", "Utility", "RSU", "Depth", "minutil"]
    assert first.split() == ["├", "{a}", "visited", "50", "193", "182", "50"]
    assert "12 candidates visited" in run(*trace, "-o", "tree.png")[2]
    assert (tmp_path / "tree.png").read_bytes().startswith(b"\x89PNG")
    run(*trace, "-o", "rows.csv")
    rows = list(csv.reader((tmp_path / "rows.csv").read_text().splitlines()))
    assert rows[1] == ["{a}", "50", "193", "175", "75", "visited"]
    code, _, messages = run(*trace, "--miner", "loose_miner.Absent")
    assert code == 2 and "Absent" in messages


@pytest.fixture(scope="module")
def read_once():
    """Several of the questions read one large log in the same way."""
    return cache(reading.read_marked)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(5))
def test_the_shared_questions_give_their_answers(run, monkeypatch, read_once, number):
    monkeypatch.setattr(reading, "read_marked", read_once)
    listed = shared("expected", "questions.json")
    question = json.loads(listed.read_text())[number]
    shared(*question["arguments"][1].split("/"))
    monkeypatch.chdir(listed.parents[1])
    code, out, _ = run(*question["arguments"], "--format", "csv")

    def scored(pattern, utility, support):
        return tuple(map(frozenset, parse_pattern(pattern))), Decimal(utility), int(support)

    rows = csv.DictReader(io.StringIO(out))
    lines = shared(*question["expected"].split("/")).read_text().splitlines()
    assert code == 0
    assert {scored(row["pattern"], row["utility"], row["support"]) for row in rows} == {
        scored(*re.split("#UTIL:|#SUP:", line)) for line in lines
    }
