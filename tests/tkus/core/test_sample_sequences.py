import tkus
from tkus.core.database import sample_sequences


def test_sequences_that_show_an_order_go_first_and_long_ones_are_cut():
    wide = dict.fromkeys("abcd", 2)
    db = tkus.read([[{"pot": 1}], [{"pot": 130}, {"cup": 55}], [wide, *[{"x" * 40: 1}] * 4]])
    long = "{" + "x" * 27 + "... 1}"
    assert sample_sequences(db) == [
        "1: {pot 130} -> {cup 55}",
        f"2: {{a 2, b 2, c 2, ...}} -> {long} -> {long} -> {long} -> ...",
    ]


def test_a_notebook_shows_the_sequences_as_text():
    page = tkus.read([[{"<b>": 3}, {"cup": 5}]])._repr_html_()
    assert "{&lt;b&gt; 3} -&gt; {cup 5}" in page
