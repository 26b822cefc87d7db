"""Returns, losses and steps that earn nothing."""

import io
from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import from_text, shared

import tkus
from tkus.io.formats.spmf_writing import spmf_lines

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


def read(*rows, **options):
    return from_text("\n".join(["user,time,item,profit", *rows]), **options)


ROW = st.tuples(st.integers(0, 1), st.integers(0, 4), st.sampled_from("xy"), st.integers(-4, 5))


@settings(max_examples=60)
@given(st.lists(ROW, max_size=12))
def test_cancelling_agrees_with_taking_back_one_coin_at_a_time(rows):
    rows, coins = [*rows, (2, 0, "x", 1)], []
    for user, time, item, amount in sorted(rows, key=lambda row: (row[1], row[3] < 0)):
        coins += [(user, time, item)] * amount
        for _ in range(-amount):
            if theirs := [coin for coin in coins if coin[::2] == (user, item)]:
                coins.remove(max(theirs))
    db = read(*(",".join(map(str, row)) for row in rows), negatives="cancel", utility="profit")
    times = iter(db.times)
    found = {
        (int(user), time, item): utility
        for user, sequence in zip(db.sequence_ids, db, strict=True)
        for itemset, time in ((itemset, int(next(times))) for itemset in sequence)
        for item, utility in itemset.items()
    }
    assert found == Counter(coins)


def test_cancelling_uses_the_times_as_written():
    rows = "a,2024-03-04 09:00,x,-2.5", "a,2024-03-04 10:00,x,7"
    with pytest.warns(tkus.DataWarning, match="1 row with a return.*worth -2.5"):
        assert list(read(*rows, negatives="cancel", group_by="day")) == [[{"x": 7}]]


def test_a_return_is_priced_before_it_cancels_and_a_cancelled_purchase_is_no_free_step():
    text = "user,time,item,qty\na,1,x,2\na,2,x,-2\na,3,y,0\na,4,x,3\na,5,x,-1\n"
    db = from_text(text, utility_table={"x": 1.5, "y": 9}, negatives="cancel", zeros="keep")
    assert list(db) == [[{"y": 0}, {"x": 3}]]


def test_keeping_losses():
    rows = "a,1,x,5", "a,1,x,-5", "a,2,y,-1.5", "a,3,z,0"
    assert list(read(*rows, negatives="keep")) == [[{"x": 0}, {"y": Decimal("-1.5")}, {"z": 0}]]
    assert read(*rows, negatives="keep", zeros="drop").labels == ("x", "y")
    assert list(read(*rows, zeros="keep")) == [[{"x": 5}, {"z": 0}]]
    with pytest.warns(tkus.DataWarning, match=r"they are worth -6\.5\. --negatives cancel"):
        read(*rows)


def test_signed_files_and_lists_round_trip():
    content = [[{1: Decimal("-0.5"), 2: 0}, {1: 3}], [{2: -4}]]
    saved = b"".join(spmf_lines(tkus.read(content, negatives="keep")))
    assert list(tkus.read(io.BytesIO(saved), strict=True)) == content
    assert list(tkus.read(io.BytesIO(saved), negatives="drop")) == [[{1: 3}]]
    assert list(from_text("1[5] -1 1[-2] -1 -2 SUtility:3", negatives="cancel")) == [[{1: 3}]]


def test_the_sizes_of_signed_utilities_must_add_up_within_64_bits():
    with pytest.raises(tkus.InputError, match="overflow"):
        tkus.read([[{1: 2**62}, {1: -(2**62)}]], negatives="keep")


@pytest.mark.slow
def test_the_retail_year_with_returns_cancelled():
    fees = "StockCode!=POST,DOT,M,D,C2,CRUK,PADS,BANK CHARGES"
    db = tkus.read(shared("logs", "online_retail_full.csv.gz"), negatives="cancel", where=fees)
    assert (len(db), db.total_utility) == (4324, Decimal("8310523.47"))


@pytest.mark.slow
def test_superstores_losses_and_dates():
    path = shared("logs", "superstore.xlsx")
    db = tkus.read(path, item="Sub-Category", utility="Profit", negatives="keep")
    copiers, tables = (tkus.explain(db, f"{{{name}}}") for name in ("Copiers", "Tables"))
    assert copiers.utility == Decimal("54095.92")
    assert (tables.utility, len(tables.matches)) == (Decimal("-9725.23"), 261)
    assert any("Repaired those dates" in note.text for note in db.notes)
