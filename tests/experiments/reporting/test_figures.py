"""Figures stay legible at the size of a column, without colour."""

from dataclasses import replace

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from recording import SIGN, copies, publish, run, study

from experiments.reporting.figures.catalogue import charts
from experiments.reporting.figures.charts import RC, styles_for
from experiments.reporting.figures.painting import lay_out
from experiments.reporting.points import Flaw
from experiments.reporting.reproduction import paper_cells
from experiments.reporting.typesetting import FAILURES
from experiments.reporting.view import TITLES


def all_charts(*runs, **view):
    drawn = study(*runs, **view)
    return {chart.name: chart for chart in charts(drawn, paper_cells(drawn, drawn.points))}


def figure_of(name, *runs, **view):
    with matplotlib.rc_context(RC):
        figure = lay_out(all_charts(*runs, **view)[name])
    FigureCanvasAgg(figure)
    return figure


@pytest.mark.parametrize("shipped", [0, 1, 4, 8])
def test_twelve_algorithms_differ_without_colour(shipped):
    names = [*list(TITLES)[:shipped], *(f"mine(n={n})" for n in range(12 - shipped))]
    styles = styles_for(names).values()
    assert (
        len({style.line["marker"] for style in styles})
        == len({style.hatch for style in styles})
        == 12
    )
    assert len({style.line["linestyle"] for style in styles}) >= 11


@pytest.mark.slow
@pytest.mark.parametrize("ks", [(5,), (5, 10)])
def test_the_legend_fits_and_tells_every_failure_apart(ks):
    statuses = [status for status in FAILURES if status not in ("wrong", "disputed")]
    runs = [run(name, k) for name in ("tkus", "a name that goes on and on " * 4) for k in ks]
    runs += [run(f"m{n}", k, status=status) for n, status in enumerate(statuses) for k in ks]
    bad = run("bad", 5)
    figure = figure_of("runtime", *runs, bad, wrong=[(bad, Flaw("wrong", None, ""))])
    (legend,), (axes,) = figure.legends, figure.axes
    labels = [text.get_text() for text in legend.get_texts()]
    failures = [FAILURES[status] for status in [*statuses, "wrong"]]
    assert labels[8:] == sorted(f"{failure.letter}: {failure.meaning}" for failure in failures)
    assert len({failure.letter for failure in FAILURES.values()}) == len(FAILURES)
    box = legend.get_window_extent()
    assert figure.get_figwidth() == 3.4
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert 0 <= box.y0 < box.y1 <= axes.get_tightbbox().y0
    assert bool(axes.containers) == (len(ks) == 1)


def test_which_figures_a_study_has():
    def names(*runs):
        return [name for name in all_charts(*runs) if name != "against_paper"]

    assert names(*(run("tkus", data=copies(n)) for n in (1, 2))) == ["scalability"]
    assert names(*(run("x", k, candidates=None) for k in (1, 2))) == [
        "runtime",
        "memory",
        "threshold",
    ]
    assert names(run("tkus"), run("tkus_no_tde"))[2:] == ["candidates", "ablation"]


def test_panels_are_lettered_and_the_papers_datasets_have_their_titles():
    other = replace(SIGN, name="kosarak", sha256="1")
    figure = figure_of("runtime", *(run("tkus", k, data) for k in (1, 2) for data in (SIGN, other)))
    assert [axes.get_title() for axes in figure.axes] == ["(a) Kosarak", "(b) Sign"]


def test_bars_stand_on_a_linear_axis_from_zero():
    runs = run("mine", mine_s=0.01, candidates=10), run("mine(a=1)", mine_s=90.0, candidates=10**6)
    panels = figure_of("ablation", *runs).axes
    assert [(a.get_yscale(), a.get_ylim()[0], len(a.patches)) for a in panels] == 3 * [
        ("linear", 0, 2)
    ]


def test_convergence_shows_each_threshold_as_a_share_of_the_final_one():
    runs = (
        run("tkus", thresholds=[(0.1, "40"), (1.0, "50")]),
        run("slow", status="timeout", thresholds=[(2.0, "10")]),
        run("silent"),
    )
    (axes,) = figure_of("convergence", *runs).axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[0, 0], [0.1, 0.8], [1, 1]],
        [[0, 0], [2, 0.2]],
    ]


def test_a_swept_parameter_is_one_line_and_a_miner_without_it_is_level():
    runs = [run(f"mine(depth={n})", mine_s=float(n)) for n in (10, 2, 1)]
    (axes,) = figure_of("runtime", *runs, run("tkus", mine_s=5.0), x="algorithm.depth").axes
    assert axes.get_xlabel() == "depth"
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[1, 5], [2, 5], [10, 5]],
        [[1, 1], [2, 2], [10, 10]],
    ]


def test_the_papers_counts_and_ours_share_their_axes():
    runs = run("tkus", 100, candidates=90_759), run("tkus", 500, candidates=150_000)
    (axes,) = figure_of("against_paper", *runs).axes
    assert axes.get_title() == "Sign: 1 of 2 equal"
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[100, 90_759], [500, 193_477]],
        [[100, 90_759], [500, 150_000]],
    ]


def test_a_timeout_is_marked_inside_the_axes_and_above_every_value():
    kosarak = replace(SIGN, name="kosarak", sha256="1")
    runs = run("tkus_no_tde", 9, kosarak, candidates=17_000), run("tkus_no_tde")
    (axes,) = figure_of("against_paper", *runs).axes
    ((x, y),) = [text.xy for text in axes.texts if text.get_text() == "T"]
    assert [[x, y]] in [line.get_xydata().tolist() for line in axes.lines]
    assert axes.get_xticklabels()[x].get_text() == "Kosarak"
    assert max(*axes.get_yticks(), 164_000_000) < y < axes.get_ylim()[1]


@pytest.mark.slow
def test_only_the_figures_that_changed_are_drawn_again(tmp_path, capsys):
    def drawn(*runs):
        before = {path: path.stat().st_ino for path in tmp_path.glob("figures/*")}
        publish(tmp_path, *runs)
        return {p.name for p in tmp_path.glob("figures/*") if p.stat().st_ino != before.get(p)}

    first = run("mine", candidates=None)
    assert drawn(first) == {"runtime.png", "runtime.pdf", "memory.png", "memory.pdf"}
    assert "Drawing 2 figures" in capsys.readouterr().err
    assert drawn() == set()
    assert "Drawing" not in capsys.readouterr().err
    slower = replace(first, measured=replace(first.measured, mine_s=2.0))
    assert drawn(slower) == {"runtime.png", "runtime.pdf"}
