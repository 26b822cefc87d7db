"""From a command line to the runs that it asks for."""

import errno
import os
import shlex
import shutil
from inspect import signature
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import RUNNING_EXAMPLE

from experiments.data.reloading import load_database
from experiments.records.schema import Run
from experiments.records.store import Store
from experiments.sweep import config, launching
from experiments.sweep.command_line import settings
from tkus import mine
from tkus.core import limits

ONE = "dataset=example", "k=1"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+max_length=2", "nothing reads the key max_length. Did you mean query.max_length?"),
        ("+max_lenght=2", "Did you mean query.max_length?"),
        ("query.min_suport=2", "Did you mean query.min_support?"),
        ("+qeury.max_gap=2", "Did you mean query.max_gap?"),
        ("repeat=3", "Did you mean repeats?"),
        ("draw.algoritms=tkus", "Did you mean draw.algorithms?"),
        ("algorithm=tkus,tkus_plus +algorithm.thread=2", "Did you mean algorithm.threads?"),
        ("algorithm=tkus algorithm.threads=2", "nothing reads the key algorithm.threads"),
        ("dataset=data.txt +dataset.read.shet=1", "Did you mean dataset.read.sheet?"),
        ("dataset=data.txt +dataset.sheet=1", "Did you mean dataset.read.sheet?"),
        ("dataset.read.sheet=1", "no dataset of this sweep is a file of your own"),
        ("dataset=sign dataset.shape.items=9", "is generated, or has stand_in=true"),
        ("experiment.scalability.copies=[1,2]", "add experiment=scalability"),
        ("experiment=conformance k=3", "does not read k"),
        ("query=3", "query holds keys"),
        ("k=0", "k must be a whole number"),
        ("k=all", "k=all needs a threshold"),
        ("verify=true redraw=true", "not both"),
        ("verify=true", "no finished runs to verify"),
        ("k=range(3,1)", "gives no value"),
        ("timeout=soon", "timeout must be a positive number"),
        ("query.max_gap=0", "query.max_gap must be a whole number"),
        ("dataset=example query.contains=[zz]", "query.contains"),
        ("subject=a,b", "give one value"),
        ("algorithm=command", "algorithm.arguments"),
        ("dataset=nowhere.txt", "nowhere.txt: cannot read"),
        ("dataset=kosarack", "Did you mean dataset=kosarak?"),
        ("dataset=bible", "stand_in=true"),
        ("results_dir=data.txt", "data.txt: cannot write"),
        ("hydra/launcher=slurm timeout=99999", "Raise the first to at least 1670"),
    ],
)
def test_bad_usage_is_one_line_and_runs_nothing(tkus_run, started, overrides, message):
    swept = tkus_run(*overrides.split())
    (line,) = swept.err.splitlines()
    assert (swept.code, started) == (2, [])
    assert message in line


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("k=range(1,4)", [1, 2, 3]),
        ("k=[1,2]", [[1, 2]]),
        ("query.min_support=0.5%,2", ["0.5%", 2]),
        ("query.contains=[thé,7],[b]", [["thé", 7], ["b"]]),
        ("+dataset.read.sheet=2010_11,1.10", ["2010_11", "1.10"]),
        ("dataset.read.where=Land=Österreich,Schweiz", ["Land=Österreich,Schweiz"]),
        ("dataset.read.decimal=,", [","]),
        ("dataset.read.sql=select a, b from t", ["select a, b from t"]),
        ("dataset=sign,my (1).txt", ["sign", Path("my (1).txt")]),
        ("results_dir=o (1),é", ["o (1),é"]),
        ("draw.k=1,2", [[1, 2]]),
        ("draw.algorithms=a(x=1, y=2),b", [["a(x=1, y=2)", "b"]]),
        ("draw.labels.mine=Mine, at last", ["Mine, at last"]),
    ],
)
def test_values_are_read_as_they_are_meant(override, values):
    assert [setting.value for setting in settings(override, None)] == values


@pytest.mark.slow
def test_the_readers_questions_are_answered_in_keys(tkus_run, started):
    Path("log.csv").write_text('Whose,Sold on,"What, exactly"\nann,2024-03-14,tea\n')
    sweep = ("dataset=log.csv", "algorithm=tkus")
    asked = tkus_run(*sweep)
    first = asked.err.partition("Run it with ")[2].partition(", or ")[0]
    assert asked.code == 2 and "dataset.read.sequence=Whose" in first
    answered = tkus_run(*sweep, *shlex.split(first))
    assert answered.code == 0 and "each row is worth 1" in answered.err
    assert started[0].read["item"] == "What, exactly"


def test_repeats_interleave_the_algorithms(tkus_run, started):
    assert tkus_run("dataset=example", "k=1,2", "repeats=2").code == 0
    a, b = "tkus.TKUS", "baselines.TKHUSSpan"
    assert [(request.k, request.algorithm["_target_"]) for request in started] == [
        (k, target) for k in (1, 2, 1, 2) for target in (a, b)
    ]


