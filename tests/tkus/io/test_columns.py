"""Which column plays which role, and what is asked when that is unclear."""

import io
import json
import random
from decimal import Decimal

import pandas as pd
import pytest
from support import from_text

import tkus
from tkus.core.database import Origin
from tkus.io.asking import Unclear

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")

CELLS = {
    "S": ["ann", "ann", "bob"],
    "T": ["2024-03-14 17:00", "2024-03-14 09:00", "2024-03-15 08:00"],
    "D": ["14/03/2024", "14/03/2024", "15/03/2024"],
    "C": ["5:00 PM", "9:00 AM", "8:00 AM"],
    "N": ["2", "1", "1"],
    "I": ["jam", "tea", "tea"],
    "Q": ["2", "1", "3"],
    "P": ["1.5", "4.25", "4.25"],
    "U": ["3", "4.25", "12.75"],
    "x": ["red", "green", "blue"],
    "n": ["17", "23", "42"],
    "d": ["2024-05-01", "2024-05-02", "2024-05-03"],
}


def log(header, roles):
    rows = zip(*(CELLS[role] for role in roles), strict=True)
    return "".join(f"{line}\n" for line in [header, *map(",".join, rows)])


def content(jam, tea, more_tea):
    return [[{"tea": Decimal(tea)}, {"jam": Decimal(jam)}], [{"tea": Decimal(more_tea)}]]


MONEY, COUNTS = content("3", "4.25", "12.75"), content(1, 1, 1)


@pytest.mark.parametrize(
    ("header", "roles", "expected"),
    [
        ("CUSTOMERID,OrderDate,ProductName,QUANTITYORDERED,unitprice", "STIQP", MONEY),
        ("Email,Created at,Lineitem name,Lineitem quantity,Lineitem price", "STIQP", MONEY),
        ("Customer ID,Customer Name,Order Date,Ship Date,Product ID,Sales", "SxTdIU", MONEY),
        ("customer,customer_id,date,product,product_id,revenue_usd", "xSTxIU", MONEY),
        ("Kundennummer,Datum,Uhrzeit,Artikel,Menge,Einzelpreis", "SDCIQP", MONEY),
        ("client,transaction_time,transaction_date,sku,qty,price,Total", "SCDIQPU", MONEY),
        ("N° client,Date,Heure,Référence,Qté,Prix unitaire HT", "SDCIQP", MONEY),
        ("CUST_NO,TRX_DATE,TRX_TIME,ITEM_CD,NumUnits,UNITPRC", "SDCIQP", MONEY),
        ("session_id,ts,step,value", "STIU", MONEY),
        ("Fall-ID,Aktivität,Zeitstempel,screen_width", "SITn", COUNTS),
        ("customer,date,item,amount,price,total", "STIQPU", MONEY),
        ("customer,date,item,qty,price,ExtendedAmount,SalesAmount", "STIQPUU", MONEY),
        ("customer,Klokslag,date,item,total", "SCDIU", MONEY),
        ("user,when it was,item,line total", "STIU", MONEY),
        ("case:concept:name,concept:name,time:timestamp,article,points", "SITnn", COUNTS),
        ("Case ID,Activity,Start Date,End Date,Customer ID,Product", "SIdTxx", COUNTS),
        ("Order Nr.,Status,Employee,Complete Timestamp", "SIxT", COUNTS),
        ("Member_number,Date,Time,itemDescription,year,day_of_week", "SDCInn", COUNTS),
        (
            "order_id,user_id,order_number,order_dow,product_name,add_to_cart_order",
            "nSNnIn",
            COUNTS,
        ),
        ("session_id,seq,url", "SNI", COUNTS),
        ("visitorid,timestamp,date,event,itemid", "STDxI", COUNTS),
        ("customer,InvoiceDate,order_date,page", "STTI", COUNTS),
        ("user_id,event_time,product_id,price", "STIP", content("1.5", "4.25", "4.25")),
        ("user_id,event_time,product_id,qty", "STIQ", content(2, 1, 3)),
    ],
)
def test_headers_as_exports_write_them(header, roles, expected):
    assert list(from_text(log(header, roles))) == expected


