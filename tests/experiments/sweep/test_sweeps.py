"""The harness: isolation, limits, resuming, launchers and other people's algorithms."""

import json
import re
import sys

import psutil
import pytest
from support import ROOT, RUNNING_EXAMPLE, shared, wait_until
from sweeps import misbehaving, records, rows, start_sweep, statuses, sweep

QUICK = "dataset=example", "algorithm=tkus"


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stuck_child(folder):
    pids = folder / "pids"
    return int(wait_until(lambda: pids.exists() and pids.read_text()))


def test_the_main_job_prints_the_papers_counts(tmp_path):
    data = shared("data", "Kosarak10k.txt").parent
    done = sweep(tmp_path, "dataset=kosarak", "k=9,10,11", TKUS_DATA_DIR=data)
    assert done.returncode == 0, done.stderr
    for count in ("2,001", "2,821", "3,123", "2,470", "3,358", "3,751"):
        assert re.search(f"{count} +{count}", done.stdout)
    assert "18.99%" in done.stdout
    record = json.loads(next(iter(records(tmp_path).values())))
    assert (record["version"], record["case"]["data"]["sha256"][:8]) == (1, "b4614c97")
    assert 0 < record["measured"]["memory_growth_mb"] < record["measured"]["peak_memory_mb"]
    assert str(tmp_path) not in json.dumps(record)


def test_every_algorithm_config_runs_and_agrees(tmp_path):
    names = sorted({path.stem for path in ROOT.glob("conf/algorithm/*.yaml")} - {"command"})
    done = sweep(tmp_path, "dataset=example", "k=10", f"algorithm={','.join(names)}")
    assert done.returncode == 0, done.stderr
    assert statuses(tmp_path) == {(name, 10): "ok" for name in names}
    assert {(row["min_utility"], row["patterns"], row["threads"]) for row in rows(tmp_path)} == {
        ("63", "14", "1")
    }


def test_a_users_file_with_an_awkward_name(tmp_path):
    name = "=a,b (é) <i>$x$ it's_%.txt"
    (tmp_path / name).write_text(RUNNING_EXAMPLE)
    done = sweep(tmp_path, f"dataset=./{name}", "algorithm=tkus", "k=1", "results_dir=o (1),é")
    assert done.returncode == 0, done.stderr
    results = (tmp_path / "o (1),é").rename(tmp_path / "results")
    assert rows(tmp_path)[0]["dataset"] == f"'{name[:-4]}"
    assert "<i>" not in (results / "report.html").read_text("utf-8")
    assert (
        r"\textless{}i\textgreater{}\$x\$ it's\_\%" in (results / "tables/datasets.tex").read_text()
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["dataset=example", "k=0"], "k must be a whole number"),
        (["dataset=example", "timeout=soon"], "timeout must be a positive number"),
        (["dataset=nowhere.txt"], "nowhere.txt: cannot read"),
        (["dataset=nonsense"], "Could not find 'dataset/nonsense'"),
        (["redraw=true"], "there are no records"),
    ],
)
def test_bad_usage_is_told_once(tmp_path, overrides, message):
    done = sweep(tmp_path, *overrides)
    assert (done.returncode, done.stderr.count(message)) == (2, 1), done.stderr
    assert "Traceback" not in done.stderr


def test_offline_there_is_one_short_error(tmp_path):
    done = sweep(tmp_path, "dataset=bible", "k=1,2")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    for part in ("/BIBLE.txt", str(tmp_path / "no-data"), "stand_in=true", "dataset=demo"):
        assert part in line


def test_a_timeout_kills_the_tree_and_is_retried_only_with_more_time(tmp_path):
    arguments = "dataset=example", "algorithm=bad", "k=2,3", *misbehaving(tmp_path, "sleep")
    assert sweep(tmp_path, "timeout=2", *arguments).returncode == 0
    assert statuses(tmp_path) == {("bad", 2): "timeout", ("bad", 3): "ok"}
    child = stuck_child(tmp_path)
    wait_until(lambda: not psutil.pid_exists(child) or is_gone(psutil.Process(child)))

    (tmp_path / "behave").touch()
    assert sweep(tmp_path, "timeout=2", *arguments).stderr.count("(reused)") == 2
    assert sweep(tmp_path, "timeout=60", *arguments).stderr.count("(reused)") == 1
    assert set(statuses(tmp_path).values()) == {"ok"}


def test_the_memory_limit_counts_child_processes(tmp_path):
    arguments = "dataset=example", "algorithm=bad", "k=2,3", "memory_limit_mb=550"
    assert sweep(tmp_path, *arguments, *misbehaving(tmp_path, "hog")).returncode == 0
    assert statuses(tmp_path) == {("bad", 2): "out_of_memory", ("bad", 3): "ok"}


