import logging
import shlex
import sys
import warnings
from typing import NamedTuple

import pytest

from tkus.cli.commands import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def suggestions(self):
        """The arguments of each command that an error offers."""
        lines = [line for line in self.err.splitlines() if line.startswith("  tkus ")]
        return [shlex.split(line)[1:] for line in lines]


@pytest.fixture
def command(capsys, caplog, monkeypatch, tmp_path):
    """Runs `tkus` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tkus", *map(str, arguments)])
        caplog.clear()
        code = 0
        with warnings.catch_warnings(), caplog.at_level(logging.WARNING):
            try:
                main()
            except SystemExit as exit:
                code = exit.code
        out, err = capsys.readouterr()
        return Run(code, out, "".join(f"{message}\n" for message in caplog.messages) + err)

    return run
