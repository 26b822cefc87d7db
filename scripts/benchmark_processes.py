"""The benchmarks that no sweep can express: other installations, whole commands and reading."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import tkus
from scripts.benchmark_probe import PEAK, PROBE, SEARCH, SECONDS, WHOLE
from tkus.core.flags import flag

LONG_LOG_ROWS = 3_000_000
_TKUS, _TKUS_RUN = ["-m", "tkus"], ["-c", "from tkus_experiments.cli import main; main()"]

Captioned = tuple[str, pd.DataFrame]
Question = dict[str, Any]
"""The arguments of `tkus.mine`."""
Commands = dict[str, list[str]]
"""By a row's title: a Python, and its arguments."""


class BenchmarkCase(NamedTuple):
    path: Path
    question: Question

    def __str__(self) -> str:
        return ", ".join([self.path.stem, *(f"{name}={v}" for name, v in self.question.items())])

    def probe(self, threads: int) -> list[str]:
        return [PROBE, "mine", str(self.path), json.dumps(self.question), str(threads)]

    def command(self, threads: int) -> list[str]:
        options = self.question | {"threads": threads}
        flags = (flag(name) if v is True else f"{flag(name)} {v}" for name, v in options.items())
        return [*_TKUS, "mine", str(self.path), *" ".join(flags).split()]


def measure(command: list[str], is_first_use: bool = False) -> dict[str, Any]:
    python, *arguments = command
    # With -P and without our path, another installation imports its own tkus.
    environment = dict(os.environ)
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as empty:
        if is_first_use:
            environment |= {"TKUS_CACHE_DIR": f"{empty}/tkus", "NUMBA_CACHE_DIR": f"{empty}/numba"}
        if arguments[:2] == _TKUS_RUN:  # A sweep would reuse its earlier runs.
            arguments.append(f"results_dir='{empty}/results'")
        whole = [sys.executable, "-P", PROBE, "process", python, "-P", *arguments]
        done = subprocess.run(whole, env=environment, capture_output=True, errors="replace")
    if done.returncode:
        raise tkus.InputError(f"{shlex.join(command)} failed: {done.stderr.strip()[-300:]}")
    measured, printed = json.loads(done.stdout)
    return measured | json.loads(printed) if arguments[0] == PROBE else measured


def take_turns(commands: Commands, repeats: int, is_first_use: bool = False) -> pd.DataFrame:
    """Each command's medians. They take turns, so that a drifting machine affects all alike."""
    if repeats < 3 and not is_first_use:  # Or else the median leaves out a run that compiles.
        for command in commands.values():
            measure(command)
    runs = pd.DataFrame(
        {"Run": title, **measure(command, is_first_use)}
        for _ in range(repeats)
        for title, command in commands.items()
    )
    if "digest" in runs and runs["digest"].nunique() > 1:
        raise tkus.InputError(f"{' and '.join(commands)} give different patterns")
    return runs.groupby("Run", sort=False).median(numeric_only=True)


def with_mean(table: pd.DataFrame, ratios: list[str]) -> pd.DataFrame:
    if len(table) > 1:
        table.loc["Geometric mean"] = table[ratios].prod(skipna=False) ** (1 / len(table))
    return table


def _compared(
    given: Namespace, commands: Commands, titles: list[str], is_first_use: bool = False
) -> Iterator[Captioned]:
    """A table for each measure. `commands` are given without their Python."""
    if not commands:
        return
    repeats = max(given.repeats // 3, 1) if is_first_use else given.repeats
    medians = {
        case: take_turns(_in_each_installation(given, arguments), repeats, is_first_use)
        for case, arguments in commands.items()
    }
    for title in titles:
        table = pd.DataFrame({case: runs.get(title) for case, runs in medians.items()}).T
        if given.older:
            table = with_mean(table.assign(Ratio=table["Older"] / table["This"]), ["Ratio"])
        yield f"{title}, on first use" if is_first_use else title, table.rename_axis("Case")


def _in_each_installation(given: Namespace, arguments: list[str]) -> Commands:
    pythons = {"This": sys.executable, "Older": given.older}
    return {title: [python, *arguments] for title, python in pythons.items() if python}


def against_older(given: Namespace) -> Iterator[Captioned]:
    probes = {str(case): case.probe(given.threads) for case in given.load_and_mine + given.release}
    released = {str(case): case.command(given.threads) for case in given.release}
    new = {str(case): case.command(given.threads) for case in given.first_use}
    sweeps = {f"run.py {sweep}": [*_TKUS_RUN, *shlex.split(sweep)] for sweep in given.sweeps}
    yield from _compared(given, probes, [SECONDS, SEARCH, PEAK])
    yield from _compared(given, released | sweeps, [WHOLE])
    yield from _compared(given, released | sweeps | new, [WHOLE], is_first_use=True)


def whole_commands(given: Namespace) -> Captioned:
    first, *ours = given.commands
    commands = {f"Older: {first}": [given.older or sys.executable, *_TKUS, *shlex.split(first)]}
    commands |= {line: [sys.executable, *_TKUS, *shlex.split(line)] for line in ours}
    return "Whole commands", _against_first(given, commands, WHOLE)


def _against_first(given: Namespace, commands: Commands, title: str) -> pd.DataFrame:
    medians = take_turns(commands, given.repeats)
    return medians.assign(Ratio=medians[title] / medians[title].iloc[0])


def stalls(given: Namespace) -> Captioned:
    rows = {}
    for (path, question), timeout in product(given.stalls, (10, given.timeout)):
        case = BenchmarkCase(path, question | {"timeout": timeout})
        rows[str(case)] = measure([sys.executable, *case.probe(given.threads)])
    table = pd.DataFrame(rows).T[[SEARCH, "Exact up to (items)", "k-th utility"]]
    return "What a search has proven when it is stopped", table.rename_axis("Case")


def reading(given: Namespace) -> Iterator[Captioned]:
    """A .txt file is SPMF, and any other a CSV log."""
    for path in given.reading:
        probes = _in_each_installation(given, [PROBE, "read", str(path), "{}"])
        if is_log := path.suffix != ".txt":
            options = json.dumps({"negatives": "cancel", "where": given.where})
            probes[f"With {options}"] = [sys.executable, PROBE, "read", str(path), options]
        yield f"Reading {path.name}", _against_first(given, probes, SECONDS)
        if is_log:
            with tempfile.TemporaryDirectory() as folder:
                columns = _lengthen(path, longer := str(Path(folder, "log.csv")))
                probes = _in_each_installation(given, [PROBE, "read", longer, "{}"])
                probes["Arrow"] = [sys.executable, PROBE, "read_with_arrow", longer, *columns]
                yield f"As {LONG_LOG_ROWS:,} rows", _against_first(given, probes, SECONDS)


def _lengthen(log: Path, target: str) -> list[str]:
    """Repeat the log's rows, each time for other customers. Gives the titles that a log needs."""
    origin = tkus.read(log).origin
    if not (origin and origin.sequence):
        raise tkus.InputError(f"{log}: the benchmark needs a CSV log with a customer column")
    rows, customer = pd.read_csv(log, dtype=str, encoding_errors="replace"), origin.sequence[0]
    copies = range(1, LONG_LOG_ROWS // len(rows) + 2)
    longer = pd.concat(rows.assign(**{customer: f"{copy}" + rows[customer]}) for copy in copies)
    longer.head(LONG_LOG_ROWS).to_csv(target, index=False)
    amounts = pd.read_csv(target, nrows=len(rows), low_memory=False).select_dtypes("number")
    return list({*origin.sequence, *origin.time, *origin.item, *amounts})
