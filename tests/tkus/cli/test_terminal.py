"""What the command does when its output cannot be written, and what it advises."""

import errno
import sys
from unittest.mock import Mock

import pytest

import tkus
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
