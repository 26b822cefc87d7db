"""scripts/duplicate.py with several sizes."""

import shlex
import sys

import pytest
from support import RUNNING_EXAMPLE

import tkus
from scripts import duplicate


@pytest.fixture
def script(tmp_path, monkeypatch):
    (tmp_path / "in.txt").write_text(RUNNING_EXAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(duplicate, "tolerate_any_text", lambda: None)

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["duplicate.py", *shlex.split(arguments)])
        duplicate.main()
        return {path.name: len(tkus.read(path)) for path in tmp_path.glob("out*")}

    return run


@pytest.mark.parametrize(
    "arguments",
    [
        "in.txt out.txt --sequences 10,5",
        "in.txt out.txt --sequences 10 5",
        "--sequences 10 5 in.txt out.txt",
    ],
)
def test_several_sizes_give_a_file_each_and_the_sweep_to_run(script, capsys, arguments):
    assert script(arguments) == {"out-5.txt": 5, "out-10.txt": 10}
    assert capsys.readouterr().out.splitlines()[-1] == (
        "python run.py dataset=out-5.txt,out-10.txt repeats=5 draw.x=sequences "
        "draw.datasets=out-5,out-10"
    )


def test_one_size_may_still_come_before_the_files(script):
    assert script("--sequences 7 in.txt out.txt") == {"out.txt": 7}


@pytest.mark.parametrize("sizes", ["5,0", "5,x", "5 x", "2.5"])
def test_a_bad_size_writes_nothing(script, tmp_path, sizes):
    with pytest.raises(SystemExit, match="2"):
        script(f"in.txt out.txt --sequences {sizes}")
    assert [path.name for path in tmp_path.iterdir()] == ["in.txt"]