@pytest.mark.parametrize(
    ("header", "roles", "cause", "first"),
    [
        ("customer,date,item,Sales,Profit", "STIUP", "could be Sales or Profit", MONEY),
        ("user_id,session_id,date,item,Sales,Profit", "SxTIUP", "session_id.*Profit", MONEY),
        ("customer,date,item,qty,price,total", "STInPU", "total differs from qty × price", MONEY),
        ("customer,date,item,cost,price", "STIPU", "worth its price or cost", MONEY),
        ("customer,date,item,Takings", "STIU", "cannot tell what a row is worth", MONEY),
        ("customer,date,item,Boxes,price", "STIQP", "Boxes could be the quantity", MONEY),
        ("Whose it is,date,What's sold,total", "STIU", "no sequence.*no item column", MONEY),
        ("Whose,date,What,Boxes,Takings", "STIQx", "no item column.*is worth", content(2, 1, 3)),
        ("user,date,item,Boxes,Takings", "STIQU", "cannot tell what a row is worth", MONEY),
        ("ann,2024-03-14 09:00,tea,0", "STIU", "the first row is data", MONEY),
        ("customer,invoice_no,item", "SNI", "no time column", COUNTS),
    ],
)
def test_one_message_asks_everything_and_each_command_runs(
    header, roles, cause, first, command, tmp_path
):
    (tmp_path / "my log.csv").write_text(log(header, roles))
    with pytest.raises(tkus.InputError, match=cause):
        tkus.read("my log.csv")
    asked = command("convert", "my log.csv", "-o", "out.txt")
    assert asked.code == 2 and asked.suggestions
    for arguments in reversed(asked.suggestions):
        assert command(*arguments).code == 0
    values = [[list(x.values()) for x in sequence] for sequence in tkus.read("out.txt")]
    assert values == [[list(x.values()) for x in sequence] for sequence in first]


def test_dates_and_numbers_are_asked_about_together(command, tmp_path):
    (tmp_path / "log.csv").write_text("user;date;item;total\na;03/04/2011;x;1.234\n")
    asked = command("describe", "log.csv")
    assert asked.suggestions[0][2:] == ["--date-order", "dmy", "--decimal", "."]
    assert [command(*arguments).code for arguments in asked.suggestions] == [0, 0, 0]


def orders(total):
    """Six orders of two lines. `total` gets the order's sum and the line's number."""
    lines = ["customer,date,item,quantity,price,Total"]
    for n in range(1, 7):
        for line, (item, price) in enumerate([("tea", 2), ("jam", 3)]):
            lines.append(f"c{n % 2},2024-03-0{n},{item},{n},{price},{total(5 * n, line)}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "total",
    [lambda s, _: s, lambda s, _: s + 4.95, lambda s, line: "" if line else s * 1.25],
    ids=["repeated", "with shipping", "on the first line"],
)
def test_an_orders_total_is_never_added_for_each_line(total):
    assert from_text(orders(total)).total_utility == 5 * 21
    alone = pd.read_csv(io.StringIO(orders(total))).drop(columns=["quantity", "price"])
    with pytest.raises(tkus.InputError, match=r"total of a whole order.*--quantity"):
        tkus.read(alone)
    with pytest.warns(tkus.DataWarning, match="total of a whole order"):
        tkus.read(alone, utility="Total")


def test_a_lines_total_is_found_beside_the_orders():
    frame = pd.read_csv(io.StringIO(orders(lambda s, _: s + 1)))
    frame["Line amount"] = frame.pop("quantity") * frame.pop("price")
    assert tkus.read(frame.assign(transaction_id=range(12))).total_utility == 5 * 21


