"""The benchmark of reading, on a tiny log."""

import sys

import pytest

from experiments.benchmarks.reading import reading_tables


@pytest.mark.slow
def test_each_run_is_compared_with_its_own_baseline(tmp_path):
    (log := tmp_path / "log.csv").write_text("user,ts,item,total\na,1,x,2\na,2,x,-1\n")
    (table,) = reading_tables([log], sys.executable, "item=x", rounds=1)
    older, this, cancelling, once, tenfold = table.rows
    for run, base in [(this, older), (cancelling, this), (tenfold, once)]:
        assert run[4] == pytest.approx(run[2] / base[2])
    assert older[4] is None and once[4] is None
