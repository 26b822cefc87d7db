"""What a results folder holds after a sweep or a redraw."""

import itertools
import shutil
from dataclasses import replace

import pytest
from recording import SIGN, publish, read_csv, repeats, run
from support import ROOT
from sweeps import records, rows, sweep

from experiments.records.schema import Run
from experiments.records.store import Store
from experiments.reporting import redrawing
from experiments.sweep import config
from experiments.sweep.choices import Choices


@pytest.mark.slow
def test_every_experiment_runs_and_they_share_their_runs(tmp_path):
    small = "dataset=example,bible", "k=4", "experiment.scalability.copies=[1,2]"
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
    }

    before = records(tmp_path)
    for name in ("ablation", "scalability"):
        extra = small[2:] if name == "scalability" else ()
        done = sweep(tmp_path, f"experiment={name}", "dataset=example", "k=4", *extra)
        assert done.returncode == 0, done.stderr
    assert records(tmp_path) == before

    page = (results / "report.html").read_bytes()
    shutil.rmtree(results / "tables")
    (results / "figures/scalability.pdf").unlink()
    assert publish(results).wrong == []
    assert records(tmp_path) == before
    assert b"data:image/png;base64,iVBOR" in page
    assert (results / "tables/scalability.csv").exists()
    assert (results / "figures/scalability.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_stand_in_is_named_and_never_compared(tmp_path):
    done = sweep(tmp_path, "dataset=kosarak", "algorithm=tkus_plus", "k=1", "stand_in=true")
    assert done.returncode == 0, done.stderr
    assert [(r["dataset"], r["paper_candidates"]) for r in rows(tmp_path)] == [
        ("kosarak-synthetic", "")
    ]
    assert "Against the paper" not in (tmp_path / "results/report.md").read_text("utf-8")


def test_records_of_format_1_still_redraw(tmp_path, no_figures):
    shutil.copytree(ROOT / "tests/stored/records-v1", tmp_path / "records")
    assert publish(tmp_path).wrong == []
    (row,) = read_csv(tmp_path / "runs.csv")
    assert [row[name] for name in ("min_utility", "patterns", "wrong")] == ["68", "2", "false"]
    assert read_csv(tmp_path / "tables/datasets.csv")[0]["Longest"] == "10"


def test_memory_of_version_1_is_not_compared_with_todays(tmp_path, no_figures):
    shutil.copytree(ROOT / "tests/stored/records-v1", tmp_path / "records")
    (old,) = Store(tmp_path).load(Run, pytest.fail)
    case = replace(old.case, algorithm="tkhus_span")
    publish(tmp_path, replace(old, case=case, measured=replace(old.measured, notes=[])))
    caption = (tmp_path / "tables/efficiency.md").read_text("utf-8")
    assert "TKUS was recorded by an earlier tkus" in caption
    verdicts = {row["Claim"]: row["Verdict"] for row in read_csv(tmp_path / "tables/claims.csv")}
    assert verdicts["TKUS uses less memory than TKHUS-Span"] == "not tested"


def test_damaged_and_newer_records_are_named_skipped_and_kept(tmp_path, no_figures, capsys):
    store = Store(tmp_path)
    store.save(run("other", candidates="many"))
    (store.folder / "run-new-1.json").write_text('{"format": "tkus-run", "version": 99}')
    publish(tmp_path, run("tkus"))
    assert [row["algorithm"] for row in read_csv(tmp_path / "runs.csv")] == ["tkus"]
    for text in (capsys.readouterr().err, (tmp_path / "report.md").read_text("utf-8")):
        assert "measured.candidates" in text
        assert "run-new-1.json: format version 99 needs a newer tkus" in text
    assert len(list(store.folder.glob("*.json"))) == 3


def test_only_the_current_version_is_drawn_and_the_rest_is_said(tmp_path, no_figures):
    old = run("mine", k=1)
    old = replace(old, case=replace(old.case, config={"depth": 1}))
    publish(tmp_path, old, run("mine", k=2))
    assert [row["k"] for row in read_csv(tmp_path / "tables/efficiency.csv")] == ["2", "2"]
    assert "Set aside: 1 run of mine" in (tmp_path / "report.md").read_text("utf-8")


def test_an_edit_sets_aside_the_runs_of_every_setting_of_the_miner(tmp_path, no_figures):
    names = {"mine": "before", "other": "before", "mine(depth=2)": "after"}
    publish(tmp_path, *(replace(run(n), used={"file:helper.py": v}) for n, v in names.items()))
    drawn = {row["algorithm"] for row in read_csv(tmp_path / "runs.csv")}
    assert drawn == {"other", "mine(depth=2)"}


@pytest.mark.parametrize("has_manifest", [True, False])
def test_only_our_own_outdated_files_are_removed(tmp_path, no_figures, has_manifest):
    publish(tmp_path, run("tkus"), run("tkus_no_tde"))
    if not has_manifest:
        (tmp_path / ".outputs.json").unlink()
    (tmp_path / "tables/ablation.pdf").write_text("the user's")
    publish(tmp_path, algorithms=("tkus",))
    assert [path.name for path in tmp_path.glob("tables/ablation.*")] == ["ablation.pdf"]


def test_a_file_that_the_user_wrote_or_edited_stays(tmp_path, no_figures, capsys):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/scalability.tex").write_text("the user's")
    publish(tmp_path, run("tkus"), run("tkus_no_tde"))
    (tmp_path / "tables/ablation.tex").write_text("edited")
    publish(tmp_path, algorithms=("tkus",))
    assert (tmp_path / "tables/scalability.tex").read_text() == "the user's"
    assert [path.name for path in tmp_path.glob("tables/ablation.*")] == ["ablation.tex"]
    assert "tables/ablation.tex is out of date" in capsys.readouterr().err


def test_a_manifest_of_format_1_still_opens(tmp_path, no_figures):
    shutil.copytree(ROOT / "tests/stored/outputs-v1", tmp_path, dirs_exist_ok=True)
    publish(tmp_path, run("tkus"))
    assert not (tmp_path / "tables/ablation.csv").exists()


@pytest.mark.parametrize("version", [2, 3, 4])
def test_records_of_later_formats_redraw(tmp_path, no_figures, version):
    shutil.copytree(ROOT / f"tests/stored/records-v{version}", tmp_path / "records")
    assert publish(tmp_path).wrong == []
    assert {row["status"] for row in read_csv(tmp_path / "runs.csv")} == {"ok"}


SIZES = {
    f"copy-{n}": replace(SIGN, name=f"copy-{n}", sha256=str(n), sequences=n, origin="user")
    for n in (10, 20, 40)
}
COMMANDS = {
    "headline": ({}, [run(name, k) for name in ("tkus", "tkhus_span") for k in (9, 10)]),
    "ablation": (
        {},
        [run(f"tkus{v}", 9, sweep="b") for v in ("", "_no_sur", "_no_tde", "_no_eui")],
    ),
    "sizes": (
        {"x": "sequences", "datasets": [*SIZES]},
        [r for data in SIZES.values() for r in repeats("tkus", [data.sequences] * 2, data=data)],
    ),
}


def command(folder, draw, runs):
    """What a sweep does once it has made these runs."""
    store, values = Store(folder), config.defaults()
    for record in runs:
        store.save(record)
    given = {f"draw.{key}" for key in draw}
    choices = Choices(store, values | {"draw": values["draw"] | draw}, given.__contains__)
    published = redrawing.publish(folder, {record.case.key for record in runs}, choices.view())
    assert published.unknown == []
    choices.remember(published.view)


@pytest.mark.slow
@pytest.mark.parametrize("order", [*itertools.permutations(COMMANDS)], ids="-".join)
def test_in_any_order_each_command_has_its_own_tables_and_verdicts(
    tmp_path, no_figures, capsys, order
):
    marks = {"headline": "fewer candidates than", "ablation": "TDE matters", "sizes": "linearly"}
    own_table = {"headline": "candidates", "ablation": "ablation", "sizes": "scalability"}
    for name in [*order, order[0]]:
        command(tmp_path, *COMMANDS[name])
        printed = capsys.readouterr().out
        assert [other for other in marks if marks[other] in printed] == [name]
        assert name != "sizes" or "leaves out" not in printed
        assert marks[name] in (tmp_path / "tables/claims.csv").read_text("utf-8")
        rows = read_csv(tmp_path / f"tables/{own_table[name]}.csv")
        assert {row["Dataset"] for row in rows} == {"copy" if name == "sizes" else "sign"}


def test_settings_of_format_2_keep_the_sizes_apart(tmp_path, no_figures):
    shutil.copy(ROOT / "tests/stored/settings-v2.json", tmp_path / "settings.json")
    publish(tmp_path, *COMMANDS["sizes"][1])
    command(tmp_path, *COMMANDS["headline"])
    assert {row["Dataset"] for row in read_csv(tmp_path / "tables/efficiency.csv")} == {"sign"}
    command(tmp_path, {"datasets": None}, [])
    assert len({row["Dataset"] for row in read_csv(tmp_path / "tables/efficiency.csv")}) == 4


def test_picked_sizes_are_counted(tmp_path, no_figures, capsys):
    large = repeats("tkus", [999] * 2, data=replace(SIGN, name="copy-730"))
    draw, runs = COMMANDS["sizes"]
    command(tmp_path, draw, [*runs, *large])
    assert "holds. This selection leaves out 1 recorded case" in capsys.readouterr().out
