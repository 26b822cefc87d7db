"""The scripts that duplicate and generate datasets."""

import sys
from pathlib import Path

import pytest
from omegaconf import OmegaConf
from support import ROOT, RUNNING_EXAMPLE, from_text, shared

import scripts.duplicate
import scripts.generate
import tkus
from experiments.data.synthetic import Shape, add_utilities, generate, planted_patterns


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        module = getattr(scripts, command.split()[0])
        monkeypatch.setattr(module, "tolerate_any_text", lambda: None)
        monkeypatch.setattr(sys, "argv", command.split())
        module.main()

    return run


def sizes_written():
    return {path.name: len(tkus.read(path)) for path in Path().glob("out*")}


@pytest.mark.parametrize("size", [3, 10])
def test_duplicate_takes_any_size_also_before_the_files(script, size):
    Path("in.txt").write_text(f"# note\n{RUNNING_EXAMPLE.strip()}", "utf-16", newline="\r\n")
    script(f"duplicate --sequences {size} in.txt out.txt")
    assert list(tkus.read("out.txt")) == (3 * list(from_text(RUNNING_EXAMPLE)))[:size]
    assert sizes_written() == {"out.txt": size}


@pytest.mark.parametrize(
    "arguments",
    [
        "in.txt out.txt --sequences 10,5",
        "in.txt out.txt --sequences 10 5",
        "--sequences 10 5 in.txt out.txt",
    ],
)
def test_several_sizes_give_a_file_each_and_the_sweep_to_run(script, capsys, arguments):
    Path("in.txt").write_text(RUNNING_EXAMPLE)
    script(f"duplicate {arguments}")
    assert sizes_written() == {"out-5.txt": 5, "out-10.txt": 10}
    assert capsys.readouterr().out.splitlines()[-1] == (
        "python run.py dataset=out-5.txt,out-10.txt repeats=5 draw.x=sequences "
        "draw.datasets=out-5,out-10"
    )


@pytest.mark.parametrize(
    ("content", "sizes", "cause"),
    [
        ("", "5", "no sequences"),
        ("a,b\n", "5", "line 1: no -2"),
        *(("1[1] -1 -2", sizes, "whole number") for sizes in ("5,0", "5,x", "5 x", "2.5")),
    ],
)
def test_duplicate_refuses_bad_input_and_writes_nothing(script, capsys, content, sizes, cause):
    Path("in.txt").write_text(content)
    with pytest.raises(SystemExit, match="2"):
        script(f"duplicate in.txt out.txt --sequences {sizes}")
    assert cause in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in.txt"]


def test_generate_is_seeded(script):
    script("generate a.txt --sequences 50 --seed 3")
    written = list(tkus.read("a.txt"))
    assert written == list(generate(Shape(sequences=50, seed=3)))
    assert written != list(generate(Shape(sequences=50, seed=4)))


def test_planted_patterns_come_out_on_top():
    shape = Shape(sequences=500, items=3000, skew=0, patterns=1)
    (best,) = tkus.mine(generate(shape), 1)
    assert best.itemsets == tuple((item,) for item in planted_patterns(shape)[0])


def test_a_stand_in_has_the_published_shape():
    shape = Shape(**OmegaConf.load(ROOT / "conf/dataset/leviathan.yaml").shape)
    features = tkus.describe(generate(shape))
    assert features["sequences"] == 5834
    assert features["distinct_items"] == pytest.approx(9025, rel=0.05)
    assert features["items_per_sequence"] == pytest.approx(33.81, rel=0.02)


def test_utilities_are_added_to_plain_sequences(script, capsys):
    Path("plain.txt").write_text("5 3 5\r\n\r\n1 2 -1 3 -1 -2\r\n")
    script("generate out.txt --plain plain.txt")
    itemsets = [list(map(list, sequence)) for sequence in tkus.read("out.txt")]
    assert itemsets == [[[5], [3], [5]], [[1, 2], [3]]]
    Path("plain.txt").write_text("1 2\n1 x\n")
    with pytest.raises(SystemExit, match="2"):
        script("generate out.txt --plain plain.txt")
    assert "line 2: malformed item 'x'" in capsys.readouterr().err


@pytest.mark.slow
def test_utilities_are_added_to_the_bible():
    path = shared("data", "BIBLE_plain.txt")
    assert len(add_utilities(path, seed=0).items) == len(path.read_text().split())
