"""Runs `tkus-run` in this process and, unless a test asks, without drawing or any check."""

import logging
import os
import pickle
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest
from hydra._internal.hydra import Hydra
from support import RUNNING_EXAMPLE
from sweeps import USUAL, emptied_folder

from experiments import cli
from experiments.process.measurement import digest_of
from experiments.process.run_folder import WatcherReport
from experiments.process.starting import WorkerOutcome
from experiments.records.current import current
from experiments.records.store import Store
from experiments.reporting import redrawing
from experiments.sweep import config, conformance, running
from experiments.sweep.exact_answers import check

PUBLISH, CHECK_UNASKED = cli._publish, conformance.check_unasked
COMPOSED = {}


@dataclass
class Swept:
    code: int
    out: str
    err: str

    @property
    def current(self):
        return current(Store(Path("results")), (), pytest.fail)

    def cells(self):
        cases = (run.case for run in self.current.runs)
        return sorted((case.data.title, case.algorithm, case.k) for case in cases)


def compose_once(self, *, compose=Hydra.compose_config, **arguments):
    """Composing takes longer than all else in a sweep that does not mine.

    Hydra changes what it gets, so each caller has a copy of its own.
    """
    if (key := repr(arguments)) not in COMPOSED:
        COMPOSED[key] = pickle.dumps(compose(self, **arguments))
    return pickle.loads(COMPOSED[key])


@pytest.fixture(autouse=True)
def loggers_restored():
    """Hydra silences the process's loggers, which later tests listen to."""
    level = logging.root.level
    yield
    logging.root.setLevel(level)
    for logger in logging.root.manager.loggerDict.values():
        logger.disabled = False


@pytest.fixture
def tmp_path(tmp_path_factory):
    return emptied_folder(tmp_path_factory)


@pytest.fixture
def tkus_run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TKUS_DATA_DIR", str(tmp_path / "no-data"))
    monkeypatch.setattr(cli, "_publish", lambda *_: cli.OK)
    monkeypatch.setattr(running, "check", lambda *_: None)
    monkeypatch.setattr(conformance, "check_unasked", lambda *_: None)
    # A watcher is started only for a real run, and is kept for the next sweep.
    monkeypatch.setattr(cli, "ready_watcher", nullcontext)
    monkeypatch.setattr(cli, "dismiss_watchers", lambda: None)
    config.description.cache_clear()
    Path("data.txt").write_text(RUNNING_EXAMPLE)

    def tkus_run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tkus-run", *USUAL, *arguments])
        with (
            mock.patch.dict(os.environ),
            monkeypatch.context() as patch,
            pytest.raises(SystemExit) as exit,
        ):
            del os.environ["PYTEST_CURRENT_TEST"]  # A watcher serves one environment.
            if not {"-cd", "--config-dir"} & {*arguments}:
                patch.setattr(Hydra, "compose_config", compose_once)
            cli.main()
        swept = Swept(exit.value.code, *capfd.readouterr())
        assert "Traceback" not in swept.err, swept.err
        return swept

    return tkus_run


@pytest.fixture
def exact_answers(tkus_run, monkeypatch):
    monkeypatch.setattr(running, "check", check)


@pytest.fixture
def checked_miners(tkus_run, monkeypatch):
    monkeypatch.setattr(conformance, "check_unasked", CHECK_UNASKED)


@pytest.fixture
def drawing(tkus_run, monkeypatch):
    """Everything but the figures."""
    monkeypatch.setattr(cli, "_publish", PUBLISH)
    monkeypatch.setattr(redrawing, "draw_figures", lambda *_: [])


@pytest.fixture
def started(monkeypatch):
    """Nothing is mined: this list gets what would have been."""
    started = []

    def execute(request, _):
        started.append(request)
        answer = {"status": "ok", "load_s": 0, "mine_s": 1, "patterns": []}
        answer["digest"] = digest_of([])
        return WorkerOutcome(request, answer, WatcherReport(), b"", [])

    monkeypatch.setattr(running, "execute", execute)
    return started
