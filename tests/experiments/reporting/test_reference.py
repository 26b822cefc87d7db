"""results/reference is what its records give."""

import re
import shutil

import pytest
from recording import publish, read_csv, run
from support import ROOT

from scripts.slim_records import slim

REFERENCE = ROOT / "results/reference"
needs_records = pytest.mark.skipif(
    not any(REFERENCE.glob("records/run-*.json")),
    reason="results/reference has no records: docs/reproduction.md says how to make them",
)


def tables_of(folder):
    """To 9 digits, since the last bits of a fit depend on the version of Python."""
    return {
        path.name: re.sub(
            r"\d+\.\d{10,}", lambda number: f"{float(number[0]):.9g}", path.read_text("utf-8")
        )
        for path in [folder / "runs.csv", *folder.glob("tables/*")]
    }


@pytest.mark.slow
@needs_records
def test_the_records_rebuild_every_reference_table(tmp_path, no_figures):
    shutil.copytree(REFERENCE / "records", tmp_path / "records")
    assert publish(tmp_path).wrong == []
    assert tables_of(tmp_path) == tables_of(REFERENCE)
    rows = read_csv(tmp_path / "runs.csv")
    assert sum(row["repeat"] == "3" for row in rows) == sum(row["repeat"] == "1" for row in rows)


@needs_records
def test_the_records_are_small_and_hold_no_path():
    texts = [path.read_text("utf-8") for path in REFERENCE.glob("records/*.*") if path.is_file()]
    assert sum(map(len, texts)) < 4_000_000
    assert not [text for text in texts if re.search(r'[ ":](/\w+/|\.\./|[A-Z]:\\\\)', text)]


def test_slimmed_records_give_the_same_tables(tmp_path, no_figures):
    patterns = [([["a"]], "50", 1)]
    runs = [
        run(n, 1, repeat=r, patterns=patterns, check=None)
        for n in ("tkus", "tkhus_span")
        for r in (1, 2)
    ]
    publish(tmp_path, *runs)
    before = tables_of(tmp_path)
    assert (slim(tmp_path), slim(tmp_path)) == (3, 0)
    publish(tmp_path)
    assert tables_of(tmp_path) == before
