"""The benchmarks that are sweeps. Each gives run.py its miners, and sums up its runs.csv."""

import io
import json
import math
import re
import shlex
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import tkus
from scripts.benchmark_probe import PEAK, PROBE, WHOLE
from scripts.benchmark_processes import BenchmarkCase, Captioned, Question, measure, with_mean
from tkus.core.files import write_atomically

OURS = "TKUS+"
_ROOT = Path(__file__).parents[1]
_SHAPE = "--items 5000 --itemsets 12 --width 2 --skew 0.8 --patterns 50"
_GRACE = 3  # Seconds, since a sweep's timeout also covers its own loading of a peer's data.

Miners = list[tuple[str, dict[str, Any]]]
"""Titles and configs, in the order in which they take turns."""
TKUS = "Our TKUS", {"_target_": "tkus.TKUS"}


def plus(threads: int, title: str = OURS) -> tuple[str, dict[str, Any]]:
    return title, {"_target_": "tkus.TKUSPlus", "threads": threads}


def on_dask(workers: int) -> tuple[str, dict[str, Any]]:
    client = {"_target_": "distributed.Client", "n_workers": workers, "threads_per_worker": 1}
    # Even without a dashboard, the scheduler would serve HTTP on every interface.
    client |= {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return f"workers={workers}", {"_target_": "tkus.distributed.DaskMiner", "client": client}


def _peers(given: Namespace, case: BenchmarkCase) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, files, command in given.peer:
        if files and case.path.stem not in files:
            continue
        words = ["peer", "{input}", "{output}", *shlex.split(command)]
        config = {
            "_target_": "baselines.Command",
            "arguments": [sys.executable, "-P", PROBE, *words],
            "options": [option for option in case.question if option != "k"],
        }
        yield f"{name}, given the threshold" if "{threshold}" in command else name, config


def sweep(given: Namespace, plan: list[tuple[BenchmarkCase, Miners]]) -> pd.DataFrame:
    """All the runs, from as few sweeps as can be. One that passed a limit took forever."""
    paths: dict[str, list[Path]] = {}
    for case, miners in plan:
        paths.setdefault(json.dumps([case.question, miners]), []).append(case.path)
    runs = pd.concat(_sweep(given, files, *json.loads(key)) for key, files in paths.items())
    runs.loc[runs["status"] != "ok", ["runtime_s", "mine_s"]] = math.inf
    return runs


def _sweep(given: Namespace, paths: list[Path], question: Question, miners: Miners) -> pd.DataFrame:
    configs = {re.sub(r"\W+", "_", f"{title} {n}"): c for n, (title, c) in enumerate(miners)}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "algorithm").mkdir()
        for name, config in configs.items():
            Path(folder, "algorithm", f"{name}.yaml").write_text(json.dumps(config))
        keys = {name if name == "k" else f"query.{name}": v for name, v in question.items()}
        keys["dataset"] = ",".join(f"'{path.resolve()}'" for path in paths)
        keys |= {"algorithm": ",".join(configs), "results_dir": f"'{folder}/results'"}
        keys |= {"repeats": given.repeats, "timeout": given.timeout + _GRACE, "check_miners": False}
        command = [sys.executable, str(_ROOT / "run.py"), "--config-dir", folder]
        subprocess.run([*command, *(f"{key}={v}" for key, v in keys.items())], stdout=sys.stderr)
        if not (table := Path(folder, "results", "runs.csv")).exists():
            raise tkus.InputError("the sweep made no run")
        runs = pd.read_csv(table, dtype={"dataset": str})
    runs["Miner"] = runs["algorithm"].map(dict(zip(configs, (t for t, _ in miners), strict=True)))
    runs["Question"] = ", ".join(f"{name}={value}" for name, value in question.items())
    runs["Case"] = runs["dataset"] + ", " + runs["Question"]
    return runs.assign(is_peer=["arguments" in configs[name] for name in runs["algorithm"]])


def _medians(runs: pd.DataFrame) -> pd.DataFrame:
    has_failed = runs["status"].isin(["error", "killed", "refused"])
    if len(bad := runs[has_failed | (runs["wrong"] & ~runs["is_peer"])].fillna("it is wrong")):
        raise tkus.InputError("{Case}: {Miner} failed: {error}".format_map(bad.iloc[0]))
    return runs.groupby(["Case", "Miner"], sort=False).median(numeric_only=True)


def pair(given: Namespace, cases: list[BenchmarkCase], miners: Miners) -> Captioned:
    """The first miner's time, as a multiple of the second's."""
    medians = _medians(sweep(given, [(case, miners) for case in cases]))
    (one, _), (other, _) = miners
    first, second = medians.xs(one, level="Miner"), medians.xs(other, level="Miner")
    table = {
        f"{one} (s)": first["runtime_s"],
        f"{other} (s)": second["runtime_s"],
        "Ratio": first["runtime_s"] / second["runtime_s"],
        "Without loading": first["mine_s"] / second["mine_s"],
        f"Candidates of {one}": first["candidates"],
        f"Of {other}": second["candidates"],
    }
    return "Load and mine", with_mean(pd.DataFrame(table), ["Ratio", "Without loading"])


