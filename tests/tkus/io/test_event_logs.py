"""Event logs, as files in every form and as DataFrames."""

import gzip
import io
from datetime import datetime
from decimal import Decimal
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import expected_pairs, from_text, pairs, shared

import tkus
from tkus.core import limits

HEADER = ["Customer", "Date", "Item", "Quantity", "Price"]
ROWS = [
    ["ann", "2011-03-14 09:30", "007", "2", "1200.5"],
    ["ann", "2011-03-14 09:30", "café", "1", "0.1"],
    ["ann", "2011-03-14 09:30", "café", "1", "0.2"],
    ["ann", "2011-04-02 17:05", "7", "3", "0.001"],
    ["bob", "2011-04-03 08:00", "NA", "1000", "2"],
]
CONTENT = [
    [{"007": 2401, "café": Decimal("0.3")}, {"7": Decimal("0.003")}],
    [{"NA": 2000}],
]


def text_of(rows=ROWS, header=HEADER, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


def with_column(index, cells):
    return [[*row[:index], cell, *row[index + 1 :]] for row, cell in zip(ROWS, cells, strict=True)]


def one_customer(times, delimiter=";", **options):
    """The itemsets that rows with these times form, as row numbers."""
    rows = [["c", time, str(number), "1", "1"] for number, time in enumerate(times)]
    (sequence,) = from_text(text_of(rows, delimiter=delimiter), **options)
    return [sorted(map(int, itemset)) for itemset in sequence]


CLEAN = text_of()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\n\n,,,,\n").encode(),
        CLEAN.replace("\n", ",,\n").encode(),
        CLEAN.replace(",", " , ").encode(),
        f'Sales, "Q1\nBy: customer\n\n{CLEAN}'.encode(),
        f"sep=;\n{text_of(delimiter=';')}".encode(),
        text_of(ROWS[::-1]).encode(),
        (text_of(ROWS[:2]) + text_of(ROWS[2:])).encode(),
        text_of(delimiter="\t").encode(),
        text_of(header=[" CUSTOMER_ID", "order date", "SKU", "qty", "Unit Price (£)"]).encode(),
        text_of([[f'"{cell}"' for cell in row] for row in ROWS]).encode(),
        text_of(with_column(4, ["1.200,50 €", "0,1", ",2", "0,001", "2"]), delimiter=";").encode(),
        text_of(with_column(4, ["1 200,5", "0,1", "0,2", "0,001", "2,"]), delimiter=";").encode(),
        text_of(with_column(4, ['"£1,200.50"', "£0.1", "+.2", "1e-3", "£ 2"])).encode(),
        text_of(with_column(3, ["2", "1.0", "1", "3", '"1,000"'])).encode(),
    ],
)
def test_a_file_as_people_save_it(saved):
    assert list(tkus.read(io.BytesIO(saved))) == CONTENT


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M:%S", "%Y/%m/%d %H:%M"),
        *("%d-%b-%Y %H:%M", "%B %d, %Y, %I:%M%p", "%a, %d %b %Y %H:%M:%S GMT", "%Y%m%dT%H%M%S"),
        *("%Y-%m-%dT%H:%M:%S.000000000Z", "%a %b %d %H:%M:%S %Y", "%Y-%m-%d %H:%M:%S +01:00"),
    ],
)
def test_spellings_of_dates(form):
    cells = [datetime.fromisoformat(row[1]).strftime(form) for row in ROWS]
    db = from_text(text_of(with_column(1, cells), delimiter=";"))
    assert list(db) == CONTENT
    assert db.times[1].startswith("2011-04-02 17:05:00")


def test_an_empty_file_is_called_empty_whatever_the_options():
    with pytest.raises(tkus.InputError, match="the file holds no data"):
        tkus.read(io.BytesIO(b"\xef\xbb\xbf\r\n"), item="sku")


def test_times_order_by_their_meaning():
    assert one_customer(["10", "9", "9.0", "-1"]) == [[3], [1, 2], [0]]
    zoned = ["2011-01-01T12:00+02:00", "2011-01-01T11:00Z", "2011-01-01T05:00-05:00"]
    assert one_customer(zoned) == [[0, 2], [1]]
    assert one_customer(["1/13/2011 12:10 PM", "1/13/2011 12:30 AM"]) == [[1], [0]]
    assert one_customer([f"2011-01-01 00:00:00.00000000{n}" for n in (2, 1)]) == [[1], [0]]


def test_grouping():
    times = ["2024-12-29 10:05", "2024-12-29 10:55", "2024-12-29 23:00", "2024-12-30", "2025-01-05"]
    assert one_customer(times, group_by="hour") == [[0, 1], [2], [3], [4]]
    assert one_customer(times, group_by="day") == [[0, 1, 2], [3], [4]]
    assert one_customer(times, group_by="week") == [[0, 1, 2], [3, 4]]
    assert one_customer(["0", "86399", "86400"], group_by="day", time_format="unix") == [
        [0, 1],
        [2],
    ]
    with pytest.raises(tkus.InputError, match=r"is a number, which has no day.*--time-format"):
        one_customer(["1", "2"], group_by="day")


