"""Stored records: old ones open, damaged ones are named, and their data can be had again."""

import json
import shutil

import pytest
from support import ROOT

from experiments.data.reloading import load_database
from experiments.records.current import current
from experiments.records.store import Store


def stored(tmp_path, version):
    shutil.copytree(ROOT / f"tests/stored/records-v{version}", tmp_path / "records")
    return Store(tmp_path)


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_opens_and_finds_its_data(tmp_path, version):
    found = current(stored(tmp_path, version), (), pytest.fail)
    (run,), (dataset,) = found.runs, found.datasets
    assert run.measured.patterns[0] == ([["a"], ["a"]], "75", 4)
    assert run.case.query == {1: {}, 2: {"max_length": 2}}[version]
    assert dataset.features["total_utility"] == "193"
    assert load_database(run.case.data, tmp_path).total_utility == 193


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
    assert len(store.runs(skipped.append)) == 1
    assert "run-bad-1.json: a damaged record" in skipped[0]