def test_a_parameter_goes_only_to_the_algorithms_that_have_it(tkus_run, started):
    swept = tkus_run(*ONE, "algorithm=tkus,tkus_plus", "algorithm.threads=1,2", "force=true")
    names = [algorithm for _, algorithm, _ in swept.cells()]
    assert names == ["tkus", "tkus_plus(threads=1)", "tkus_plus(threads=2)"]
    assert [request.algorithm.get("threads") for request in started] == [None, 1, 2]


def test_the_subject_and_the_baseline_run_by_default(tkus_run, started):
    swept = tkus_run(*ONE, "subject=tkus_plus(threads=2)", "baseline=tkus", "algorithm.threads=2")
    assert [algorithm for _, algorithm, _ in swept.cells()] == ["tkus", "tkus_plus(threads=2)"]


def test_any_argument_of_mine_is_swept(tkus_run, started):
    assert {*config.QUERY_KEYS, "database", "k", "miner", "progress"} == {
        *signature(mine).parameters
    }
    query = "query.max_length=null,2", "query.ties=all", "+query.contains=[a]"
    assert tkus_run(*ONE, "algorithm=tkus", *query).code == 0
    assert [request.arguments for request in started] == [
        {"contains": ["a"]},
        {"contains": ["a"], "max_length": 2},
    ]


def test_a_threshold_is_swept_and_asks_for_all_patterns_unless_k_is_given(tkus_run, started):
    one = "dataset=example", "algorithm=tkus"
    assert tkus_run(*one, "query.min_utility=60,30.5%").code == 0
    assert tkus_run(*one, "query.min_utility=70", "k=2,all").code == 0
    asked = [(request.k, request.arguments["min_utility"]) for request in started]
    assert asked == [(None, 60), (None, "30.5%"), (2, 70), (None, 70)]


def test_a_named_dataset_can_be_given_a_path(tkus_run, started):
    assert tkus_run("dataset=kosarak", "+dataset.path=data.txt", "algorithm=tkus").code == 0
    assert [(Path(request.path).name, request.k) for request in started[:1]] == [("data.txt", 9)]


def test_files_of_one_name_are_different_rows(tkus_run, started):
    for name in ("a/data.txt", "b/data.txt", "example.txt"):
        write(name, RUNNING_EXAMPLE)
    swept = tkus_run("dataset=example,a/data.txt,b/data.txt,example.txt", "k=1", "algorithm=tkus")
    names = ["a/data", "b/data", "example", "example.txt"]
    assert [name for name, _, _ in swept.cells()] == names
    assert sorted(record.name for record in swept.current.datasets) == names
    assert str(Path.cwd()) not in "".join(p.read_text() for p in Path().glob("results/*/*.json"))


@pytest.mark.slow
def test_sheets_are_swept_beside_a_dataset_that_has_none(tkus_run, started):
    book = openpyxl.Workbook()
    for year in (2010, 2011):
        sheet = book.create_sheet(str(year))
        sheet.append(["customer", "time", "item", "utility"])
        sheet.append(["ann", 1, "tea", year])
    book.save("shop.xlsx")
    swept = tkus_run("dataset=example,shop.xlsx", "+dataset.read.sheet=2010,2011", "k=1")
    totals = {r.name: r.features["total_utility"] for r in swept.current.datasets}
    assert totals == {"example": "193", "shop(sheet=2010)": "2010", "shop(sheet=2011)": "2011"}
    assert len(started) == 6


@pytest.mark.slow
def test_only_the_version_last_asked_for_is_current(tkus_run, started):
    def sweep_with(sur, k):
        write("own/algorithm/mine.yaml", f"_target_: tkus.TKUS\nsur: {sur}")
        return tkus_run("dataset=example", "algorithm=mine", k, "--config-dir", "own")

    sweep_with("true", "k=1,2")
    edited = sweep_with("false", "k=3")
    assert edited.cells() == [("example", "mine", 3)]
    assert edited.current.set_aside == ["2 runs of mine from another version of its config"]
    assert sweep_with("true", "k=1").cells() == [("example", "mine", 1), ("example", "mine", 2)]
    assert len(started) == 3


def test_a_config_that_refers_to_other_keys(tkus_run, started):
    write("own/algorithm/mine.yaml", "_target_: baselines.Command\narguments:\n- ${k}\n- ${n}")
    swept = tkus_run("dataset=example", "algorithm=mine", "k=1,2", "+n=7,8", "-cd", "own")
    assert swept.cells() == [("example", f"mine(n={n})", k) for n in (7, 8) for k in (1, 2)]


def test_an_experiment_may_refer_to_a_key_of_its_own(tkus_run, started):
    own = "+experiment.compare.own=3", "experiment.compare.k=${experiment.compare.own}"
    assert tkus_run("dataset=example", "algorithm=tkus", *own).cells() == [("example", "tkus", 3)]


