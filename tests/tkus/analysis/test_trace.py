"""The trace tells the search as it ran, as a frame, as text and as a picture."""

import pytest
from support import RUNNING_EXAMPLE, from_text, true_score

import tkus
from tkus.analysis import search_trace
from tkus.core.notation import parse_pattern
from tkus.output import search_tree

EXAMPLE = from_text(RUNNING_EXAMPLE)


@pytest.mark.parametrize("switch", ["", "sur", "tde", "eui"])
def test_the_rows_are_the_search(switch):
    miner = tkus.TKUS(**{switch: False}) if switch else tkus.TKUS()
    rows, result = tkus.trace(EXAMPLE, 4, miner), tkus.mine(EXAMPLE, 4, miner=miner)
    assert list(rows) == ["pattern", "utility", "rsu", "peu", "threshold", "fate"]
    counts = [(rows.fate == fate).sum() for fate in ("visited", "EUI", "TDE")]
    assert counts == [result.candidates, *result.counters.values()]
    assert rows.pattern.is_unique and rows.threshold.is_monotonic_increasing
    assert (rows.rsu < rows.threshold)[rows.fate == "EUI"].all()
    if switch != "tde":
        assert ((rows.peu < rows.threshold) == (rows.fate != "visited")).all()
    for row in rows.itertuples():
        assert row.utility == true_score(EXAMPLE, parse_pattern(row.pattern))[0]


def test_a_subclass_shows_its_own_bounds():
    class Own(tkus.PlainTKUS):
        def width_bound(self, node):
            return max(node.peu, node.utility) + node.utility

        def depth_bound(self, node):
            return node.peu + 7

    plain = tkus.trace(EXAMPLE, 4).set_index("pattern")
    own = tkus.trace(EXAMPLE, 4, Own()).set_index("pattern")
    assert (own.peu - plain.peu).dropna().unique().tolist() == [7]
    assert (own.rsu["{a} -> {f}"], plain.rsu["{a} -> {f}"]) == (30, 39)


def test_a_large_search_is_cut_short_and_says_so(monkeypatch):
    monkeypatch.setattr(search_trace, "_MOST_ROWS", 40)
    monkeypatch.setattr(search_tree, "_MOST_LINES", 10)
    monkeypatch.setattr(search_tree, "_MOST_DRAWN_ROWS", 5)
    with pytest.warns(tkus.DataWarning, match="cut short after 40 nodes"):
        assert len(tkus.trace(EXAMPLE, 4)) == 40
    traced = search_trace.trace_search(EXAMPLE, 4, None)
    text = search_tree.tree_text(traced)
    assert "and 3 more pruned by EUI" in text and "cut short after 10 lines" in text
    drawn = [text.get_text() for text in search_tree.draw_tree(traced).axes[0].texts]
    assert "The picture is cut short after 4 candidates." in drawn


def test_only_the_papers_search_can_be_traced():
    with pytest.raises(tkus.InputError, match="instance of PlainTKUS"):
        tkus.trace(EXAMPLE, 4, tkus.TKUSPlus())
