"""One run in real processes: its limits, its memory, its output and what it leaves behind."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from misbehaving import is_gone
from support import RUNNING_EXAMPLE
from sweeps import emptied_folder

from experiments.process import starting
from experiments.process.run_folder import RunFolder, RunRequest
from experiments.process.starting import execute
from tkus import InputError

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(emptied_folder(tmp_path_factory))

    def run(algorithm, data=RUNNING_EXAMPLE, **request):
        Path("data").write_text(data)
        monkeypatch.delenv("PYTEST_CURRENT_TEST", False)  # A watcher serves one environment.
        usual = {"path": "data", "k": 2, "timeout": 200, "warm_up_timeout": 200}
        return execute(RunRequest(algorithm=algorithm, **usual | request))

    return run


def bad(how):
    return {"_target_": "misbehaving.Misbehaving", "how": how}


def program(code, *arguments):
    command = [sys.executable, "-S", "-c", code, *arguments]
    return {"_target_": "baselines.Command", "arguments": command}


def about(megabytes):
    return pytest.approx(megabytes, rel=0.1, abs=5)


@pytest.mark.parametrize(
    ("how", "limits", "status"),
    [
        ("detach", {}, "ok"),
        ("hog", {"memory_limit_mb": 300}, "out_of_memory"),
    ],
)
def test_a_detached_grandchild_counts_and_ends_with_the_run(run, how, limits, status):
    if how == "hog" and sys.platform != "linux":
        pytest.skip("elsewhere an orphan is found only when the run ends")
    outcome = run(bad(how), **limits)
    assert outcome.measurement().status == status
    assert outcome.printed.strip() == f"about to {how}".encode()
    assert is_gone(int(Path("pid").read_text()))


def test_a_detached_process_ends_with_a_run_that_times_out(run):
    assert run(bad("detach, then hang"), timeout=0.1).measurement().status == "timeout"
    assert is_gone(int(Path("pid").read_text()))


@pytest.mark.parametrize(
    ("how", "limits", "message"),
    [
        ("warm up for ever", {"warm_up_timeout": 0.5}, "within warm_up_timeout=0.5 seconds"),
        ("raise", {}, "ZeroDivisionError: on purpose"),
        ("exit", {}, "ended with code 7. about to exit"),
        ("count down", {}, "malformed: Expected `int` >= 0 - at `$.candidates`"),
    ],
)
def test_a_failure_is_explained(run, how, limits, message):
    measured = run(bad(how), **limits).measurement()
    assert measured.status == "error"
    assert message in measured.error


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a brief peak can be missed")
@pytest.mark.parametrize(
    "config",
    [
        {"warm_up_mb": 200, "search_mb": 0},
        {"warm_up_mb": 200, "search_mb": 60},
        {"warm_up_mb": 100, "search_mb": 60, "child": "fork"},
        {"warm_up_mb": 0, "search_mb": 150, "child": "program"},
    ],
)
def test_a_python_miner_is_charged_what_its_search_allocates(run, config):
    measured = run({"_target_": "misbehaving.Allocating", **config}).measurement()
    assert measured.memory_growth_mb == about(config["search_mb"])


def test_a_warm_up_for_the_question_is_not_charged(run):
    measured = run({"_target_": "misbehaving.WarmingUpByQuestion"}, traces_code=True).measurement()
    assert measured.memory_growth_mb == about(0)
    assert measured.cpu_s < 0.2 <= measured.warm_up_s


def test_a_warm_up_on_the_real_data_is_timed(run):
    measured = run({"_target_": "misbehaving.Remembering"}).measurement()
    assert (measured.min_utility, measured.threads) == ("68", None)
    assert measured.mine_s >= 0.2


def test_each_run_has_its_own_process_and_inherits_nothing(run):
    Path("mine.py").write_text(
        "import os, sys, tkus\nprint(os.getpid(), hasattr(sys, 'kept'))\nsys.kept = 1\n"
        "class Mine(tkus.TKUS): pass"
    )
    first, second = (run({"_target_": "mine.Mine"}).printed.split() for _ in range(2))
    assert first[0] != second[0] and first[1] == second[1] == b"False"


def test_a_worker_also_runs_where_it_cannot_be_forked(run, monkeypatch):
    start = (
        "from experiments.process import platforms, watcher\n"
        "platforms.FORKS_WORKERS = False\nwatcher.main()"
    )
    monkeypatch.setattr(starting, "module_command", lambda _: [sys.executable, "-c", start])
    monkeypatch.setenv("UNLIKE", "the environment of any other watcher")
    assert run({"_target_": "baselines.BruteForce"}).measurement().min_utility == "68"


def test_the_libraries_that_read_a_log_are_not_charged(run):
    log = "customer,time,item,utility\nann,2024-01-01,tea,3\n"
    miner = {"_target_": "misbehaving.Allocating", "warm_up_mb": 0, "search_mb": 20}
    assert run(miner, data=log).measurement().memory_growth_mb < 25


@pytest.mark.skipif(not shutil.which("cc") or os.name == "nt", reason="needs cc and fork")
@pytest.mark.parametrize("megabytes", [0, 30, 120])
def test_a_brief_program_is_charged_what_it_allocates(run, megabytes):
    Path("p.c").write_text(
        "#include <stdlib.h>\n#include <string.h>\n"
        f"int main() {{ size_t n = {megabytes}L << 20; memset(malloc(n), 1, n); return 0; }}"
    )
    subprocess.run(["cc", "-O0", "-w", "-fno-builtin", "p.c", "-o", "p"], check=True, timeout=120)
    measured = run({"_target_": "baselines.Command", "arguments": ["./p"]}).measurement()
    assert (measured.memory_growth_mb, measured.load_s) == (about(megabytes), 0)


def test_what_a_program_was_given_and_says_is_noted(run):
    code = "import sys; print('hello\\n1 -1 #UTIL:', sys.argv[1], '\\nseconds: 7\\ncandidates: 9')"
    outcome = run(program(code, "{threshold}"), data="1[3000000000] -1 2[5] -1 -2")
    measured = outcome.measurement()
    assert measured.notes == ["threshold_given", "self_timed", "int32_overflow"]
    assert (measured.min_utility, measured.runtime_s, measured.candidates) == ("3000000000", 7, 9)
    assert outcome.printed.startswith(b"hello")
    assert (measured.memory_kind, measured.candidate_kind) == ("whole", "own")


BURN = "import time\nwhile time.process_time() < 0.3: pass"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere some processes are missed")
@pytest.mark.parametrize("miner", [{"_target_": "misbehaving.Delegating"}, program(BURN)])
def test_cpu_time_is_that_of_every_process_and_leaves_out_the_warm_up(run, miner):
    burnt = 0.3 if "arguments" in miner else 0.9
    assert burnt - 0.05 < run(miner).measurement().cpu_s < burnt + 0.28


def test_a_miners_counters_and_its_threshold_against_time_are_kept(run):
    measured = run({"_target_": "misbehaving.Counting"}).measurement()
    assert measured.counters == {"pruned": 7, "share": 0.5}
    assert (measured.memory_kind, measured.candidate_kind) == ("growth", "nodes")
    seconds = [seconds for seconds, _ in measured.thresholds]
    assert 100 < len(seconds) <= 200 and seconds == sorted(seconds)
    assert (measured.thresholds[0], measured.thresholds[-1]) == ((0, "0"), (10, "9000"))


def test_a_miner_that_lacks_an_option_refuses(run):
    measured = run(program("pass"), arguments={"max_gap": 1}).measurement()
    assert measured.status == "refused"
    assert measured.error.startswith("Command does not support query.max_gap")


def test_a_full_temporary_folder_is_not_the_miners_fault(run, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(InputError, match=r"no space is left.*TMPDIR"):
        run(bad("raise"))


def test_of_endless_output_both_ends_are_kept(tmp_path):
    folder = RunFolder(tmp_path)
    folder.log.write_bytes(b"first" + b"." * 2**21 + b"last")
    kept = folder.printed()
    assert (kept[:5], kept[-4:], len(kept) // 2**20) == (b"first", b"last", 1)
    assert b"1,048,585 bytes left out" in kept
