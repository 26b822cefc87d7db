"""What the tables hold, and how a view changes it."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from recording import SIGN, copies, publish, read_csv, repeats, run, study

from experiments.reporting.paper.cells import compare, printed_numbers
from experiments.reporting.points import Topic
from experiments.reporting.tables.against_paper import paper_tables
from experiments.reporting.tables.findings import study_tables
from experiments.reporting.view import View, read_view
from tkus import InputError

pytestmark = pytest.mark.usefixtures("no_figures")
MINE = replace(SIGN, name="mine", origin="user", sha256="1")


def tables(*runs, **view):
    return {table.name: table for table in study_tables(study(*runs, **view))}


def test_repeats_give_a_median_and_a_range_and_timeouts_a_slash():
    table = tables(*repeats("tkus", [9.0, 1.0, 2.0]), run("tkus_no_tde", status="timeout"))[
        "ablation"
    ]
    assert "| sign | 500 | Time (s) | 2.00 (1.00–9.00) | / |" in table.markdown()
    assert table.caption.endswith("Median (range) of 3 runs. /: timeout.")


def test_the_latex_table_names_the_subject():
    runs = run("mine", mine_s=0.5, candidates=25), run("tkus"), run("tkhus_span", candidates=1)
    latex = tables(*runs, subject="mine", baseline="tkus", labels={"mine": "R&D"})[
        "speedup"
    ].latex()
    assert r"\caption{R\&D, the subject, against TKUS, the baseline" in latex
    assert r"sign & 500 & 0.500 & 1.00 & 2.00 & faster (unreplicated) & 75.00\% \\" in latex


def test_queries_stay_apart_and_are_not_the_papers_cells(tmp_path):
    runs = [run("tkus", query={"max_length": n}, mine_s=float(n), digest=str(n)) for n in (10, 2)]
    assert publish(tmp_path, *runs).wrong == []
    rows = read_csv(tmp_path / "tables/efficiency.csv")
    assert [(row["Query"], row["TKUS"]) for row in rows if row["Result"] == "Time (s)"] == [
        ("max_length=2", "2.0"),
        ("max_length=10", "10.0"),
    ]
    assert {row["paper_candidates"] for row in read_csv(tmp_path / "runs.csv")} == {""}
    assert "Query" not in tables(run("tkus"))["efficiency"].columns


def test_a_run_that_was_given_the_threshold_says_so(tmp_path):
    publish(
        tmp_path,
        run("husp", notes=["threshold_given"]),
        run("tkus"),
        subject="husp",
        baseline="tkus",
    )
    assert [row["threshold_given"] for row in read_csv(tmp_path / "runs.csv")] == ["false", "true"]
    for name in ("claims", "speedup", "candidates", "efficiency"):
        assert "husp (threshold given)" in (tmp_path / f"tables/{name}.csv").read_text("utf-8")


def test_a_view_chooses_orders_and_labels_and_runs_csv_stays_whole(tmp_path):
    names, sources = ("tkus", "tkhus_span", "x"), (SIGN, MINE, replace(MINE, name="z", sha256="2"))
    runs = [run(name, k, data) for name in names for k in (1, 2) for data in sources]
    view = {"algorithms": ("x", "tkus"), "datasets": ("sign", "mine"), "k": (2,)}
    assert publish(tmp_path, *runs, **view, labels={"x": "Ours", "sign": "SIGN"}).unknown == []
    rows = read_csv(tmp_path / "tables/efficiency.csv")
    assert list(rows[0]) == ["Dataset", "Result", "k", "Ours", "TKUS"]
    assert [(row["Dataset"], row["k"]) for row in rows[::2]] == [("SIGN", "2"), ("mine", "2")]
    assert len(read_csv(tmp_path / "runs.csv")) == 18
    assert "leave out 14 more" in (tmp_path / "report.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"subject": "tkos"}, "subject: no run has tkos. There are: tkus, m(n=1), m(n=2)"),
        ({"baseline": "m"}, """baseline: m ran in 2 ways. Give one: baseline="'m(n=1)'\""""),
        ({"k": (7,)}, "draw.k: no run has 7. There are: 500"),
        ({"datasets": ("sing",)}, "draw.datasets: no run has sing. There are: sign"),
    ],
)
def test_a_choice_that_matches_nothing_is_named(view, message):
    runs = run("tkus"), run("m(n=1)"), run("m(n=2)")
    assert list(study(*runs, **view).unknown_choices()) == [message]


def test_the_keys_of_a_view_are_checked():
    config = {"subject": "a", "baseline": "b"}
    view = read_view(config | {"draw": {"algorithms": "a", "datasets": [2011], "k": 5}})
    assert view == View(subject="a", baseline="b", algorithms=("a",), datasets=("2011",), k=(5,))
    for draw in (True, {"k": ["x"]}, {"labels": "x"}, {"width": "wide"}, {"algorithms": [None]}):
        with pytest.raises(InputError, match=r"^draw"):
            read_view(config | {"draw": draw})


def test_the_scalability_k_joins_the_others_only_if_it_was_compared():
    sizes = [run("tkus", data=copies(n)) for n in (1, 2, 3)]
    others = [run("tkus", k) for k in (3, 4)]

    def ks(*runs, **known):
        return [point.k for point in study(*runs, **known).against_k().get(Topic("sign", ""), [])]

    assert ks(*sizes) == []
    assert ks(*sizes, *others) == [3, 4]
    assert ks(*sizes, *others, compared={(SIGN.content_key, 500)}) == [3, 4, 500]
    assert tables(*sizes).keys() >= {"candidates", "efficiency", "scalability"}


def test_the_papers_cells_are_exact_differing_or_not_run():
    runs = (
        run("tkus", candidates=193_477),
        run("tkhus_span", candidates=194_895),
        run("tkus_no_sur", candidates=194_900),
        run("tkus_no_tde", status="timeout"),
        run("tkus_no_eui", data=replace(SIGN, origin="user")),
    )
    cells = {
        (cell.printed.algorithm, cell.printed.measure): cell.detail
        for cell in compare(study(*runs, baseline="tkus_no_sur"))
        if (cell.printed.dataset, cell.printed.k) == ("sign", 500)
    }
    assert cells["tkus", "candidates"] == cells["tkus", "sssr_percent"] == "exact"
    assert cells["tkus_no_sur", "candidates"] == "differs by +5 (+0.00%)"
    assert cells["tkus_no_tde", "candidates"] == "ours did not finish"
    assert cells["tkus_no_eui", "candidates"] == "not run"
    assert len(printed_numbers()) == 216


def test_the_papers_claims_are_judged_on_its_own_data_alone():
    generated = replace(MINE, origin="generated")
    runs = [run("tkus", data=generated, candidates=900), run("tkhus_span", data=generated)]
    assert paper_tables(study(*runs)) == ([], [])
    _, claims = paper_tables(study(*runs, run("tkus", candidates=1), run("tkhus_span"))).summaries
    assert claims.rows[1][:2] == ("TKUS has fewer candidates than TKHUS-Span", "holds")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_wide_and_long_tables_with_awkward_names_fit_the_page(tmp_path):
    names = ["tkus", *(f"[m_{n}] 100% & $x^2$ #{{é}}~\\ 木" for n in range(7))]
    data = replace(MINE, name="*a_b|<c>")
    runs = [run(name, k, data) for name in names for k in range(1, 31)]
    publish(tmp_path, *runs, subject=names[1], baseline="tkus")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path / "tables", capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Overfull" not in done.stdout
    assert b"Float too large" not in done.stdout
