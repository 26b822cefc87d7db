"""Results as text, files, charts and explanations."""

import csv
import io
import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, RUNNING_EXAMPLE, from_text

import tkus
from baselines import BruteForce
from tkus.analysis.measuring import MEASURES
from tkus.core.files import atomic_writer
from tkus.core.notation import parse_pattern, pattern_text
from tkus.core.plain_text import csv_text
from tkus.output.columns import aligned
from tkus.output.formats import render

HOSTILE = ["=1+1", "<b>$x^$</b>", "\x1b[31mred", "[bold]a, b", "-1"]


def hostile_result():
    db = tkus.read([[{label: 10 + index}] for index, label in enumerate(HOSTILE)])
    return tkus.mine(db, 5)


def money_result():
    db = tkus.read([[{7: "0.10", "tea": 1234}, {"jam": "0.2"}], [{7: 1}]])
    return tkus.mine(replace(db, names={7: "Seven"}), 3, max_length=3)


def stopped_result():
    """With every part of a question, and a proven list."""
    db = from_text(
        "user,time,item,value\n1,2025-01-01,tea,1.5\n1,2025-01-03,jam,2\n1,2025-01-04,mug,4"
    )
    question = {"min_support": "50%", "min_length": 2, "min_steps": 2, "distinct": True}
    question |= {"starts_with": "tea", "ends_with": ["jam", "mug"], "contains": "tea"}
    question |= {"max_gap": 2, "max_wait": "36h 2d", "ties": "cut", "max_per_item": 2}
    long, short = (tkus.mine(db, 2, miner=BruteForce(), max_length=n, **question) for n in (3, 2))
    stopped = {"complete": False, "upper_bound": Decimal("7.5"), "exact_length": 2}
    return replace(long, proven=short.patterns, seconds=0.25, names={"tea": "Green tea"}, **stopped)


def test_a_partial_result_says_what_is_proven():
    result = stopped_result()
    for shown in (str(result), result._repr_html_()):
        assert "exact for patterns of up to 2 items" in shown
    proven = result.only_proven()
    assert (proven.patterns, proven.complete, proven.max_length) == (result.proven, True, 2)
    assert proven.only_proven() is proven
    assert replace(result, exact_length=None, proven=[]).only_proven().patterns == []


def test_a_result_of_format_2_still_opens():
    result = tkus.Result.load(ROOT / "tests" / "stored" / "result-v2.json")
    assert replace(result, candidates=None) == replace(stopped_result(), candidates=None)
    assert (result.max_wait, result.ends_with) == (timedelta(hours=84), ("jam", "mug"))


def test_an_empty_result_in_every_format():
    nothing = tkus.mine(from_text(RUNNING_EXAMPLE), 2, min_support=9)
    measures = {name: [] for name in MEASURES}
    assert render(nothing, "table", measures).split()[:2] == ["Rank", "Pattern"]
    assert render(nothing, "csv", measures).splitlines()[0].endswith("median_time,adjusted_lift")
    assert render(nothing, "spmf") == ""
    assert nothing.to_frame().empty
    assert "0 of 0 patterns" in nothing._repr_html_()


def test_a_net_loss_leaves_no_share():
    result = tkus.mine(tkus.read([[{1: 2, 2: -2}]], negatives="keep"), 1, miner=BruteForce())
    assert str(result).split()[-3:] == ["2", "-", "1"]
    assert result.to_frame().share.isna().all()


def test_wide_characters_line_up():
    table = str(tkus.mine(tkus.read([[{"茶": 2}], [{"ab": 1}]]), 2))
    _, wide, narrow = table.splitlines()
    assert len(wide) + 1 == len(narrow)


def test_the_table():
    assert str(money_result()).splitlines() == [
        "Rank  Pattern                 Utility   Share  Support",
        "   1  {Seven, tea} -> {jam}  1,234.30  99.92%        1",
        "   2  {tea} -> {jam}         1,234.20  99.91%        1",
        "   3  {Seven, tea}           1,234.10  99.90%        1",
    ]


def test_a_long_pattern_is_cut_with_its_length():
    table = str(tkus.mine(tkus.read([[{item: 1} for item in range(500)]]), 1))
    assert table.endswith("... (500 items)")
    assert max(map(len, table.splitlines())) < 100


def test_spmf_csv_and_frame():
    result = money_result()
    assert render(result, "spmf").splitlines()[0] == "7 tea -1 jam -1 #UTIL: 1234.3"
    first = next(csv.DictReader(io.StringIO(render(result, "csv"))))
    assert (first["pattern"], first["utility"]) == ("{7, tea} -> {jam}", "1234.3")
    assert first["names"] == "{Seven, tea} -> {jam}"
    assert result.to_frame().loc[0, ["rank", "utility", "support"]].tolist() == [1, 1234.3, 1]


@pytest.mark.parametrize("label", ["a b", "-1", -2, "#x", "a\nb"])
def test_spmf_refuses_what_it_cannot_hold(label):
    with pytest.raises(tkus.InputError, match="cannot hold the label"):
        render(tkus.mine(tkus.read([[{label: 1}]]), 1), "spmf")


