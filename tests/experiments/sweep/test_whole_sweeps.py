"""`run.py` as a user starts it, from the command line to the tables."""

import json
import re

import psutil
import pytest
from misbehaving import is_gone
from support import RUNNING_EXAMPLE, shared, wait_until
from sweeps import misbehaving, records, rows, start_sweep, sweep

pytestmark = pytest.mark.slow


def test_the_main_job_prints_the_papers_counts(tmp_path):
    data = shared("data", "Kosarak10k.txt").parent
    done = sweep(tmp_path, "dataset=kosarak", "k=9,10,11", TKUS_DATA_DIR=data)
    assert done.returncode == 0, done.stderr
    for count in ("2,001", "2,821", "3,123", "2,470", "3,358", "3,751"):
        assert re.search(f"{count} +{count}", done.stdout)
    assert "18.99%" in done.stdout
    record = json.loads(next(iter(records(tmp_path).values())))
    assert record["case"]["data"]["sha256"][:8] == "b4614c97"
    assert 0 < record["measured"]["memory_growth_mb"] < record["measured"]["peak_memory_mb"]
    assert "/" not in json.dumps(record | {"machine": None})


def test_a_file_with_an_awkward_name_on_a_narrow_console(tmp_path):
    name = "=a,b (é) 不 $x$ it's_%.txt"
    (tmp_path / name).write_text(RUNNING_EXAMPLE)
    arguments = f"dataset=./{name}", "algorithm=tkus", "k=1", "results_dir=o (1),不"
    done = sweep(tmp_path, *arguments, PYTHONIOENCODING="ascii")
    assert done.returncode == 0, done.stderr
    assert r"\u4e0d" in done.stdout
    results = (tmp_path / "o (1),不").rename(tmp_path / "results")
    assert rows(tmp_path)[0]["dataset"] == f"'{name[:-4]}"
    assert r"\$x\$ it's\_\%" in (results / "tables/datasets.tex").read_text("utf-8")


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_after_sigkill_nothing_runs_on_and_the_sweep_resumes(tmp_path, tkus_run, launcher):
    if launcher == "submitit_local" and psutil.WINDOWS:
        pytest.skip("submitit does not run on Windows")
    arguments = "dataset=example", "algorithm=bad", "k=[1,2]", *misbehaving(tmp_path, "sleep")
    with start_sweep(tmp_path, *arguments, f"hydra/launcher={launcher}") as process:
        pid = tmp_path / "pid"
        detached = int(wait_until(lambda: pid.exists() and pid.read_text()))
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        process.kill()
        wait_until(lambda: all(map(is_gone, [detached, *family])), seconds=30)
    before = records(tmp_path)
    assert len(before) == 1

    (tmp_path / "behave").touch()
    swept = tkus_run(*arguments)
    assert (swept.code, swept.err.count("(reused)"), len(swept.cells())) == (0, 1, 2)
    assert before.items() <= records(tmp_path).items()
    assert not list(tmp_path.glob("results/.sweeps/*"))


def test_two_sweeps_share_a_folder_without_doubling(tmp_path):
    one = "dataset=example", "algorithm=tkus"
    parallel = "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"
    with (
        start_sweep(tmp_path, *one, "k=1,2") as first,
        start_sweep(tmp_path, *one, "k=2,3", *parallel) as second,
    ):
        sweeps = first, second
        said = "".join(process.communicate(timeout=200)[1] for process in sweeps)
    assert [process.returncode for process in sweeps] == [0, 0], said
    assert said.count("(reused)") == 1
    assert [row["k"] for row in rows(tmp_path)] == ["1", "2", "3"]
