"""What the tables hold, and how a view changes it."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from recording import SIGN, copies, publish, read_csv, repeats, run, study, tables

from experiments.records.schema import DatasetRecord
from experiments.records.store import Store
from experiments.reporting.latex import latex_table
from experiments.reporting.reproduction import paper_cells, printed_numbers
from experiments.reporting.tables.comparisons import paper_claims
from experiments.reporting.typesetting import is_winner
from experiments.reporting.view import View
from experiments.sweep.choices import chosen_keys, read_view
from tkus import InputError

pytestmark = pytest.mark.usefixtures("no_figures")
MINE = replace(SIGN, name="mine", origin="user", sha256="1")


def test_repeats_give_a_median_and_a_range_and_timeouts_a_slash():
    table = tables(*repeats("tkus", [9.0, 1.0, 2.0]), run("tkus_no_tde", status="timeout"))[
        "ablation"
    ]
    assert "| Sign | 500 | Time (s) | 2.00 (1.00–9.00) | / |" in table.markdown()
    assert table.caption.endswith("Median (range) of 3 runs. /: timeout.")


def test_the_latex_table_names_the_subject():
    runs = run("mine", mine_s=0.5, candidates=25), run("tkus"), run("tkhus_span", candidates=1)
    speed_ups = tables(*runs, subject="mine", baseline="tkus", labels={"mine": "R&D"})["speedup"]
    latex = latex_table(speed_ups)
    assert r"\caption{R\&D, the subject, against TKUS, the baseline" in latex
    assert r"Sign & 500 & 0.500 & 1.00 & 2.00 & not tested & 75.00\% \\" in latex


def test_latex_names_a_dataset_once_rules_off_its_rows_and_marks_the_best():
    counts = {"tkus": 10, "tkhus_span": 40}
    runs = [
        run(a, k, d, candidates=k * counts[a]) for a in counts for k in (1, 2) for d in (SIGN, MINE)
    ]
    lines = latex_table(tables(*runs)["candidates"]).splitlines()
    assert lines[lines.index(r"\midrule") + 1 : lines.index(r"\bottomrule")] == [
        r"mine & 1 & \textbf{10} & 40 & 75.00\% & 50 \\",
        r" & 2 & \textbf{20} & 80 & 75.00\% & 50 \\",
        r"\midrule",
        r"Sign & 1 & \textbf{10} & 40 & 75.00\% & 50 \\",
        r" & 2 & \textbf{20} & 80 & 75.00\% & 50 \\",
    ]
    assert "Test" not in "".join(lines)


def test_bold_marks_no_winner_that_is_noise_or_was_measured_apart():
    def bold(*times, **last):
        runs = [r for n, s in enumerate(times[:-1]) for r in repeats(f"m{n}", [s] * 5)]
        row = tables(*runs, *repeats("z", [times[-1]] * 5, **last))["efficiency"].rows[0]
        return [is_winner(cell) for cell in row[-len(times) :]]

    assert bold(1.0, 1.03, 2.0) == [True, True, False]
    assert bold(1.0, 1.03) == [False, False]
    assert bold(2.0, 1.0, sweep="tuesday") == [False, False]
    single = tables(run("a", mine_s=1.0, memory_growth_mb=9.0), run("b", mine_s=9.0))["efficiency"]
    assert not any(is_winner(cell) for row in single.rows for cell in row)


def test_a_dataset_that_was_not_run_stays_out_of_print(tmp_path):
    Store(tmp_path).save(DatasetRecord(name="bible", problem="it is not at hand"))
    Store(tmp_path).save(DatasetRecord(name="sign", data=SIGN, features={"sequences": 730}))
    publish(tmp_path, run("tkus"))
    assert "Bible" not in (tmp_path / "tables/datasets.tex").read_text("utf-8")
    assert read_csv(tmp_path / "tables/datasets.csv")[0]["Sequences"] == "not run"


def test_the_summary_has_the_geometric_mean_and_counts_wins_ties_and_losses():
    cases = [(SIGN, 1, 0.25), (SIGN, 2, 1.0), (MINE, 1, 2.0), (MINE, 2, 0.125)]
    runs = [
        record
        for data, k, seconds in cases
        for name, own in (("tkus", seconds), ("tkhus_span", 1.0))
        for record in repeats(name, [own] * 5, k=k, data=data)
    ]
    runs += [*repeats("tkus", [1.0] * 5, k=3), run("tkhus_span", 3, status="timeout")]
    *_, (_, dataset, count, mean, low, high, *outcomes) = tables(*runs)["summary"].csv_rows
    assert (dataset, count, outcomes) == ("All", 4, [3, 1, 1])
    # The logarithms to base 2 are 2, 0, -1 and 3. Their mean is 1, give or take 3.182 * 0.9129.
    assert [mean.median, low, high] == pytest.approx([2, 2**-1.905, 2**3.905], rel=1e-3)


@pytest.mark.parametrize(
    ("configs", "miner"),
    [
        ({"mine": "m.Mine", "mine(prune=false)": "m.Mine", "mine(sort=false)": "m.Mine"}, "mine"),
        ({"full": "m.Mine", "unpruned": "m.Mine"}, "full"),
        ({"mine": "m.Mine", "mine_no_pruning": "m.Unpruned"}, "mine"),
        ({"java": "baselines.Command", "rust": "baselines.Command"}, None),
    ],
)
def test_variants_of_any_miner_get_an_ablation(configs, miner):
    runs = [run(name, config={"_target_": target}) for name, target in configs.items()]
    table = tables(*runs, run("tkhus_span")).get("ablation")
    if miner is None:
        assert table is None
    else:
        assert table.caption.startswith(f"{miner} and its variants")
        assert len(table.columns[3:]) == len(configs)


def test_each_miner_with_variants_has_its_own_ablation_and_the_subjects_comes_first():
    found = tables(*map(run, ["tkus", "tkus_no_sur", "mine", "mine(a=1)"]), subject="mine")
    assert found["ablation"].columns[3:] == ["mine", "mine(a=1)"]
    assert found["ablation_tkus"].columns[3:] == ["TKUS", "without SUR"]


def test_cpu_time_and_a_miners_own_counters_are_listed(tmp_path):
    publish(tmp_path, run("tkus", cpu_s=0.5), run("mine", cpu_s=2.0, counters={"pruned": 7}))
    listed = [(r["cpu_s"], r["counter:pruned"]) for r in read_csv(tmp_path / "runs.csv")]
    assert listed == [("0.5", ""), ("2.0", "7")]
    assert read_csv(tmp_path / "tables/counters.csv") == [
        {"Dataset": "sign", "Result": "pruned", "k": "500", "mine": "7"}
    ]
    assert read_csv(tmp_path / "tables/cpu_time.csv")[0]["mine"] == "2.0"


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
    view = read_view(
        chosen_keys(config | {"draw": {"algorithms": "a", "datasets": [2011], "k": 5}})
    )
    assert view == View(subject="a", baseline="b", algorithms=("a",), datasets=("2011",), k=(5,))
    for draw in (True, {"k": ["x"]}, {"labels": "x"}, {"width": "wide"}, {"algorithms": [None]}):
        with pytest.raises(InputError, match=r"^draw"):
            read_view(chosen_keys(config | {"draw": draw}))


def test_the_scalability_k_joins_the_others_only_if_it_was_compared():
    sizes = [run("tkus", data=copies(n)) for n in (1, 2, 3)]
    others = [run("tkus", k) for k in (3, 4)]

    def ks(*runs, **known):
        return [int(k) for curves in study(*runs, **known).curves().values() for k in curves.ticks]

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
    drawn = study(*runs, baseline="tkus_no_sur")
    cells = {
        (cell.algorithm, cell.measure): cell.detail
        for cell in paper_cells(drawn, drawn.points)
        if (cell.dataset, cell.k) == ("sign", 500)
    }
    assert cells["tkus", "candidates"] == cells["tkus", "sssr_percent"] == "exact"
    assert cells["tkus_no_sur", "candidates"] == "differs by +5 (+0.00%)"
    assert cells["tkus_no_tde", "candidates"] == "ours did not finish"
    assert cells["tkus_no_eui", "candidates"] == "not run"
    assert cells["tkus", "runtime_s"] == "not scored"
    assert len(printed_numbers()) == 216


def test_the_papers_claims_are_judged_on_its_own_data_alone():
    generated = replace(MINE, origin="generated")
    runs = [run("tkus", data=generated, candidates=900), run("tkhus_span", data=generated)]
    assert not any(table.rows for table in paper_claims(study(*runs)))
    (claims,) = paper_claims(study(*runs, run("tkus", candidates=1), run("tkhus_span")))
    assert claims.rows[1][:2] == ["TKUS has fewer candidates than TKHUS-Span", "holds"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_wide_and_long_tables_with_awkward_names_fit_the_page(tmp_path):
    names = ["tkus", *(f"[m_{n}] 100% & $x^2$ #{{é}}~\\ 木" for n in range(7))]
    data = replace(MINE, name="*a_b|<c>")
    runs = [run(name, k, data) for name in names for k in range(1, 31)]
    publish(tmp_path, *runs, subject=names[1], baseline="tkus")
    article = tmp_path / "tables/all.tex"
    source = article.read_text()
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    for layout in ("onecolumn", "twocolumn"):
        article.write_text(source.replace("{article}", f"[{layout}]{{article}}"))
        done = subprocess.run(command, cwd=tmp_path / "tables", capture_output=True)
        assert done.returncode == 0, done.stdout[-2000:]
        assert b"Overfull" not in done.stdout
        assert b"Float too large" not in done.stdout


def test_the_thresholds_and_the_warm_up_are_listed(tmp_path):
    listed = {"patterns": [([[n]], "50", 1) for n in (1, 2, 3)]}
    publish(tmp_path, run("tkus", 2, initial_threshold="40", warm_up_s=0.25, **listed), run("m", 2))
    assert [[*row.values()][2:] for row in read_csv(tmp_path / "tables/thresholds.csv")] == [
        ["TKUS", "40", "50", "0.8", "3"],
        ["m", "", "50", "", ""],
    ]
    assert [row["warm_up_s"] for row in read_csv(tmp_path / "runs.csv")] == ["0.25", ""]


@pytest.mark.parametrize("name", ["tkus", "tkus_plain"])
def test_the_report_and_a_redraw_open_with_the_score(tmp_path, capsys, name):
    publish(tmp_path, run(name, candidates=193_477), run("tkhus_span"), run(name, data=MINE))
    score = "1 of 2 candidate counts equal the paper's, on Sign."
    assert score in capsys.readouterr().out
    assert score in (tmp_path / "report.md").read_text("utf-8")[:120]
    assert "Time" not in (tmp_path / "tables/agreement.csv").read_text("utf-8")


def test_a_latex_caption_cites_the_paper_and_gives_no_advice(tmp_path):
    apart = [*repeats("tkus", [1, 1], k=1), *repeats("tkhus_span", [1, 1], k=1, sweep="b")]
    sizes = [run(name, data=copies(n)) for name in ("tkus", "tkhus_span") for n in (1, 2, 3)]
    captions = {name: table.caption for name, table in tables(*apart, *sizes).items()}
    assert "a single run cannot be told from noise" in captions["speedup"]
    assert "Table 6" in captions["candidates"]
    assert [name for name, text in captions.items() if "=" in text] == []