@pytest.mark.slow
def test_labels_stay_text(tmp_path):
    result = hostile_result()
    assert "\x1b" not in str(result)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    cells = [cell for row in csv.reader(io.StringIO(render(result, "csv"))) for cell in row]
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    figure = result.plot(tmp_path / "chart.png")
    assert "{<b>$x^$</b>}" in [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_json_loads_back_whole(tmp_path):
    exact = tkus.mine(tkus.read([[{"a": "9007199254.740993001"}]]), 1)
    partial = tkus.mine(from_text(RUNNING_EXAMPLE), 2, timeout=0)
    nothing = tkus.mine(from_text(RUNNING_EXAMPLE), 2, min_support=9)
    for result in (money_result(), hostile_result(), exact, partial, nothing, stopped_result()):
        result.save(tmp_path / "result.json")
        assert tkus.Result.load(tmp_path / "result.json") == result


def test_a_result_of_format_1_still_opens():
    result = tkus.Result.load(ROOT / "tests" / "stored" / "result-v1.json")
    assert result.patterns[0] == tkus.Pattern(((7, "tea"), ("jam",)), Decimal("1234.3"), 1)
    assert (result.k, result.max_length, result.names) == (3, 3, {7: "Seven"})


def test_a_result_of_format_4_still_opens():
    result = tkus.Result.load(ROOT / "tests" / "stored" / "result-v4.json")
    assert result.patterns[0] == tkus.Pattern((("001",), ("002",)), Decimal("4744.6"), 14)


def test_a_result_of_format_3_still_opens():
    result = tkus.Result.load(ROOT / "tests" / "stored" / "result-v3.json")
    waits = {"min_wait": timedelta(hours=12), "max_span": timedelta(days=30)}
    assert result.question == {"k": None, "min_utility": "30%", "closed": True, **waits}
    assert (result.min_utility, result.max_span) == (Decimal("9.5"), waits["max_span"])
    assert result.counters == {"pruned": 3, "share": 0.25}
    assert result.patterns[0].gaps == tkus.Query(**waits)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-20], r"line \d+: not JSON"),
        (lambda text: "[1]", "not a saved tkus result"),
        (lambda text: text.replace('"version": 3', '"version": 5'), "version 5 needs a newer tkus"),
        (lambda text: text.replace('"version": 3', '"version": "1"'), "no valid format version"),
        (lambda text: text.replace('"support": 1', '"support": "x"'), "pattern 1 has the value"),
        (lambda text: text.replace('"max_wait": null', '"max_wait": "x"'), "max_wait must be"),
        (lambda text: text.replace('  "k": ', '  "closed": false, "ties": '), "'k' is missing"),
        (lambda text: text.replace('"max_gap"', '"min_gap"'), "'min_gap' needs a newer tkus"),
    ],
)
def test_bad_json_is_explained(tmp_path, change, message):
    (tmp_path / "r.json").write_text(change(render(money_result(), "json")))
    with pytest.raises(tkus.InputError, match=rf"r\.json.*{message}"):
        tkus.Result.load(tmp_path / "r.json")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic_writer(tmp_path / "kept") as file:
        file.write(b"new")
        raise ZeroDivisionError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


@given(st.lists(st.lists(st.text('ab {},"\\->', max_size=4), min_size=1), min_size=1, max_size=3))
def test_any_printed_pattern_parses_back(itemsets):
    assert parse_pattern(pattern_text(itemsets)) == itemsets


@given(st.lists(st.lists(st.text('a ,"\n') | st.none() | st.floats(), min_size=1), max_size=3))
def test_csv_is_what_the_standard_library_writes(rows):
    expected = io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows(rows)
    assert csv_text(rows) == expected.getvalue()


@pytest.mark.parametrize("text", ["green tea, b -> c", "green tea,b → {c}", "{green tea, b} → {c}"])
def test_a_pattern_as_people_type_it(text):
    assert parse_pattern(text) == [["green tea", "b"], ["c"]]


def outside_isolates(line):
    return re.sub("\u2068[^\u2068\u2069]*\u2069", "", line)


@pytest.mark.parametrize("repeats", [1, 9, 200])
def test_no_right_to_left_label_can_turn_a_line_around(repeats):
    milk, tea = " ".join(repeats * ["חלב"]), "شاي, \u2069\u202e3%"
    db = tkus.read([[{milk: 5}, {tea: 2}], [{milk: 4}, {tea: 1}]])
    result = tkus.mine(db, 1, contains=[milk, tea])
    views = [str(result), result._repr_html_(), str(tkus.explain(db, result.patterns[0]))]
    views.append(aligned([[milk, tea, "7"]], [False, False, True]))
    for line in "\n".join(views).split("\n"):
        assert outside_isolates(line).isascii()
        assert "\u202e" not in line
    assert all("חלב" in view and "\\u2068" not in view for view in views)
    assert "\u2068" not in render(result, "csv") + render(result, "json")


def test_a_pattern_that_is_copied_from_a_table_is_read_back():
    db = tkus.read([[{"חלב": 5}, {"תה, ירוק": 2}]])
    copied = re.search("{.*}", str(tkus.mine(db, 1)))[0]
    assert tkus.explain(db, copied).utility == 7
