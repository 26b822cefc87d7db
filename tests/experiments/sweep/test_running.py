"""Sweeps that really mine: reuse, failures, launchers and the check against brute force."""

import os
from pathlib import Path

import pytest
from support import ROOT
from sweeps import misbehaving, own_miner

from experiments.records.schema import ConformanceRecord
from experiments.records.store import Store

pytestmark = pytest.mark.slow
ONE = "dataset=example", "k=2"


def statuses(swept):
    return {(r.case.algorithm, r.case.k): r.measured.status for r in swept.current.runs}


def test_every_algorithm_config_runs_and_agrees(tkus_run, checked_miners):
    names = sorted({path.stem for path in ROOT.glob("conf/algorithm/*.yaml")} - {"command"})
    swept = tkus_run("dataset=example", "k=10", f"algorithm={','.join(names)}")
    assert statuses(swept) == {(name, 10): "ok" for name in names}
    measured = [run.measured for run in swept.current.runs]
    assert {(m.min_utility, len(m.patterns), m.threads) for m in measured} == {("63", 14, 1)}
    assert len({m.digest for m in measured}) == 1
    (inexact,) = swept.current.conformance.values()
    assert (inexact.miner.algorithm, inexact.passed) == ("tus", False)


def test_a_run_is_stale_once_a_helper_that_it_imported_changes(tkus_run):
    arguments = own_miner(
        " def search(self, *a):\n  import helper\n  print(helper.WORD)\n  return super().search(*a)"
    )

    def after_writing(name, text):
        Path(name).write_text(text)
        return tkus_run(*ONE, *arguments)

    assert "(reused)" not in after_writing("helper.py", "WORD = 'one'").err
    assert "(reused)" in after_writing("unrelated.py", "").err
    edited = after_writing("helper.py", "WORD = 'three'")
    assert "(reused)" not in edited.err
    assert edited.current.set_aside == ["1 run of mine from another version of helper.py"]
    assert "(reused)" in after_writing("helper.py", "WORD = 'one'").err
    assert {p.read_text() for p in Path("results/records").glob("*.log")} == {"one\n", "three\n"}


def test_a_long_run_says_now_and_then_how_far_it_is(tkus_run, monkeypatch):
    monkeypatch.setattr("experiments.sweep.progress._FIRST_LINE_SECONDS", 0)
    source = (
        " options = frozenset({'progress'})\n def search(self, database, query):\n"
        "  import time, tkus\n"
        "  query.progress(tkus.Progress(elapsed=60, nodes=1234, threshold=5678, done=0))\n"
        "  time.sleep(600)"
    )
    monkeypatch.setattr("experiments.sweep.progress._LINE_SECONDS", 0)
    said = tkus_run(*ONE, *own_miner(source), "timeout=1.2").err
    assert "the threshold is 5,678, with 1,234 candidates" in said


def test_a_record_whose_patterns_have_left_their_digest_is_made_again(tkus_run):
    arguments = *ONE, "algorithm=tkus"
    tkus_run(*arguments)
    (path,) = Path("results/records").glob("run-*.json")
    path.write_text(path.read_text().replace('"75"', '"76"'))
    swept = tkus_run(*arguments)
    assert (swept.code, "(reused)" in swept.err) == (0, False)
    assert [run.measured.patterns[0][1] for run in swept.current.runs] == ["75"]


def test_verify_says_where_it_looked_for_data_that_is_gone(tkus_run, tmp_path):
    tkus_run("dataset=data.txt", "k=2", "algorithm=tkus")
    Path("data.txt").unlink()
    swept = tkus_run("verify=true")
    assert swept.code == 1 and "DIFFERS" not in swept.err + swept.out
    assert "for want of the data" in swept.out and str(tmp_path / "data.txt") in swept.out


def test_a_key_that_a_users_class_lacks_is_refused(tkus_run):
    swept = tkus_run(*ONE, *own_miner(" def __init__(self, depth=1): pass", "dept: 2"))
    assert swept.code == 2
    assert "nothing reads the key algorithm.dept. Did you mean algorithm.depth?" in swept.err


