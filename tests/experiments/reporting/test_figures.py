"""Figures stay legible at the size of a column, without colour."""

from dataclasses import replace

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from recording import SIGN, copies, run, study

from experiments.reporting.figures.catalogue import sheets
from experiments.reporting.figures.styles import RC, styles_for
from experiments.reporting.points import FAILURES, Flaw
from experiments.reporting.view import TITLES


def figures(*runs, **view):
    return {name: sheet.figure for name, _, sheet in sheets(study(*runs, **view))}


def first_figure(*runs, **view):
    with matplotlib.rc_context(RC):
        name, caption, sheet = next(sheets(study(*runs, **view)))
        sheet.finish(name, caption)
    FigureCanvasAgg(sheet.figure)
    return sheet.figure


@pytest.mark.parametrize("shipped", [0, 1, 4, 8])
def test_twelve_algorithms_differ_without_colour(shipped):
    names = [*list(TITLES)[:shipped], *(f"mine(n={n})" for n in range(12 - shipped))]
    styles = styles_for(names).values()
    assert len({style.marker for style in styles}) == len({style.hatch for style in styles}) == 12
    assert len({style.dashes for style in styles}) >= 11


@pytest.mark.slow
@pytest.mark.parametrize("ks", [(5,), (5, 10)])
def test_the_legend_fits_and_tells_every_failure_apart(ks):
    statuses = [status for status in FAILURES if status not in ("wrong", "disputed")]
    runs = [run(name, k) for name in ("tkus", "a name that goes on and on " * 4) for k in ks]
    runs += [run(f"m{n}", k, status=status) for n, status in enumerate(statuses) for k in ks]
    bad = run("bad", 5)
    figure = first_figure(*runs, bad, wrong=[(bad, Flaw("wrong", None, ""))])
    (legend,), (axes,) = figure.legends, figure.axes
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels[8:] == [FAILURES[status].meaning for status in [*statuses, "wrong"]]
    assert len({failure.letter for failure in FAILURES.values()}) == len(FAILURES)
    box = legend.get_window_extent()
    assert figure.get_figwidth() == 3.4
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert 0 <= box.y0 < box.y1 <= axes.get_tightbbox().y0
    assert bool(axes.patches) == (len(ks) == 1)


def test_which_figures_a_study_has():
    def names(*runs):
        return [name for name, _, _ in sheets(study(*runs))]

    assert names(*(run("tkus", data=copies(n)) for n in (1, 2))) == ["scalability"]
    assert names(*(run("x", k, candidates=None) for k in (1, 2))) == [
        "runtime",
        "memory",
        "threshold",
    ]
    assert names(run("tkus"), run("tkus_no_tde"))[2:] == ["candidates", "ablation"]


def test_panels_are_lettered_and_the_papers_datasets_have_their_titles():
    other = replace(SIGN, name="kosarak", sha256="1")
    figure = figures(*(run("tkus", k, data) for k in (1, 2) for data in (SIGN, other)))["runtime"]
    assert [axes.get_title() for axes in figure.axes] == ["(a) Kosarak", "(b) Sign"]


def test_bars_stand_on_a_linear_axis_from_zero():
    runs = run("mine", mine_s=0.01, candidates=10), run("mine(a=1)", mine_s=90.0, candidates=10**6)
    panels = figures(*runs)["ablation"].axes
    assert [(a.get_yscale(), a.get_ylim()[0], len(a.patches)) for a in panels] == 3 * [
        ("linear", 0, 2)
    ]


def test_convergence_shows_each_threshold_as_a_share_of_the_final_one():
    runs = (
        run("tkus", thresholds=[(0.1, "40"), (1.0, "50")]),
        run("slow", status="timeout", thresholds=[(2.0, "10")]),
        run("silent"),
    )
    (axes,) = figures(*runs)["convergence"].axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[0, 0], [0.1, 0.8], [1, 1]],
        [[0, 0], [2, 0.2]],
    ]


def test_a_swept_parameter_is_one_line_and_a_miner_without_it_is_level():
    runs = [run(f"mine(depth={n})", mine_s=float(n)) for n in (10, 2, 1)]
    (axes,) = figures(*runs, run("tkus", mine_s=5.0), x="algorithm.depth")["runtime"].axes
    assert axes.get_xlabel() == "depth"
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[1, 5], [2, 5], [10, 5]],
        [[1, 1], [2, 2], [10, 10]],
    ]
