"""The benchmark of reading, on a tiny log."""

import sys

import pytest

from experiments.benchmarks import reading


@pytest.mark.slow
def test_reading_is_compared_with_each_other_run(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "LONG_LOG_ROWS", 7)
    (log := tmp_path / "log.csv").write_text("user,ts,item,total\na,1,x,2\na,2,x,-1\n")
    (table,) = reading.reading_tables([log], sys.executable, "item=x", rounds=1)
    this, older, cancelling, long, long_older, arrow = table.rows
    for base, run in [(this, older), (this, cancelling), (long, long_older), (long, arrow)]:
        assert run[4:] == pytest.approx([base[2] / run[2], base[3] / run[3]])
    assert this[4] is None and arrow[:2] == ["log.csv, 7 rows", "Arrow's CSV reader"]
