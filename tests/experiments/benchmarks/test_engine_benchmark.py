"""scripts/benchmark.py. Stand-in peers report their own times, so no test depends on a clock."""

import math
import re
import shlex
import sys

import pytest
from support import ROOT, RUNNING_EXAMPLE, run_python

from experiments.benchmarks.engine import Benchmark
from experiments.benchmarks.peer_chart import draw_peers
from experiments.benchmarks.peers import Timing, peer_tables


def script(*arguments, cwd):
    return run_python(ROOT / "scripts" / "benchmark.py", *arguments, cwd=cwd)


@pytest.mark.slow
def test_the_benchmark_times_a_peer(tmp_path):
    (tmp_path / "data.txt").write_text(RUNNING_EXAMPLE)
    peer = shlex.join([sys.executable, "-c", "assert {k} + {total} == 197; print('seconds: 512')"])
    given = shlex.join([sys.executable, "-c", "assert {threshold} == 66; print('seconds: 256')"])
    peers = "--peer", f"Slow={peer}", "--peer", f"Given@data={given}", "--peer", "Absent@b=nothing"
    done = script("data.txt:4", "--rounds", 1, *peers, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "| data, k=4 | Slow | 512 |" in done.stdout
    assert "| data, k=4 | Given, given the threshold | 256 |" in done.stdout
    assert "| data, k=4 | TKUS+, given the threshold |" in done.stdout
    assert "Absent" not in done.stdout


@pytest.mark.slow
def test_a_case_can_have_a_switch_and_a_number(tmp_path):
    (tmp_path / "data.txt").write_text(RUNNING_EXAMPLE)
    done = script("data.txt:4:closed:max_length=2", "--rounds", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "| data, k=4, closed=True, max_length=2 | TKUS+ |" in done.stdout


@pytest.mark.slow
def test_a_peer_that_fails_is_not_called_slow(tmp_path):
    (tmp_path / "data.txt").write_text(RUNNING_EXAMPLE)
    peer = shlex.join([sys.executable, "-c", "raise SystemExit('no ' + 'heap')"])
    done = script("data.txt:4", "--rounds", 1, "--peer", f"Bad={peer}", cwd=tmp_path)
    assert done.returncode == 2
    assert "failed: no heap" in done.stderr
    assert not done.stdout


def test_each_gain_compares_like_with_like_and_a_timeout_gives_a_lower_bound():
    def timed(*rows):
        return [Timing(name, is_ours, given, [seconds]) for name, is_ours, given, seconds in rows]

    ours = ("TKUS+", True, False, 2), ("TKUS", True, False, 3), ("Given", True, True, 1)
    timings = {
        "a": timed(*ours, ("P", False, False, 8), ("Q", False, False, 9), ("T", False, True, 3)),
        "b": timed(*ours, ("P", False, False, math.inf), ("T", False, True, 12)),
    }
    benchmark = Benchmark(threads=1, rounds=1, timeout=32)
    times, summary = peer_tables(benchmark, timings)
    assert ["b", "P", "over 32"] in [row[:3] for row in times.rows]
    assert "at least" in summary.caption
    assert [row[1:] for row in summary.rows] == [pytest.approx([8, 4]), pytest.approx([6, 3])]
    assert draw_peers(benchmark, timings).startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_benchmark_climbs_a_ladder_and_projects_a_cluster(tmp_path):
    (tmp_path / "data.txt").write_text(RUNNING_EXAMPLE)
    peer = shlex.join([sys.executable, "-c", "print('seconds:', 20 * {k})"])
    reach = "--reach", "data.txt", "--ladder", 2, 4, "--peer", f"Slow={peer}"
    done = script(*reach, "--cluster", "data.txt:4", "--rounds", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert re.search(r"\| data \| 4 \(.*\| 4 \(.*\| 2 \(40.0 s\) \|", done.stdout)
    assert re.search(r"A projection.*\n\| 128 \|", done.stdout, re.DOTALL)
