"""What a sweep does for a miner that we do not ship: its check, its parent and its warm-up."""

from pathlib import Path

import pytest
from sweeps import own_miner

from experiments.records import provenance
from experiments.sweep import conformance

pytestmark = pytest.mark.slow
ONE = "dataset=example", "k=2"


def write_subclass(body):
    Path("my_file.py").write_text(f"import tkus\nclass Mine(tkus.PlainTKUS):\n{body}")
    return "algorithm=my_file.Mine"


@pytest.fixture
def small_suite(checked_miners, monkeypatch):
    monkeypatch.setattr(conformance, "FULL_CHECK_CASES", 3)
    monkeypatch.setattr("experiments.records.schema.FULL_CHECK_CASES", 3)


def test_a_subclass_needs_no_config_and_its_parent_runs_beside_it(tkus_run):
    mine = write_subclass(" def order(self, children): return children[::-1]")
    swept = tkus_run(*ONE, mine, "algorithm.sur=false")
    own, parent = sorted(swept.current.runs, key=lambda run: run.case.algorithm)
    assert (own.case.algorithm, own.measured.parent) == ("my_file.Mine(sur=False)", "tkus_plain")
    assert (parent.case.algorithm, parent.measured.parent) == ("tkus_plain(sur=False)", None)
    assert own.was_measured_with(parent) and own.measured.is_plain and parent.measured.is_plain
    assert "tkus_plain" not in tkus_run(*ONE, mine, "with_parent=false").err


@pytest.mark.parametrize("target", ["my_file.py", "my_file.Other", "no_file.Mine"])
def test_a_class_that_cannot_be_found_is_bad_usage(tkus_run, target):
    write_subclass(" pass")
    swept = tkus_run(*ONE, f"algorithm={target}")
    assert swept.code == 2 and "write algorithm=my_file.MyMiner" in swept.err


def test_a_false_bound_is_shown_and_fails_the_check_unasked(tkus_run, checked_miners):
    swept = tkus_run(
        *ONE, write_subclass(" def depth_bound(self, node): return node.peu * 9 // 10"), "k=10"
    )
    assert swept.code == 1
    assert "depth_bound" in swept.err.partition("my_file.Mine k=10: error: ")[2].splitlines()[0]
    assert "my_file.Mine FAILS the conformance check" in swept.err
    assert list(swept.current.conformance) == ["my_file.Mine"]


def test_a_check_is_reused_while_the_code_and_the_suite_are_unchanged(
    tkus_run, small_suite, monkeypatch
):
    def checks(*arguments):
        said = tkus_run(*ONE, *arguments).err
        assert "mine passes the conformance check" in said
        return "Checking mine" in said

    arguments = own_miner(" pass")
    assert [checks(*arguments), checks(*arguments)] == [True, False]
    assert checks(*own_miner(" edited = True"))
    monkeypatch.setattr(provenance, "suite_hash", lambda: "wider")
    assert checks(*arguments)
    assert "conformance" not in tkus_run(*ONE, *arguments, "check_miners=false").err


def test_a_check_that_is_cut_short_counts_only_what_it_tried(tkus_run, checked_miners, monkeypatch):
    monkeypatch.setattr(conformance, "_SECONDS_FOR_AN_UNASKED_CHECK", 0.3)
    source = (
        " calls = 0\n def search(self, *arguments):\n  import time\n  self.calls += 1\n"
        "  if self.calls == 3: time.sleep(600)\n  return super().search(*arguments)"
    )
    swept = tkus_run(*ONE, *own_miner(source))
    record = swept.current.conformance["mine"]
    assert record.passed and not record.passed_in_full and record.tried <= 2
    assert swept.code == 0 and "which is no pass" in swept.err
