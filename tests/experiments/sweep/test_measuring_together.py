"""Which runs a sweep reuses, which it makes again, and what it keeps of the earlier ones."""

import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from sweeps import own_miner, rows

from experiments.records import provenance
from experiments.records.current import current
from experiments.records.schema import Run, SettingsRecord
from experiments.records.store import Store
from experiments.sweep import plan, running

ONE = "dataset=example", "k=1"
MINE = "subject=mine", "baseline=tkus", "--config-dir", "own"


@pytest.fixture
def ran(tkus_run, started):
    """Sweeps, and returns the classes that had to run."""

    def ran(*arguments):
        started.clear()
        tkus_run(*arguments)
        return [request.algorithm["_target_"].rpartition(".")[2] for request in started]

    return ran


def drawn(*rivals):
    return current(Store(Path("results")), (), pytest.fail, rivals)


def are_together(runs, one, other):
    ours, theirs = ([r for r in runs if r.case.algorithm == name] for name in (one, other))
    return bool(ours) and all(any(map(run.was_measured_with, theirs)) for run in ours)


def move_to_another_machine(monkeypatch):
    other = provenance.machine() | {"host": "other"}
    for module in (provenance, plan):
        monkeypatch.setattr(module, "machine", lambda: other)


@pytest.mark.slow
def test_after_an_edit_to_a_comment_the_baseline_runs_again_too(tkus_run):
    own_miner(" pass")
    tkus_run(*ONE, *MINE)
    own_miner(" pass  # edited")
    edited = tkus_run(*ONE, *MINE)
    assert "(reused)" not in edited.err
    assert are_together(edited.current.runs, "mine", "tkus")
    assert len(Store(Path("results")).load(Run, pytest.fail)) == 4


def test_more_repeats_add_only_whole_rounds(ran):
    assert ran(*ONE) == ran(*ONE, "repeats=2") == ["TKUS", "TKHUSSpan"]
    assert ran(*ONE, "repeats=2") == ran(*ONE, "algorithm=tkus") == []
    assert are_together(drawn().runs, "tkus", "tkhus_span")


def test_an_interrupted_sweep_makes_only_its_last_round_again(ran, started, monkeypatch):
    execute = running.execute

    def interrupted(request, listener):
        if len(started) == 3:
            raise KeyboardInterrupt
        return execute(request, listener)

    with monkeypatch.context() as patch:
        patch.setattr(running, "execute", interrupted)
        ran("dataset=example", "k=1,2")
    assert ran("dataset=example", "k=1,2") == ["TKUS", "TKHUSSpan"]
    assert are_together(drawn().runs, "tkus", "tkhus_span")
    assert (len(drawn().runs), drawn().others) == (4, [])


def test_algorithms_that_ran_apart_both_run_again(ran):
    ran(*ONE, "algorithm=tkus")
    ran(*ONE, "algorithm=tkhus_span")
    assert not are_together(drawn().runs, "tkus", "tkhus_span")
    assert ran(*ONE) == ["TKUS", "TKHUSSpan"]


def test_a_second_rival_does_not_undo_the_first_comparison(ran):
    ran(*ONE)
    assert ran(*ONE, "algorithm=tkus,tkus_plus") == ["TKUS", "TKUSPlus"]
    assert ran(*ONE) == []
    for rival in ("tkhus_span", "tkus_plus"):
        assert are_together(drawn("tkus", rival).runs, "tkus", rival)


def test_a_forced_run_replaces_the_earlier_one_even_beside_its_rival(ran):
    ran(*ONE)
    ran(*ONE, "algorithm=tkus", "force=true")
    found = drawn("tkus", "tkhus_span")
    assert not are_together(found.runs, "tkus", "tkhus_span")
    assert found.others == []


def test_rivals_follow_a_failed_miner_only_once_it_works(ran, monkeypatch):
    execute = running.execute

    def failing(request, listener):
        outcome = execute(request, listener)
        fails = "Span" in request.algorithm["_target_"]
        return replace(outcome, answer={"status": "error", "error": "no"}) if fails else outcome

    with monkeypatch.context() as patch:
        patch.setattr(running, "execute", failing)
        assert (ran(*ONE), ran(*ONE)) == (["TKUS", "TKHUSSpan"], ["TKHUSSpan"])
    assert ran(*ONE) == ["TKHUSSpan", "TKUS"]
    assert are_together(drawn().runs, "tkus", "tkhus_span")


def test_copied_records_lose_nothing_and_keep_their_machines(ran, monkeypatch):
    ran(*ONE, "repeats=2")
    here = provenance.machine()["host"]
    move_to_another_machine(monkeypatch)
    ran(*ONE, "results_dir=theirs")
    shutil.copytree("theirs/records", "results/records", dirs_exist_ok=True)
    found = drawn()
    assert Counter(run.machine["host"] for run in found.runs) == {"other": 2}
    assert Counter(run.machine["host"] for run in found.others) == {here: 4}


def test_a_machine_adds_no_repeats_to_those_of_another(ran, monkeypatch):
    ran(*ONE)
    move_to_another_machine(monkeypatch)
    assert ran(*ONE) == []
    assert len(ran(*ONE, "repeats=2")) == 4


def test_a_newer_tkus_displaces_only_the_cases_that_it_runs(ran, monkeypatch):
    ran("dataset=example", "k=1,2", "repeats=2")
    monkeypatch.setattr(plan, "library_hash", lambda: "newer")
    assert len(ran(*ONE)) == 2
    found = drawn()
    assert Counter(run.case.k for run in found.runs) == {1: 2, 2: 4}
    assert (len(found.others), found.set_aside) == (4, [])
    ran("dataset=example", "k=2", "algorithm=tkus")
    ours = [run for run in drawn("tkus", "tkhus_span").runs if run.case.algorithm == "tkus"]
    assert [run.case.mining_code for run in ours] == ["newer"] * 2


@pytest.mark.slow
def test_a_folder_remembers_what_to_judge_and_draw(tkus_run, ran, drawing, tmp_path):
    def remembered(*arguments):
        tkus_run("redraw=true", *arguments)
        return Store(Path("results")).settings().keys

    ran(*ONE, "subject=tkus_plus", "baseline=tkus", "draw.labels.tkus=Old", "draw.k=1")
    kept = {"subject": "tkus_plus", "baseline": "tkus", "draw.labels": {"tkus": "Old"}}
    assert remembered() == kept | {"draw.k": [1]}
    assert any(
        "TKUS+ is faster than Old" in row.values() for row in rows(tmp_path, "tables/claims.csv")
    )
    assert remembered("draw.k=null") == remembered("subject=typo") == kept
    labels = remembered("draw.labels.tkus_plus=New")["draw.labels"]
    assert labels == {"tkus": "Old", "tkus_plus": "New"}
    assert ran("dataset=example", "k=2") == ["TKUSPlus", "TKUS"]


def test_a_mistake_in_the_remembered_keys_names_their_file(tkus_run):
    Path("results").mkdir()
    Store(Path("results")).save(SettingsRecord(keys={"draw.labels": 3}))
    swept = tkus_run("redraw=true", "draw.labels.tkus=New")
    assert swept.code == 2
    assert "settings.json: draw.labels must be" in swept.err
