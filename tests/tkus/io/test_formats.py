"""Zip, JSON Lines, XES, workbooks, Parquet and plain sequences, whole and damaged."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import sqlite3
import sys
import tarfile
import tracemalloc
import uuid
import zipfile
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt
from support import from_text, run_python, shared

import tkus
from tkus.core import limits
from tkus.io.formats import sqlite

pytestmark = pytest.mark.filterwarnings("ignore::tkus.DataWarning")

HEADER = ["user", "date", "item", "total"]
ROWS = [["a", datetime(2024, 3, 14, 17), "jam", 2], ["a", datetime(2024, 3, 14, 9), "tea", 3]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
RECORDS = [json.dumps(dict(zip(HEADER, row, strict=True)), default=str) for row in ROWS]
CONTENT = [[{"tea": 3}, {"jam": 2}]]


def read(content, **options):
    return tkus.read(io.BytesIO(content), **options)


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def zipped(members):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return saved(save)


def xlsx(rows=ROWS, edit=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in [HEADER, *rows]:
        book.active.append(row)
    parts = zipfile.ZipFile(io.BytesIO(saved(book.save)))
    xml = {n: (edit if "sheet1" in n else bytes)(parts.read(n)) for n in parts.namelist()}
    # The time of saving would make each run damage other bytes.
    xml["docProps/core.xml"] = re.sub(
        rb"\d{4}-[-\d]+T[:\d]+", b"2024-01-01T00:00:00", xml["docProps/core.xml"]
    )
    return zipped(xml)


def xls(rows=ROWS):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Sales"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for number, row in enumerate([HEADER, *rows]):
        for column, cell in enumerate(row):
            if cell == "#N/A":
                sheet.row(number).set_cell_error(column, 0x2A)
            else:
                style = as_date if isinstance(cell, datetime) else xlwt.Style.default_style
                sheet.write(number, column, cell, style)
    return saved(book.save)


def parquet(**columns):
    table = pa.table(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)) | columns)
    return saved(lambda file: pyarrow.parquet.write_table(table, file))


def event(name, extra=""):
    return f'<event><string key="concept:name" value="{name}"/>{extra}</event>'


def xes(*traces):
    name = '<string key="concept:name" value="c"/>'
    body = "".join(f"<trace>{trace}{name}</trace>\n" for trace in traces)
    return f'<?xml version="1.0"?>\n<log xmlns="http://www.xes-standard.org/">{body}</log>'.encode()


XES = xes(
    "".join(
        event(item, f'<date key="time:timestamp" value="{when.isoformat()}"/>'
              f'<int key="cost:total" value="{total}"><int key="concept:name" value="0"/></int>')
        for _, when, item, total in ROWS
    )
)  # fmt: skip
FILES = {
    "zip": zipped({"d/log.csv": CSV, "__MACOSX/d/._log.csv": "x", "README.txt": "hello, you"}),
    "xlsx in zip": zipped({"log.xlsx": xlsx()}),
    "xlsx": xlsx(),
    "xls": xls(),
    "parquet": parquet(item=pa.array([b"jam", b"tea"])),
    "json lines": "\r\n\r\n".join(RECORDS).encode("utf-16"),
    "json array": json.dumps(list(map(json.loads, RECORDS)), indent=2).encode(),
    "xes": XES,
    "xes.gz": gzip.compress(XES, mtime=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_database(kind):
    assert list(read(FILES[kind])) == CONTENT


@pytest.mark.parametrize("kind", FILES)
def test_damage_gives_a_database_or_our_own_error(kind):
    rng, whole = random.Random(0), FILES[kind]
    refusals = 0
    for trial in range(20):
        at = rng.randrange(len(whole))
        try:
            read(whole[:at] + rng.randbytes(3) + whole[at + 3 :] if trial % 2 else whole[:at])
        except tkus.InputError as error:
            assert "the input" in str(error)
            refusals += 1
    assert refusals


def test_a_zip_of_several_files_is_opened_by_path(command, tmp_path):
    members = {"log.csv": CSV.replace("total", "qty"), "prices.txt": "tea:1\njam:10"}
    (tmp_path / "all.zip").write_bytes(zipped(members))
    assert command("describe", "all.zip").suggestions[0] == ["describe", "all.zip/log.csv"]
    assert tkus.read("all.zip/log.csv", utility_table="all.zip/prices.txt").total_utility == 23
    assert "will not overwrite" in command("convert", "all.zip/log.csv", "-o", "all.zip").err


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_an_error_cell_is_never_an_item(workbook):
    with pytest.warns(tkus.DataWarning, match=r"no item, or #N/A in its place \(row 4\)"):
        assert list(read(workbook([*ROWS, ["a", ROWS[0][1], "#N/A", 9]]))) == CONTENT


def test_a_formula_with_no_stored_value_is_named():
    with pytest.warns(tkus.DataWarning, match=r"a formula with no stored value.*\(row 4\)"):
        assert list(read(xlsx([*ROWS, ["a", ROWS[0][1], "x", "=1+1"]]))) == CONTENT


def test_nan_in_parquet_is_a_missing_item():
    with pytest.warns(tkus.DataWarning, match="1 row with no item"):
        assert read(parquet(item=pa.array([7.0, float("nan")]))).labels == (7,)


@pytest.mark.parametrize("end", ['a,2024-03-15,x,"12', 'a,2024-03-15,"x\n', '"'])
def test_a_csv_file_cut_off_inside_a_quote(end):
    with pytest.raises(tkus.InputError, match="row 4: a quote is left open at the end"):
        from_text(CSV + end)


def test_rows_are_numbered_by_their_first_line():
    with pytest.raises(tkus.InputError, match="row 6, column 'total'"):
        from_text(CSV + 'a,2024-03-15,"x\r\ny",1\na,2024-03-15,x,?\n')


def test_nested_json():
    lines = [{"sku": "tea", "qty": 3, "price": 1}, {"sku": "jam", "qty": 1, "price": 2}]
    order = {"user": {"id": 7}, "ts": 1, "tags": ["a", "b"], "total": 5, "items": lines}
    db = from_text(json.dumps(order))
    assert (list(db), db.sequence_ids) == ([[{"jam": 2, "tea": 3}]], (7,))


def test_each_xes_trace_is_a_sequence_in_the_order_of_the_file():
    db = read(xes(event("b") + event("a"), event("a")))
    assert (list(db), db.sequence_ids) == ([[{"b": 1}, {"a": 1}], [{"a": 1}]], ("c", "c (2)"))


def test_the_road_fines_log_keeps_every_event():
    db = tkus.read(shared("logs", "road_fines.xes"))
    assert (len(db), db.total_utility, len(db.labels)) == (100, 390, 10)


@pytest.mark.slow
def test_xes_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr("tkus.io.source._CHUNK_BYTES", 2**16)
    notes = (f'<string key="note" value="{n}{"x" * 4000}"/>' for n in range(3000))
    (path := tmp_path / "log.xes").write_bytes(xes(*(event("a", note) for note in notes)))
    with peak_memory(below=path.stat().st_size / 2):
        assert len(tkus.read(path)) == 3000


@contextmanager
def peak_memory(below):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < below
    finally:
        tracemalloc.stop()


ENTITIES = b'<!DOCTYPE log [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bz2.compress(CSV.encode(), 1), "bzip2 files are not read"),
        (lzma.compress(CSV.encode()), "xz files are not read"),
        (tarfile.TarInfo("log.csv").tobuf(tarfile.GNU_FORMAT), "tar files are not read"),
        (gzip.compress(tarfile.TarInfo("log.csv").tobuf()), "tar files are not read"),
        (XES.replace(b"<log", ENTITIES + b"<log"), "entities are not read"),
        (xlsx(edit=lambda xml: ENTITIES + xml), "entities are not read"),
        (xes("<list>" * 10**5), "nested over 100 deep"),
        (xlsx(edit=lambda xml: xml.replace(b"<row", b"<a>" * 10**5 + b"<row", 1)), "nested over"),
        (b'{"a":' * 10**5, "nested too deep"),
        (b"<html><table></table></html>", "not an XES"),
        (XES[:-20], "line 2: not readable XML"),
        (f"{RECORDS[0]}\n{RECORDS[1][:-9]}".encode(), "line 2: not JSON"),
        (f"[{RECORDS[0]},".encode(), "the array is not closed"),
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": FILES["zip"]})})}), "packed more"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, cause):
    with pytest.raises(tkus.InputError, match=cause):
        read(content)


def test_a_zip_is_refused_by_its_stated_size(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    for content in (zipped({"a.csv": " " * 10**6}), xlsx(edit=lambda xml: xml + b" " * 10**6)):
        with pytest.raises(tkus.InputError, match="over the limit of 100,000 bytes"):
            read(content)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_a_gzip_past_the_limit_is_refused_before_it_is_held_or_parsed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**26)
    monkeypatch.setattr("tkus.io.formats.delimited._lines", lambda _: pytest.fail("It is parsed"))
    content = gzip.compress(b"a,b\n" * 2**20) * 17
    with peak_memory(below=2**25), pytest.raises(tkus.InputError, match="limit of 67,108,864 b"):
        read(content)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 1 -1 3 -1 -2\r\n# note\r\n3 -1 -2", [[{1: 1, 2: 1}, {3: 1}], [{3: 1}]]),
        ("1\t2\t-1\t3\t-1\t-2\n", [[{1: 1, 2: 1}, {3: 1}]]),
        ("tea jam -1 tea -1\ntea -1\n", [[{"jam": 1, "tea": 1}, {"tea": 1}], [{"tea": 1}]]),
        ("2 1 2\n3\n", [[{2: 1}, {1: 1}, {2: 1}], [{3: 1}]]),
        ("@ITEM=1=x\n" * 5000 + "1 -1 -2", [[{1: 1}]]),
    ],
    ids=range(5),
)
def test_plain_spmf(text, expected, caplog):
    assert list(from_text(text)) == expected
    assert "each item is worth 1" in caplog.text


def test_plain_spmf_has_names_and_faults():
    assert from_text("@ITEM=1=green tea\n@ITEM=-1=|\n1 2 -1 -2").names == {1: "green tea"}
    for line, cause in [("1 -1 2", "cut short"), ("1 -2 2 -2", "after the -2"), ("-3 -2", "'-3'")]:
        with pytest.raises(tkus.InputError, match=f"line 2: .*{cause}"):
            from_text(f"1 -1 -2\n{line}")


def test_plain_lists_and_counting():
    expected = [[{"a": 1, "b": 1}, {"c": 1}]]
    assert (
        list(tkus.read([[["a", "b"], "c"]])) == list(tkus.read([[{"b", "a"}, ("c",)]])) == expected
    )
    assert list(from_text("a[5] b[2] -1 c[9] -1 -2", count=True)) == expected
    assert tkus.read([["a", "b"]], utility_table={"a": 2, "b": 3}).total_utility == 5


@pytest.mark.slow
def test_an_spmf_file_loads_nothing_that_is_for_logs():
    code = "import io, sys, tkus; tkus.read(io.BytesIO(b'1[1] -1 -2')); print(*sys.modules)"
    loaded = run_python("-c", code).stdout.split()
    assert "tkus.io.formats.spmf" in loaded
    heavy = ("tkus.io.logs", "tkus.io.cells", "pandas", "openpyxl", "pyarrow")
    assert not [module for module in loaded if module.startswith(heavy)]


def test_a_small_csv_file_does_not_wait_for_arrow():
    code = f"import io, sys, tkus; tkus.read(io.StringIO({CSV!r})); print(*sys.modules)"
    assert {"tkus.io.formats.delimited"} == {
        "tkus.io.formats.delimited",
        "pyarrow",
        "pandas",
    }.intersection(run_python("-c", code).stdout.split())


def test_any_frame_with_an_arrow_stream():
    frame = pl.DataFrame(ROWS, schema=HEADER, orient="row")
    odd = frame.with_columns(
        pl.col("item").cast(pl.Categorical),
        pl.col("total").cast(pl.Decimal(9, 2)),
        pl.col("date").dt.replace_time_zone("Europe/Paris"),
        tags=pl.lit(["a"]),
    )
    table = pa.table(frame)
    for source in (frame, odd, table, table.to_batches()[0], table.to_reader()):
        assert list(tkus.Database.from_frame(source)) == CONTENT
    prices = pl.DataFrame(
        {"item": ["tea", "jam"], "price": pl.Series([0.1, 0.2], dtype=pl.Float32)}
    )
    assert str(tkus.read(frame.drop("total"), utility_table=prices).total_utility) == "0.3"
    with pytest.raises(tkus.InputError, match="must hold one value per row"):
        tkus.read(odd, item="tags")
    with pytest.raises(tkus.InputError, match="collect"):
        tkus.read(frame.lazy())
    assert len(tkus.read(pd.Series([["a", "b"], ["a"]]))) == 2


def test_a_partitioned_folder_and_periods(tmp_path):
    months = pd.PeriodIndex(["2024-02", "2024-01"], freq="M")
    frame = pd.DataFrame(ROWS, columns=HEADER).assign(user="007", date=months)
    frame.to_parquet(tmp_path / "log", partition_cols=["user", "item"])
    (tmp_path / "log" / "_SUCCESS").touch()
    for source in (frame, tmp_path / "log", io.BytesIO(frame.to_parquet())):
        db = tkus.read(source)
        assert (list(db), db.sequence_ids, db.times[0]) == (
            CONTENT,
            ("007",),
            "2024-01-01 00:00:00",
        )


def test_two_columns_of_one_name_can_be_told_apart():
    columns = [*zip(*ROWS, strict=True), ["x", "y"]]
    table = pa.Table.from_arrays(list(map(pa.array, columns)), [*HEADER, "item"])
    content = saved(lambda file: pyarrow.parquet.write_table(table, file))
    with pytest.raises(tkus.InputError, match=r'--item "item \(1\)", or --item "item \(2\)"'):
        read(content)
    assert read(content, item="item (2)").labels == ("x", "y")


@pytest.mark.parametrize("name", ["license_sales.csv", "bread_meals.csv", "notices.tsv"])
def test_a_log_is_not_taken_for_a_zips_papers(name):
    assert list(read(zipped({name: CSV, "LICENSE-MIT": "x", "data_readme.txt": "x"}))) == CONTENT


def test_a_strict_workbook_and_escaped_characters():
    parts = zipfile.ZipFile(io.BytesIO(xlsx([ROWS[0], [*ROWS[1][:2], "tea_x000D_", 3]])))
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = rb"http://purl.oclc.org/ooxml/\1/"
    assert (
        list(read(zipped({n: re.sub(usual, strict, parts.read(n)) for n in parts.namelist()})))
        == CONTENT
    )


def test_a_hidden_sheet_never_wins_unasked_over_a_visible_table():
    book = openpyxl.Workbook()
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    for row in [HEADER, *ROWS]:
        hidden.append(row)
    assert list(read(saved(book.save))) == CONTENT
    for row in [["Wer", "Wann", "Was"], ROWS[0][:3]]:
        book.active.append(row)
    with pytest.raises(tkus.InputError, match=r"--sheet Sheet .*, or --sheet old"):
        read(saved(book.save))


def test_a_long_line_of_json_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 100)
    assert list(from_text(f"[{','.join(RECORDS)}]")) == CONTENT
    with pytest.raises(tkus.InputError, match="line 2: the line is longer"):
        from_text("\n".join([RECORDS[0], RECORDS[1].replace("tea", "t" * 100)]))


def test_an_xes_classifier_says_what_an_activity_is():
    steps = [
        event("a", f'<string key="lifecycle:transition" value="{t}"/>')
        for t in ("start", "complete")
    ]
    keys = (
        b'<classifier keys="org:resource"/><classifier keys="concept:name lifecycle:transition"/>'
    )
    content = xes("".join(steps)).replace(b"<trace>", keys + b"<trace>")
    assert read(content)[0] == [{"a|start": 1}, {"a|complete": 1}]
    assert read(content, where="lifecycle:transition=complete").labels == ("a",)


def test_an_xes_attribute_that_only_some_events_have():
    content = xes(*[event("a") + event("b", '<int key="Gebühr" value="2"/>')] * 600)
    assert read(content, utility="gebu\u0308hr").total_utility == 1200
    assert read(content, utility="Gebühr", empty_as_zero=True)[599] == [{"a": 0}, {"b": 2}]


STEPS = [[{2: 1, 10: 1}, {3: 1}], [{3: 1}, {2: 1}]]
LISTS = [[[2, 10], [3]], [[3], [2]]]


@pytest.mark.parametrize(
    "text",
    [
        "1 5 2 2 10\n1 12 1 3\n2 7 1 3\n2 8 1 2\n",
        "2 8 1 2\r\n1 5 2 2 10\r\n2 7 1 3\r\n1 12 1 3",
        "sequenceID\teventID\tSIZE\titems\n1\t5\t2\t2 10\n1\t12\t1\t3\n2\t7\t1\t3\n2\t8\t1\t2\n",
        "1;5;2;2;10\n1;12;1;3;\n2;7;1;3;\n2;8;1;2;\n",
        "<5> 2 10 -1 <12> 3 -1 -2\n<7> 3 -1 <8> 2 -1 -2\n",
        "# times\n<5> 10 2 -1 <12> 3 -2\n<7> 3 -1 <8> 2 -1 <9> -1 -2",
    ],
    ids=range(6),
)
def test_cspade_rows_and_spmf_with_times(text):
    db = from_text(text)
    assert (list(db), db.clock.ticks.tolist()) == (STEPS, [5, 12, 7, 8])


def test_cspade_rows_without_sizes_and_numbers_that_are_not_cspade():
    assert list(from_text("1 5 a b\n1 9 c\n")) == [[{"a": 1, "b": 1}, {"c": 1}]]
    for text in ("1 2 1 3\n2 3 1 1\n", "1 2 3\n1 3 4 5\n2 3 5\n", "1 2 1 3"):
        assert from_text(text).total_utility == len(text.split())
    assert from_text("1 2 -1 3 -1 -2\n1 3 -1 -2").total_utility == 5
    assert from_text("page 1 next\npage 2 next end").total_utility == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 1 2 a b\n1 2 1 c\n2 1 1 c\n2 2 1 c\n2 3 2 a\n", "line 5: expected cSPADE's"),
        ("<1> 1 -1 -2\n<1> 1 -1 2 -1 -2", "line 2: the itemset of '2' has no time"),
        ("<1> 1 -1 -2\n<2> 1 -1 <1> 2 -1 -2", "line 2: the time '<1>' is earlier"),
        ("<1> 1 <2> 2", "does not stand first"),
        ("<0.5> a -1 -2", "malformed token '<0.5>'"),
        ("3 5 1:9:1 3 5\n3:2:2\n", "utility transactions"),
        (f"{'7 ' * 400}8:401:{'1 ' * 401}", "utility transactions"),
        ("Sales\ntea jam:3.5:-1 4.5:0\njam tea:2:1 1:1\n", "utility transactions"),
        ("% a\n@RELATION r\n@attribute a real\n@data\n1\n2\n", "ARFF"),
        ("@NAME=ECG\n1,2,3\n@NAME=b\n1,2\n", "time series"),
        ("1 2 -1 #SUP: 4\n1 -1 #SUP: 5\n", "patterns"),
        ("+1 1:0.5 7:1\n-1 2:1\n", "LIBSVM"),
        ("1(0.5) 2(0.4)\n2(0.5)\n", "items with values"),
        ("<0> 1(2) 2 -1 <1> 3 -1 -2\n", "items with values"),
        ("1 * -3 2 4 -1 3 -1 -2\n", "multi-dimensional"),
        ("1 2 3|6\n1 2|7\n", "transactions with times"),
        ("t # 0\nv 0 10\nv 1 11\ne 0 1 20\n", "graphs"),
        ("<a(abc)d>\n<(ad)c>\n", "brackets"),
        ('["a", "b"]\n["c"]\n', "brackets"),
        ("{'user': 1}\n{'user': 2}\n", "brackets"),
        ("[[1, 2], [3]]\n", "expected an object"),
        ('{"tags": ["a", "b"]}\n', "only lists"),
        ('{"columns": ["a", "b"], "data": [[1, 2], [3, 4]]}', "only lists"),
        ("ad > mail > shop\nad > shop\n", "arrows"),
        ("user=ann page=a\nuser=bob page=b\n", "key=value"),
        ("- user: ann\n  item: tea\n", "YAML"),
        ("-- dump\nCREATE TABLE t (a int);\n", "SQL"),
        (">one\nACGTACGTACGT\n", "FASTA"),
        ("<rows>\n <row>a b</row>\n</rows>", "not an XES"),
    ],
    ids=lambda value: value[:12],
)
def test_a_known_format_is_never_read_as_words(text, cause):
    with pytest.raises(tkus.InputError, match=cause):
        from_text(text)


@pytest.mark.parametrize(
    "line", ["<s> a b </s>", "[CLS] a [SEP]", "page:1 page:2", "do=a do=b", "a=1 b=2 -1 -2"]
)
def test_words_with_punctuation_are_still_words(line):
    assert set(from_text(line).labels) == set(line.split()) - {"-1", "-2"}


def test_comma_separated_sequences_and_a_table_with_one_short_row():
    assert list(from_text("2,1,2\n3\n")) == [[{2: 1}, {1: 1}, {2: 1}], [{3: 1}]]
    with pytest.raises(tkus.InputError):
        from_text("1,2,3\n" * 5 + "1,2\n")


def test_a_column_of_sequences_from_any_source():
    frame = pd.DataFrame({"id": ["a", "b"], "visits": LISTS})
    lines = frame.to_json(orient="records", lines=True).encode()
    files = map(io.BytesIO, [frame.to_parquet(), lines])
    for source in (frame, pl.from_pandas(frame), pa.table(frame), *files):
        db = tkus.read(source)
        assert (list(db), db.sequence_ids) == (STEPS, ("a", "b"))
    for column in (pl.Series(LISTS), pa.array(LISTS), pa.chunked_array([LISTS])):
        assert list(tkus.read(column)) == STEPS
    assert list(tkus.read(frame.assign(n=1), item="visits", sequence="id")) == STEPS
    with pytest.warns(tkus.DataWarning, match="1 row with no sequence"):
        assert list(tkus.read(pd.DataFrame({"sequence": [None, *LISTS], "a": 1, "b": 2}))) == STEPS
    assert list(tkus.read(pd.DataFrame(ROWS, columns=HEADER).assign(route=LISTS))) == CONTENT


def test_the_rows_of_a_table_are_not_nested_lists():
    named = list(pd.DataFrame({"a": [1], "b": [2]}).itertuples())
    for rows in ([HEADER, *ROWS], ROWS, [("a", "tea", 3)] * 2, named):
        with pytest.raises(tkus.InputError, match="rows of a table"):
            tkus.read(rows)
    with pytest.raises(tkus.InputError, match="SPMF's -1 and -2"):
        tkus.read([[1, 2, -1, 3, -1, -2]])


def test_polars_columns_that_arrow_lacks():
    frame = pl.DataFrame(ROWS, schema=HEADER, orient="row")
    wide = frame.with_columns(
        pl.col("total").cast(pl.Int128),
        user=pl.Series([2**100] * 2, dtype=pl.Int128),
        tags=pl.Series([[1], [2]], dtype=pl.List(pl.Int128)),
    )
    assert (list(tkus.read(wide)), tkus.read(wide).sequence_ids) == (CONTENT, (2**100,))
    ids = pl.Series([uuid.UUID(int=1), uuid.UUID(int=1)], dtype=pl.Object)
    assert list(tkus.read(frame.with_columns(user=ids))) == CONTENT


def test_a_pandas_index_gives_what_no_column_does():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    timed = frame.set_index("date")
    others = frame.set_index(["user", "date"]), frame.set_index("date", drop=False)
    for source in (timed, timed.rename_axis(None), timed.rename_axis("Zeitpunkt"), *others):
        assert list(tkus.read(source)) == CONTENT
    assert list(tkus.read(frame.set_index(pd.date_range("2020", periods=2)))) == CONTENT
    assert list(tkus.read(frame.rename_axis("n"), where="n=1")) == [[{"tea": 3}]]
    assert list(tkus.read(frame.rename_axis("n"), time="n")) == [CONTENT[0][::-1]]


@pytest.mark.parametrize("frame", [pd.DataFrame(), pl.DataFrame(), pa.table({})], ids=range(3))
def test_a_frame_without_columns(frame):
    with pytest.raises(tkus.InputError, match="the database is empty"):
        tkus.read(frame)


def write_part(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pyarrow.parquet.write_table(pa.table({key: [cell] for key, cell in columns.items()}), path)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_parquet_folder_is_read_whole_once_and_in_order(tmp_path):
    log, far = tmp_path / "log", pa.scalar(2**62, pa.timestamp("us"))
    write_part(log / "user=a" / "part.10", item="jam", note="x", until=far)
    write_part(log / "user=a" / "part.2", item="tea", note=1)
    write_part(tmp_path / "elsewhere" / "part.0", item=7, note=[1])
    (log / "user=b").symlink_to(tmp_path / "elsewhere")
    (log / "latest").symlink_to(log / "user=a")
    (log / "user=a" / "up").symlink_to(log)
    db = tkus.read(log, time="row")
    assert (list(db), db.sequence_ids) == ([[{"tea": 1}, {"jam": 1}], [{"7": 1}]], ("a", "b"))


@pytest.mark.parametrize("given", ["", "table", "table/day=1"])
def test_a_delta_lake_table_is_refused(tmp_path, given):
    write_part(tmp_path / "table" / "day=1" / "part.0", user="a", ts=1, item="x")
    (tmp_path / "table" / "_delta_log").mkdir()
    with pytest.raises(tkus.InputError, match=r"Delta Lake.*read_delta"):
        tkus.read(tmp_path / given)


def database(path, *rows):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("create table log (user, ts, item)")
        connection.executemany("insert into log values (cast(? as text), 1, ?)", rows)
    return path


@pytest.mark.parametrize(
    ("saved_as", "encoding", "names"),
    [
        ("cp1252", None, ("Bör", "Bür")),
        ("cp1251", "cp1251", ("Юля", "Яна")),
        ("utf-8", "latin-1", ("Bör", "Bür")),
    ],
)
def test_text_in_sqlite_keeps_its_letters(tmp_path, saved_as, encoding, names):
    path = database(tmp_path / "log.db", *((name.encode(saved_as), "x") for name in names))
    assert tkus.read(path, encoding=encoding).sequence_ids == names


def test_sqlite_runs_json_each_and_changes_nothing(tmp_path):
    path = database(tmp_path / "a #1?.db", ("a", '["x", "y"]'))
    query = "select user, ts, value as item from log, json_each(log.item)"
    assert list(tkus.read(path, sql=query)) == [[{"x": 1, "y": 1}]]
    content = path.read_bytes()
    for query in ("update log set ts = 2", "update sqlite_master set name = 'b'"):
        with pytest.raises(tkus.InputError, match="SQLite says"):
            tkus.read(path, sql=query)
    assert path.read_bytes() == content


def test_the_address_of_a_sqlite_file_has_no_host():
    assert sqlite._address(PureWindowsPath(r"\\nas\a b\c.db")) == "file:////nas/a%20b/c.db?mode=ro"
    assert sqlite._address(PurePosixPath("/c.db")) == "file:///c.db?mode=ro"


def test_xes_traces_of_one_name_stay_apart():
    content = xes(*[event("a")] * 3).replace(b'"c"', b'"c (2)"', 1)
    assert len(read(content)) == 3


@pytest.mark.parametrize("name", ["NA", "null", "#N/A"])
def test_an_xes_trace_has_any_name_and_equal_times_are_pointed_out(name, caplog):
    when = '<date key="time:timestamp" value="2024-01-01T10:00:00"/>'
    content = xes(event("b", when) + event("a", when)).replace(b'"c"', f'"{name}"'.encode())
    db = read(content)
    assert (list(db), db.sequence_ids) == ([[{"a": 1, "b": 1}]], (name,))
    assert "--time row" in caplog.text
    assert list(read(content, time="row")) == [[{"b": 1}, {"a": 1}]]


@pytest.mark.parametrize("text", ["1:1 1:2\n1:2 2:1 1:1", "1:1 -1 1:2 -1 -2", "[home] [cart]"])
def test_words_that_may_be_another_format_are_read_with_a_warning(text):
    with pytest.warns(tkus.DataWarning, match="each word is an item, but"):
        assert set(from_text(text).labels) == set(text.split()) - {"-1", "-2"}


def test_sequences_that_may_be_rows_are_read():
    with pytest.warns(tkus.DataWarning, match="rows of a table"):
        assert tkus.read([["login", 404], ["cart", 200]])[1] == [{"cart": 1}, {200: 1}]
    assert tkus.read([["09:00", "10:00"], ["09:00", "11:00"]]).total_utility == 4


@pytest.mark.parametrize("given", [np.array(5), [np.array(5)]], ids=range(2))
def test_an_array_of_no_dimensions_is_no_list(given):
    with pytest.raises(tkus.InputError, match=r"nested lists|a list of itemsets"):
        tkus.read(given)


@pytest.mark.parametrize("stray", [b"\x81", b"\xe8\xe9"])
def test_a_byte_that_is_no_text_is_placed(stray):
    with pytest.raises(tkus.InputError, match=f"line 3: the byte 0x{stray[0]:x}"):
        read("é a\n".encode() + b"cr\xe8me\nb" + stray)


@pytest.mark.parametrize("kind", FILES)
def test_an_option_of_another_format_is_refused(kind):
    with pytest.raises(tkus.InputError, match="--sql does not apply"):
        read(FILES[kind], sql="select 1")
