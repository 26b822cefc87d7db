"""Ctrl-C leaves no job in Slurm's queue, no process and no traceback."""

import json
import os
import signal

import pytest
from support import wait_until
from sweeps import start_sweep

from experiments.process import starting
from experiments.process.run_folder import RunRequest
from experiments.sweep.launching import cancel_jobs

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="needs sh and signals")]


def stand_ins(folder, monkeypatch, **scripts):
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_ctrl_c_cancels_the_submitted_jobs(tmp_path, monkeypatch):
    stand_ins(
        tmp_path,
        monkeypatch,
        sbatch="echo Submitted batch job 4711",
        scancel='echo "$@" >> cancelled',
        srun="",
        sacct="",
    )
    with start_sweep(tmp_path, "dataset=example", "k=1,2", "hydra/launcher=slurm") as sweep:
        wait_until(lambda: list(tmp_path.glob("results/.sweeps/*/*/*/*_submitted.pkl")))
        sweep.send_signal(signal.SIGINT)
        said = sweep.communicate(timeout=60)[1]
    assert (sweep.returncode, (tmp_path / "cancelled").read_text()) == (3, "4711\n")
    assert "Cancelled Slurm job 4711" in said and "Traceback" not in said


def test_jobs_that_cannot_be_cancelled_are_named(tmp_path, monkeypatch):
    stand_ins(tmp_path, monkeypatch, scancel="echo no controller >&2; exit 1")
    (tmp_path / "12").mkdir()
    (tmp_path / "12/12_submitted.pkl").touch()
    said = []
    cancel_jobs(tmp_path, lambda: False, said.append)
    assert said == ["warning: the jobs may still be queued (no controller). Run: scancel 12"]


def test_a_watcher_that_is_still_starting_ends_quietly(monkeypatch, capfd):
    def interrupted(watcher, folder, _):
        os.write(watcher.stdin.fileno(), json.dumps(str(folder.path)).encode())
        processes.append(watcher)
        raise KeyboardInterrupt

    processes = []
    starting.dismiss_watchers()
    monkeypatch.setattr(starting._Watcher, "watch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        starting.execute(RunRequest(algorithm={}, timeout=60, memory_limit_mb=1e6))
    assert (processes[0].returncode, capfd.readouterr().err) == (0, "")