def test_an_ambiguous_date_is_settled_by_a_flag():
    times = ["03/04/2011", "04/03/2011"]
    with pytest.raises(tkus.InputError, match=r"row 2, column 'Date'.*ambiguous.*--date-order dmy"):
        one_customer(times)
    assert one_customer(times, date_order="dmy") == [[1], [0]]
    assert one_customer(times, date_order="mdy") == [[0], [1]]
    assert one_customer(times, time_format="%m/%d/%Y") == [[0], [1]]


@pytest.mark.parametrize(("delimiter", "cell"), [(";", "1,234"), (";", "1.234"), (",", '"1,234"')])
def test_an_ambiguous_number_is_settled_by_a_flag(delimiter, cell):
    text = text_of([["c", "1", "x", "1", cell]], delimiter=delimiter)
    with pytest.raises(tkus.InputError, match=r"row 2, column 'Price'.*ambiguous.*--decimal"):
        from_text(text)
    totals = {from_text(text, decimal=mark).total_utility for mark in ".,"}
    assert totals == {1234, Decimal("1.234")}


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        (1, "soon", "is not a date"),
        (1, "2011-02-30", "is not a real date"),
        (1, "2011-04-02 25:00", "is not a real date or time"),
        (1, "2011-04-02T10:00Z", "only one of them has a time zone"),
        (3, "three", "is not a number"),
        (3, "inf", "is not a number"),
        (3, "1.2.3", "is not a number"),
        (3, "1e30", "overflow"),
        (4, '"1,5"', "another decimal mark"),
        (4, "5%", "is not a number"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(column, cell, cause):
    rows = with_column(column, [cell if row is ROWS[3] else row[column] for row in ROWS])
    with pytest.raises(tkus.InputError, match=f"row 5, column '{HEADER[column]}': .*{cause}"):
        from_text(text_of(rows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "cy,2011-05-01,tea,1,2,50\n", "row 7: the header has 5 cells, but this row has 6"),
        (CLEAN + "cy,2011-05-01\n", "row 7: the header has 5 cells, but this row has 2"),
        (CLEAN.replace("007", '"007').replace("NA", 'NA"'), "row 2: a quote is left open"),
        (text_of(with_column(4, ["$1", "$1", "€1", "$1", "$1"])), "row 4.*is in €"),
        (text_of(with_column(1, 4 * ["13/1/2011"] + ["1/13/2011"])), "row 6.*day first"),
        (text_of([]), "the database is empty"),
        (CLEAN.replace("Item", "Thing"), "no item column: name it with --item.*Thing, Quantity"),
        (CLEAN.replace("Quantity", "SKU"), "could be Item or SKU: name it with --item"),
        (CLEAN.replace("Quantity", "Boxes"), "use --utility, or --quantity and --price"),
    ],
)
def test_other_faults(text, message):
    with pytest.raises(tkus.InputError, match=message):
        from_text(text)


def test_columns_are_matched_loosely_and_guesses_are_told(caplog):
    text = CLEAN.replace("Item", "The Thing")
    assert list(from_text(text, item=" the  THING ")) == CONTENT
    assert "sequence='Customer', time='Date', quantity='Quantity', price='Price'" in caplog.text
    with pytest.raises(tkus.InputError, match="no column is called 'x', as --item asks"):
        from_text(text, item="x")


def test_ordinary_rows_are_left_out_and_counted():
    extra = [
        *(["", "?", "x", "1", "1"], ["NULL", "2011-01-01", "x", "1", "1"]),
        *(["ann", "2011-01-01", "x", q, p] for q, p in [("-1", "1"), ("(1)", "1"), ("-1", "-1")]),
        ["cy", "2011-01-01", "x", "1", "0.00"],
    ]
    with pytest.warns(tkus.DataWarning) as caught:
        assert list(from_text(text_of(ROWS + extra))) == CONTENT
    assert [str(w.message).split("left out ")[1].split(" (")[0] for w in caught] == [
        "2 rows with no Customer, or NULL in its place",
        "3 rows with a negative amount, such as a return",
        "1 row with a zero quantity or price",
    ]
    for row in extra:
        with pytest.raises(tkus.InputError, match=r"row 7: .*--strict refuses"):
            from_text(text_of([*ROWS, row]), strict=True)
    assert "NULL" in from_text(text_of(ROWS + extra[1:2]), missing=[]).sequence_ids


