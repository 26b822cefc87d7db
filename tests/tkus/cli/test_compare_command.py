import json
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def compare(run):
    """On claims. Those that are reworked are rejected, and all are archived in the end."""
    good = ["open", "pay", "archive"]
    bad = ["open", "rework", "reject", "appeal", "hear", "reject", "archive"]
    rows = [
        f"c{case},2025-{1 + (case >= 20):02}-{day + 1:02},{activity},{80 if case < 20 else 30}"
        for case in range(50)
        for day, activity in enumerate(bad if case < 20 else good)
    ]
    Path("claims.csv").write_text("\n".join(["case,time,activity,age", *rows]))
    return lambda *flags: run("compare", "claims.csv", "--count", *flags)


def test_a_group_by_its_item_shows_what_led_there_and_not_what_came_after(compare):
    code, text, _ = compare("--group", "activity=reject", "--format", "json")
    rows = {row["pattern"]: row["share_in"] for row in json.loads(text)["differences"]}
    assert (code, rows) == (0, {"{rework}": 1, "{pay}": 0})


def test_another_group_is_whole_and_sides_of_unlike_size_say_so(compare):
    code, text, _ = compare("--group", "age>=80")
    assert code == 0
    assert "Group: 20 sequences. Rest: 30." in text
    assert "100% of the first side have no like" in text


def test_a_process_is_split_between_its_traces(compare):
    assert "After: 30 sequences. Before: 20." in compare("--split-at", "2025-01-03")[1]


@pytest.mark.slow
def test_every_format_and_the_chart(compare):
    group = "--group", "activity=reject"
    assert "{rework}  100.0%    0.0%" in compare(*group, "--plot", "chart.png")[1]
    assert Path("chart.png").read_bytes().startswith(b"\x89PNG")
    assert compare("--group", "age>=80", "--plot", "empty.svg")[0] == 0
    assert "rework -1 #UTIL: 20" in compare(*group, "--format", "spmf")[1]
    for name, read in ("out.csv", pd.read_csv), ("out.parquet", pd.read_parquet):
        assert "cut before" in compare(*group, "-o", name)[2]
        assert sorted(read(name).share_in) == [0, 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give either --group"),
        (["--group", "age>1", "--split-at", "2025-01-01"], "give either --group"),
        (["--group", "age>99"], "holds no sequence"),
        (["--group", "age>1"], "holds every sequence"),
        (["--group", "activity=open"], "always in the first step"),
        (["--split-at", "2030-01-01"], "happened before 2030-01-01"),
        (["--split-at", "June"], "must be a date such as"),
    ],
)
def test_sides_that_cannot_be_compared(compare, flags, message):
    code, _, messages = compare(*flags)
    assert code == 2
    assert message in messages