@pytest.mark.slow
def test_a_run_is_reused_only_while_its_data_is_unchanged(tkus_run, started):
    def is_reused(*more):
        return "(reused)" in tkus_run("dataset=data.txt", "algorithm=tkus", *more).err

    assert [is_reused(), is_reused("timeout=9"), is_reused("force=true")] == [False, True, False]
    write("data.txt", "1[1] -1 -2")
    swept = tkus_run("dataset=data.txt", "algorithm=tkus")
    assert [name[:5] for name, _, _ in swept.cells()] == ["data", "data#"]


@pytest.mark.slow
def test_a_folder_and_the_files_joined_to_it_are_all_part_of_the_data(tkus_run, started):
    def is_reused():
        swept = tkus_run("dataset=./log", "dataset.read.join=[prices.csv]", "algorithm=tkus")
        assert swept.code == 0, swept.err
        return "(reused)" in swept.err

    def add_part(name, time):
        rows = {"customer": ["ann"], "time": [time], "item": ["tea"], "quantity": [1]}
        pd.DataFrame(rows).to_parquet(f"log/{name}.parquet")

    Path("log").mkdir()
    add_part("first", 1)
    write("prices.csv", "item,price\ntea,3\n")
    assert [is_reused(), is_reused()] == [False, True]
    add_part("second", 2)
    assert not is_reused()
    write("prices.csv", "item,price\ntea,4\n")
    assert not is_reused()
    newest = max(Store(Path("results")).load(Run, pytest.fail), key=lambda run: run.finished)
    assert newest.case.data.read == {"join": ["../prices.csv"]}
    assert load_database(newest.case.data, Path("results")).total_utility == 8


def test_a_full_disk_loses_no_finished_run(tkus_run, started, monkeypatch, tmp_path):
    save = Store.save

    def save_one(store, run):
        if store.results_dir == Path("results") and len(started) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(store, run)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(Store, "save", save_one)
    swept = tkus_run("dataset=example", "algorithm=tkus", "k=[1,2,3]")
    (rescued,) = tmp_path.glob("tkus-unsaved-*/records/*.json")
    assert (swept.code, len(started)) == (2, 2)
    assert f"No space left on device. The run is kept as {rescued}" in swept.err
    shutil.move(rescued, "results/records")
    assert [k for _, _, k in swept.cells()] == [1, 2]


def test_the_launchers_limit_covers_every_run_of_a_job(tkus_run, monkeypatch):
    def instantiate_launcher(self, config, **_):
        raise launching.InputError(f"{config.hydra.launcher.timeout_min} minutes")

    monkeypatch.setattr(launching.Plugins, "instantiate_launcher", instantiate_launcher)
    swept = tkus_run("dataset=example", "hydra/launcher=submitit_local", "timeout=7200")
    runs, exact_answers = 6 * (120 + 10 + 3), 3 * (120 + 10) + 1
    assert f"{runs + exact_answers} minutes" in swept.err


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux has cgroups")
@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": 2**30,
                "job/cpu.max": "50000 100000",
                "job/step/memory.max": "max",
                "job/step/cpu.max": "max 100000",
            },
        ),
        (
            "4:memory:/docker/1f\n2:cpu,cpuacct:/docker/1f\n0::/",
            {
                "memory/memory.limit_in_bytes": 2**30,
                "cpu,cpuacct/cpu.cfs_quota_us": 100000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
            },
        ),
    ],
)
def test_the_limits_of_a_cgroup_are_respected(tkus_run, started, monkeypatch, own, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(limits, "_OWN_CGROUPS", Path("own"))
    monkeypatch.setattr(limits, "_CGROUP_ROOT", Path("cgroup"))
    write("own", own)
    assert limits.usable_cores() == 64
    for name, content in files.items():
        write(f"cgroup/{name}", f"{content}\n")
    tkus_run(*ONE, "algorithm=tkus")
    assert (limits.usable_cores(), started[0].memory_limit_mb) == (1, 819)


def test_the_default_memory_limit_is_a_share_of_a_slurm_jobs(tkus_run, monkeypatch):
    launched = []
    monkeypatch.setattr(launching, "launch", lambda rounds, *_: launched.extend(rounds[0]))
    tkus_run(*ONE, "hydra/launcher=slurm", "hydra.launcher.mem_gb=10")
    assert {trial.job.limits.memory_limit_mb for trial in launched} == {8192}


def test_the_config_can_be_shown(tkus_run):
    shown = tkus_run("hydra/launcher=slurm", "--cfg", "hydra", "-p", "hydra.launcher").out
    assert "exclusive: true" in shown
    shown = tkus_run("dataset=data.txt", "query.max_gap=1", "--cfg", "job").out
    assert "path: data.txt" in shown
    assert "max_gap: 1" in shown
    assert "_target_: my_file.Mine" in tkus_run("algorithm=my_file.Mine", "--cfg", "job").out