@pytest.mark.parametrize(
    ("how", "message"), [("wrong", "disagree on example k=2"), ("raise", "ZeroDivisionError")]
)
def test_a_faulty_algorithm_fails_the_sweep(tmp_path, how, message):
    done = sweep(
        tmp_path, "dataset=example", "algorithm=bad,tkus", "k=2", *misbehaving(tmp_path, how)
    )
    assert done.returncode == 1
    assert message in done.stderr
    assert statuses(tmp_path)["tkus", 2] == "ok"


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_after_sigkill_nothing_runs_on_and_the_sweep_resumes(tmp_path, launcher):
    arguments = "dataset=example", "algorithm=bad", "k=[1,2,3]", f"hydra/launcher={launcher}"
    arguments += misbehaving(tmp_path, "sleep")
    with start_sweep(tmp_path, *arguments) as process:
        child = psutil.Process(stuck_child(tmp_path))
        family = [child, *psutil.Process(process.pid).children(recursive=True)]
        process.kill()
        wait_until(lambda: all(map(is_gone, family)), seconds=30)
    before = records(tmp_path)
    assert len(before) == 1

    (tmp_path / "behave").touch()
    done = sweep(tmp_path, *arguments)
    assert done.returncode == 0, done.stderr
    assert before.items() <= records(tmp_path).items()
    assert [(row["k"], row["status"]) for row in rows(tmp_path)] == [(k, "ok") for k in "123"]
    assert not list(tmp_path.glob("results/.sweeps/*"))


def test_a_run_is_reused_only_while_nothing_changes(tmp_path):
    data, miner = tmp_path / "data.txt", tmp_path / "own.py"
    data.write_text(RUNNING_EXAMPLE)
    miner.write_text("from baselines import BruteForce\n")

    def is_reused(*more):
        target = "algorithm._target_=own.BruteForce", "~algorithm.search"
        done = sweep(tmp_path, "dataset=data.txt", "algorithm=tkhus_span", *target, "k=1", *more)
        assert done.returncode == 0, done.stderr
        return "(reused)" in done.stderr

    assert [is_reused(), is_reused(), is_reused("force=true")] == [False, True, False]
    miner.write_text("from baselines import BruteForce  # changed\n")
    assert not is_reused()
    assert len(rows(tmp_path)) == 1
    data.write_text(RUNNING_EXAMPLE + "z[76] -1 -2")
    assert not is_reused()
    assert [row["min_utility"] for row in rows(tmp_path)] == ["76", "75"]


def test_a_changed_config_is_another_algorithm(tmp_path):
    assert sweep(tmp_path, *QUICK, "k=4", "algorithm.sur=true,false").returncode == 0
    thresholds = {row["algorithm"]: row["initial_threshold"] for row in rows(tmp_path)}
    assert thresholds == {"tkus(sur=True)": "50", "tkus(sur=False)": "0"}


def test_two_sweeps_share_a_folder_without_doubling(tmp_path):
    sweeps = [start_sweep(tmp_path, *QUICK, ks, "repeats=2") for ks in ("k=1,2", "k=2,3")]
    said = "".join(process.communicate()[1] for process in sweeps)
    assert [process.returncode for process in sweeps] == [0, 0]
    assert said.count("(reused)") == 2
    assert " ".join(row["k"] + row["repeat"] for row in rows(tmp_path)) == "11 12 21 22 31 32"


@pytest.mark.parametrize("launcher", [["joblib", "hydra.launcher.n_jobs=2"], ["submitit_local"]])
def test_launchers_give_the_same_records_and_note_a_shared_machine(tmp_path, launcher):
    name, *settings = launcher
    arguments = "dataset=example", "algorithm=bad,tkus", "k=[2,3]", "timeout=5", *settings
    done = sweep(tmp_path, *arguments, f"hydra/launcher={name}", *misbehaving(tmp_path, "sleep"))
    assert done.returncode == 0, done.stderr
    expected = {("bad", 2): "timeout", ("bad", 3): "ok", ("tkus", 2): "ok", ("tkus", 3): "ok"}
    assert statuses(tmp_path) == expected
    assert "shared their machine" in (tmp_path / "results" / "report.md").read_text("utf-8")


def test_the_slurm_config_composes(tmp_path):
    done = sweep(tmp_path, "hydra/launcher=slurm", "--cfg", "hydra", "-p", "hydra.launcher")
    assert "SlurmLauncher" in done.stdout
    assert "exclusive: true" in done.stdout


def test_the_page_on_adding_a_miner_works(tmp_path):
    page = (ROOT / "docs" / "adding-a-miner.md").read_text("utf-8")
    for name, content in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    arguments = re.search(r"^tkus-run (.*)", page, re.MULTILINE)[1].split()
    done = sweep(tmp_path, *arguments)
    assert done.returncode == 0, done.stderr
    assert statuses(tmp_path) == {(a, k): "ok" for a in ("my_miner", "tkus") for k in (2, 4, 10)}


def test_an_outside_program_is_cross_checked(tmp_path):
    program = f"'{sys.executable}',-m,tkus,mine,'{{input}}',-k,'{{k}}',--format,spmf"
    sweep(tmp_path, *QUICK, "k=10")
    outside = "dataset=example", "algorithm=command", "k=10"
    assert sweep(tmp_path, *outside, f"algorithm.arguments=[{program}]").returncode == 0
    assert len({row["digest"] for row in rows(tmp_path)}) == 1
    done = sweep(tmp_path, *outside, f"algorithm.arguments=[{program},--max-length,2]")
    assert done.returncode == 1
    assert "disagree" in done.stderr
