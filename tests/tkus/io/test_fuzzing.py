"""Whatever our parsers are given, they answer with a result or with our own error.

Each test also has examples that must be read, so refusing everything fails.
"""

import csv
import io
import re
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import from_text, spmf_text

import tkus
from tkus.io.cells import dates
from tkus.io.cells.column import BadCell

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


def texts(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=1), max_size=8).map("".join)


TIMES = texts(
    *("2024", "0001", "9999", "03", "31", "7", "-", "/", ".", " ", "T", ":", "23:59", "24:00", "Z"),
    *("+99:00", "pm", "Mar", "PST", "2024-03-14", "14/03/24 ", "0001-01-01", "²", "٣", "1e999"),
)
MONEY = texts(*"0159.,-+()$€e' ²٣", "000", "1e400", "1e-400", "9" * 19, "kg", "EUR")
CONDITIONS = texts(
    "user", "date", "total", "item", *"=<>,\"' x1", "!=", "2024-03-14", "1e999", "\n"
)


def is_read(times=("2024-03-14",), totals=("1",), clock=None, **options):
    file = io.StringIO()
    rows = [["a", time, "x", total, clock] for time in times for total in totals]
    csv.writer(file).writerows([["user", "date", "item", "total", "time" if clock else ""], *rows])
    try:
        db = from_text(file.getvalue(), **options)
    except tkus.InputError:
        return False
    assert db.clock is None or (db.clock.ticks[1:] >= db.clock.ticks[:-1]).all()
    assert db.total_utility == sum(x["x"] for x in db[0])
    return True


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(TIMES, min_size=1, max_size=2),
    st.none() | TIMES,
    st.sampled_from([None, None, "unix", "excel", "%Y%m%d", "%Q"]),
    st.sampled_from([None, "week"]),
)
@example(["2024-03-14", "14 Mar 2024"], "23:59", None, "week")
def test_times(times, clock, time_format, group_by):
    is_sound = times == ["2024-03-14", "14 Mar 2024"]
    assert is_read(times, clock=clock, time_format=time_format, group_by=group_by) or not is_sound


@pytest.mark.slow
@settings(max_examples=300)
@given(TIMES)
@example("2024-03-14T23:59Z")
def test_one_date(text):
    try:
        assert all(isinstance(moment.instant, int) for moment in dates.readings(text).values())
    except BadCell:
        assert text != "2024-03-14T23:59Z"


@settings(max_examples=150)
@given(st.lists(MONEY, min_size=1, max_size=2), st.sampled_from([None, "keep", "cancel"]))
@example(["15", "9"], None)
def test_money(totals, negatives):
    is_sound = all(re.fullmatch("[1-9][0-9]{0,8}", total) for total in totals)
    assert is_read(totals=totals, negatives=negatives) or not is_sound


@settings(max_examples=150)
@given(st.sampled_from(["", "date", "total"]), CONDITIONS)
@example("date", "=2024-03-14")
@example("total", "!=11")
def test_conditions(column, text):
    assert is_read(where=column + text) or column + text not in ("date=2024-03-14", "total!=11")


@settings(max_examples=50)
@given(st.decimals("-1e9", "1e9", places=2), st.sampled_from([",.", ".,", " ,", "'."]))
def test_money_reads_back_as_it_was_written(amount, marks):
    cell = f"{amount:,f} €".translate(str.maketrans(",.", marks))
    db = from_text(f"user;ts;item;total\na;1;x;{cell}", negatives="keep")
    assert db.total_utility == Decimal(amount)


NUMBERS = st.sampled_from([0, 1, 2, 9, 10, 70_000, 9_999_999, 10**7, 10**9, 2**32, 10**17])
ITEMSETS = st.dictionaries(
    NUMBERS, NUMBERS.filter(lambda n: 0 < n < 10**17), min_size=1, max_size=3
)


@settings(max_examples=100)
@given(st.lists(st.lists(ITEMSETS, min_size=1, max_size=4), min_size=1, max_size=3), st.booleans())
def test_spmf_reads_back_as_it_was_written(sequences, is_sorted):
    if is_sorted:
        sequences = [[dict(sorted(x.items())) for x in sequence] for sequence in sequences]
    db = from_text(spmf_text(sequences))
    assert list(db) == sequences
    assert list(db.labels) == sorted({item for s in sequences for x in s for item in x})
