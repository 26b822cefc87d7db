"""Times, labels and bad cells."""

import io
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from support import from_text

import tkus

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")


def timed(times, **options):
    frame = pd.DataFrame({"time": pd.Series(times, dtype=object), "user": "a"})
    return tkus.read(frame.assign(item=range(len(times))), **options)


def waits(db):
    return [(b - a) / 10**db.clock.decimals for a, b in pairwise(db.clock.ticks.tolist())]


def test_the_clock():
    assert waits(timed(["2024-01-01T12:00+02:00", "2024-01-01T10:00:01.5Z"])) == [1.5]
    assert waits(timed(["2024-01-01 23:00", "2024-01-03 01:00"], group_by="day")) == [2 * 86400]
    assert waits(timed(["0001-01-01 00:00:00.000000001", "0002-01-01"])) == [365 * 86400]
    numbers, stamps = timed(["10", "2.5"]), timed([10, 2500], time_format="unix-ms")
    assert (waits(numbers), numbers.clock.is_calendar) == ([7.5], False)
    assert (waits(stamps), stamps.clock.is_calendar) == ([2.49], True)
    assert timed([45355.375], time_format="excel").times == ("2024-03-04 09:00:00",)


@pytest.mark.parametrize("group_by", [None, "hour"])
def test_the_repeated_hour_of_an_autumn_night_is_two_hours(group_by):
    first = datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Paris"))
    db = timed([first.replace(fold=1), first], group_by=group_by)
    assert (list(db), waits(db)) == ([[{1: 1}, {0: 1}]], [3600])


@pytest.mark.parametrize(
    "cell",
    [
        *("14/Mar/2024:17:05:00 +0000", "14-03-2024:17.05", "Mar 14, 2024 5:05:00 PM PST"),
        *("Thu Mar 14 2024 17:05:00 GMT+0100 (Central European Time)", "14.03.2024 17h05"),
        *("14. März 2024, 17:05 Uhr", "14 mars 2024 17:05", "14 de marzo de 2024 17:05"),
        *("14-mrt-2024 17:05", "14-MAR-24 05.05.00.000000 PM", "2024-03-14_17-05-00"),
    ],
)
def test_more_spellings_of_a_time(cell):
    assert timed([cell]).times[0].startswith("2024-03-14 17:05:00")


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        ("2024-03-14", "17:00"),
        (date(2024, 3, 14), time(17)),
        (datetime(2024, 3, 14), timedelta(hours=17)),
        (datetime(2024, 3, 14), datetime(1899, 12, 30, 17)),
        (20240314, 1700),
        ("14.3.2024", 17),
        (45365, 17 / 24),
    ],
)
def test_a_date_and_a_clock_are_joined(day, clock):
    frame = pd.DataFrame({"user": ["a"], "Date": [day], "Time": [clock], "item": ["x"]})
    for options in ({}, {"time": ["Date", "Time"]}):
        assert tkus.read(frame, **options).times == ("2024-03-14 17:00:00",)


def test_a_year_a_month_and_a_day_are_joined():
    db = from_text("year,month,day,user,page\n2024,4,1,a,x\n2024,3,31,a,y\n")
    assert db.times == ("2024-03-31 00:00:00", "2024-04-01 00:00:00")


def test_rows_that_are_filtered_out_still_show_how_to_read_the_rest():
    text = "user;date;item;total\na;03/04/2011;x;1.234\na;13/04/2011;y;2,5\n"
    db = from_text(text, where="item=x")
    assert (db.times, db.total_utility) == (("2011-04-03 00:00:00",), 1234)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("stored", [lambda day: day, str], ids=["as dates", "saved as CSV"])
def test_half_converted_dates_are_repaired(form, stored, caplog):
    days = [date(2024, 3, 1) + timedelta(n) for n in range(0, 60, 2)]
    cells = [stored(date(2024, d.day, d.month)) if d.day <= 12 else d.strftime(form) for d in days]
    assert timed(cells).times == timed(days).times
    assert "Repaired those dates" in caplog.text


