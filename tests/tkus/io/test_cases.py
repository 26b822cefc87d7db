"""Small invented logs, each with one trait of real exports, and their right answers."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

FOLDERS = [Path(__file__).with_name(name) for name in ("cases", "exports", "readings")]
CASES = {
    folder / case["name"]: case
    for folder in FOLDERS
    for case in json.loads((folder / "cases.json").read_text("utf-8"))
}
# Of the cases that may be refused, these are, since no reading clearly wins.
REFUSED = ("mostly-empty-id", "order-column-unknown", "multiplier-word")


def patterns(text):
    lines = (line.split("#UTIL:") for line in text.splitlines())
    return {(pattern, Decimal(utility.split()[0])) for pattern, utility in lines}


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_case(folder, command, monkeypatch):
    case = CASES[folder]
    monkeypatch.chdir(folder)
    run = command(*case["arguments"])
    if run.code == 2 and "first offer" in case["outcome"]:
        assert len(run.suggestions) <= 3
        run = command(*run.suggestions[0])
    is_refused = case["outcome"] == "refused" or folder.name in REFUSED
    if is_refused:
        assert (run.code, run.err.count("error:")) == (2, 1)
    else:
        assert run.code == 0, run.err
        assert patterns(run.out) == patterns(Path("expected.txt").read_text("utf-8"))
    if is_refused or case["outcome"] == "right":
        assert all(word in run.err for word in case["message_has"])
