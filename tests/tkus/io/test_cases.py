"""Small invented logs, each with one trait of real exports, and their right answers."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


def patterns(text):
    lines = (line.split("#UTIL:") for line in text.splitlines())
    return {(pattern, Decimal(utility.split()[0])) for pattern, utility in lines}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case(case, command, monkeypatch):
    monkeypatch.chdir(FOLDER / case["name"])
    run = command(*case["arguments"])
    if case["outcome"] == "refused":
        assert (run.code, run.err.count("error:")) == (2, 1)
    else:
        assert run.code == 0, run.err
        assert patterns(run.out) == patterns(Path("expected.txt").read_text("utf-8"))
    if case["outcome"] != "right or refused":
        assert all(word in run.err for word in case["message_has"])
