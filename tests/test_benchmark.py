"""scripts/benchmark.py. Stand-in peers report their own times, so no test depends on a clock."""

import math
import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, run_python

import tkus
from scripts import benchmark_processes as processes
from scripts import benchmark_sweeps as sweeps


def peer(title, code):
    return "--peer", f"{title}={shlex.join([sys.executable, '-c', code])}"


def runs(*rows, **columns):
    """What a sweep gives, from each run's case, miner and seconds."""
    table = pd.DataFrame(rows, columns=["Case", "Miner", "runtime_s"])
    plain = {"status": "ok", "error": None, "wrong": False, "verified": True, "Question": "k=1"}
    numbers = dict.fromkeys(["peak_memory_mb", "min_utility", "patterns", "candidates"], 1)
    is_peer = table["Miner"].isin(["P", "Q"])
    return table.assign(**plain | numbers | columns, mine_s=table["runtime_s"], is_peer=is_peer)


@pytest.mark.slow
@pytest.mark.longest
def test_peers_are_timed_whether_or_not_they_list_their_patterns(tmp_path):
    (tmp_path / "my data.txt").write_text("1[4] -1 2[3] -1 -2\n1[2] -1 2[1] -1 -2\n")
    counts = "assert ({k}, {threshold}, {total}) == (1, 6, 10); print('Done\\nseconds: 25')"
    lists = "print('{max_length} -1 #UTIL: 6\\nseconds: 51')"
    lists += "; assert '-2  SUtility:7' in open('{input}').read()"
    peers = *peer("Counts@my data", counts), *peer("Lists", lists), *peer("Absent@other", "1 / 0")
    arguments = "my data.txt:1:max_length=1", "--rounds", 1, *peers
    done = run_python(ROOT / "scripts" / "benchmark.py", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    case = "my data, k=1, max_length=1"
    assert re.search(rf"{case} \| Counts, given the threshold \| 25 \|.*False", done.stdout)
    assert re.search(rf"{case} \| Lists \| 51 \|.*\| 6 \| 1 \| True", done.stdout)
    assert "Absent" not in done.stdout


def test_a_peer_that_fails_is_not_called_slow(monkeypatch, tmp_path):
    failing = sys.executable, "-c", "raise SystemExit('no heap')"
    (source := tmp_path / "input.txt").touch()
    done = run_python(sweeps.PROBE, "peer", source, tmp_path / "output.txt", *failing)
    assert (done.returncode, done.stdout, done.stderr) == (1, "", "no heap\n")
    made = runs(("a", "P", math.inf), status="error", error="no heap")
    monkeypatch.setattr(sweeps, "sweep", lambda *_: made)
    with pytest.raises(tkus.InputError, match="a: P failed: no heap"):
        next(sweeps.against_peers(Namespace(cases=[])))


@pytest.mark.slow
def test_a_timeout_gives_a_lower_bound(monkeypatch, tmp_path):
    ours = ("a", "TKUS+", 1), ("a", "TKUS+", 3), ("b", "TKUS+", 2)
    made = runs(*ours, ("a", "P", 8), ("a", "Q", 6), ("b", "P", math.inf), ("b", "Q", 24))
    monkeypatch.setattr(sweeps, "sweep", lambda *_: made)
    given = Namespace(cases=[], threads=2, timeout=32, chart=tmp_path / "peers.png")
    (_, times), (_, means) = sweeps.against_peers(given)
    assert list(times.loc["b", "P"].iloc[:2]) == ["over 32", "over 16"]
    assert list(means["Geometric mean"]) == ["over 8", "6"]
    assert given.chart.read_bytes().startswith(b"\x89PNG")


def test_two_miners_are_compared_only_if_both_are_right(monkeypatch):
    rows = ("a", "X", 4), ("a", "Y", 2), ("b", "Y", 1), ("b", "X", 8)
    monkeypatch.setattr(sweeps, "sweep", lambda *_: runs(*rows))
    _, table = sweeps.pair(None, [], [("X", {}), ("Y", {})])
    assert list(table["Ratio"]) == pytest.approx([2, 8, 4])
    unfinished = ("c", "X", math.inf), ("c", "Y", math.inf)
    monkeypatch.setattr(sweeps, "sweep", lambda *_: runs(*rows, *unfinished))
    assert math.isnan(sweeps.pair(None, [], [("X", {}), ("Y", {})])[1]["Ratio"].iloc[-1])
    monkeypatch.setattr(sweeps, "sweep", lambda *_: runs(*rows, wrong=[False, False, True, False]))
    with pytest.raises(tkus.InputError, match="b: Y failed: it is wrong"):
        sweeps.pair(None, [], [("X", {}), ("Y", {})])


def test_a_miner_climbs_the_ladder_until_it_is_too_slow(monkeypatch):
    def sweep(_, plan):
        ((case, miners),) = plan
        pace = {"TKUS+": 1, "Our TKUS": 20, "P": 100}
        return runs(*(("a", title, pace[title] * case.question["k"]) for title, _ in miners))

    monkeypatch.setattr(sweeps, "sweep", sweep)
    given = Namespace(
        reach=[Path("a")], peer=[("P", [], "p")], ladder=[2, 4], timeout=60, threads=1
    )
    assert list(sweeps.reach(given)[1].loc["a"]) == ["4 (4.0 s)", "2 (40.0 s)", "none"]


def test_installations_are_compared_only_if_they_agree(monkeypatch):
    def measure(command, is_first_use=False):
        return {"Seconds": 6 if command[0] == "old" else 2, "digest": digests[command[0] == "old"]}

    monkeypatch.setattr(processes, "measure", measure)
    cases, digests = [processes.BenchmarkCase(Path("a"), {"k": 1})], "aa"
    others = {"release": [], "first_use": [], "sweeps": []}
    given = Namespace(load_and_mine=cases, older="old", repeats=1, threads=1, **others)
    assert next(processes.against_older(given))[1].loc["a, k=1", "Ratio"] == 3
    digests = "ab"
    with pytest.raises(tkus.InputError, match="different patterns"):
        next(processes.against_older(given))


@pytest.mark.slow
def test_a_log_is_lengthened_and_read_by_arrow_too(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "LONG_LOG_ROWS", 7)
    (log := tmp_path / "log.csv").write_text("user,ts,item,total\na,1,x,2\na,2,x,1\n")
    given = Namespace(reading=[log], older=None, where="item=x", repeats=1)
    _, (caption, table) = processes.reading(given)
    assert (caption, list(table.index)) == ("As 7 rows", ["This", "Arrow"])
    assert table["Ratio"].iloc[1] == table["Seconds"].iloc[1] / table["Seconds"].iloc[0]
