"""`--where`."""

import io
import random

import pandas as pd
import pytest
from support import from_text

import tkus
from tkus.io.reading import read_marked

LOG = """user,date,item,total,Ship to,a>b,code
u,14/03/2024 09:00,a,5,France,1,7.0
u,15/03/2024 00:00,b,"1,200.50","Korea, Republic of",2,007
u,02/04/2024 18:30,c,9,,,8.0
"""


@pytest.mark.parametrize(
    ("where", "items"),
    [
        ("Ship to=France,Spain", "a"),
        (" ship TO != France ", "bc"),
        ("Ship to=Korea, Republic of", "b"),
        ('Ship to=France,"Korea, Republic of"', "ab"),
        ("Ship to=", "c"),
        ("Ship to=='France'", "a"),
        ("total>9", "b"),
        ("total<=9.0", "ac"),
        ("a>b>=1", "ab"),
        ("code=7", "a"),
        ("date>=2024-03-15", "bc"),
        ("date<01/04/2024", "ab"),
        ("date=2024-03-14,15/03/2024", "ab"),
        ("date!=2024-04-02 18:30", "ab"),
        ("date>2024-03-14 09:00", "bc"),
        (["total<100", "item!=a"], "c"),
    ],
)
@pytest.mark.filterwarnings("ignore:--where. no cell of column 'Ship to' is 'Spain'")
def test_conditions(where, items):
    assert from_text(LOG, where=where).labels == tuple(items)


def test_typed_cells_and_zones():
    frame = pd.read_csv(io.StringIO(LOG), thousands=",").assign(paid=[True, False, True])
    frame["date"] = pd.to_datetime(frame.date, dayfirst=True).dt.tz_localize("Asia/Tokyo")
    for where in (
        "paid=false",
        "a>b=2",
        "total>1e3",
        ["date>=2024-03-15", "date<2024-03-15T00:00Z"],
    ):
        assert tkus.Database.from_frame(frame, where=where).labels == ("b",)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("total", "Write COLUMN=a,b"),
        ("__import__('os').getpid()>1", "no column is called"),
        ("total>", "a number or a time must follow"),
        ("total>much", "holds numbers, and 'much' is not one"),
        ("item>a", "neither a number nor a time"),
        ("date>soon", "'soon' is not a date"),
        ("total<0", "keeps 0 of 3 rows"),
    ],
)
def test_faults(where, message):
    with pytest.raises(tkus.InputError, match=message):
        from_text(LOG, where=where)


def test_likely_slips_are_pointed_out():
    with pytest.warns(tkus.DataWarning, match="is 'france'. Did you mean 'France'"):
        assert len(from_text(LOG, where="Ship to!=france").labels) == 3
    with pytest.warns(tkus.DataWarning, match='write "date<=2024-04-02 23:59:59"'):
        assert from_text(LOG, where="date<=2024-04-02").labels == ("a", "b")


@pytest.mark.filterwarnings("error")
def test_filtered_rows_are_neither_read_nor_counted():
    assert len(from_text(LOG + ",never,d,lots,,,\n", where="item!=d", strict=True).labels) == 3


@pytest.mark.filterwarnings("ignore::tkus.DataWarning")
@pytest.mark.parametrize("time", ["ts", "row"])
def test_a_group_is_marked_at_its_first_passing_row_even_if_that_is_left_out(time):
    choose = random.Random(3).choice
    rows = [
        (choose("abcdefgh"), choose(range(9)), choose("wxyz"), choose([0, 1])) for _ in range(60)
    ]
    text = "user,ts,item,total\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
    if time == "row":
        rows = [(user, n, item, total) for n, (user, _, item, total) in enumerate(rows)]
    found = read_marked(io.StringIO(text), ["item=x"], time=time, where="item!=y")
    expected = {}
    for index, user in enumerate(found.database.sequence_ids):
        own = [row for row in rows if row[0] == user]
        if marked := [ts for _, ts, item, _ in own if item == "x"]:
            earlier = {
                ts for _, ts, item, total in own if total and item != "y" and ts < min(marked)
            }
            expected[index] = len(earlier)
    assert (found.steps, found.is_about_item) == (expected, True)
    assert not read_marked(io.StringIO(text), ["item=q", "total>0"], time=time).steps


def test_a_marked_row_belongs_to_the_session_that_it_is_near():
    text = "user,ts,item,kind\na,1,x,ok\na,3,y,bad\na,50,y,bad\na,100,x,ok\nb,8,y,bad\nb,9,x,ok\n"
    found = read_marked(io.StringIO(text), ["kind=bad"], where="kind=ok", session_gap=5)
    assert (found.database.sequence_ids, found.steps) == (("a|1", "a|2", "b|1"), {0: 1, 2: 0})
    with pytest.raises(tkus.InputError, match="as --group asks"):
        read_marked(io.StringIO(text), ["sort=bad"])


@pytest.mark.parametrize(("column", "is_about_item"), [("description", True), ("shop", False)])
def test_a_test_of_the_items_names_is_about_the_item(column, is_about_item):
    text = "user,ts,sku,description,shop\na,1,7,tea,tea\n"
    assert read_marked(io.StringIO(text), [f"{column}=tea"]).is_about_item == is_about_item
