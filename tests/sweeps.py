"""Runs sweeps in a scratch folder, with miners that misbehave on request."""

import csv
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from support import ROOT, command_line, environment, run_python

RUN = ROOT / "run.py"
USUAL = "download=false", "timeout=120"  # A later key wins. No test waits for the default hour.


def scratch_environment(folder):
    """Without the shared data."""
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))
    return {"TKUS_DATA_DIR": folder / "no-data", "PYTHONPATH": paths}


def emptied_folder(tmp_path_factory):
    """The same one for every test, so that they share a watcher, which takes long to start."""
    folder = tmp_path_factory.getbasetemp() / "sweeps"
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return folder


def _arguments(overrides):
    return RUN, *USUAL, *overrides


def sweep(folder, *overrides, **extra):
    return run_python(*_arguments(overrides), cwd=folder, **scratch_environment(folder) | extra)


@contextmanager
def start_sweep(folder, *overrides):
    """Killed if it outlasts the block, so that no test waits for it without a limit."""
    # A child inherits an ignored SIGINT, as in a script's background, but not a handled one.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(
            command_line(*_arguments(overrides)),
            cwd=folder,
            env=environment(**scratch_environment(folder)),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
    finally:
        signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            process.kill()


def misbehaving(folder, how):
    """The arguments that add the algorithm `bad` to a sweep."""
    (folder / "mine" / "algorithm").mkdir(parents=True, exist_ok=True)
    config = f"_target_: misbehaving.Misbehaving\nhow: {how}\n"
    (folder / "mine/algorithm/bad.yaml").write_text(config)
    return "--config-dir", "mine"


def own_miner(source, config=""):
    """Write the algorithm `mine` into the current folder, and return the arguments that run it."""
    Path("own/algorithm").mkdir(parents=True, exist_ok=True)
    Path("own/algorithm/mine.yaml").write_text(f"_target_: mine.Mine\n{config}")
    Path("mine.py").write_text(f"import baselines\nclass Mine(baselines.BruteForce):\n{source}")
    return "algorithm=mine", "--config-dir", "own"


def rows(folder, name="runs.csv"):
    return list(csv.DictReader((folder / "results" / name).read_text("utf-8").splitlines()))


def records(folder):
    return {path.name: path.read_bytes() for path in folder.glob("results/records/run-*.json")}
