from itertools import pairwise

import pytest

import tkus
from tkus.output.flow_chart import lay_out


def result_of(*patterns, **fields):
    """Each pattern is a utility, and a letter for each step."""
    made = [tkus.Pattern(tuple((x,) for x in steps), utility, 1) for utility, steps in patterns]
    return tkus.Result(made, **fields)


def test_boxes_do_not_overlap():
    result = result_of((8, "abc"), (4, "ac"), (2, "bc"), (1, "d"))
    columns, _ = lay_out(result, result.patterns)
    assert [sorted(box.lines[0] for box in c) for c in columns] == [[*"abd"], [*"bc"], ["c"]]
    assert all(a.top + a.height < b.top for column in columns for a, b in pairwise(column))


def test_what_leads_to_an_item_ends_in_one_box():
    result = result_of((8, "abc"), (4, "ac"), ends_with=("c",))
    _, (long, short) = lay_out(result, result.patterns)
    assert long.boxes[-1] is short.boxes[-1]


def test_a_long_pattern_keeps_both_ends():
    result = result_of((1, "abcdefghij"))
    _, (band,) = lay_out(result, result.patterns)
    assert [box.lines[0] for box in band.boxes] == [*"abcd", "... 5 more steps ...", "j"]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["bars", "flow"])
def test_every_chart_draws_any_result(tmp_path, kind):
    assert result_of().plot(tmp_path / "c.svg", kind=kind).get_suptitle() == "No pattern qualifies"
    names = {"a": "$x^$ \x1b" + 40 * "long "}
    result = result_of((900, "abcdefghij"), (1, "a"), names=names, contains=("a",), complete=False)
    assert "partial" in result.plot(tmp_path / "c.png", kind=kind).get_suptitle()
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_charts_show_that_one_sequence_makes_a_pattern_and_no_false_total():
    db = tkus.read([[{"a": 90}, {"b": 1}], [{"a": 8}, {"b": 1}], *4 * [[{"c": 1}, {"d": 1}]]])
    result = tkus.mine(db, 2, min_steps=2)
    labels = {"100 in 2 sequences", "8 in 4 sequences"}
    (bars,) = result.plot(database=db).axes
    assert [bar.get_width() for bar in bars.patches] == pytest.approx([100, 8, 91, 2])
    (flow,) = result.plot(kind="flow", database=db).axes
    assert [line.get_linestyle() for line in flow.lines] == ["--", "-"]
    assert len({line.get_linewidth() for line in flow.lines}) == 1
    for axes in bars, flow, *result.plot().axes:
        assert labels <= {text.get_text() for text in axes.texts}


@pytest.mark.parametrize("kind", ["bars", "flow"])
def test_charts_isolate_right_to_left_names(kind):
    result = result_of((2, "ab"), names={"a": "חלב", "b": "תה"})
    (axes,) = result.plot(kind=kind).axes
    drawn = " ".join(text.get_text() for text in [*axes.texts, *axes.get_yticklabels()])
    assert "\u2068חלב\u2069" in drawn and "\u2068תה\u2069" in drawn