def test_an_orders_total_is_used_if_the_user_names_it():
    with pytest.warns(tkus.DataWarning, match="total of a whole order.*--quantity and --price"):
        assert from_text(orders(lambda s, _: s), utility="Total").total_utility == 2 * 5 * 21


def test_equal_prices_are_no_orders_total():
    rows = [f"c,{n},{size}{n % 5},{10 + n % 5}" for n in range(30) for size in "SM"]
    assert from_text("\n".join(["user,time,item,total", *rows])).total_utility == 720


def test_a_row_of_totals_does_not_unsettle_the_columns():
    assert (
        list(from_text(log("user,date,item,qty,price,total", "STIQPU") + "Sum,,,6,10,20")) == MONEY
    )


def test_a_price_that_is_the_lines_total_is_asked_about():
    rows = [f"c,{n},tea,{n},{2 * n}" for n in range(1, 9)]
    with pytest.raises(tkus.InputError, match=r"grows with the quantity.*--utility price"):
        from_text("\n".join(["user,time,item,qty,price", *rows]))


def test_a_total_that_is_the_price_of_one_is_asked_about():
    rows = [f"c,{n},tea,{n},2.5" for n in range(1, 9)]
    with pytest.raises(
        tkus.InputError, match=r"whatever the quantity.*--quantity qty --price cost"
    ):
        from_text("\n".join(["user,time,item,qty,cost", *rows]))


def test_a_clock_that_is_not_joined_is_pointed_out_and_a_duration_is_no_clock():
    with pytest.warns(tkus.DataWarning, match="--time date --time Klokslag"):
        from_text(log("user,date,item,Klokslag", "SDIC"))
    calls = "user,date,call length,item\na,2024-03-14,00:03:10,x\na,2024-03-14,00:01:00,y\n"
    assert list(from_text(calls)) == [[{"x": 1, "y": 1}]]


def test_views_with_a_price_are_not_taken_for_sales():
    text = "user_id,ts,product_id,price,event_type\na,1,x,5,view\na,2,x,5,purchase\n"
    with pytest.raises(tkus.InputError, match="--where event_type=purchase, or --count"):
        from_text(text)
    assert from_text(text, where="event_type=purchase").total_utility == 5
    assert from_text(text, count=True).total_utility == 2
    with pytest.raises(tkus.InputError, match=r"are no sales.*--count, or --price price"):
        from_text(text.replace("purchase", "cart"))


def test_a_return_with_a_positive_total_is_pointed_out():
    with pytest.warns(tkus.DataWarning, match='count as sales.*--where "qty>=0"'):
        from_text("user,ts,item,qty,total\na,1,x,1,5\na,2,x,-1,5\n")


def test_layouts_that_need_a_flag():
    with pytest.raises(tkus.InputError, match='--delimiter " "'):
        from_text("user item time\na x 1\n")
    with pytest.raises(tkus.InputError, match='--delimiter " "'):
        from_text("7 3 1\n7 4 2\n", no_header=True, sequence=1, item=2, time=3)
    text = "user,time,item,note\na,10:00,x,see [1] -1 below\na,9:00,y,\n"
    with pytest.raises(tkus.InputError, match="--time time, or --time row"):
        from_text(text)
    assert list(from_text(text, time="time")) == [[{"y": 1}, {"x": 1}]]


@pytest.mark.parametrize(
    ("title", "cells", "warning"),
    [
        ("status", ("paid", "Cancelled"), '--where "status!=Cancelled"'),
        ("currency", ("EUR", "USD"), "--where currency=EUR"),
    ],
)
def test_rows_that_should_not_be_added_are_pointed_out(title, cells, warning):
    with pytest.warns(tkus.DataWarning, match=warning):
        from_text(f"user,ts,item,total,{title}\na,1,x,5,{cells[0]}\na,2,x,5,{cells[1]}\n")


