"""Runs `run.py` in a scratch folder, with miners that misbehave on request."""

import csv
import subprocess
import time
from pathlib import Path

from support import ROOT, command_line, environment, run_python, unused_port

import tkus
from baselines import BruteForce

RUN = ROOT / "run.py"


class Misbehaving(BruteForce):
    """Fails for k=2 alone. If it starts a child process, it leaves the id in `pids`."""

    def __init__(self, how):
        self.how = how

    def search(self, database, query):
        if query.k != 2:
            return super().search(database, query)
        if self.how == "wrong":
            return tkus.Result([tkus.Pattern((("a",),), 1, 1)])
        if self.how == "raise":
            raise ZeroDivisionError("on purpose")
        if Path("behave").exists():
            return super().search(database, query)
        size = 600_000_000 * (self.how == "hog")
        code = f"import time; hoard = b'x' * {size}; time.sleep(600)"
        child = subprocess.Popen(command_line("-c", code), start_new_session=True)
        Path("pids").write_text(f"{child.pid}\n")
        time.sleep(600)


def scratch_environment(folder):
    """Without the shared data."""
    return {"TKUS_DATA_DIR": folder / "no-data", "PYTHONPATH": f"{ROOT}:{ROOT / 'tests'}"}


def _arguments(overrides):
    """Downloads are aimed at a closed port of this machine."""
    return RUN, f"data_url=http://127.0.0.1:{unused_port()}", *overrides


def sweep(folder, *overrides, **extra):
    return run_python(*_arguments(overrides), cwd=folder, **scratch_environment(folder) | extra)


def start_sweep(folder, *overrides):
    return subprocess.Popen(
        command_line(*_arguments(overrides)),
        cwd=folder,
        env=environment(**scratch_environment(folder)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def misbehaving(folder, how):
    """The arguments that add the algorithm `bad` to a sweep."""
    (folder / "mine" / "algorithm").mkdir(parents=True, exist_ok=True)
    (folder / "mine/algorithm/bad.yaml").write_text(f"_target_: sweeps.Misbehaving\nhow: {how}\n")
    return "--config-dir", "mine"


def rows(folder, name="runs.csv"):
    return list(csv.DictReader((folder / "results" / name).read_text("utf-8").splitlines()))


def statuses(folder):
    return {(row["algorithm"], int(row["k"])): row["status"] for row in rows(folder)}


def records(folder):
    return {path.name: path.read_bytes() for path in folder.glob("results/records/run-*.json")}
