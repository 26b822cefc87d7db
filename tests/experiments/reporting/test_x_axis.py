"""`draw.x` puts any swept value on the x-axis."""

from dataclasses import replace

import pytest
from recording import SIGN, publish, read_csv, repeats, run, study, tables

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize(
    ("option", "ascending"),
    [
        ("max_length", [2, 10, 100, None]),
        ("min_utility", ["0.25%", "0.5%", "1.5%", "10%"]),
        ("min_utility", [0.25, 0.5, 20000]),
        ("max_wait", ["90min", "12h", "2d", "1w"]),
    ],
)
def test_the_values_of_a_query_sort_as_numbers(option, ascending):
    runs = [run("tkus", query={option: value} if value else {}) for value in reversed(ascending)]
    ((topic, curves),) = study(*runs, x=f"query.{option}").curves().items()
    assert topic == ("sign", "k=500")
    assert [*curves.ticks] == [str(value or "none") for value in ascending]


def test_without_a_k_the_swept_threshold_is_the_axis():
    runs = [run("tkus", None, query={"min_utility": n}, mine_s=1000 / n) for n in (1000, 500)]
    table = tables(*runs)["efficiency"]
    assert table.columns == ["Dataset", "Query", "Result", "min_utility", "TKUS"]
    assert "| Sign | k=all | Time (s) | 500 | 2.00 |\n| Sign | k=all" in table.markdown()


def test_a_parameter_is_taken_from_the_name_or_else_from_the_config():
    runs = run("mine", config={"depth": 3}), run("mine(depth=10)"), run("mine(a=[1,2], depth=1)")
    (curves,) = study(*runs, x="depth").curves().values()
    assert [*curves.ticks] == ["1", "3", "10"]
    assert {name: [*line] for name, line in curves.lines.items()} == {
        "mine": ["3", "10"],
        "mine(a=[1,2])": ["1"],
    }


def sized(sequences, name=None):
    return replace(SIGN, name=name or f"shop-{sequences}", sha256=str(name), sequences=sequences)


def test_with_sequences_the_datasets_are_the_sizes_of_one_study(tmp_path):
    sizes = (10000, 20000, 5000)
    runs = [r for n in sizes for r in repeats("tkus", [0.2 + (n / 5000) ** 2] * 2, data=sized(n))]
    assert publish(tmp_path, *runs, x="sequences").unknown == []
    rows = read_csv(tmp_path / "tables/scalability.csv")
    assert [(row["Dataset"], int(row["Sequences"])) for row in rows] == [
        ("shop", size) for size in sorted(sizes)
    ]
    fit = read_csv(tmp_path / "tables/scalability_fit.csv")[0]
    assert float(fit["Exponent"]) == pytest.approx(2, abs=0.02)
    assert float(fit["Exponent low"]) < 2 < float(fit["Exponent high"])
    assert float(fit["Fixed cost"]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(
    ("x", "message"),
    [("query.max_gap", "no run that is drawn has query.max_gap"), ("sequences", "a and b have 5")],
)
def test_an_axis_that_cannot_be_drawn_is_named(x, message):
    (complaint,) = study(
        *(run("tkus", data=sized(5, name)) for name in "ab"), x=x
    ).unknown_choices()
    assert message in complaint
