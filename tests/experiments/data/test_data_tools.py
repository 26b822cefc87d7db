"""The scripts that duplicate and generate datasets."""

import pytest
from omegaconf import OmegaConf
from support import ROOT, RUNNING_EXAMPLE, from_text, run_python, shared

import tkus
from experiments.data.synthetic import Shape, add_utilities, generate, planted_patterns


def script(name, *arguments, cwd):
    return run_python(ROOT / "scripts" / f"{name}.py", *arguments, cwd=cwd)


@pytest.mark.slow
def test_duplicate_takes_any_size(tmp_path):
    (tmp_path / "in.txt").write_text(f"# note\n{RUNNING_EXAMPLE.strip()}", "utf-16", newline="\r\n")
    sequences = list(from_text(RUNNING_EXAMPLE))
    for size in (3, 10):
        assert (
            script("duplicate", "in.txt", "out.txt", "--sequences", size, cwd=tmp_path).returncode
            == 0
        )
        assert list(tkus.read(tmp_path / "out.txt")) == (3 * sequences)[:size]


@pytest.mark.parametrize(("content", "cause"), [("", "no sequences"), ("a,b\n", "line 1: no -2")])
def test_duplicate_refuses_bad_input_and_writes_nothing(tmp_path, content, cause):
    (tmp_path / "in.txt").write_text(content)
    done = script("duplicate", "in.txt", "out.txt", "--sequences", 5, cwd=tmp_path)
    assert done.returncode == 2
    assert cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.txt"]


@pytest.mark.slow
def test_generate_is_seeded(tmp_path):
    assert script("generate", "a.txt", "--sequences", 50, "--seed", 3, cwd=tmp_path).returncode == 0
    written = list(tkus.read(tmp_path / "a.txt"))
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


@pytest.mark.slow
def test_utilities_are_added_to_plain_sequences(tmp_path):
    (tmp_path / "plain.txt").write_text("5 3 5\r\n\r\n1 2 -1 3 -1 -2\r\n")
    assert script("generate", "out.txt", "--plain", "plain.txt", cwd=tmp_path).returncode == 0
    itemsets = [list(map(list, sequence)) for sequence in tkus.read(tmp_path / "out.txt")]
    assert itemsets == [[[5], [3], [5]], [[1, 2], [3]]]
    (tmp_path / "plain.txt").write_text("1 2\n1 x\n")
    assert (
        "line 2: malformed item 'x'"
        in script("generate", "o", "--plain", "plain.txt", cwd=tmp_path).stderr
    )


@pytest.mark.slow
def test_utilities_are_added_to_the_bible():
    path = shared("data", "BIBLE_plain.txt")
    assert len(add_utilities(path, seed=0).items) == len(path.read_text().split())
