import pytest
from support import RUNNING_EXAMPLE

from tkus.cli.commands import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Gives the exit code, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain.txt").write_text(RUNNING_EXAMPLE)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["tkus", *map(str, arguments)])
        try:
            code = main()
        except SystemExit as exit:
            code = exit.code
        return code or 0, *capsys.readouterr()

    return run
