"""Stored records: old ones open, damaged ones are named, and their data can be had again."""

import json
import shutil

import pytest
from support import ROOT

from experiments.data.reloading import load_database
from experiments.records.current import current
from experiments.records.schema import Run
from experiments.records.store import Store


def stored(tmp_path, version):
    shutil.copytree(ROOT / f"tests/stored/records-v{version}", tmp_path / "records")
    return Store(tmp_path)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_opens_and_finds_its_data(tmp_path, version):
    found = current(stored(tmp_path, version), (), pytest.fail)
    (run,), (dataset,) = found.runs, found.datasets
    assert run.measured.patterns[0] == ([["a"], ["a"]], "75", 4)
    assert run.case.query == {1: {}, 2: {"max_length": 2}, 3: {"min_utility": "35%"}}[version]
    assert dataset.features["total_utility"] == "193"
    assert load_database(run.case.data, tmp_path).total_utility == 193


def test_version_3_keeps_its_new_fields_and_the_records_beside_it(tmp_path):
    store = stored(tmp_path, 3)
    shutil.copy(ROOT / "tests/stored/settings-v1.json", store.settings_path)
    found = current(store, (), pytest.fail)
    (run,) = found.runs
    assert (run.case.k, run.verified, run.check.by) == (None, True, "tkus_plus")
    assert run.was_measured_with(run) and run.measured.cpu_s > 0
    assert run.measured.thresholds[-1][1] == run.measured.min_utility
    assert found.conformance["tkus"].passed
    assert store.settings().keys == {"draw.labels": {"tkus": "Ours"}}


def test_version_4_says_what_the_miner_is_and_how_far_its_check_got(tmp_path):
    found = current(stored(tmp_path, 4), (), pytest.fail)
    (run,), (check,) = found.runs, found.conformance.values()
    assert run.measured.patterns[0] == ([["a"], ["a"]], "75", 4)
    assert (run.case.is_shipped, run.measured.parent, run.measured.threads) == (False, "tkus", None)
    assert run.measured.warm_up_s > 0 and run.measured.counters == {"searches": 1}
    assert (check.passed, check.tried, check.passed_in_full) == (True, 20, False) and check.suite


def test_an_older_record_says_nothing_of_its_company_and_a_programs_figures_are_its_own(tmp_path):
    store = stored(tmp_path, 2)
    (path,) = store.folder.glob("run-*")
    (ours,) = store.load(Run, pytest.fail)
    path.write_text(path.read_text().replace(ours.case.config["_target_"], "baselines.Command"))
    (program,) = store.load(Run, pytest.fail)
    assert not ours.was_measured_with(ours)
    assert (ours.measured.memory_kind, program.measured.memory_kind) == ("growth", "whole")
    assert not program.counts_candidates_like(ours)


@pytest.mark.parametrize(
    ("section", "key", "value"),
    [
        ("measured", "candidates", "many"),
        ("measured", "mine_s", float("nan")),
        ("measured", "mine_s", None),
        ("measured", "load_s", -1),
        ("measured", "status", "fine"),
        ("measured", "min_utility", "lots"),
        ("measured", "patterns", [[[], "1"]]),
        ("case", "k", "2"),
        ("case", "data", None),
    ],
)
def test_a_damaged_record_is_named_and_skipped(tmp_path, section, key, value):
    store, skipped = stored(tmp_path, 1), []
    content = json.loads(next(store.folder.glob("run-*")).read_text())
    content[section][key] = value
    (store.folder / "run-bad-1.json").write_text(json.dumps(content))
    assert len(store.load(Run, skipped.append)) == 1
    assert "run-bad-1.json: a damaged record" in skipped[0]
