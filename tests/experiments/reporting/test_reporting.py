"""The experiments, and the tables, figures and report that are drawn from records."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from support import ROOT
from sweeps import records, rows, sweep

from experiments.process.measurement import Measurement
from experiments.records.schema import Case, Data, Run
from experiments.records.store import Store
from experiments.reporting import claims, paper, tables
from experiments.reporting.figures import draw_figures
from experiments.reporting.points import Results, load

SIGN = Data(name="sign", origin="published", sha256="0", sequences=730)


def run(algorithm, k=500, data=SIGN, repeat=1, status="ok", **measured):
    defaults = {
        "load_s": 0,
        "mine_s": 1.0,
        "memory_growth_mb": 10.0,
        "candidates": 100,
        "digest": "a",
    }
    return Run(
        case=Case(data=data, algorithm=algorithm, config={}, k=k, mining_code=""),
        repeat=repeat,
        timeout=1,
        memory_limit_mb=1,
        measured=Measurement(status=status, **(defaults | measured if status == "ok" else {})),
        code={},
        machine={},
    )


def verdicts(*runs):
    return [row[1] for row in claims.claims_table(Results(list(runs), [])).rows]


def test_every_experiment_runs_and_they_share_their_runs(tmp_path):
    small = "dataset=example,bible", "k=[3,4]", "experiment.scalability.copies=[1,2,3]"
    done = sweep(tmp_path, "experiment=paper", *small)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("not run: bible") == 1
    results = tmp_path / "results"
    assert "Not run: bible" in (results / "report.md").read_text("utf-8")
    for name in ("datasets", "ablation", "candidates", "efficiency", "scalability"):
        assert {path.suffix for path in results.glob(f"tables/{name}.*")} == {".csv", ".md", ".tex"}
    assert {row["dataset"]: row["min_utility"] for row in rows(tmp_path)} == {
        "example": "66",
        "example-x2": "132",
        "example-x3": "198",
    }

    before = records(tmp_path)
    for name in ("datasets", "ablation", "candidates", "efficiency", "scalability"):
        extra = small[2:] if name == "scalability" else ()
        assert (
            sweep(tmp_path, f"experiment={name}", "dataset=example", "k=4", *extra).returncode == 0
        )
    assert records(tmp_path) == before

    page = (results / "report.html").read_bytes()
    for folder in ("figures", "tables"):
        shutil.rmtree(results / folder)
    assert sweep(tmp_path, "redraw=true").returncode == 0
    assert records(tmp_path) == before
    assert b"data:image/png;base64" in page
    assert (results / "figures/scalability.pdf").read_bytes().startswith(b"%PDF")
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "all.tex"]
        assert subprocess.run(command, cwd=results / "tables").returncode == 0


def test_a_stand_in_is_named_and_never_compared(tmp_path):
    done = sweep(tmp_path, "dataset=kosarak", "algorithm=tkus", "k=9", "stand_in=true")
    assert done.returncode == 0, done.stderr
    assert [(r["dataset"], r["paper_candidates"]) for r in rows(tmp_path)] == [
        ("kosarak-synthetic", "")
    ]
    assert "Against the paper" not in (tmp_path / "results/report.md").read_text("utf-8")


def test_records_of_format_1_still_open(tmp_path):
    shutil.copytree(ROOT / "tests/stored/records-v1", tmp_path / "records")
    results = load(Store(tmp_path), (), pytest.fail)
    point = results.find("example", "tkus", 2)
    assert (point.min_utility, point.runs[0].measured.patterns[0]) == (
        68,
        ([["a"], ["a"]], "75", 4),
    )
    assert results.datasets[0].features["total_utility"] == "193"


def test_damaged_and_newer_records_are_skipped_and_kept(tmp_path):
    store, skipped = Store(tmp_path), []
    store.save_run(run("tkus"))
    (store.folder / "run-cut-1.json").write_text('{"format": "tk')
    (store.folder / "run-new-1.json").write_text('{"format": "tkus-run", "version": 99}')
    assert len(load(store, (), skipped.append).points) == 1
    assert "damaged" in skipped[0]
    assert "needs a newer tkus" in skipped[1]
    assert len(list(store.folder.iterdir())) == 3


def test_cells_are_exact_differing_or_not_run():
    results = Results(
        [
            run("tkus", candidates=193_477),
            run("tkhus_span", candidates=194_895),
            run("tkus_no_sur", candidates=194_900),
            run("tkus_no_tde", status="timeout"),
            run("tkus_no_eui", data=replace(SIGN, origin="user")),
        ],
        [],
    )
    cells = {
        (cell.printed.algorithm, cell.printed.measure): cell.detail
        for cell in paper.compare(results)
        if (cell.printed.dataset, cell.printed.k) == ("sign", 500)
    }
    assert cells["tkus", "candidates"] == cells["tkus", "sssr_percent"] == "exact"
    assert cells["tkus_no_sur", "candidates"] == "differs by +5 (+0.00%)"
    assert cells["tkus_no_tde", "candidates"] == "ours did not finish"
    assert cells["tkus_no_eui", "candidates"] == "not run"
    assert len(paper.printed_numbers()) == 216


def test_verdicts_follow_the_records():
    assert set(verdicts(run("tkus", data=replace(SIGN, origin="generated")))) == {"not tested"}
    assert verdicts(
        run("tkus", candidates=5, mine_s=2.0),
        run("tkhus_span"),
        run("tkus", k=1, candidates=5, memory_growth_mb=1.0),
        run("tkhus_span", k=1, digest="b"),
        run("tkus_no_sur"),
        run("tkus_no_eui"),
        run("tkus_no_tde", status="timeout"),
    ) == ["holds in part", "holds", "does not hold", "holds in part", "holds", "not tested"]
    ablation = run("tkus"), run("tkus_no_sur"), run("tkus_no_eui", mine_s=9.0)
    assert verdicts(*ablation, run("tkus_no_tde", candidates=900))[4] == "holds in part"
    for power, verdict in [(1, "holds"), (4, "does not hold")]:
        sizes = [(replace(SIGN, copies=n, sequences=730 * n), n**power) for n in (1, 2, 4, 8)]
        runs = [run("tkus", data=data, mine_s=cost, memory_growth_mb=cost) for data, cost in sizes]
        assert verdicts(*runs)[-1] == verdict


def test_repeats_give_a_median_and_spread_and_timeouts_a_slash():
    repeats = [run("tkus", repeat=n, mine_s=seconds) for n, seconds in enumerate([9.0, 1.0, 2.0])]
    results = Results([*repeats, run("tkus_no_tde", status="timeout")], [])
    ablation = next(table for table in tables.paper_tables(results) if table.name == "ablation")
    assert "| sign | 500 | Time (s) | 2.00 (1.00–9.00) |  | / |  |" in ablation.markdown()
    assert [d.name for d in draw_figures(results)] == [
        "runtime",
        "memory",
        "candidates",
        "ablation",
    ]
