"""SPMF utility files, utility tables and nested lists."""

import gzip
import io
import warnings
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import RUNNING_EXAMPLE, from_text, shared

import tkus
from tkus.core import limits
from tkus.io.formats.spmf_writing import spmf_lines

CLEAN = "1[5] 2[3] -1 3[4] -1 -2 SUtility:12\n2[7] -1 -2 SUtility:7\n"
CONTENT = [[{1: 5, 2: 3}, {3: 4}], [{2: 7}]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.rstrip().encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\t  ").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.replace("[", " [ ").replace("]", " ]").replace(":", " : ").encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"# café, à la carte\n% b\n@ITEM=1=c\n\n  \n{CLEAN}\n\x1a".encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        b"2[3] 1[5] -1 3[4] -2\n 2[7] -1 -1 -2\n-2\n",
        b"1[2] 2[3] 1[3] -1 3[4.00] -1 -2\n2[7] -1 -2",
    ],
)
def test_any_spelling_gives_the_same_database(saved):
    assert list(tkus.read(io.BytesIO(saved))) == CONTENT


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1[5] 2 -1 -2", "malformed token '2'"),
        ("1[5] 2[x] -1 -2", r"malformed token '2\[x\]'"),
        ("1[5 -1 -2", "malformed token"),
        ("[5] -1 -2", "malformed token"),
        ("1[5] -3 -2", "malformed token '-3'"),
        ("1[2,5] -1 -2", "decimal point"),
        ("x[5] -1 -2", "malformed item 'x'"),
        ("1[5] -1 -2 2[3]", "after the -2"),
        ("1[5] -1 -2 SUtility:", "malformed token"),
        ("1[5] -1", "does not end with -2"),
        ("1[-5] -1 -2", "negative utility"),
        ("1[9223372036854775808] -1 -2", "overflow"),
        ("1[9223372036854775807] -1 -2", "overflow: the total"),
        ("1[0.0000000001] -1 -2", "more than 9 decimal places"),
    ],
)
def test_a_fault_names_its_file_line_and_cause(tmp_path, line, cause):
    path = tmp_path / "data.txt"
    path.write_bytes(f"# comment\r\n1[1] -1 -2\r\n{line}\r\n".encode())
    with pytest.raises(tkus.InputError, match=rf"data\.txt, line 3: .*{cause}"):
        tkus.read(path)


@pytest.mark.filterwarnings("ignore::tkus.DataWarning")
@pytest.mark.parametrize("text", ["", "\n\n", "# a, b\n", "-1 -2\n", "1[0] -1 -2"])
def test_an_empty_database_is_an_error(text):
    with pytest.raises(tkus.InputError, match="the database is empty"):
        from_text(text)


def test_zeros_are_dropped_with_a_count():
    text = "1[0] 2[3] -1 4[0] -1 -2\n5[0] -1 -2\n"
    with pytest.warns(tkus.DataWarning, match=r"3 items with a zero utility .*line 1"):
        db = from_text(text)
    assert (list(db), db.labels) == ([[{2: 3}]], (2,))
    with pytest.raises(tkus.InputError, match="line 1: a zero utility"):
        from_text(text, strict=True)


def test_a_wrong_sutility_is_a_warning():
    with pytest.warns(tkus.DataWarning, match="line 2: SUtility is 8, but the items add up to 7"):
        assert list(from_text(CLEAN.replace("SUtility:7", "SUtility:8"))) == CONTENT


@pytest.mark.filterwarnings("error")
def test_labels_and_decimals_stay_as_typed():
    db = from_text("007[0.1] 7[0.25] -1 123456789012345678901[1] -1 -2 SUtility:1.35")
    assert db.labels == ("007", "123456789012345678901", "7")
    assert db.total_utility == Decimal("1.35")
    assert from_text(b"".join(spmf_lines(db)).decode()).total_utility == Decimal("1.35")


def test_unreadable_files_are_explained(tmp_path):
    with pytest.raises(tkus.InputError, match=r"nowhere\.txt: cannot read: No such file"):
        tkus.read(tmp_path / "nowhere.txt")
    for content, cause in [
        (gzip.compress(CLEAN.encode())[:-9], "damaged or cut short"),
        (b"\x00\x01\x02\x00\x00\x00", "not a text file"),
        ("# привет\n".encode("cp1251") + CLEAN.encode(), "line 1: .*--encoding"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ]:
        with pytest.raises(tkus.InputError, match=cause):
            tkus.read(io.BytesIO(content))


def test_an_option_that_cannot_apply_is_refused():
    with pytest.raises(tkus.InputError, match="an SPMF file, to which --group-by does not apply"):
        from_text(CLEAN, group_by="day")


@pytest.mark.slow
def test_limits_are_enforced(monkeypatch):
    with pytest.raises(tkus.InputError, match="line 2: the line is longer than the limit"):
        from_text("1[1] -1 -2\n1[1]" + " " * limits.MAX_LINE_BYTES + "-1 -2")
    monkeypatch.setattr(limits, "MAX_SEQUENCE_ITEMS", 2)
    with pytest.raises(tkus.InputError, match="line 1: this sequence has 3 items"):
        from_text(CLEAN)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    with pytest.raises(tkus.InputError, match="over the limit of 100,000 bytes"):
        tkus.read(io.BytesIO(gzip.compress(b" " * 10**6)))


_PIECES = [
    *(b"1[5] ", b"22[0] ", b"3[1.5] ", b"a[2] ", b"-1 ", b"-2", b"\n", b"\r", b" SUtility:", b"7"),
    *(b"[", b"]", b"-", b".", b"#", b"@DECIMALS=", b"9" * 19, b"\xff", b"\xc2\xa0", b",", b"\0"),
]


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(_PIECES) | st.binary(max_size=2), max_size=12),
    st.integers(0, len(CLEAN)),
)
@example([], 0)
def test_fuzzed_input_gives_a_database_or_a_clear_error(pieces, at):
    for content in (pieces, [CLEAN[:at].encode(), *pieces[:2], CLEAN[at:].encode()]):
        try:
            with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
                db = tkus.read(io.BytesIO(b"".join(content)))
        except tkus.InputError as error:
            assert str(error).startswith("the input")
            assert b"".join(content) != CLEAN.encode()
        else:
            assert db.total_utility == sum(u for s in db for x in s for u in x.values()) > 0