def test_the_walk_in_warning_gives_flags_that_keep_the_other_gaps_out():
    ids = ["0"] * 30 + ["NULL", *"abcdef"]
    text = "\n".join(["user,ts,item", *(f"{user},{n},x" for n, user in enumerate(ids))])
    with pytest.warns(tkus.DataWarning, match="'0' has 83%.*--missing NULL --missing 0$"):
        from_text(text)
    assert from_text(text, missing=["NULL", "0"]).sequence_ids == tuple("abcdef")
    frame = pd.DataFrame({"user": [0, None, 1], "ts": 1, "item": "x"})
    assert tkus.read(frame, missing=[0]).sequence_ids == (1,)


def test_columns_by_number():
    text = log("", "STIU").lstrip().replace(",", ";")
    assert list(from_text(text, no_header=True, sequence=1, time=2, item=3, utility=4)) == MONEY
    assert list(from_text("a,x\na,y", no_header=True, sequence=1, item=2, time="row")) == [
        [{"x": 1}, {"y": 1}]
    ]


PRODUCTS = pd.DataFrame(
    {
        "category": "food",
        "Product ID": ["tea", "jam", "unsold"],
        "Product Name": ["Tea: green, loose", "Jam", "?"],
        "cost": [1, 1, 1],
        "Unit Price": [4.25, 1.5, None],
    }
)


def test_a_product_table_in_any_format():
    workbook = io.BytesIO()
    PRODUCTS.to_excel(workbook, index=False)
    files = [PRODUCTS.to_csv(index=False).encode(), PRODUCTS.to_json(orient="records").encode()]
    for table in (PRODUCTS, *map(io.BytesIO, [*files, workbook.getvalue()])):
        db = from_text(log("user,date,product_id,qty", "STIQ"), utility_table=table)
        assert (list(db), db.names) == (MONEY, {"tea": "Tea: green, loose", "jam": "Jam"})


def test_a_product_tables_key_is_the_column_that_holds_the_logs_items():
    table = PRODUCTS.rename(columns={"Product ID": "ref"}).assign(product_id=[7, 8, 9])
    assert list(from_text(log("user,date,article,qty", "STIQ"), utility_table=table)) == MONEY


def test_flags_choose_among_a_product_tables_columns():
    text = log("user,date,product_id,qty", "STIQ")
    db = from_text(text, utility_table=PRODUCTS, price="cost", name="category")
    assert (db.total_utility, db.names["tea"]) == (6, "food")
    named = from_text(text, utility_table=PRODUCTS.iloc[:, :3], count=True)
    assert (list(named), named.names["jam"]) == (COUNTS, "Jam")
    with pytest.raises(tkus.InputError, match=r"'jam' is missing.*--where .product_id!=jam."):
        from_text(text, utility_table=PRODUCTS[:1])


def test_describe_shows_what_was_guessed_and_left_out(command, tmp_path):
    rows = [{"user": "a", "ts": n, "item": "x", "total": t} for n, t in enumerate([5, -2.5, None])]
    (tmp_path / "log.json").write_text(json.dumps(rows))
    run = command("describe", "log.json")
    assert run.err == ""
    for text in ("utility='total'", "1 row with no total", "they are worth -2.5. --negatives"):
        assert text in run.out