def test_precision():
    def total(price, **options):
        return from_text(text_of([["c", "1", "x", "1", price]]), **options).total_utility

    assert total("15.299999999999999", strict=True) == Decimal("15.3")
    assert total("9007199254740993") == 9007199254740993
    with pytest.warns(tkus.DataWarning, match="more than 9 decimal places, and was rounded"):
        assert total("0.33333333333") == Decimal("0.333333333")


def test_a_long_line_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 60)
    assert list(from_text(CLEAN)) == CONTENT
    with pytest.raises(tkus.InputError, match="row 7: the line is longer"):
        from_text(CLEAN + "x" * 61)


def test_display_names_are_the_commonest():
    rows = [[*row, name] for row, name in zip(ROWS * 2, "abbc abxc ", strict=True)]
    db = from_text(text_of(rows, [*HEADER, "Label"]), name="label")
    assert db.names == {"007": "a", "café": "b", "7": "c"}


def test_a_log_priced_by_a_utility_table():
    db = from_text(CLEAN, utility_table={"007": 1, "7": 2, "café": 0.5, "NA": 3})
    assert list(db) == [[{"007": 2, "café": 1}, {"7": 6}], [{"NA": 3000}]]


def typed_frame():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    return frame.astype({"Date": "datetime64[ns]", "Quantity": "int64", "Price": "float64"})


def test_frames_parquet_and_xlsx(tmp_path):
    frame = typed_frame()
    frame.to_parquet(tmp_path / "log.parquet")
    frame.to_excel(tmp_path / "log.xlsx", index=False, startrow=2, startcol=1)
    odd_types = frame.astype({"Price": "float32", "Item": "category", "Quantity": "Int32"})
    zoned = frame.assign(Date=frame.Date.dt.tz_localize("Europe/Paris"))
    for source in (frame, odd_types, zoned, tmp_path / "log.parquet", tmp_path / "log.xlsx"):
        assert list(tkus.read(source)) == CONTENT
    db = tkus.Database.from_frame(
        frame, sequence="customer", time="date", item="item", utility="price"
    )
    assert db[1] == [{"NA": 2}]


def test_ids_in_frames(tmp_path):
    long_id = 2**60 + 1
    frame = typed_frame().assign(
        Customer=[1, 1, 1, np.nan, 2], Item=[long_id, 5, 5, 5, long_id - 1]
    )
    with pytest.warns(tkus.DataWarning, match="1 row with no Customer"):
        db = tkus.read(frame)
    assert (db.sequence_ids, db.labels) == ((1, 2), (5, long_id - 1, long_id))
    assert tkus.read(typed_frame().assign(Item=[7, "7", "a", 7, 7])).labels == ("7", "a")
    with pytest.raises(
        tkus.InputError, match=r"index 0, column 'Item'.*too large to be an exact id"
    ):
        tkus.read(typed_frame().assign(Item=float(long_id)))

    gappy = typed_frame().assign(Customer=pd.array([long_id] * 4 + [None], "Int64"))
    gappy.to_parquet(tmp_path / "log.parquet")
    with pytest.warns(tkus.DataWarning):
        assert tkus.read(tmp_path / "log.parquet").sequence_ids == (long_id,)


def test_a_workbook_with_two_logs_needs_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in [("2010", ROWS[:1]), ("2011", ROWS)]:
        sheet = book.create_sheet(title)
        for row in [HEADER, *rows]:
            sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(tkus.InputError, match=r"--sheet.*2010, 2011"):
        tkus.read(tmp_path / "log.xlsx")
    assert list(tkus.read(tmp_path / "log.xlsx", sheet="2011")) == CONTENT


@cache
def shared_log(file):
    return tkus.read(shared("logs", file))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tkus.DataWarning")
@pytest.mark.parametrize(
    ("file", "answer", "options", "sequences"),
    [
        ("online_retail_2010-12.csv", "k100", {}, 885),
        ("online_retail_2010-12.csv", "k100.sup5", {"min_support": 5}, 885),
        (
            "online_retail_full.csv.gz",
            "k100.len3.sup10",
            {"max_length": 3, "min_support": 10},
            4338,
        ),
        ("online_retail_full.csv.gz", "k100.len5", {"max_length": 5}, 4338),
        ("yoochoose_buys_sample.csv", "k100", {}, 2390),
    ],
)
def test_the_public_logs(file, answer, options, sequences):
    db = shared_log(file)
    assert len(db) == sequences
    expected = expected_pairs(f"{file.partition('.')[0]}.{answer}.txt")
    assert pairs(tkus.mine(db, 100, **options)) == expected


def test_a_warning_is_shown_at_the_users_line():
    with pytest.warns(tkus.DataWarning, match="left out 1 row") as caught:
        from_text("user,ts,item,total\na,1,x,2\n,2,x,1\n")
    assert {warning.filename for warning in caught} == {from_text.__code__.co_filename}