QUANTITIES = """
a[2] c[3] -1 a[3] b[1] c[2] -1 e[3] -1 -2
a[3] d[2] -1 a[1] e[3] -1 b[5] c[2] d[1] e[1] -1 b[1] d[5] -1 -2
d[2] e[2] -1 a[1] b[3] -1 a[2] d[4] e[1] -1 f[1] -1 -2
f[2] -1 a[1] d[3] -1 d[2] -1 a[2] -1 -2
"""


@pytest.mark.parametrize(
    "table",
    [
        b"# prices\na:5\nb:4\nc:2\nd:1\ne:3\nf:5\nunused:9",
        "Prices\r\n\r\nitem;price\r\na;5,00 €\r\nb;4\r\nc;2\r\nd;1\r\ne;3\r\nf;5".encode("cp1252"),
        'item,price\n"a", $5\nb,4\nc,2\nd,1\ne,3\nf,5\na,5.0'.encode("utf-16"),
        b"a 5\rb  4\rc 2\rd 1\re 3\rf 5\r",
        {"a": 5, "b": 4, "c": 2.0, "d": Decimal(1), "e": "3", "f": 5},
    ],
)
def test_quantities_and_a_utility_table(table):
    table = io.BytesIO(table) if isinstance(table, bytes) else table
    assert list(from_text(QUANTITIES, utility_table=table)) == list(from_text(RUNNING_EXAMPLE))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1:5\n2:1", "line 1: item 3 is missing from"),
        ("1:5\n2:-1\n3:1", "line 2, .*negative"),
        ("1:5\n2:1\n3:1\n1:6", "line 4, .*differs from what line 1 gives"),
        ("1:5\n2\n3:1", "line 2: expected item:utility"),
        ("1:x\n2:1\n3:1", "line 1: expected item:utility"),
        ("1:1,234\n2:1\n3:1", "ambiguous.*--decimal"),
    ],
)
def test_faults_in_a_utility_table(table, message):
    with pytest.raises(tkus.InputError, match=message):
        from_text(CLEAN, utility_table=io.StringIO(table))


def test_the_two_table_form_of_sign():
    sequences, table = shared("data", "SIGN_seq.txt"), shared("data", "SIGN_eui.txt")
    prices = dict(line.split(":") for line in table.read_text().splitlines()[1:])
    expected = [
        [{item: n * int(prices[str(item)]) for item, n in x.items()} for x in sequence]
        for sequence in tkus.read(sequences)
    ]
    assert list(tkus.read(sequences, utility_table=table)) == expected


def test_nested_lists():
    assert list(tkus.read(CONTENT)) == CONTENT
    pairs = [[[("tea", 0.1), ("tea", 0.2)], [(7, 1)]]]
    assert list(tkus.read(pairs)) == [[{"tea": Decimal("0.3")}, {7: 1}]]


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ([[{1: 2}], [{1: 2}, {1: -2}]], r"at \[1\]\[1\].*negative"),
        ([[[("a", 1, 2)]]], r"at \[0\]\[0\]: expected \{item: utility\}"),
        ([[("a", 5), ("b", 2)]], r"at \[0\]\[0\]: expected an itemset"),
        ([[{"a": 1}, ["b"]]], r"at \[0\]\[1\]: expected a utility, as in the first"),
        ([["a", None]], r"at \[0\]\[1\]: expected"),
        ([{"a": 1}], r"at \[0\]: expected a list of itemsets"),
        ([[{"a": float("nan")}]], "not a finite number"),
        ([], "the database is empty"),
        (7, "read\\(\\) takes a path"),
    ],
)
def test_faults_in_nested_lists(lists, message):
    with pytest.raises(tkus.InputError, match=message):
        tkus.read(lists)


@pytest.mark.parametrize("options", [{}, {"count": True}])
def test_item_names_in_a_file_with_utilities(options):
    text = f"@CONVERTED_FROM_TEXT\r@ITEM=1=green tea \r\n@ITEM=9=unused\n{CLEAN}@ITEM=3=jam"
    assert from_text(text, **options).names == {1: "green tea", 3: "jam"}
