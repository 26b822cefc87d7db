"""Joins, queries, lists in a cell, sessions, orders' first lines, and tables that are no logs."""

import gzip
import io
import json
import sqlite3
from contextlib import closing
from datetime import timedelta

import pandas as pd
import pytest
from support import from_text

import tkus

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")

LINES = "id,order_id,product_id,qty\n1,10,t,2\n2,10,j,1\n3,11,t,1\n4,99,j,5\n"
ORDERS = pd.DataFrame({"id": [11.0, 10.0], "customer": "ann", "date": ["2024-03-02", "2024-03-01"]})
PRODUCTS = pd.DataFrame({"Product ID": ["t", "j"], "price": [3, 4]})
JOINED = [[{"j": 4, "t": 6}, {"t": 3}]]


def test_joins_are_chained_and_rows_without_a_partner_are_counted(tmp_path):
    ORDERS.to_csv(orders := tmp_path / "orders.csv", index=False)
    with pytest.warns(tkus.DataWarning, match=r"1 row with no partner in .*orders.csv \(row 5\)"):
        assert list(from_text(LINES, join=[orders, PRODUCTS])) == JOINED
    with pytest.raises(tkus.InputError, match="row 5: no partner"):
        from_text(LINES, join=orders, strict=True)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("order_id,user\n10,a\n11,a\n10,b\n", "row 4: order_id '10' is in an earlier row too"),
        ("number,user\n10,a\n", "no title is in both"),
        ("order_id,user\n7,a\n", "no row's order_id"),
        ("1[1] -1 -2", "not a table with titles"),
    ],
)
def test_faults_of_a_join(other, message):
    with pytest.raises(tkus.InputError, match=message):
        from_text(LINES, join=io.StringIO(other))


def test_order_lines_are_never_offered_the_order_of_the_rows():
    with pytest.raises(tkus.InputError, match="--join") as error:
        from_text(LINES)
    assert "--time row" not in str(error.value)


@pytest.fixture
def shop(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "my shop?.db")) as connection:
        ORDERS.to_sql("orders", connection, index=False)
        pd.read_csv(io.StringIO(LINES)).to_sql("lines", connection, index=False)
    return path


def test_the_query_that_is_offered_works(shop, command):
    (arguments,) = command("describe", shop).suggestions
    assert list(tkus.read(shop, sql=arguments[-1])) == [[{"j": 1, "t": 2}, {"t": 1}]]


def test_the_one_table_that_is_a_log_needs_no_query(shop):
    with closing(sqlite3.connect(shop)) as connection:
        connection.executescript(
            "pragma journal_mode=wal; "
            "create table log(user, ts, page); insert into log values(7,1,'x')"
        )
    for source in (shop, io.BytesIO(gzip.compress(shop.read_bytes()))):
        assert tkus.read(source).sequence_ids == (7,)


@pytest.mark.parametrize(
    "query", ["delete from lines", "vacuum into 'copy.db'", "attach 'new.db' as new", "selec", ""]
)
def test_a_query_only_reads(shop, query, monkeypatch):
    monkeypatch.chdir(shop.parent)
    before = shop.read_bytes()
    with pytest.raises(tkus.InputError, match=r"SQLite says|needs a SELECT"):
        tkus.read(shop, sql=query)
    assert (shop.read_bytes(), list(shop.parent.iterdir())) == (before, [shop])


BASKETS = "user,date,items,total\na,1,\"['tea', 'jam', 'tea']\",9\na,2,jam,4\na,3,[],0\n"


def test_listed_items_are_counted_or_priced_and_never_share_a_value(caplog):
    assert list(from_text(BASKETS, split_items=",")) == [[{"jam": 1, "tea": 2}, {"jam": 1}]]
    assert "total cannot be shared out" in caplog.text
    assert (
        from_text(BASKETS, split_items=",", utility_table={"tea": 3, "jam": 4}).total_utility == 14
    )
    with pytest.raises(tkus.InputError, match="cannot be shared out"):
        from_text(BASKETS, split_items=",", utility="total")


@pytest.mark.filterwarnings("error")
def test_a_comma_in_a_name_is_no_list():
    names = [f'"{drink}, {size}"' for drink in ("Tea", "Coffee") for size in ("small", "large")]
    assert len(from_text("user,ts,item\n" + "".join(f"a,1,{name}\n" for name in names)).labels) == 4


def test_several_columns_never_merge_different_labels():
    text = "u,v,ts,event,page\na|b,c,1,view,home\na,b|c,1,login,\n"
    db = from_text(text, sequence=["u", "v"], item=["event", "page"])
    assert (len(db), db.labels) == (2, ("login|", "view|home"))


