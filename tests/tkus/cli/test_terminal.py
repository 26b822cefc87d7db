"""What the command does when its output cannot be written, and what it advises."""

import errno
import sys
from unittest.mock import Mock

import pytest

import tkus
from tkus.cli.searching import progress_display
from tkus.cli.terminal import emit, until_pipe_closes


def failing_output(monkeypatch, platform, code):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "stdout", Mock(**{"write.side_effect": OSError(code, "it failed")}))


@pytest.mark.parametrize(("platform", "code"), [("linux", errno.EPIPE), ("win32", errno.EINVAL)])
def test_a_closed_pipe_ends_the_output(monkeypatch, platform, code):
    failing_output(monkeypatch, platform, code)
    with until_pipe_closes():
        emit("first")
        emit("second")
    sys.stdout.write.assert_called_once_with("first")


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EINVAL])
def test_any_other_failure_to_write_is_named(monkeypatch, code):
    failing_output(monkeypatch, "linux", code)
    with pytest.raises(tkus.InputError, match=r"standard output.*it failed"), until_pipe_closes():
        emit("text")


@pytest.mark.parametrize(
    ("question", "sequences", "advice"),
    [
        ({}, 1000, "--max-length 3 or --min-support 10 would"),
        ({"min_steps": 5}, 3, "--max-length 5 would"),
        ({"contains": ["a", "b", "c"], "ends_with": ["d"], "min_support": 2}, 99, "length 4 would"),
        ({"max_length": 9}, 12, "while. --min-support 3 would"),
    ],
)
def test_a_long_search_advises_limits_that_a_pattern_can_meet(question, sequences, advice, capsys):
    with progress_display(question, sequences) as update:
        update(tkus.Progress(elapsed=60, nodes=1, threshold=1, done=1))
    assert advice in capsys.readouterr().err