def visits(header, row, count=60):
    """`row` gets a row's number and its customer's, whose rows come three at a time."""
    lines = (",".join(map(str, row(n, n // 3 % 7))) for n in range(count))
    return "\n".join([header, *lines])


def offers(text):
    with pytest.raises(Unclear) as error:
        from_text(text)
    return list(error.value.answers)


def with_a_sequence(found):
    assert "sequence" in found[0]
    return [offer for offer in found if "sequence" in offer]


def test_untitled_customers_and_items_are_never_offered_the_wrong_way_round():
    text = visits("Was,Wer,ts", lambda n, who: (f"p{n * n % 11}", f"c{who}", n // 3))
    assert with_a_sequence(offers(text)) == [{"sequence": "Wer", "item": "Was"}]


def test_customers_whose_rows_interleave_are_still_offered_as_the_sequence():
    choose = random.Random(1).randrange
    # Sixty customers are active at a time, so a row repeats the item before it more often than the
    # customer.
    text = visits(
        "Was,Wer,ts", lambda n, _: (f"p{choose(20)}", f"c{n // 400 * 60 + choose(60)}", n), 4000
    )
    assert with_a_sequence(offers(text)) == [{"sequence": "Wer", "item": "Was"}]


def test_a_column_of_few_values_is_not_the_first_offer_for_the_sequence():
    choose = random.Random(1).randrange
    text = visits("Was,Wer,ts", lambda n, _: (f"p{choose(6)}", f"c{choose(40)}", n), 1000)
    assert with_a_sequence(offers(text)) == [{"sequence": "Wer", "item": "Was"}]


def test_codes_are_offered_as_the_item_before_amounts_are():
    def row(n, who):
        return who, n, 5 + n * n % 7 * 40, 20010 + n // 2 % 13

    assert offers(visits("user,ts,A,B", row))[0] == {"item": "B", "utility": "A"}


@pytest.mark.parametrize("title", ["Zeile", "click_index"])
def test_a_lines_number_is_never_offered_as_the_item(title):
    text = visits(f"user,ts,{title},Was", lambda n, who: (who, n // 3, n % 3, f"p{n % 5}"))
    assert offers(text) == [{"item": "Was"}]


def test_a_receipts_number_is_never_offered_as_the_item():
    text = visits("ts,Bon,Was", lambda n, _: (n // 3, f"r{n // 3}", f"p{n * n % 7}"), 120)
    assert offers(text)[0] == {"sequence": "Bon", "item": "Was"}
    assert {offer["item"] for offer in offers(text)} == {"Was"}


def test_a_date_in_digits_is_never_offered_as_the_sequence():
    text = visits("ts,item,Lieferung,Wer", lambda n, who: (n, n % 5, 20240101 + n // 9, f"c{who}"))
    assert offers(text) == [{"sequence": "Wer"}, {"one_sequence": True}]


def test_the_lines_of_sales_orders_are_not_offered_the_order_of_their_rows():
    text = visits("SalesOrderID,customer,item", lambda n, who: (f"SO{n // 3}", who, n % 5))
    assert offers(text) == []


def test_an_orders_total_is_not_offered_beside_two_rival_amounts():
    def row(n, who):
        first = n // 3 * 3
        return (
            f"o{first}",
            who,
            first,
            n % 5,
            n * n + 9,
            n * n + 4,
            sum(m * m + 9 for m in range(first, first + 3)),
        )

    text = visits("order_id,user,ts,item,gross_amount,net_amount,head.gross_amount", row)
    assert offers(text)[:2] == [{"utility": "gross_amount"}, {"utility": "net_amount"}]
    assert "head" not in str(offers(text))


def test_a_row_number_is_not_guessed_to_be_the_item():
    text = visits("bookid,memid,starttime,facid", lambda n, who: (n, who, n, n * n % 5))
    assert offers(text) == [{"item": "facid"}]


def test_a_title_with_a_word_for_money_is_offered_first_and_an_account_never():
    def row(n, who):
        return who, n, n % 5, 7000 + who, n * n % 9, n * n % 31

    found = offers(visits("user,ts,item,payer_acct,slots,charge_allowed", row))
    assert found[0] == {"utility": "charge_allowed"}
    assert "payer_acct" not in str(found)


def test_a_first_row_of_data_is_noticed_though_one_of_its_codes_has_a_letter():
    def row(n, who):
        return 500 + who, 700 + n % 5, f"2024-01-{n % 28 + 1:02}", 2.5

    assert offers(visits("500,70A,2024-01-01,2.5", row))[0]["no_header"]


def test_a_lines_number_is_never_offered_as_money():
    text = visits(
        "user,ts,item,qty,Zeile,Geld", lambda n, who: (who, n // 3, n % 5, 2, n % 3 + 1, 2.5)
    )
    assert "Zeile" not in str(offers(text))


def test_an_answer_that_fails_is_not_offered():
    text = visits(
        "user,ts,item,Sales,Profit", lambda n, who: (who, n, n % 5, n + 1, n if n else "x")
    )
    assert offers(text) == [{"utility": "Sales"}, {"count": True}]
    with pytest.raises(tkus.InputError) as error:
        tkus.read(io.BytesIO(b"a,b\n\xff\xfe\xfd\xfc,\0"))
    assert "--encoding" not in str(error.value)


def test_an_analytics_export_is_asked_about():
    header = "event_date,event_timestamp,event_name,user_pseudo_id,ga_session_id,page_title"
    text = visits(
        header, lambda n, who: (20240301, 1709251200 * 10**6 + n, "ab"[n % 2], who, n // 3, n % 5)
    )
    assert offers(text) == [
        {"sequence": "user_pseudo_id", "item": "page_title"},
        {"sequence": "user_pseudo_id", "item": "event_name"},
        {"sequence": "ga_session_id", "item": "page_title"},
    ]


def test_a_payments_status_is_no_item():
    text = visits(
        "customer,date,amount,status", lambda n, who: (who, n, 5, ["paid", "failed"][n % 2])
    )
    with pytest.raises(tkus.InputError, match=r"how a payment went.*--item"):
        from_text(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("title", "other"), [("revenue_usd", "EUR"), ("Total (€)", "EUR"), ("revenue", "Not Available")]
)
def test_currencies_that_are_not_mixed(title, other):
    assert from_text(f"user,ts,item,{title},currency\na,1,x,5,USD\na,2,x,5,{other}\n")


@pytest.mark.parametrize(
    "months", ["2024-02 2024-01", "02/2024 01/2024", "2024Q2 2024Q1", "2024-W02 2024-W01"]
)
def test_periods_are_times(months):
    later, earlier = months.split()
    db = from_text(f"user,month,item\na,{later},y\na,{earlier},x\n")
    assert (db[0], db.times[0]) == ([{"x": 1}, {"y": 1}], "2024-01-01 00:00:00")


def test_the_origin_says_what_kind_of_log_it_was():
    text = log("user,date,StockCode,Description,qty,price", "STIxQP") + ",2024-03-14,x,y,1,1"
    assert from_text(text).origin == Origin(
        "the input", ("user",), ("date",), ("StockCode",), "money", False, 4, 3, "Description"
    )._replace(left_out=(("no user", 1, 1),))


def test_where_nothing_is_sold_only_cents_pass_for_money():
    text = visits("user,ts,page,Hints", lambda n, who: (who, n, n % 5, n * n % 7))
    assert from_text(text).total_utility == 60
    assert {"utility": "Hints"} in offers(text.replace("page", "product"))
    assert {"utility": "Hints"} in offers(text.replace("\n", ".25\n").replace(".25", "", 1))


@pytest.mark.parametrize("title", ["#", "order", "hour"])
def test_small_numbers_beside_a_date_are_not_its_clock(title):
    text = visits(f"user,order_date,{title},item", lambda n, who: (who, "2024-03-01", n % 9, n % 5))
    assert set(from_text(text, count=True).times) == {"2024-03-01 00:00:00"}


def test_an_end_beside_a_start_is_pointed_out():
    assert "the end is used" in str(from_text(log("patient,StartDate,EndDate,drug", "STTI")).notes)
    assert offers(log("patient,StartDate,EndDate,drug", "STdI"))[0] == {"time": "StartDate"}


@pytest.mark.parametrize("other", ["quantity", "cost"])
def test_an_orders_total_never_gives_way_to_what_is_no_revenue(other):
    frame = pd.read_csv(io.StringIO(orders(lambda s, _: s))).rename(
        columns={"Total": "Order Total"}
    )
    frame[other] = frame.pop("quantity")
    with pytest.raises(tkus.InputError, match="total of a whole order"):
        tkus.read(frame.drop(columns="price"))