def test_a_few_mixed_dates_are_asked_about():
    cells = [date(2024, 3, 4), "13/03/2024"]
    with pytest.raises(tkus.InputError, match="--date-order dmy, or --time-format %d/%m/%Y"):
        timed(cells)
    assert timed(cells, date_order="dmy").times[1].startswith("2024-04-03")
    assert timed(cells, time_format="%d/%m/%Y").times[0].startswith("2024-03-04")
    assert timed([*cells, date(2024, 3, 20)]).times[0].startswith("2024-03-04")


@pytest.mark.parametrize("cell", ["1.250,-", "1250,-- €", "Fr. 1'250.\u2013", "kr 1 250,-"])
def test_a_dash_for_no_cents_is_no_minus_sign(cell):
    assert from_text(f"user;time;item;total\na;1;x;{cell}\n").total_utility == 1250


def test_all_bad_cells_come_in_one_message():
    rows = [f"a,2024-01-01,x,1,bad{n}" for n in range(7)] + ["a,soon,x,few,1"] * 2
    with pytest.raises(
        tkus.InputError, match=r"^11 cells cannot be read: the input, row 9"
    ) as error:
        from_text("\n".join(["user,date,item,qty,price", *rows, *["a,2024-01-01,x,1,1"] * 3]))
    assert all(word in str(error.value) for word in ("'soon'", "'few'", "'bad4'", "and 4 more"))


def test_incomplete_rows_are_counted_once_by_reason():
    rows = ["a,1,x,1", ",,x,1", "a,1,,1", "a,1,#REF!,1", "a,NULL,x,1", "a,1,x,", "a,1,x,#DIV/0!"]
    db = from_text("\n".join(["user,ts,item,total", *rows]))
    assert list(db) == [[{"x": 1}]]
    assert [note.text.split(" (")[0] for note in db.notes if note.kind == "left out"] == [
        "1 row with no user",
        "2 rows with no item, or #REF! in its place",
        "1 row with no ts, or NULL in its place",
        "2 rows with no total, or #DIV/0! in its place",
    ]


def test_a_unit_is_passed_over_only_if_every_cell_has_it():
    text = "user,ts,item,qty,price\na,1,x,2 pcs,１．５\na,2,x,{},1\n"  # noqa: RUF001
    assert from_text(text.format("1 pc")).total_utility == 4
    with pytest.raises(tkus.InputError, match="is not a number"):
        from_text(text.format("1 kg"))


@pytest.mark.parametrize(
    "read",
    [
        lambda items, **options: tkus.read([items], **options),
        lambda items, **options: from_text("[1] -1 ".join([*items, "-2"]), **options),
        lambda items, **options: tkus.read(
            pd.DataFrame({"user": "a", "time": range(len(items)), "item": items}), **options
        ),
    ],
    ids=["list", "SPMF", "log"],
)
def test_accents_merge_and_case_merges_when_asked(read):
    items = ["CAFÉ", "caf\u00e9", "cafe\u0301"]
    with pytest.warns(tkus.DataWarning, match="'CAFÉ' and 'café'.*--fold-case"):
        assert read(items).labels == ("CAFÉ", "café")
    assert list(read(items, fold_case=True)) == [[{"café": 1}] * 3]


@pytest.mark.parametrize("other", ["tea.", "\uff54\uff45\uff41", "te\u200ba"])
def test_labels_that_look_alike_are_pointed_out(other):
    with pytest.warns(tkus.DataWarning, match="differ only in spacing, punctuation"):
        assert len(tkus.read([["tea", other]]).labels) == 2


def test_encodings_are_repaired_or_asked_about():
    text = "user,ts,item\na,1,crème\na,2,{}\n"
    mixed = text.encode().replace(b"{}", "crème".encode("cp1252"))
    assert tkus.read(io.BytesIO(mixed)).labels == ("crème",)
    with pytest.raises(tkus.InputError, match=r"line 2: .*--encoding.*gb18030"):
        tkus.read(io.BytesIO("user,ts,item\na,1,绿茶叶\n".encode("gbk")))


@pytest.mark.parametrize("form", ["%d-%m-%y", "%y-%m-%d"])
def test_a_short_year_is_not_taken_for_the_day(form):
    days = [date(2019, 4, day) for day in range(1, 29, 3)]
    assert timed([day.strftime(form) for day in days]).times == timed(days).times
    with pytest.raises(tkus.InputError, match="is ambiguous"):
        timed([f"01/{month:02}/19" for month in range(1, 13)])