def test_a_repeated_flag_that_takes_one_value_says_so(command, tmp_path):
    (tmp_path / "log.csv").write_text("user,ts,item,a,b\nu,1,x,2,3\n")
    run = command("mine", "log.csv", "--utility", "a", "--utility", "b", "--format", "spmf")
    assert "--utility takes one value" in run.err and "#UTIL: 3" in run.out


def test_sessions_are_cut_by_the_times_as_written():
    clocks = ["a,09:00", "a,10:01", "a,09:30", "b,10:02"]
    text = "user,time,page\n" + "".join(f"{c[:2]}2024-03-01 {c[2:]},x\n" for c in clocks)
    for gap in ("30min", timedelta(minutes=30)):
        db = from_text(text, session_gap=gap, group_by="day")
        assert (db.sequence_ids, db[0]) == (("a|1", "a|2", "b|1"), [{"x": 2}])
    assert len(from_text("user,step,page\na,1,x\na,2,x\n", session_gap=0)) == 2
    with pytest.raises(tkus.InputError, match="--session-gap needs a unit"):
        from_text(text, session_gap=30)


def test_empty_values_can_be_steps_worth_nothing():
    text = "user,ts,item,qty,price\na,1,x,,\na,2,y,1,NULL\na,3,z,2,3\na,4,w,1,#REF!\n"
    assert list(from_text(text, empty_as_zero=True)) == [[{"x": 0}, {"y": 0}, {"z": 6}]]


@pytest.mark.parametrize("number", ["{}", ""], ids=["on each line", "on the first line"])
def test_an_orders_first_line_speaks_for_its_others(number):
    lines = ["Order Number,Email,Date,Status,Total,item,qty,price"]
    for order, status in enumerate(["paid", "refunded", "paid"], start=1):
        lines += [
            f"{order},a@b.c,2024-03-0{order},{status},5,tea,1,2",
            f"{number.format(order)},,,,,jam,1,3",
        ]
    text, both = "\n".join(lines), {"jam": 3, "tea": 2}
    assert list(from_text(text, where="Status!=refunded")) == [[both, both]]
    assert list(from_text(text, where="Total>4")) == [[both] * 3]
    assert from_text(text, utility="Total").total_utility == 15


def test_a_gap_in_an_ordinary_column_is_not_filled():
    text = "order_id,user,ts,item\n1,a,1,x\n1,a,1,y\n2,b,2,x\n2,,2,z\n3,,3,w\n"
    assert from_text(text).labels == ("x", "y")


def test_lines_of_words():
    db = from_text("# visits\nhome 404 home\n\n#tag home\n")
    assert (list(db)[1], db.sequence_ids) == ([{"#tag": 1}, {"home": 1}], (2, 4))
    assert from_text("a b\n" * 20 + "b,c a\n").labels == ("a", "b", "b,c")
    with pytest.raises(tkus.InputError, match="looks like a table"):
        from_text("2024-03-01 ann logged in\n2024-03-02 bob left\n")


def test_an_access_log_is_read():
    line = '10.0.0.{} - - [14/Mar/2024:17:0{}:00 +0100] "GET {} HTTP/1.1" 200 512 "-" "A; B, C"\n'
    text = line.format(1, 2, "/b?x=1,2") + line.format(1, 1, "/a") + "noise\n"
    with pytest.warns(tkus.DataWarning, match="request no page.*line 3"):
        db = from_text(text)
    assert (list(db), db.sequence_ids) == ([[{"/a": 1}, {"/b": 1}]], ("10.0.0.1",))


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("customer,item,2024-01,2024-02,2024-03\na,x,1,2,3\n", "wide table.*Unpivot"),
        ("Client;Jan;Feb;Mar\na;1;2;3\n", "wide table"),
        ("id,week_1,week_2,week_3\na,1,2,3\n", "wide table"),
        ("tea,jam\nmilk\njam,milk,tea\ntea,milk\nbread,jam\n", "as a basket does"),
        ("Item 1,Item 2,Item 3\ntea,jam,\nmilk,,\njam,milk,tea\n", "as a basket does"),
        (json.dumps({"ocel:global-log": {}, "ocel:events": {}}), "object-centric"),
        (json.dumps({"objectTypes": [], "events": [], "objects": []}), "object-centric"),
        ("<log><object-types/><events/></log>", "object-centric"),
        ("ocel:eid,ocel:activity,ocel:timestamp,ocel:type:order\n1,pay,1,[7]\n", "object-centric"),
    ],
)
def test_other_shapes_are_named(text, shape):
    with pytest.raises(tkus.InputError, match=shape):
        from_text(text)