def test_a_timeout_is_retried_only_with_more_time(tkus_run, tmp_path):
    arguments = *ONE, "algorithm=bad", *misbehaving(tmp_path, "sleep")
    swept = tkus_run("timeout=0.1", *arguments)
    assert (swept.code, statuses(swept)) == (0, {("bad", 2): "timeout"})
    Path("behave").touch()
    assert "(reused)" in tkus_run("timeout=0.1", *arguments).err
    assert statuses(tkus_run("timeout=60", *arguments)) == {("bad", 2): "ok"}


def test_a_failure_is_exit_1_and_its_traceback_is_kept(tkus_run, tmp_path):
    swept = tkus_run(*ONE, "algorithm=bad,tkus", *misbehaving(tmp_path, "raise"))
    (log,) = Path("results/records").glob("*.log")
    assert (swept.code, statuses(swept)) == (1, {("bad", 2): "error", ("tkus", 2): "ok"})
    assert f"ZeroDivisionError: on purpose (see {log})" in swept.err
    assert "Traceback" in log.read_text()


def test_a_miner_without_the_option_refuses_and_the_others_run(tkus_run):
    arguments = own_miner(" options = frozenset()")
    swept = tkus_run(*ONE, *arguments, "algorithm=mine,tkus_plus", "query.max_length=1")
    assert (swept.code, statuses(swept)) == (2, {("mine", 2): "refused", ("tkus_plus", 2): "ok"})
    assert "Mine does not support query.max_length" in swept.err


@pytest.mark.skipif(os.name == "nt", reason="submitit does not run on Windows")
def test_a_job_that_the_launcher_kills_gets_a_record(tkus_run, monkeypatch):
    # The worker's grandparent is the launcher's job. It is killed once the other job has begun.
    source = (
        " def search(self, database, query):\n  import os, psutil, time\n"
        "  open(f'begun-{query.k}', 'w').close()\n"
        "  while not os.path.exists(f'begun-{3 - query.k}'): time.sleep(0.05)\n"
        "  if query.k == 1: psutil.Process().parent().parent().kill(); time.sleep(600)\n"
        "  return super().search(database, query)"
    )
    monkeypatch.setattr("submitit.core.core.Job._results_timeout_s", 0.1)
    swept = tkus_run(
        "dataset=example", "k=1,2", "hydra/launcher=submitit_local", *own_miner(source)
    )
    assert swept.code == 1, swept.err
    assert statuses(swept) == {("mine", 1): "killed", ("mine", 2): "ok"}


def test_conformance_passes_a_right_miner_and_shrinks_a_wrong_one(tkus_run):
    few = "experiment=conformance", "experiment.conformance.cases=8"
    right = tkus_run(*few)
    assert (right.code, right.out[:39]) == (0, "tkus agrees with brute force on 8 cases")
    assert " of 8 test databases" in right.err
    source = (
        " options = frozenset()\n def search(self, database, query):\n"
        "  result = super().search(database, query)\n  del result.patterns[1:2]\n  return result"
    )
    wrong = tkus_run(*few, *own_miner(source))
    assert wrong.code == 1
    assert wrong.out.count("[1]") == 2
    assert "Missing" in wrong.out
    records = {r.miner.algorithm: r for r in Store(Path("results")).load(ConformanceRecord)}
    assert (records["tkus"].passed, records["mine"].passed) == (True, False)
    assert records["mine"].failure in wrong.out
    assert list(records["mine"].miner.used) == ["module:mine.py"]


def test_conformance_shows_the_case_that_ends_the_process(tkus_run):
    arguments = own_miner(" def search(self, *_): import os; os._exit(3)")
    swept = tkus_run("experiment=conformance", *arguments)
    assert swept.code == 1
    assert "ended with code 3" in swept.out
    assert "Question: k=" in swept.out