def scaling(given: Namespace) -> Captioned:
    with tempfile.TemporaryDirectory() as folder:
        cases = [BenchmarkCase(Path(folder, f"{n}.txt"), {"k": 500}) for n in (20_000, 200_000)]
        for path, _ in cases:
            script = str(_ROOT / "scripts" / "generate.py")
            measure([sys.executable, script, str(path), "--sequences", path.stem, *_SHAPE.split()])
        medians = _medians(sweep(given, [(case, [plus(given.threads)]) for case in cases]))
    table = medians.set_index("sequences").sort_index()[["runtime_s", "memory_growth_mb"]]
    table.loc["Ratio"] = table.iloc[1] / table.iloc[0]
    return "Ten times the sequences, generated, at k=500", table


def reach(given: Namespace) -> Captioned:
    """The largest k of a ladder that each miner solves within the timeout."""
    rows = {}
    for path in given.reach:
        miners = [plus(given.threads), TKUS, *_peers(given, BenchmarkCase(path, {}))]
        rows[path.stem] = largest = {title: "none" for title, _ in miners}
        for k in given.ladder:
            runs = sweep(given, [(BenchmarkCase(path, {"k": k}), miners)])
            seconds = runs.groupby("Miner")["runtime_s"].median()
            miners = [miner for miner in miners if seconds[miner[0]] <= given.timeout]
            largest |= {title: f"{k:,} ({seconds[title]:.1f} s)" for title, _ in miners}
            if not miners:
                break
    return f"The largest k solved in {given.timeout:g} s", pd.DataFrame(rows).T.rename_axis("File")


def against_peers(given: Namespace) -> Iterator[Captioned]:
    plan = []
    for case in given.cases:
        miners = [plus(given.threads)]
        for peer in _peers(given, case):
            miners += [peer, plus(given.threads)]  # Before and after, since the machine drifts.
        plan.append((case, [*miners, TKUS] if case.question.keys() == {"k"} else miners))
    runs = sweep(given, plan)
    medians = _medians(runs)
    medians["is_over"] = is_over = medians["runtime_s"] == math.inf
    medians["seconds"] = seconds = medians["runtime_s"].mask(is_over, given.timeout)
    medians["ratio"] = ratios = seconds / medians["runtime_s"].xs(OURS, level="Miner")
    whole = medians.get("counter:whole", pd.Series(math.nan, medians.index))
    for case in given.cases:
        whole[str(case), OURS] = measure([sys.executable, *case.command(given.threads)])[WHOLE]
    by_miner = runs.groupby(["Case", "Miner"], sort=False)
    table = {
        "Load and mine (s)": _at_least(seconds, is_over),
        f"× {OURS}": _at_least(ratios, is_over),
        WHOLE: whole,
        PEAK: medians["peak_memory_mb"],
        "k-th utility": by_miner["min_utility"].first(),
        "Patterns": by_miner["patterns"].first(),
        "Exact": by_miner["verified"].first(),
    }
    yield f"{OURS} on {given.threads} threads, and the others on one", pd.DataFrame(table)

    of_peers = medians.join(by_miner["Question"].first()).query("is_peer == 1")
    if len(of_peers):
        groups = of_peers.groupby(["Question", "Miner"], sort=False)
        means = _at_least(groups["ratio"].agg(geometric_mean), groups["is_over"].any())
        yield f"Times as long as {OURS}", means.to_frame("Geometric mean")
        if given.chart:
            write_atomically(given.chart, _chart(of_peers, given.threads))


def _at_least(values: "pd.Series[float]", is_over: "pd.Series[bool]") -> "pd.Series[str]":
    texts = values.map(number_text)
    return texts.mask(is_over, "over " + texts)


def _chart(of_peers: pd.DataFrame, threads: int) -> bytes:
    """A PNG. Dots and not bars, since a logarithmic axis has no zero for a bar to start from."""
    figure = Figure((8.5, 1.1 + 0.3 * len(of_peers)), layout="constrained")
    axes, rows = figure.subplots(), range(len(of_peers))
    theirs, ours = of_peers["seconds"], of_peers["seconds"] / of_peers["ratio"]
    axes.hlines(rows, ours, theirs, color="#CCCCCC")
    axes.plot(ours, rows, "o", color="#0072B2", label=f"{OURS}, on {threads} threads")
    axes.plot(theirs, rows, "s", color="#555555", label="The peer, on one")
    cases, peers = zip(*of_peers.index, strict=True)
    ratios = _at_least(of_peers["ratio"].map(lambda r: float(f"{r:.2g}")), of_peers["is_over"])
    for row, peer, ratio, end in zip(rows, peers, ratios, map(max, ours, theirs), strict=True):
        label = f"{peer}: {ratio} times as long"
        axes.annotate(label, (end, row), (8, 0), textcoords="offset points", va="center")
    axes.set_yticks(rows, cases)
    axes.set(xscale="log", xlabel="Seconds to load and mine", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(png := io.BytesIO(), format="png", dpi=130, bbox_inches="tight")
    return png.getvalue()


def number_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
